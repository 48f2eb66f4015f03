#include "expressions.glsl"
#define S int64_t
#define U uint64_t

void main() {
#include "integers.glsl"
}
