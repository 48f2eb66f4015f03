#define IMAGE uimage2D
#define FROM_FLOATS(floats) floatBitsToUint(floats)
#include "storage.glsl"
