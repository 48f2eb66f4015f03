#include "pixels.glsl"
layout(location = 0) out vec4 color;

void main() { color = pick(0); }
