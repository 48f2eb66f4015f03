// Shrinks an image to half its size, through a filter four texels wide.
#include "range.glsl"

layout(local_size_x = 8, local_size_y = 8) in;
layout(constant_id = 0) const bool SOURCE_IS_SQUEEZED = false;
layout(binding = 0, rgba16f) writeonly uniform image2D target;
layout(binding = 1) uniform sampler2D source;

void main() {
    ivec2 pixel = ivec2(gl_GlobalInvocationID.xy), size = imageSize(target);
    if (any(greaterThanEqual(pixel, size))) {
        return;
    }
    vec3 sum = vec3(0.0);
    for (int tap = 0; tap < 4; tap++) {
        vec2 place = vec2(pixel + ivec2(tap & 1, tap >> 1)) / vec2(size);
        vec3 light = textureLod(source, place, 0.0).rgb;
        sum += SOURCE_IS_SQUEEZED ? unsqueeze(light) : light;
    }
    imageStore(target, pixel, vec4(sum / 4.0, 1.0));
}
