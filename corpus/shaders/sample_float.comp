#define SAMPLER sampler2D
#include "sample.glsl"
