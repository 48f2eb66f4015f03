layout(location = 0) in vec4 color;
layout(location = 0) out vec4 result;
layout(binding = 0) uniform sampler2D image;

void main() {
    result = vec4(textureQueryLod(image, color.rg), texture(image, color.ba).rg);
}
