#include "expressions.glsl"
#define S int16_t
#define U uint16_t

void main() {
#include "integers.glsl"
}
