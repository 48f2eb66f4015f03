layout(location = 0) in vec4 color;
layout(location = 0) out vec4 result;

void main() {
    if (color.r < 0.1) discard;
    gl_FragDepth = color.g;
    result = color;
}
