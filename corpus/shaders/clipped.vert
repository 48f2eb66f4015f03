layout(location = 0) in vec4 position;
layout(location = 1) in vec4 color;
layout(location = 0, xfb_buffer = 0, xfb_offset = 0) out vec4 out_color;
out float gl_ClipDistance[2];
out float gl_CullDistance[1];

void main() {
    gl_Position = position;
    gl_ClipDistance[0] = color.r - 0.2;
    gl_ClipDistance[1] = position.x * position.y + 0.5;
    gl_CullDistance[0] = color.g - 0.4;
    out_color = color / position.w;
}
