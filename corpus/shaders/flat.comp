#include "access.glsl"
layout(binding = 2) uniform sampler2D image;

void main() {
    vec4 at = INPUT, slopes = NEXT_INPUT * vec4(0.4, 0.01, 0.02, 0.05);
    put(textureLod(image, at.xy * 3 - 1, 0));
    put(textureLod(image, at.xy, at.z * 3));
    put(textureLodOffset(image, at.xy, 1, ivec2(-3, 5)));
    put(textureGrad(image, at.xy, slopes.xy, slopes.zw));
    put(textureProjLod(image, at.xyw, 0.5));
    put(textureGatherOffset(image, at.xy, ivec2(at.zw * 7), 2));
}
