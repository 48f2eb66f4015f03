layout(location = 0) in VECTOR value;
layout(binding = 0) writeonly buffer Outputs { VECTOR outputs[]; };

void main() {
    outputs[gl_VertexIndex] = value;
    gl_Position = vec4(0);
    gl_PointSize = 1;
}
