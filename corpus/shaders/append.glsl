// A list that invocations add to, with a sum whose rounding depends on the order, and a word that they all race for.
#extension GL_EXT_shader_atomic_float : require
layout(binding = 0) buffer List { uint count; float sum; uint last; uint spare; uvec2 entries[]; };

void append(uint stage, uint id) {
    uint index = atomicAdd(count, 1);
    if (index < entries.length()) entries[index] = uvec2(stage << 28 | id, last);
    atomicAdd(sum, 1.0 / (1 + id % 97));
    last = id;
}
