// Distant slopes, with lava running down from the crater.
#include "air.glsl"

layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
// xy is the step from the crater.
layout(location = 2) in vec4 detail;

void main() {
    float grain = texture(patterns, position.xz * 0.012).r;
    float sun = max(dot(normalize(normal), to_sun), 0.0);
    vec3 light = (0.03 + 0.07 * grain) * (SKYLIGHT + SUNLIGHT * sun);

    float reach = length(detail.xy);
    float bearing = detail.x / (reach + 6.0);
    float channel = texture(patterns, vec2(bearing * 0.3 + grain * 0.06, reach * 0.0022)).g;
    float stream = (1.0 - smoothstep(0.0, 0.13, channel)) * exp(-reach * reach / 2200.0);
    light += incandescence(0.85 * max(stream, exp(-reach * reach / 150.0)));
    color = through_haze(light, position);
}
