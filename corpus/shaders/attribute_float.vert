#define VECTOR vec4
#include "attribute.glsl"
