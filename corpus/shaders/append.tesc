#include "append.glsl"
layout(vertices = 3) out;

void main() {
    append(2, gl_PrimitiveID);
    gl_out[gl_InvocationID].gl_Position = gl_in[gl_InvocationID].gl_Position;
    gl_TessLevelOuter[gl_InvocationID] = 1;
    gl_TessLevelInner[0] = 1;
}
