#define IMAGE iimage2D
#define FROM_FLOATS(floats) floatBitsToInt(floats)
#include "storage.glsl"
