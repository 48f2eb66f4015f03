#extension GL_EXT_mesh_shader : require
layout(local_size_x = 24) in;
struct Vertex { vec4 position, color; };
layout(binding = 0) readonly buffer Vertices { Vertex vertices[]; };
struct Payload { uint first; float scale[24]; };
taskPayloadSharedEXT Payload payload;
