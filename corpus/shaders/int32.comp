#include "expressions.glsl"
#define S int32_t
#define U uint32_t

void main() {
#include "integers.glsl"
}
