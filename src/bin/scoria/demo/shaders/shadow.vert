#include "scene.glsl"

layout(location = 0) in vec3 position;

void main() {
    gl_Position = to_shadow_map * vec4(position, 1.0);
}
