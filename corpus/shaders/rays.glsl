layout(binding = 0) readonly buffer Inputs { vec4 inputs[]; };
layout(binding = 1) writeonly buffer Outputs { vec4 outputs[]; };
layout(binding = 2) uniform accelerationStructureEXT scene;

vec3 origin_of(uint ray) { return vec3(inputs[ray].xy * 2 - 1, -1); }
vec3 direction_of(uint ray) { return vec3(inputs[ray].zw - 0.5, 1.5); }
