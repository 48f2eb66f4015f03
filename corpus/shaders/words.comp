#include "expressions.glsl"

void main() {
uvec4 words = uvec4(operands());
vec4 v = uintBitsToFloat(words);
uint x = words.x, y = words.y, high, low;
int a = int(x), b = int(y), offset = int(words.z % 37), count = int(words.w % 37), upper, lower;
umulExtended(x, y, high, low);
imulExtended(a, b, upper, lower);
CASE(PAIR(high, low))
CASE(PAIR(upper, lower))
CASE(PAIR(uaddCarry(x, y, high), high))
CASE(PAIR(usubBorrow(x, y, high), high))
CASE(PAIR(bitfieldExtract(x, offset, count), bitfieldExtract(a, offset, count)))
CASE(bitfieldInsert(x, y, offset, count))
CASE(bitfieldReverse(x))
CASE(bitCount(x))
CASE(findLSB(x))
CASE(PAIR(findMSB(x), findMSB(a)))
CASE(packUnorm4x8(v))
CASE(packSnorm4x8(v))
CASE(packUnorm2x16(v.xy))
CASE(packSnorm2x16(v.xy))
CASE(packHalf2x16(v.xy))
CASE(packHalf2x16(v.xy * v.zw))
CASE(packDouble2x32(words.xy))
CASE(unpackUnorm4x8(x))
CASE(unpackSnorm4x8(x))
CASE(unpackUnorm2x16(x))
CASE(unpackSnorm2x16(x))
CASE(unpackHalf2x16(x))
CASE(unpackDouble2x32(double(v.x) * v.y))
CASE(bvec2(any(lessThan(v.xy, v.zw)), all(not(equal(words.xy & 1, words.zw & 1)))))
}
