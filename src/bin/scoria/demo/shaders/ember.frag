#include "range.glsl"

layout(location = 0) in vec2 corner;
layout(location = 0) out vec4 color;

void main() {
    float cover = 1.0 - smoothstep(0.3, 1.0, length(corner));
    if (cover <= 0.0) {
        discard;
    }
    color = vec4(squeeze(vec3(14.0, 3.4, 0.35)), cover);
}
