#include "access.glsl"
layout(binding = 2) uniform TEXELS texels;

void main() { put(texelFetch(texels, int(gl_GlobalInvocationID.x))); }
