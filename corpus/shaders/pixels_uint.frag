#include "pixels.glsl"
layout(location = 0) out uvec4 color;

void main() { color = floatBitsToUint(pick(0)); }
