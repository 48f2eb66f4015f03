// A ball of steel, gold or copper, by the instance's custom index.
#include "path.glsl"

layout(location = 0) rayPayloadInEXT Path path;

const vec3 TINTS[3] = vec3[](vec3(0.95, 0.55, 0.4), vec3(0.85, 0.87, 0.9), vec3(1.0, 0.75, 0.3));

void main() {
    vec3 normal = normalize(gl_ObjectRayOriginEXT + gl_HitTEXT * gl_ObjectRayDirectionEXT);
    float roughness = gl_InstanceCustomIndexEXT == 1 ? 0.0 : 0.12;
    path.origin = gl_WorldRayOriginEXT + gl_HitTEXT * gl_WorldRayDirectionEXT;
    path.direction = normalize(reflect(gl_WorldRayDirectionEXT, normal) + roughness * random_direction(path.seed));
    path.weight *= TINTS[gl_InstanceCustomIndexEXT % 3];
}
