// The evening sky. The sun itself is left to the shadow rays.
#include "path.glsl"

layout(location = 0) rayPayloadInEXT Path path;

void main() {
    vec3 direction = gl_WorldRayDirectionEXT;
    vec3 sky = mix(vec3(0.85, 0.5, 0.36), vec3(0.1, 0.2, 0.48), sqrt(min(abs(1.6 * direction.y), 1.0)));
    path.light += path.weight * (sky + SUNLIGHT * pow(max(dot(direction, TO_SUN), 0.0), 40.0));
    path.weight = vec3(0.0);
}
