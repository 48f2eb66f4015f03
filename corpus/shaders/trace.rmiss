#extension GL_EXT_ray_tracing : require
layout(location = 0) rayPayloadInEXT vec4 payload;

void main() { payload.xyz = normalize(gl_WorldRayDirectionEXT); }
