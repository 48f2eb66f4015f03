// What a list of expressions needs. Each line that starts with CASE is a case, named by its text.
#extension GL_EXT_shader_explicit_arithmetic_types : require

layout(local_size_x = 16) in;
// A uniform value takes another path through the compiler, which must give the same bits.
layout(constant_id = 0) const bool IS_UNIFORM = false;
layout(binding = 0) readonly buffer Inputs { u64vec4 inputs[]; };
layout(binding = 1) writeonly buffer Outputs { uint outputs[]; };

uint place;

u64vec4 operands() {
    place = IS_UNIFORM ? gl_WorkGroupID.x : gl_GlobalInvocationID.x;
    return inputs[place];
}

// The factor is odd, so a change to either word changes the result.
uint join(uint a, uint b) { return a * 0x9e3779b1u + b; }

uint bits(bool x) { return uint(x); }
uint bits(uint x) { return x; }
uint bits(int x) { return uint(x); }
uint bits(uint8_t x) { return uint(x); }
uint bits(int8_t x) { return uint(int(x)); }
uint bits(uint16_t x) { return uint(x); }
uint bits(int16_t x) { return uint(int(x)); }
uint bits(uint64_t x) { return join(uint(x >> 32), uint(x)); }
uint bits(int64_t x) { return bits(uint64_t(x)); }
uint bits(float16_t x) { return uint(float16BitsToUint16(x)); }
uint bits(float x) { return floatBitsToUint(x); }
uint bits(double x) { return bits(doubleBitsToUint64(x)); }

#define PAIR(x, y) join(bits(x), bits(y))
#define VECTORS(V2, V3, V4) \
    uint bits(V2 v) { return PAIR(v.x, v.y); } \
    uint bits(V3 v) { return PAIR(v.xy, v.z); } \
    uint bits(V4 v) { return PAIR(v.xyz, v.w); }
VECTORS(bvec2, bvec3, bvec4)
VECTORS(uvec2, uvec3, uvec4)
VECTORS(f16vec2, f16vec3, f16vec4)
VECTORS(vec2, vec3, vec4)
VECTORS(dvec2, dvec3, dvec4)

#define CASE(expression) outputs[place] = bits(expression); place += inputs.length();
