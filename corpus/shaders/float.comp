#include "expressions.glsl"
#define T float
#define V2 vec2
#define V3 vec3
#define V4 vec4
#define M2 mat2
#define M3 mat3
#define M4 mat4
#define FROM_BITS(words) uintBitsToFloat(uvec4(words))

void main() {
#include "floats.glsl"
#include "transcendental.glsl"
}
