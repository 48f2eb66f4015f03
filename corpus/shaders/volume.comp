#include "access.glsl"
layout(binding = 2) uniform sampler3D image;

void main() {
    vec4 at = INPUT, slopes = NEXT_INPUT * 0.2;
    put(textureLod(image, at.xyz * 2, at.w * 3));
    put(textureGrad(image, at.xyz, slopes.xyz, slopes.wxy));
}
