#include "access.glsl"
layout(binding = 2) uniform SAMPLER image;

void main() {
    vec4 at = INPUT;
    put(textureLod(image, at.xy, 0));
    put(textureLod(image, at.xy, at.z * 3));
    put(textureGather(image, at.xy));
    put(texelFetch(image, ivec2(at.xy * 20), int(at.w * 2)));
}
