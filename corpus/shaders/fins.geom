layout(triangles, invocations = 2) in;
layout(triangle_strip, max_vertices = 5) out;
layout(location = 0) in vec4 color[];
layout(location = 0) out vec4 out_color;

void main() {
    for (int vertex = 0; vertex < 3 + (gl_PrimitiveIDIn + gl_InvocationID) % 3; vertex++) {
        vec4 own = color[vertex % 3];
        gl_Position = gl_in[vertex % 3].gl_Position + vec4(own.rg * 0.03 * (vertex + gl_InvocationID), 0, 0);
        out_color = sqrt(own);
        EmitVertex();
    }
}
