#include "expressions.glsl"
#define S int8_t
#define U uint8_t

void main() {
#include "integers.glsl"
}
