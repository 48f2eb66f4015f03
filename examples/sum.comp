#version 460
// Adds up 64 numbers in a tree. It has a bug, which docs/debugging.md finds.
layout(local_size_x = 64) in;
layout(binding = 0) readonly buffer Terms { uint terms[]; };
layout(binding = 1) writeonly buffer Result { uint result; };
shared uint partial[64];

void main() {
    uint own = gl_LocalInvocationIndex;
    partial[own] = terms[own];
    barrier();
    for (uint stride = 32; stride > 0; stride /= 2) {
        if (own < stride)
            partial[own] += partial[own + stride];
    }
    if (own == 0)
        result = partial[0];
}
