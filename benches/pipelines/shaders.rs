//! Twelve techniques, each as a vertex, a fragment and a compute shader.

/// Each defines `effect`, and may read `table` and `picture`.
const TECHNIQUES: [&str; 12] = [
    // Physically based lighting.
    "vec4 effect(vec4 p) {
        vec3 n = normalize(p.xyz), v = normalize(table[0].xyz - p.xyz), sum = vec3(0);
        float rough = p.w * p.w;
        for (int i = 1; i < int(table[0].w); i++) {
            vec3 l = normalize(table[i].xyz - p.xyz), h = normalize(l + v);
            float d = rough / (3.14159 * pow(dot(n, h) * dot(n, h) * (rough - 1) + 1, 2));
            vec3 f = mix(vec3(0.04), vec3(1), pow(1 - max(dot(h, v), 0), 5));
            sum += (f * d + (1 - f) * 0.3) * max(dot(n, l), 0) * table[i].w;
        }
        return vec4(sum, 1);
    }",
    // Fractal value noise.
    "float corner(vec2 c) { return fract(sin(dot(c, vec2(12.9, 78.2))) * 4375.5); }
    vec4 effect(vec4 p) {
        float sum = 0;
        for (float scale = 1; scale < table[0].x; scale *= 2) {
            vec2 c = floor(p.xy * scale), t = smoothstep(0, 1, fract(p.xy * scale));
            float top = mix(corner(c), corner(c + vec2(1, 0)), t.x);
            sum += mix(top, mix(corner(c + vec2(0, 1)), corner(c + 1), t.x), t.y) / scale;
        }
        return vec4(sum);
    }",
    // Ray marching.
    "float scene(vec3 p) { return min(length(mod(p, 4) - 2) - 0.7, length(max(abs(p) - 1, 0)) - 0.1); }
    vec4 effect(vec4 p) {
        vec3 at = table[0].xyz;
        for (int i = 0; i < 64 && scene(at) > 0.001; i++) at += normalize(p.xyz) * scene(at);
        vec2 e = vec2(0.01, 0);
        return vec4(normalize(vec3(scene(at + e.xyy), scene(at + e.yxy), scene(at + e.yyx)) - scene(at)), 1);
    }",
    // A Gaussian blur.
    "vec4 effect(vec4 p) {
        vec4 sum = vec4(0);
        for (int i = -4; i <= 4; i++) sum += textureLod(picture, p.xy + i * p.zw, 0) * exp(-0.2 * i * i);
        return sum;
    }",
    // Tone mapping.
    "vec4 effect(vec4 p) {
        vec3 c = textureLod(picture, p.xy, 0).rgb * exp2(table[0].x);
        c = clamp(c * (2.51 * c + 0.03) / (c * (2.43 * c + 0.59) + 0.14), 0, 1);
        return vec4(mix(12.92 * c, 1.055 * pow(c, vec3(1 / 2.4)) - 0.055, step(0.0031, c)), 1);
    }",
    // Skinning.
    "mat4 bone(int i) { return mat4(table[4 * i], table[4 * i + 1], table[4 * i + 2], table[4 * i + 3]); }
    vec4 effect(vec4 p) {
        ivec4 i = ivec4(p * 16);
        return (bone(i.x) * p.x + bone(i.y) * p.y + bone(i.z) * p.z + bone(i.w) * p.w) * p;
    }",
    // A median by insertion sort.
    "vec4 effect(vec4 p) {
        float sorted[9];
        for (int i = 0; i < 9; i++) {
            float next = texelFetch(picture, ivec2(p.xy) + ivec2(i % 3, i / 3), 0).g;
            int j = i;
            for (; j > 0 && sorted[j - 1] > next; j--) sorted[j] = sorted[j - 1];
            sorted[j] = next;
        }
        return vec4(sorted[4]);
    }",
    // Integer hashing.
    "vec4 effect(vec4 p) {
        uvec4 s = floatBitsToUint(p);
        for (int round = 0; round < 4; round++) { s = s * 1664525u + s.yzwx; s ^= s >> 16; s += s.wxyz * s.zwxy; }
        return unpackUnorm4x8(s.x ^ s.y) + vec4(bitCount(s));
    }",
    // The Mandelbrot set, in doubles.
    "vec4 effect(vec4 p) {
        dvec2 z = dvec2(0);
        int n = 0;
        for (; n < 500 && dot(z, z) < 4; n++) z = dvec2(z.x * z.x - z.y * z.y, 2 * z.x * z.y) + p.xy;
        return 0.5 + 0.5 * cos(n - log2(log2(float(dot(z, z)))) + vec4(0, 1, 2, 3));
    }",
    // Soft shadows.
    "vec4 effect(vec4 p) {
        vec4 s = mat4(table[0], table[1], table[2], table[3]) * p;
        float lit = 0;
        for (int i = 4; i < 20; i++) lit += dot(step(s.z / s.w, textureGather(picture, s.xy / s.w + table[i].xy)), vec4(1));
        return vec4(lit / 64);
    }",
    // A position from depth.
    "vec4 effect(vec4 p) {
        vec4 world = inverse(mat4(table[0], table[1], table[2], p)) * vec4(p.xy, textureLod(picture, p.xy, 0).r, 1);
        return vec4(atan(world.y, world.x), acos(normalize(world.xyz).z), length(world.xyz), 1);
    }",
    // A choice of materials.
    "vec4 effect(vec4 p) {
        vec4 m = table[int(p.w)];
        switch (int(m.w)) {
            case 0: return vec4(reflect(p.xyz, m.xyz), 1);
            case 1: return vec4(refract(p.xyz, m.xyz, 0.7), 1);
            case 2: return textureGrad(picture, p.xy, m.xy, m.yz);
            default: return vec4(cross(p.xyz, m.xyz), tanh(p.x));
        }
    }",
];

const RESOURCES: &str = "
    layout(binding = 0) uniform Table { vec4 table[64]; };
    layout(binding = 1) uniform sampler2D picture;";

pub struct Shaders {
    pub vertex: Vec<u32>,
    pub fragment: Vec<u32>,
    pub compute: Vec<u32>,
}

pub fn compile() -> Vec<Shaders> {
    let stages = |technique| {
        let source = |main| format!("{RESOURCES} {technique} {main}");
        Shaders {
            vertex: glsl::vertex(&source(
                "layout(location = 0) out vec4 result;
                void main() { gl_Position = table[gl_VertexIndex]; result = effect(gl_Position); }",
            )),
            fragment: glsl::fragment(&source(
                "layout(location = 0) in vec4 place; layout(location = 0) out vec4 color;
                void main() { color = effect(place); }",
            )),
            compute: glsl::compute(&source(
                "layout(local_size_x = 64) in; layout(binding = 2) buffer Data { vec4 data[]; };
                void main() { data[gl_GlobalInvocationID.x] = effect(data[gl_GlobalInvocationID.x]); }",
            )),
        }
    };
    TECHNIQUES.map(stages).into()
}
