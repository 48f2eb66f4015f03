#include "append.glsl"
layout(local_size_x = 24) in;

void main() {
    if (gl_GlobalInvocationID.x % 3 != 0) append(0, gl_GlobalInvocationID.x);
}
