// What every surface shares: the texture, the colours of light, and the haze.
#include "scene.glsl"
#include "range.glsl"

// r is cloudy noise, g is the distance to a net of cracks, and ba is the slope of r.
layout(binding = 1) uniform sampler2D patterns;
layout(location = 0) out vec4 color;

const vec3 SUNLIGHT = vec3(8.5, 3.8, 1.3);
const vec3 SKYLIGHT = vec3(0.20, 0.30, 0.55);
const vec3 LAVA_LIGHT = vec3(1.0, 0.14, 0.012);

// The light of molten rock, from cold at 0 to yellow at 1.
vec3 incandescence(float heat) {
    float square = heat * heat;
    return square * vec3(5.5, 0.14 + 1.15 * square, 0.004 + 0.06 * square * square);
}

vec3 clear_sky(vec3 ray) {
    float height = max(ray.y, 0.0);
    float from_sun = 1.0 - dot(ray, to_sun);
    float sunward = exp(-from_sun * 4.5);
    vec3 horizon = mix(vec3(0.22, 0.09, 0.12), vec3(1.2, 0.32, 0.06), sunward);
    vec3 zenith = mix(vec3(0.006, 0.02, 0.06), vec3(0.02, 0.075, 0.16), sunward);
    vec3 sky = mix(zenith, horizon, exp(-height * (6.0 + 16.0 * height)));
    return sky + vec3(1.0, 0.48, 0.16) * (0.36 * exp(-from_sun * 90.0) + 1.2 * exp(-from_sun * 900.0));
}

// What reaches the eye of the light that leaves a point. The haze is thickest near the ground.
vec4 through_haze(vec3 light, vec3 position) {
    float range = distance(position, eye);
    vec3 ray = (position - eye) / range;
    float density = 0.0006 + 0.0030 * exp(-max(position.y, 0.0) * 0.08);
    float clearness = exp(-max(range - 24.0, 0.0) * density);
    vec3 haze = clear_sky(normalize(vec3(ray.x, 0.02, ray.z))) * vec3(0.55, 0.56, 0.75);
    return vec4(squeeze(mix(haze, light, clearness)), 1.0);
}
