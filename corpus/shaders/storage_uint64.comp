#define FORMAT r64ui
#define IMAGE u64image2D
#define TEXEL uint64_t
#define VECTOR u64vec4
#include "storage_64.glsl"
