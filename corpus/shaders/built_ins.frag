layout(location = 0) in vec4 color;
layout(location = 0) out vec4 result;

void main() {
    result = vec4(gl_FragCoord.zw, gl_PointCoord);
    if (gl_FrontFacing) result.z = gl_PrimitiveID + color.a;
}
