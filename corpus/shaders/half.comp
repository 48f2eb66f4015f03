#include "expressions.glsl"
#define T float16_t
#define V2 f16vec2
#define V3 f16vec3
#define V4 f16vec4
#define M2 f16mat2
#define M3 f16mat3
#define M4 f16mat4
#define FROM_BITS(words) uint16BitsToFloat16(u16vec4(words))

void main() {
#include "floats.glsl"
#include "transcendental.glsl"
}
