// What the shaders of the path-traced scene hand each other.
#extension GL_EXT_ray_tracing : require
#extension GL_EXT_ray_tracing_position_fetch : require

layout(binding = 0) uniform accelerationStructureEXT scene;

const vec3 TO_SUN = normalize(vec3(-0.75, 0.33, -0.3));
const vec3 SUNLIGHT = vec3(2.6, 1.7, 1.0);

// A path ends when its weight is zero.
struct Path {
    vec3 origin, direction, weight, light;
    uint seed;
};

float random(inout uint seed) {
    seed = seed * 747796405u + 2891336453u;
    uint word = (seed >> 15 ^ seed) * 0x846ca68bu;
    return float((word ^ word >> 13) * 0x9e3779b1u >> 8) / 16777216.0;
}

vec3 random_direction(inout uint seed) {
    float z = 2.0 * random(seed) - 1.0, angle = 6.2831853 * random(seed);
    return vec3(sqrt(1.0 - z * z) * vec2(cos(angle), sin(angle)), z);
}
