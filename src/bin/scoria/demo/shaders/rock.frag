// Basalt, lit by the sun, the sky and the river.
#include "air.glsl"

layout(binding = 2) uniform sampler2DShadow shadow_map;
layout(location = 0) in vec3 position;
layout(location = 1) in vec3 smooth_normal;
// x is the height above the neighbouring column, y is a random number for this one, z is the step in
// x to the middle of the river, and w is the distance from its bank.
layout(location = 2) in vec4 detail;

float sunshine(vec3 normal) {
    vec3 place = (to_shadow_map * vec4(position + normal * 0.06 + to_sun * 0.08, 1.0)).xyz;
    place.xy = place.xy * 0.5 + 0.5;
    vec2 texel = 1.0 / vec2(textureSize(shadow_map, 0));
    float lit = 0.0;
    for (int tap = 0; tap < 4; tap++) {
        vec2 offset = (vec2(tap & 1, tap >> 1) - 0.5) * texel;
        lit += texture(shadow_map, vec3(place.xy + offset, place.z));
    }
    return lit / 4.0;
}

// Diffuse and GGX reflection of a light of unit strength.
vec3 reflection(vec3 albedo, float roughness, vec3 normal, vec3 to_eye, vec3 to_light) {
    vec3 halfway = normalize(to_eye + to_light);
    float alignment = max(dot(normal, halfway), 0.0);
    float grazing = max(dot(to_light, halfway), 0.3);
    float width = roughness * roughness * roughness * roughness;
    float spread = alignment * alignment * (width - 1.0) + 1.0;
    float gloss = 0.011 * width / (4.0 * spread * spread * grazing * grazing);
    return (albedo + gloss) * max(dot(normal, to_light), 0.0);
}

void main() {
    vec3 face = normalize(smooth_normal);
    float upness = clamp(face.y, 0.0, 1.0);
    vec3 across = upness > 0.6 ? vec3(1, 0, 0) : normalize(cross(face, vec3(0, 1, 0)));
    vec3 along = cross(across, face);
    vec2 wall_place = vec2(dot(position, across), position.y);
    vec2 place = mix(wall_place, position.xz, upness) + detail.y * 17.0;
    vec4 coarse = texture(patterns, place * vec2(0.16, mix(0.07, 0.16, upness)));
    vec4 fine = texture(patterns, place * 0.8);
    // Gas bubbles, which gather in patches.
    float pores = smoothstep(0.55, 0.8, fine.g) * smoothstep(0.45, 0.6, coarse.r);

    // The joints that divide a column into drums.
    float drum = position.y * (0.55 + 0.5 * detail.y) + detail.y * 9.0 + coarse.r * 0.25;
    float joint_offset = fract(drum) - 0.5;
    float joint = (1.0 - upness) * (1.0 - smoothstep(0.0, 0.012 + fwidth(drum), abs(joint_offset)));

    vec2 slope = (coarse.ba - 0.5) * 0.7 + (fine.ba - 0.5) * 1.5;
    vec3 normal = normalize(face - across * slope.x - along * slope.y);
    vec3 albedo = mix(vec3(0.024, 0.026, 0.031), vec3(0.070, 0.066, 0.064), detail.y);
    albedo *= (0.35 + 1.3 * coarse.r) * (1.8 * fine.r + 0.1) * (1.0 + 0.5 * upness);
    albedo *= (1.0 - 0.75 * joint) * (1.0 - 0.7 * pores);
    float roughness = 0.5 + 0.3 * coarse.r;
    float openness = 0.2 + 0.8 * smoothstep(-0.2, 1.3, detail.x);

    vec3 to_eye = normalize(eye - position);
    vec3 light = SUNLIGHT * sunshine(face) * reflection(albedo, roughness, normal, to_eye, to_sun);
    float sheen = pow(1.0 - clamp(dot(normal, to_eye), 0.0, 1.0), 4.0);
    light += SKYLIGHT * openness * (albedo * (1.0 + 0.6 * normal.y) + 0.08 * sheen * upness);

    // The river lights the rock as a row of lamps would.
    float shore = max(detail.w, 0.0);
    float behind_others = 0.22 * shore * shore / (1.0 + 0.3 * position.y * position.y);
    float shelter = mix(openness, 1.0, exp(-shore)) / (1.0 + behind_others);
    for (int lamp = -1; lamp <= 1; lamp++) {
        vec3 to_lamp = vec3(detail.z * 0.8, 0.7 - position.y, 3.0 * float(lamp));
        float strength = 52.0 * shelter / (5.0 + dot(to_lamp, to_lamp));
        light += LAVA_LIGHT * strength * reflection(albedo, roughness, normal, to_eye, normalize(to_lamp));
    }
    // Where it stands in the lava, the rock itself glows.
    light += incandescence(exp(-max(position.y, 0.0) * 9.0) * (0.2 + 0.7 * fine.r));
    color = through_haze(light, position);
}
