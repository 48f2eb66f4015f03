// Each invocation turns an input into a few outputs, through the image or buffer at binding 2.
layout(local_size_x = 16) in;
layout(binding = 0) readonly buffer Inputs { vec4 inputs[]; };
layout(binding = 1) writeonly buffer Outputs { uvec4 outputs[]; };

uint written = 0;

void put(uvec4 value) { outputs[written++ * inputs.length() + gl_GlobalInvocationID.x] = value; }
void put(ivec4 value) { put(uvec4(value)); }
void put(vec4 value) { put(floatBitsToUint(value)); }
void put(float value) { put(vec4(value)); }

#define INPUT inputs[gl_GlobalInvocationID.x]
#define NEXT_INPUT inputs[(gl_GlobalInvocationID.x + 16) % inputs.length()]
