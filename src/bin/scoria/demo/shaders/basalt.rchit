// Matte rock, lit by the sun unless a shadow ray finds something in the way.
#include "path.glsl"

layout(location = 0) rayPayloadInEXT Path path;
layout(location = 1) rayPayloadEXT float visibility;

void main() {
    vec3 corners[3] = gl_HitTriangleVertexPositionsEXT;
    vec3 normal = normalize(cross(corners[1] - corners[0], corners[2] - corners[0]));
    normal = faceforward(normal, gl_WorldRayDirectionEXT, normal);
    path.origin = gl_WorldRayOriginEXT + gl_HitTEXT * gl_WorldRayDirectionEXT;
    path.weight *= vec3(0.2, 0.19, 0.2) * (0.7 + 0.7 * fract(float(gl_InstanceID) * 0.618));

    vec3 to_sun = normalize(TO_SUN + 0.03 * random_direction(path.seed));
    visibility = 0.0;
    if (dot(normal, to_sun) > 0.0) {
        uint flags = gl_RayFlagsTerminateOnFirstHitEXT | gl_RayFlagsSkipClosestHitShaderEXT;
        traceRayEXT(scene, flags, 0xff, 0, 0, 1, path.origin, 0.002, to_sun, 500.0, 1);
    }
    path.light += path.weight * SUNLIGHT * visibility * dot(normal, to_sun);
    path.direction = normalize(normal + 0.999 * random_direction(path.seed));
}
