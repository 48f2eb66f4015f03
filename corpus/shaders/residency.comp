#extension GL_ARB_sparse_texture2 : require
layout(local_size_x = 64) in;
layout(binding = 0) buffer Results { uvec4 results[]; };
layout(binding = 1) volatile buffer Words { uint words[]; };
layout(binding = 2) uniform sampler2D picture;

void main() {
    uint index = gl_GlobalInvocationID.x, place = index * 16;
    words[place] = index * 0x9e3779b9u;
    uint old = atomicAdd(words[place], index);
    vec2 at = (vec2(index % 64, index / 64) + vec2(0.49, 0.51)) / 63;
    vec4 color;
    int code = sparseTextureLodARB(picture, at, 0, color);
    results[index] = uvec4(old, words[place], packUnorm4x8(color), sparseTexelsResidentARB(code));
}
