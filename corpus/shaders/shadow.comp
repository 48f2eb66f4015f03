#include "access.glsl"
layout(binding = 2) uniform sampler2DShadow image;

void main() {
    vec4 at = INPUT, slopes = NEXT_INPUT * 0.2;
    put(textureLod(image, at.xyz, at.w));
    put(textureGrad(image, at.xyz, slopes.xy, slopes.zw));
    put(textureGather(image, at.xy, at.z));
}
