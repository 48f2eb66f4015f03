use crate::{
    assembler::{assemble, kernel},
    harness::{bytes, function, lower, random_words},
};
use jit::{Compiler, Executable, Widening};
use lanes::{Cpu, interface::Stage};
use spirv_lower::{Module, passes};
use std::sync::Arc;

#[track_caller]
fn assert_refused(binary: &[u8], reason: &str) {
    let message = lower(binary, Stage::Compute, &[])
        .err()
        .expect(reason)
        .to_string();
    assert!(
        message.contains(reason) && !message.contains('\n'),
        "{message}"
    );
}

#[track_caller]
fn assert_kernel_refused(declarations: &str, code: &str, reason: &str) {
    assert_refused(&bytes(&kernel("", declarations, code)), reason);
}

fn identity() -> Vec<u32> {
    kernel("", "", "%result = OpCopyObject %uint %x")
}

#[test]
fn what_is_not_spirv_is_named() {
    assert_refused(b"", "empty");
    assert_refused(b"#version 450\nvoid main() {}\n", "GLSL");
    assert_refused(&[1; 64], "magic number");
    assert_refused(&[0xef; 64], "magic number");
}

#[test]
fn every_proper_prefix_is_truncated() {
    let binary = bytes(&identity());
    (1..binary.len()).for_each(|length| assert_refused(&binary[..length], "truncated"));
}

#[test]
fn either_byte_order_is_read() {
    let swapped: Vec<u32> = identity().into_iter().map(u32::swap_bytes).collect();
    assert_eq!(
        Module::parse(&bytes(&swapped)).unwrap().entry_points(),
        [("main".to_owned(), Stage::Compute)]
    );
}

#[test]
fn what_is_unsupported_or_missing_is_named() {
    assert_kernel_refused(
        "OpCapability Kernel",
        "",
        "unsupported capability Kernel (OpCapability at word",
    );
    let kernel =
        r#"OpEntryPoint Kernel %main "main"; %main = OpFunction %void None %type; OpFunctionEnd"#;
    assert_refused(&bytes(&assemble(kernel)), "unsupported shader stage Kernel");
    assert_refused(
        &bytes(&glsl::vertex("void main() {}")),
        r#"no compute entry point named "main""#,
    );
    let unbound =
        function("layout(binding = 9) buffer Far { uint far; }; uint f(uint x) { return far; }");
    assert_refused(&bytes(&unbound), "set 0, binding 9");
}

#[test]
fn malformed_code_is_refused_at_its_instruction() {
    assert_kernel_refused(
        "",
        "%none = OpFunctionCall %void %main",
        "recursive (OpFunctionCall",
    );
    assert_kernel_refused(
        "",
        "%result = OpIAdd %uint %x %missing",
        "is not a value that is defined here (OpIAdd",
    );
    assert_kernel_refused(
        "%half = OpConstant %float 0.5",
        "%result = OpIAdd %uint %x %half",
        "wrong type (OpIAdd",
    );
    assert_kernel_refused(
        "",
        "OpBranch %again; %again = OpLabel; OpBranch %again; %end = OpLabel",
        "not structured",
    );
    let undominated =
        "%c = OpIEqual %bool %x %1; OpSelectionMerge %end None; OpBranchConditional %c %then %end
        %then = OpLabel; %result = OpIAdd %uint %x %x; OpBranch %end; %end = OpLabel";
    assert_kernel_refused("", undominated, "defined here (OpStore");
}

#[test]
fn a_small_module_cannot_ask_for_unbounded_work() {
    let huge = "%many = OpConstant %uint 4000000000; %huge = OpTypeArray %uint %many; %null = OpConstantNull %huge";
    assert_kernel_refused(
        huge,
        "%result = OpCompositeExtract %uint %null 0",
        "limit on components in one value",
    );

    let nested: String = (1..300)
        .map(|depth| format!("%t{depth} = OpTypeStruct %t{}\n", depth - 1))
        .collect();
    assert_kernel_refused(
        &format!("%t0 = OpTypeStruct\n{nested}"),
        "",
        "limit on nesting of types",
    );

    let calls = |depth: usize, fanout: usize| -> String {
        let define = |level: usize| {
            let call = |site| format!("%c{level}_{site} = OpFunctionCall %void %f{}\n", level + 1);
            let calls: String = (0..fanout).filter(|_| level < depth).map(call).collect();
            format!(
                "%f{level} = OpFunction %void None %procedure; %l{level} = OpLabel; {calls} OpReturn; OpFunctionEnd\n"
            )
        };
        (0..=depth).map(define).collect()
    };
    assert_kernel_refused(
        &calls(40, 2),
        "%none = OpFunctionCall %void %f0",
        "limit on operations and scalars after inlining",
    );
    assert_kernel_refused(
        &calls(2000, 1),
        "%none = OpFunctionCall %void %f0",
        "limit on nesting of control flow",
    );
}

