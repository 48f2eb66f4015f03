// Gives each pixel a colour of the inputs, which differs from one instance to the next.
layout(binding = 0) readonly buffer Inputs { vec4 inputs[]; };
layout(location = 0) flat in int instance;

vec4 pick(int offset) {
    int pixel = int(gl_FragCoord.y) * 67 + int(gl_FragCoord.x);
    return inputs[(pixel + 101 * instance + offset) % inputs.length()];
}
