// One triangle over the whole screen, on the far plane.
#include "scene.glsl"

layout(location = 0) out vec3 direction;

void main() {
    gl_Position = vec4(vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 4.0 - 1.0, 1.0, 1.0);
    vec4 point = from_screen * vec4(gl_Position.xy, 0.5, 1.0);
    direction = point.xyz / point.w - eye;
}
