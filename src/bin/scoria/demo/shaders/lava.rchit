// Lava only glows, in veins between cooler patches.
#include "path.glsl"

layout(location = 0) rayPayloadInEXT Path path;

void main() {
    vec2 place = (gl_WorldRayOriginEXT + gl_HitTEXT * gl_WorldRayDirectionEXT).xz;
    place += 0.6 * sin(1.7 * place.yx) + 0.25 * sin(4.3 * place.yx);
    float heat = 1.0 - abs(sin(1.3 * place.x) * sin(1.5 * place.y));
    path.light += path.weight * mix(vec3(1.2, 0.08, 0.01), vec3(7.0, 1.3, 0.1), heat * heat * heat);
    path.weight = vec3(0.0);
}
