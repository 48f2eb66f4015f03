// A ball of glass. A path is reflected by Schlick's chance, and otherwise bent.
#include "path.glsl"

layout(location = 0) rayPayloadInEXT Path path;

void main() {
    vec3 incoming = gl_WorldRayDirectionEXT;
    vec3 outward = normalize(gl_ObjectRayOriginEXT + gl_HitTEXT * gl_ObjectRayDirectionEXT);
    bool enters = dot(incoming, outward) < 0.0;
    vec3 normal = enters ? outward : -outward, bent = refract(incoming, normal, enters ? 1.0 / 1.5 : 1.5);
    float chance = 0.04 + 0.96 * pow(max(1.0 + dot(incoming, normal), 0.0), 5.0);
    path.origin = gl_WorldRayOriginEXT + gl_HitTEXT * incoming;
    path.direction = bent == vec3(0.0) || random(path.seed) < chance ? reflect(incoming, normal) : bent;
}
