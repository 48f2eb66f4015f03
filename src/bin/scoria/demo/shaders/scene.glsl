layout(binding = 0) uniform Scene {
    mat4 to_screen;
    mat4 from_screen;
    mat4 to_shadow_map;
    vec3 eye;
    vec3 to_sun;
    vec3 crater;
};
