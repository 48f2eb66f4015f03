layout(location = 0) in vec4 color;
layout(location = 0) out vec4 result;

void main() {
    result = vec4(dFdx(color.r), dFdyFine(color.g), fwidthCoarse(color.b), fwidth(color.a));
}
