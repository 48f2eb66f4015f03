#include "append.glsl"
layout(location = 0) in vec4 position;
layout(location = 1) in vec4 color;
layout(location = 0) out vec4 out_color;

void main() {
    append(1, gl_VertexIndex);
    gl_Position = position;
    out_color = color;
}
