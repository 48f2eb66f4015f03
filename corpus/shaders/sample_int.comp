#define SAMPLER isampler2D
#include "sample.glsl"
