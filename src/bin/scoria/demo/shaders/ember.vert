// A quad for each ember, stretched along the wind.
#include "scene.glsl"

// The position and the size.
layout(location = 0) in vec4 ember;
layout(location = 0) out vec2 corner;

void main() {
    corner = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 2.0 - 1.0;
    vec2 wind = normalize(vec2(0.5 + 0.6 * sin(ember.z * 7.0), 1.0));
    vec2 offset = (corner.y * 2.8 * wind + corner.x * vec2(wind.y, -wind.x)) * ember.w;
    gl_Position = to_screen * vec4(ember.xy + offset, ember.z, 1.0);
}
