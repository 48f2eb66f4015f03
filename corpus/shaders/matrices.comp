#extension GL_KHR_cooperative_matrix : require
#extension GL_KHR_memory_scope_semantics : require
#include "expressions.glsl"

shared uvec4 tiles[4][64];

uint digest(uint count) {
    uint sum = 0;
    barrier();
    for (uint index = gl_LocalInvocationIndex; index < count; index += 16) {
        sum = PAIR(sum, tiles[3][index]);
    }
    return sum;
}

// Matrices lie in the tiles with the stride of the widest. B is read by columns.
#define PRODUCT(name, Factor, Sum, M, N, K, flags) uint name() { \
    coopmat<Factor, gl_ScopeSubgroup, M, K, gl_MatrixUseA> a; \
    coopmat<Factor, gl_ScopeSubgroup, K, N, gl_MatrixUseB> b; \
    coopmat<Sum, gl_ScopeSubgroup, M, N, gl_MatrixUseAccumulator> c; \
    barrier(); \
    coopMatLoad(a, tiles[0], 0, 4, gl_CooperativeMatrixLayoutRowMajor); \
    coopMatLoad(b, tiles[1], 0, 4, gl_CooperativeMatrixLayoutColumnMajor); \
    coopMatLoad(c, tiles[2], 0, 4, gl_CooperativeMatrixLayoutRowMajor); \
    coopMatStore(coopMatMulAdd(a, b, c, flags), tiles[3], 0, 4, gl_CooperativeMatrixLayoutRowMajor); \
    return digest(4 * M); \
}

PRODUCT(halves_to_floats, float16_t, float, 16, 16, 16, 0)
PRODUCT(halves_to_halves, float16_t, float16_t, 16, 8, 16, 0)
PRODUCT(floats, float, float, 8, 8, 8, 0)
PRODUCT(wrapping_bytes, uint8_t, uint, 8, 8, 8, 0)
PRODUCT(saturating_bytes, int8_t, int, 8, 8, 8, gl_MatrixOperandsSaturatingAccumulation)

// One special value spreads over a row of the result, so most words are ordinary as either float.
void main() {
uvec4 words = uvec4(operands());
for (uint row = 0; row < 16; row++) {
    uvec4 mixed = (words + place + row * uvec4(1, 3, 5, 7)) * 0x9e3779b1u & 0x8fff8fffu | 0x30003000u;
    tiles[row / 4][row % 4 * 16 + gl_LocalInvocationIndex] = (place + row) % 61 == 0 ? words : mixed;
}
CASE(halves_to_floats())
CASE(halves_to_halves())
CASE(floats())
CASE(wrapping_bytes())
CASE(saturating_bytes())
}
