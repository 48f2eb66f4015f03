#extension GL_EXT_shader_atomic_float : require
#extension GL_EXT_shader_atomic_float2 : require
#include "expressions.glsl"

shared float floats[4];
shared uint integers[4];

float iterate(float x, float y, uint count) {
    float history[5];
    for (uint step = 0; step < count; step++) {
        history[step % 5] = x;
        switch (bits(x) % 4) {
            case 0: x = x * y; break;
            case 1: x += y; continue;
            case 2: if (x > y) return x;
            default: x = y - x;
        }
    }
    return history[count % 7];
}

// Atomics within a workgroup always have a fixed order.
void main() {
uvec4 words = uvec4(operands());
float a = uintBitsToFloat(words.x), b = uintBitsToFloat(words.y);
uint x = words.x, slot = words.z % 4;
floats[gl_LocalInvocationIndex % 4] = b;
integers[gl_LocalInvocationIndex % 4] = words.y;
barrier();
CASE(iterate(a, b, words.w % 13))
CASE(atomicMin(floats[slot], a))
CASE(atomicMax(floats[slot], b))
CASE(atomicAdd(floats[slot], a))
CASE(atomicExchange(floats[slot], a * b))
CASE(uvec3(atomicAdd(integers[slot], x), atomicMin(integers[slot], x), atomicMax(integers[slot], x)))
CASE(uvec3(atomicXor(integers[slot], x), atomicAnd(integers[slot], ~x), atomicOr(integers[slot], x)))
CASE(uvec2(atomicExchange(integers[slot], x & 1), atomicCompSwap(integers[slot], words.y & 1, x)))
}
