#include "access.glsl"
layout(binding = 2) uniform sampler2D image;

void main() { put(textureLod(image, INPUT.xy, 0)); }
