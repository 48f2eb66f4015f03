#extension GL_EXT_ray_tracing : require
layout(location = 0) rayPayloadInEXT vec4 payload;
layout(location = 1) callableDataEXT vec3 data;
hitAttributeEXT vec2 place;

void main() {
    data = gl_ObjectToWorldEXT * vec4(gl_ObjectRayOriginEXT + vec3(place, gl_HitTEXT), gl_PrimitiveID);
    executeCallableEXT(0, 1);
    payload.xyz = data;
}
