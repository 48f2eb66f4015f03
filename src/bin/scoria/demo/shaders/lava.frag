// Plates of dark crust, drawn apart by the current over molten rock.
#include "air.glsl"

layout(location = 0) in vec3 position;
// x is the place across the river, and y is the distance from its bank, which is negative.
layout(location = 2) in vec4 detail;

void main() {
    float depth = max(-detail.y, 0.0);
    vec2 flow = vec2(mix(detail.x, position.x, 0.5), position.z * 0.75 + depth * 0.3);
    vec4 eddies = texture(patterns, flow * 0.045);
    flow += (eddies.r - 0.5) * 1.6;
    vec4 plates = texture(patterns, flow * 0.11);
    vec4 flakes = texture(patterns, flow * 0.27 + 0.3);
    float streaks = texture(patterns, flow * vec2(0.3, 0.05)).r;

    float melt = smoothstep(0.35, 0.75, eddies.r + 0.09 * depth - 0.08);
    float crack = 1.0 - smoothstep(0.0, 0.10 + 0.48 * melt, plates.g + (flakes.r - 0.5) * 0.25);
    float craze = 1.0 - smoothstep(0.0, 0.16 + 0.2 * melt, flakes.g);
    float heat = max(crack * (0.25 + 0.35 * melt + 0.35 * streaks + 0.35 * flakes.r), craze * (0.16 + 0.30 * melt));
    heat = max(heat, (0.02 + 0.28 * melt * melt) * (0.4 + 1.2 * flakes.r));
    heat = max(heat, (1.0 - smoothstep(0.0, 0.5, depth)) * (0.2 + 0.9 * streaks));

    vec3 crust = vec3(0.008, 0.008, 0.010) * max(5.0 * flakes.b - 1.5, 0.0);
    color = through_haze(crust + incandescence(heat), position);
}
