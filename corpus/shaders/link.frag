// Transparency with a linked list for each pixel. Node 0 is the end of a list.
layout(binding = 0) buffer Nodes { uint count; uint spare[3]; uvec2 nodes[]; };
layout(binding = 1, r32ui) uniform uimage2D heads;
layout(location = 0) in vec4 color;

void main() {
    uint node = atomicAdd(count, 1) + 1;
    if (node < nodes.length()) {
        nodes[node] = uvec2(imageAtomicExchange(heads, ivec2(gl_FragCoord.xy), node), packUnorm4x8(color));
    }
}
