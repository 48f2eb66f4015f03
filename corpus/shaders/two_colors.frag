#include "pixels.glsl"
layout(location = 0, index = 0) out vec4 first;
layout(location = 0, index = 1) out vec4 second;

void main() {
    first = pick(0);
    second = pick(29);
}
