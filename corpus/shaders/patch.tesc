layout(vertices = 3) out;
layout(location = 0) in vec4 color[];
layout(location = 0) out vec4 out_color[];

void main() {
    int corner = gl_InvocationID;
    gl_out[gl_InvocationID].gl_Position = gl_in[corner].gl_Position;
    out_color[gl_InvocationID] = color[corner] * color[(corner + 1) % 3];
    gl_TessLevelOuter[corner] = color[corner].r * 6;
    if (corner == 0) gl_TessLevelOuter[3] = color[0].b * 5;
    else gl_TessLevelInner[corner - 1] = color[corner].g * 5;
}
