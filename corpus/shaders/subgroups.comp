#extension GL_KHR_shader_subgroup_arithmetic : require
#extension GL_KHR_shader_subgroup_ballot : require
#extension GL_KHR_shader_subgroup_clustered : require
#extension GL_KHR_shader_subgroup_quad : require
#extension GL_KHR_shader_subgroup_shuffle : require
#extension GL_KHR_shader_subgroup_shuffle_relative : require
#extension GL_KHR_shader_subgroup_vote : require
#include "expressions.glsl"

void main() {
uvec4 words = uvec4(operands());
float a = uintBitsToFloat(words.x), b = uintBitsToFloat(words.y);
uint x = words.z;
// The lanes that leave show what an operation does with those that are not active.
if (words.w % 7 == 3) return;
uvec4 ballot = subgroupBallot(a < b);
CASE(vec3(subgroupAdd(a), subgroupInclusiveAdd(a), subgroupExclusiveAdd(a)))
CASE(vec3(subgroupMul(a), subgroupInclusiveMul(a), subgroupExclusiveMul(a)))
CASE(vec3(subgroupMin(a), subgroupInclusiveMin(a), subgroupExclusiveMin(a)))
CASE(vec3(subgroupMax(a), subgroupInclusiveMax(a), subgroupExclusiveMax(a)))
CASE(uvec3(subgroupAnd(x), subgroupInclusiveOr(x), subgroupExclusiveXor(x)))
CASE(uvec3(subgroupAdd(x), subgroupMul(x), subgroupMax(int(x))))
CASE(vec2(subgroupClusteredAdd(a, 4), subgroupClusteredMin(a, 8)))
CASE(bvec4(subgroupElect(), subgroupAll(a < b), subgroupAny(isnan(a)), subgroupAllEqual(b)))
CASE(PAIR(ballot, subgroupInverseBallot(ballot)))
CASE(uvec3(subgroupBallotBitCount(ballot), subgroupBallotInclusiveBitCount(ballot), subgroupBallotExclusiveBitCount(ballot)))
CASE(uvec3(subgroupBallotFindLSB(ballot), subgroupBallotFindMSB(ballot), subgroupBallotBitExtract(ballot, x & 15)))
CASE(vec2(subgroupBroadcast(a, 5), subgroupBroadcastFirst(a)))
CASE(vec2(subgroupShuffle(a, x), subgroupShuffleXor(a, 6)))
CASE(vec2(subgroupShuffleUp(a, 3), subgroupShuffleDown(a, 2)))
CASE(vec4(subgroupQuadBroadcast(a, 1), subgroupQuadSwapHorizontal(a), subgroupQuadSwapVertical(a), subgroupQuadSwapDiagonal(a)))
}
