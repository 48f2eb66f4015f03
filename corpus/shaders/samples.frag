layout(location = 0) sample in vec4 color;
layout(location = 0) out vec4 result;

void main() {
    result = color + interpolateAtOffset(color, color.rg - 0.5) * interpolateAtSample(color, 1);
    result.rg += interpolateAtCentroid(color).rg * gl_SamplePosition + gl_SampleMaskIn[0];
}
