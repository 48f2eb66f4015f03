#extension GL_EXT_shader_image_int64 : require
#extension GL_EXT_shader_explicit_arithmetic_types : require
#include "access.glsl"
layout(binding = 2, FORMAT) uniform IMAGE image;

void put_pair(TEXEL a, TEXEL b) { put(uvec4(unpack32(uint64_t(a)), unpack32(uint64_t(b)))); }

void main() {
    int index = int(gl_GlobalInvocationID.x), width = imageSize(image).x;
    ivec2 at = ivec2(index % width, index / width);
    uvec4 words = floatBitsToUint(INPUT);
    TEXEL x = TEXEL(pack64(words.xy)), y = TEXEL(pack64(words.zw));
    put_pair(imageLoad(image, at).x, imageLoad(image, at + ivec2(0, 16)).x);
    put_pair(imageAtomicAdd(image, at, x), imageAtomicMin(image, at, y));
    put_pair(imageAtomicXor(image, at, y), imageAtomicMax(image, at, x));
    put_pair(imageAtomicCompSwap(image, at, x, y), imageAtomicExchange(image, at, x));
    imageStore(image, at, VECTOR(x - y));
}
