#define IMAGE image2D
#define FROM_FLOATS(floats) (floats)
#include "storage.glsl"
