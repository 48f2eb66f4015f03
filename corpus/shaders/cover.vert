// Instance 0 covers the target. Later ones have an edge across it, so that samples differ.
layout(location = 0) flat out int instance;

void main() {
    instance = gl_InstanceIndex;
    vec2 corner = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1);
    gl_Position = vec4(corner * 4 / (1 + instance) - 1, 0, 1);
}
