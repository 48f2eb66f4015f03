#include "pixels.glsl"
layout(location = 0) out ivec4 color;

void main() { color = floatBitsToInt(pick(0)); }
