#extension GL_EXT_shader_image_load_formatted : require
#include "access.glsl"
layout(binding = 2) uniform IMAGE image;

void main() {
    int index = int(gl_GlobalInvocationID.x), width = imageSize(image).x;
    ivec2 at = ivec2(index % width, index / width);
    put(imageLoad(image, at));
    imageStore(image, at, FROM_FLOATS(NEXT_INPUT));
    put(imageLoad(image, at));
}
