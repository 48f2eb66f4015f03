#include "append.glsl"
layout(triangles) in;
// So many vertices make the stage run ahead of the next.
layout(triangle_strip, max_vertices = 200) out;

void main() {
    append(4, gl_PrimitiveIDIn);
    for (int vertex = 0; vertex < 3; vertex++) {
        gl_Position = gl_in[vertex].gl_Position;
        EmitVertex();
    }
}
