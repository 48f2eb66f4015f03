#define FORMAT r64i
#define IMAGE i64image2D
#define TEXEL int64_t
#define VECTOR i64vec4
#include "storage_64.glsl"
