// Mixes an image with a blurred one of half its size.

layout(local_size_x = 8, local_size_y = 8) in;
layout(binding = 0, rgba16f) writeonly uniform image2D target;
layout(binding = 1) uniform sampler2D sharp;
layout(binding = 2) uniform sampler2D blurred;

void main() {
    ivec2 pixel = ivec2(gl_GlobalInvocationID.xy), size = imageSize(target);
    if (any(greaterThanEqual(pixel, size))) {
        return;
    }
    vec3 sum = vec3(0.0);
    for (int tap = 0; tap < 4; tap++) {
        vec2 place = (vec2(pixel + 2 * ivec2(tap & 1, tap >> 1)) - 0.5) / vec2(size);
        sum += textureLod(blurred, place, 0.0).rgb;
    }
    imageStore(target, pixel, vec4(mix(texelFetch(sharp, pixel, 0).rgb, sum / 4.0, 0.74), 1.0));
}
