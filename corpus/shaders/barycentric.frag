#extension GL_EXT_fragment_shader_barycentric : require
#extension GL_NV_conservative_raster_underestimation : require
layout(location = 0) pervertexEXT in vec4 color[];
layout(location = 0) out vec4 result;

void main() {
    vec3 corners = vec3(color[0].x, color[1].y, color[2].z);
    result = vec4(gl_BaryCoordEXT.xy, dot(corners, gl_BaryCoordNoPerspEXT), gl_FragFullyCoveredNV);
}
