layout(location = 0) in vec4 color;
layout(location = 0) out vec4 result;
layout(binding = 0) uniform sampler2D image;

void main() {
    vec2 at = color.rg * color.b;
    result = texture(image, at) + texture(image, at, color.a * 2).gbar;
    result.rg += textureQueryLod(image, at);
}
