#include "access.glsl"
layout(binding = 2) uniform sampler1DArray image;

void main() {
    vec4 at = INPUT, slopes = NEXT_INPUT * 0.2;
    put(textureLod(image, at.xy * 2, at.z * 3));
    put(textureGrad(image, at.xy, slopes.x, slopes.y));
}
