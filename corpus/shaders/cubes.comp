#include "access.glsl"
layout(binding = 2) uniform samplerCubeArray image;

void main() {
    vec4 at = INPUT, slopes = NEXT_INPUT * 0.2;
    at.xyz -= 0.5;
    put(textureLod(image, at, 0));
    put(textureLod(image, at, slopes.x * 20));
    put(textureGrad(image, at, slopes.xyz, slopes.wxy));
    put(textureGather(image, at, 1));
}
