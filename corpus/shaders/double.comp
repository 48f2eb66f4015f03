#include "expressions.glsl"
#define T double
#define V2 dvec2
#define V3 dvec3
#define V4 dvec4
#define M2 dmat2
#define M3 dmat3
#define M4 dmat4
#define FROM_BITS(words) uint64BitsToDouble(words)

void main() {
#include "floats.glsl"
}
