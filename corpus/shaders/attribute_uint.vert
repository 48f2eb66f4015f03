#define VECTOR uvec4
#include "attribute.glsl"
