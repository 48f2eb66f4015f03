layout(location = 0) in vec4 color[];
layout(location = 0) out vec4 out_color;

void main() {
    vec2 at = gl_TessCoord.xy;
    vec4 origin = gl_in[0].gl_Position;
    gl_Position = origin + at.x * (gl_in[1].gl_Position - origin) + at.y * (gl_in[2].gl_Position - origin);
    out_color = vec4(at, mix(color[1].ba, color[2].ba, at.x));
}
