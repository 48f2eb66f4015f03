// Paints the texture that `air.glsl` describes. It repeats without a seam.
#include "hash.glsl"

layout(local_size_x = 8, local_size_y = 8) in;
layout(binding = 0, rgba8) writeonly uniform image2D canvas;

// Gradient noise with `period` cells to a side, and its slope.
vec3 noise(vec2 place, int period) {
    ivec2 cell = ivec2(place * float(period));
    vec2 part = place * float(period) - vec2(cell);
    vec3 sum = vec3(0.0);
    for (int corner = 0; corner < 4; corner++) {
        ivec2 step = ivec2(corner & 1, corner >> 1);
        vec2 gradient = hash(((cell + step) & (period - 1)) + period) * 2.0 - 1.0;
        vec2 offset = part - vec2(step);
        vec2 near = 1.0 - abs(offset);
        vec2 weight = near * near * (3.0 - 2.0 * near);
        vec2 weight_slope = -6.0 * offset * near * weight.yx;
        float value = dot(gradient, offset);
        sum += weight.x * weight.y * vec3(value, gradient) + vec3(0.0, weight_slope * value);
    }
    return sum;
}

// How much nearer the nearest of some scattered points is than the next: 0 along their borders.
float cracks(vec2 place) {
    const int PERIOD = 16;
    ivec2 cell = ivec2(floor(place * PERIOD));
    vec2 nearest = vec2(9.0);
    for (int index = 0; index < 9; index++) {
        ivec2 neighbour = cell + ivec2(index % 3, index / 3) - 1;
        float range = distance(place * PERIOD, vec2(neighbour) + hash(neighbour & (PERIOD - 1)));
        nearest = vec2(min(nearest.x, range), clamp(range, nearest.x, nearest.y));
    }
    return nearest.y - nearest.x;
}

void main() {
    vec2 place = (vec2(gl_GlobalInvocationID.xy) + 0.5) / vec2(imageSize(canvas));
    vec3 cloud = vec3(0.0);
    vec2 strength = vec2(0.55, 0.12);
    for (int period = 4; period <= 128; period *= 2) {
        cloud += noise(place, period) * strength.xyy;
        strength *= vec2(0.58, 0.95);
    }
    float crack = cracks(place + noise(place, 32).x * 0.012);
    imageStore(canvas, ivec2(gl_GlobalInvocationID.xy), vec4(0.5 + cloud.x, crack, 0.5 + cloud.yz));
}
