#extension GL_EXT_integer_dot_product : require
#include "expressions.glsl"

void main() {
u64vec4 wide = operands();
uvec4 words = uvec4(wide);
uint x = words.x, y = words.y, z = words.z;
int a = int(x), b = int(y), c = int(z);
CASE(uvec3(dotPacked4x8EXT(x, y), dotPacked4x8EXT(a, b), dotPacked4x8EXT(a, y)))
CASE(uvec2(dotPacked4x8AccSatEXT(x, y, z), dotPacked4x8AccSatEXT(a, b, c)))
CASE(dotPacked4x8AccSatEXT(a, y, c))
CASE(uvec2(dotEXT(u8vec3(words), u8vec3(words.wzy)), dotEXT(i8vec4(words), i8vec4(words.wzyx))))
CASE(uvec2(dotEXT(u16vec4(words), u16vec4(words.wzyx)), dotEXT(i16vec2(words), u16vec2(words.zw))))
CASE(uvec2(dotEXT(words.xy, words.zw), dotEXT(ivec3(words), ivec3(words.wzy))))
CASE(dotAccSatEXT(i16vec2(words), i16vec2(words.wy), c))
CASE(dotAccSatEXT(wide.xy, wide.wy, wide.z))
}
