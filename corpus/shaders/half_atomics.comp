#extension GL_EXT_shader_atomic_float2 : require
#include "expressions.glsl"

shared float16_t halves[4];

void main() {
u16vec4 words = u16vec4(operands());
float16_t a = uint16BitsToFloat16(words.x), b = uint16BitsToFloat16(words.y);
uint slot = uint(words.z) % 4;
halves[gl_LocalInvocationIndex % 4] = b;
barrier();
CASE(atomicMin(halves[slot], a))
CASE(atomicMax(halves[slot], b))
CASE(atomicAdd(halves[slot], a))
CASE(atomicExchange(halves[slot], a * b))
}
