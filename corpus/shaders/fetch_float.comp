#define TEXELS textureBuffer
#extension GL_EXT_samplerless_texture_functions : require
#include "fetch.glsl"
