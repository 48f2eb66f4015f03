layout(location = 0) noperspective centroid in vec4 color;
layout(location = 0) out vec4 result;

void main() {
    result = color;
}
