// The sun, a layer of cloud lit from below, and the volcano's plume.
#include "air.glsl"

layout(location = 0) in vec3 direction;

float cloud(vec2 place) {
    return 0.75 * texture(patterns, place * vec2(0.035, 0.06) + 0.37).r
         + 0.25 * texture(patterns, place * vec2(0.13, 0.21)).r;
}

vec3 with_clouds(vec3 sky, vec3 ray) {
    vec2 place = ray.xz / (max(ray.y, 0.0) + 0.09);
    float thickness = cloud(place);
    float lit = clamp(0.35 + 9.0 * (thickness - cloud(place + to_sun.xz * 0.16)), 0.0, 1.0);
    float sunward = exp((dot(ray, to_sun) - 1.0) * 7.0);
    vec3 glow = mix(vec3(0.30, 0.085, 0.09), vec3(1.9, 0.52, 0.11), sunward);
    vec3 shade = sky * 0.45 + vec3(0.02, 0.014, 0.028);
    float cover = smoothstep(0.49, 0.62, thickness) * smoothstep(0.03, 0.16, ray.y);
    return mix(sky, shade + glow * lit * lit, cover * 0.85);
}

vec3 with_plume(vec3 sky, vec3 ray) {
    vec2 place = (eye + ray * (crater.z - eye.z) / ray.z - crater).xy;
    float rise = max(place.y + 3.0, 0.0);
    vec4 billows = texture(patterns, place * 0.0042 + vec2(0.2, 0.55));
    float off_axis = (place.x - 0.016 * rise * rise) / (7.0 + 0.42 * rise + 0.004 * rise * rise);
    float body = 1.0 - abs(off_axis) + (billows.r - 0.5) * 2.4;
    float cover = smoothstep(0.0, 0.55, body) * smoothstep(-8.0, 0.0, place.y);

    float relief = clamp(0.3 - 0.35 * off_axis + 1.1 * (billows.b + billows.a - 1.0), 0.0, 1.0);
    vec3 smoke = vec3(0.016, 0.013, 0.022) + vec3(0.22, 0.085, 0.05) * relief * relief;
    smoke += LAVA_LIGHT * (0.3 + relief) * (3.5 * exp(-rise * 0.17) + 0.3 * exp(-rise * 0.06));
    return mix(sky, smoke, cover * 0.93) + LAVA_LIGHT * 0.5 * exp(-length(place) * 0.08);
}

void main() {
    vec3 ray = normalize(direction);
    float disc = 1.0 - smoothstep(0.0150, 0.0175, distance(ray, to_sun));
    vec3 sky = with_clouds(clear_sky(ray), ray) + SUNLIGHT * 6.0 * disc;
    color = vec4(squeeze(with_plume(sky, ray)), 1.0);
}
