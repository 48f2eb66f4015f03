// Adds the bloom, darkens the corners, and maps light to sRGB.
#include "hash.glsl"
#include "range.glsl"

layout(local_size_x = 8, local_size_y = 8) in;
layout(binding = 0, rgba8) writeonly uniform image2D picture;
layout(binding = 1) uniform sampler2D scene;
layout(binding = 2) uniform sampler2D bloom;

// Like film, it has a slight toe, and it pales as it nears white.
vec3 tone_curve(vec3 light) {
    light += 0.005 * (light.r + light.g + light.b);
    return 1.0 - exp(-1.55 * light * (light + 0.016) / (light + 0.03));
}

vec3 to_srgb(vec3 value) {
    return mix(1.055 * pow(value, vec3(1.0 / 2.4)) - 0.055, 12.92 * value, lessThan(value, vec3(0.0031308)));
}

void main() {
    ivec2 pixel = ivec2(gl_GlobalInvocationID.xy), size = imageSize(picture);
    if (any(greaterThanEqual(pixel, size))) {
        return;
    }
    vec2 place = (vec2(pixel) + 0.5) / vec2(size);
    vec3 light = mix(unsqueeze(texelFetch(scene, pixel, 0).rgb), textureLod(bloom, place, 0.0).rgb, 0.11);
    light *= 1.0 - 0.8 * dot(place - 0.5, place - 0.5);
    // A little noise hides the steps between 8-bit values in the sky.
    float dither = (hash(pixel).x - 0.5) / 255.0;
    imageStore(picture, pixel, vec4(to_srgb(tone_curve(max(light, 0.0))) + dither, 1.0));
}
