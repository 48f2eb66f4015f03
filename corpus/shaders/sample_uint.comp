#define SAMPLER usampler2D
#include "sample.glsl"
