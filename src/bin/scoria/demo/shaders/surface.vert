#include "scene.glsl"

layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 2) in vec4 detail;
layout(location = 0) out vec3 out_position;
layout(location = 1) out vec3 out_normal;
layout(location = 2) out vec4 out_detail;

void main() {
    out_position = position;
    out_normal = normal;
    out_detail = detail;
    gl_Position = to_screen * vec4(position, 1.0);
}