#[test]
fn a_mutated_module_is_lowered_or_refused_in_one_line() {
    let original = glsl::fragment(
        "#extension GL_KHR_shader_subgroup_arithmetic : require
        struct Light { vec3 direction; mat3 basis; };
        layout(binding = 0) buffer Data { uint count; Light lights[]; };
        layout(binding = 1) uniform sampler2D textures[2];
        layout(constant_id = 0) const int steps = 3;
        layout(location = 0) in vec2 uv[2];
        layout(location = 0) out vec4 color;
        float shade(Light light, inout float weights[16]) {
            weights[count] += pow(length(inverse(light.basis) * light.direction), uv[count].x);
            return modf(weights[1], weights[2]);
        }
        void main() {
            float weights[16];
            for (int n = 0; n < steps * 2; n++) switch (n) {
                case 0: color = textureGrad(textures[n], interpolateAtOffset(uv[0], uv[1]), uv[0], uv[1]).wzyx;
                case 1: if (color.x > 0 && shade(lights[n], weights) > 1) continue; break;
                default: if (atomicAdd(count, subgroupAdd(1)) > lights.length()) discard;
            }
        }",
    );
    assert_survives_mutation(&original, Stage::Fragment);
}

#[test]
fn a_mutated_module_with_blocks_is_lowered_or_refused_in_one_line() {
    let control = glsl::tessellation_control(
        "layout(vertices = 3) out;
        layout(location = 0) in dvec2 pairs[][2];
        layout(location = 0) patch out Shared { mat2 turn; } shared_by_all[2];
        void main() {
            gl_out[gl_InvocationID].gl_Position = gl_in[gl_PrimitiveID].gl_Position;
            barrier();
            shared_by_all[gl_InvocationID].turn[1] = vec2(pairs[1][gl_InvocationID]) * gl_out[2].gl_Position.x;
        }",
    );
    let geometry = glsl::geometry(
        "layout(lines, invocations = 2) in;
        layout(line_strip, max_vertices = 5) out;
        layout(location = 0, stream = 1, xfb_buffer = 1, xfb_offset = 8) out Kept { double sizes[2]; } kept;
        void main() {
            for (int n = 0; n < gl_PrimitiveIDIn; n++) { kept.sizes[n] = gl_in[n].gl_PointSize; EmitStreamVertex(1); }
            EndStreamPrimitive(1);
        }",
    );
    let mesh = glsl::mesh(
        "#extension GL_EXT_mesh_shader : require
        layout(local_size_x = 20) in;
        layout(lines, max_vertices = 20, max_primitives = 9) out;
        taskPayloadSharedEXT uint counts[2];
        layout(location = 0) perprimitiveEXT out vec2 places[][3];
        void main() {
            SetMeshOutputsEXT(counts[0], counts[1]);
            gl_PrimitiveLineIndicesEXT[gl_LocalInvocationIndex] = gl_WorkGroupID.xy;
            places[counts[0]][counts[1]] = vec2(1);
        }",
    );
    assert_survives_mutation(&control, Stage::TessellationControl);
    assert_survives_mutation(&geometry, Stage::Geometry);
    assert_survives_mutation(&mesh, Stage::Mesh);
}

#[test]
fn counts_beyond_the_limits_of_a_stage_are_refused() {
    let cases = [
        (
            "TessellationControl",
            Stage::TessellationControl,
            "OutputVertices 33",
            "from 1 to 32",
        ),
        ("Geometry", Stage::Geometry, "Invocations 0", "from 1 to 32"),
        (
            "Geometry",
            Stage::Geometry,
            "OutputVertices 1025",
            "from 0 to 1024",
        ),
        (
            "MeshEXT",
            Stage::Mesh,
            "OutputPrimitivesEXT 257",
            "from 0 to 256",
        ),
    ];
    for (model, stage, mode, range) in cases {
        let text = format!(
            r#"OpEntryPoint {model} %main "main"; OpExecutionMode %main {mode};
            %main = OpFunction %void None %type; OpFunctionEnd"#
        );
        let error = lower(&bytes(&assemble(&text)), stage, &[]).err().unwrap();
        let expected = format!("execution mode {mode}: it must be {range}");
        assert!(error.to_string().contains(&expected), "{error}");
    }
}

fn assert_survives_mutation(original: &[u32], stage: Stage) {
    let mut random = random_words(3);
    let mut accepted = 0;
    for _ in 0..2000 {
        let mut words = original.to_vec();
        for _ in 0..=random() % 2 {
            let [target, other] = [random(), random()].map(|word| word as usize % words.len());
            words[target] = match random() % 4 {
                0 => random(),
                1 => words[target] ^ 1 << (random() % 32),
                2 => words[other],
                _ => random() % original[3],
            };
        }
        match lower(&bytes(&words), stage, &[]) {
            Ok(_) => accepted += 1,
            Err(error) => assert!(!error.to_string().contains('\n'), "{error}"),
        }
    }
    assert!((100..1900).contains(&accepted), "{accepted} were accepted");
}

#[test]
fn stored_code_whose_workgroup_size_overflows_is_refused() {
    let compiler = Arc::new(Compiler::new(Cpu::best()).unwrap());
    let module = bytes(&glsl::compute("void main() {}"));
    let mut lowered = lower(&module, Stage::Compute, &[]).unwrap();
    lowered.interface.workgroup_size = [1 << 16, 1 << 16, 1];
    let (program, widening) = (passes::optimize(lowered.function), Widening::Never);
    let made = Executable::compile(&compiler, &program, lowered.interface, "", widening);
    let stored = made.unwrap().to_bytes();
    // SAFETY: the bytes are this build's, and the code is never run.
    let loaded = unsafe { Executable::from_bytes(&compiler, &stored, "", widening) };
    assert!(matches!(loaded, Err(jit::Error::WorkgroupSize)));
}
