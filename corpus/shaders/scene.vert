layout(location = 0) in vec4 position;
layout(location = 1) in vec4 color;
layout(location = 0) out vec4 out_color;

void main() {
    gl_Position = position;
    gl_PointSize = color.a * 9;
    out_color = color;
}
