#define VECTOR ivec4
#include "attribute.glsl"
