//! Accesses out of bounds, and what a report says about where they are.

use super::{
    OP_SOURCE, OP_STRING, annotated, assert_has, checked, instruction, with_line, with_settings,
};
use crate::harness::{device, extended_device, plain};
use anyhow::Result;
use client::{Attachment, Binding, Graphics, ImageInfo, Pass, vk};

pub const OP_STORE: u32 = 62;

/// Twenty invocations each write a word, up to the `LIMIT`.
pub fn fill(limit: u32) -> Vec<u32> {
    glsl::compute(&format!(
        "layout(local_size_x = 20) in;
        layout(binding = 0) buffer Data {{ uint data[]; }};
        void main() {{ if (gl_GlobalInvocationID.x < {limit}) data[gl_GlobalInvocationID.x] = 7; }}"
    ))
}

#[test]
fn a_report_names_everything_once_and_counts() {
    let logs = with_settings(&[("SCORIA_CHECK", "1")], || {
        let device = device()?;
        let buffer = device.buffer(&[0_u32; 17])?;
        device.name(buffer.raw, "parti\x1b[2Jcles")?;
        for (limit, is_faulty) in [(17, false), (20, true)] {
            let shader = with_line(&fill(limit), OP_STORE, "fill\n.comp", 42);
            let pipeline = device.compute(&shader, &[Binding::Storage(buffer)])?;
            device.name(pipeline.raw, "filler")?;
            let commands = device.record(|commands| commands.bind(pipeline).dispatch([1; 3]))?;
            device.submit(commands)?;
            if is_faulty {
                device.expect_report(&[
                    "error: write of 4 bytes at offset 68 is outside a buffer range of 68 bytes",
                    r"at fill\n.comp:42",
                    r#"in compute shader "main" of pipeline "filler""#,
                    "by invocation (17, 0, 0)",
                    r#"variable "Data", set 0, binding 0"#,
                    r#"resource buffer "parti\u{1b}[2Jcles""#,
                    "count 3 ",
                ]);
            }
            device.submit(commands)?;
            device.expect_silence();
        }
        assert_eq!(device.read::<u32>(buffer)?, [7; 17]);
        Ok(())
    });
    for log in logs {
        assert_eq!(log.matches("scoria: error").count(), 1, "{log}");
        assert!(!log.contains('\x1b'));
        assert_has(&log, &["6 times in all: write of 4 bytes"]);
    }
}

#[test]
fn lines_come_from_non_semantic_debug_information_too() {
    const EXTENSION: u32 = 10;
    const IMPORT: u32 = 11;
    const EXTENDED: u32 = 12;
    const FUNCTION: u32 = 54;
    checked(|| {
        let [file, set, void, word, line, source, result] =
            [0, 1, 2, 3, 4, 5, 6].map(|id| 9000 + id);
        let (type_void, type_int, constant) = (19, 21, 43);
        let declarations = [
            (
                IMPORT,
                instruction(EXTENSION, &[], Some("SPV_KHR_non_semantic_info")),
            ),
            (
                IMPORT,
                instruction(IMPORT, &[set], Some("NonSemantic.Shader.DebugInfo.100")),
            ),
            (
                OP_SOURCE,
                instruction(OP_STRING, &[file], Some("fill.hlsl")),
            ),
            (FUNCTION, instruction(type_void, &[void], None)),
            (FUNCTION, instruction(type_int, &[word, 32, 0], None)),
            (FUNCTION, instruction(constant, &[word, line, 77], None)),
            (
                FUNCTION,
                instruction(EXTENDED, &[void, source, set, 35, file], None),
            ),
        ];
        let debug_line = [void, result, set, 103, source, line, line, line, line];
        let marker = instruction(EXTENDED, &debug_line, None);
        let shader = annotated(&fill(20), &declarations, &marker, |it| it == OP_STORE);
        let device = device()?;
        let pipeline = device.compute(&shader, &[Binding::Storage(device.buffer(&[0])?)])?;
        device.run(|commands| commands.bind(pipeline).dispatch([1; 3]))?;
        device.expect_report(&["at fill.hlsl:77"]);
        Ok(())
    });
}

#[test]
fn pipelines_that_share_a_shader_are_told_apart() {
    checked(|| {
        let device = device()?;
        let (canvas, words) = (device.canvas([4, 4])?, device.buffer(&[0.0_f32; 4])?);
        let pass = Pass::new(&[Attachment::color(canvas, [0.0; 4])]);
        let graphics = Graphics {
            vertex: &glsl::vertex(crate::harness::FULL_SCREEN),
            fragment: &glsl::fragment(
                "layout(push_constant) uniform Constants { float depth; int index; };
                layout(binding = 0) readonly buffer Data { float data[]; };
                layout(location = 0) out vec4 color;
                void main() { color = vec4(data[index]); }",
            ),
            bindings: &[Binding::Storage(words)],
            ..plain()
        };
        let mut draws = Vec::new();
        for (name, index) in [("first", 3), ("second", -1), ("third", 0)] {
            let pipeline = device.graphics(&pass, graphics)?;
            device.name(pipeline.raw, name)?;
            draws.push((pipeline, index));
        }
        device.run(|commands| {
            commands.render(&pass, || {
                for &(pipeline, index) in &draws {
                    (commands.bind(pipeline).push(pipeline, [0, index])).draw(0..3, 0..1);
                }
            })
        })?;
        device.expect_report(&["at offset -4", r#"pipeline "second""#, "pixel (0, 0)"]);
        Ok(())
    });
}

#[test]
fn texels_outside_an_image() {
    checked(|| {
        let device = device()?;
        let info = ImageInfo::new(vk::Format::R32_UINT, [4, 2]);
        let image = device.texture(info, &[1_u32; 8])?;
        device.name(image.raw, "tiles")?;
        let sampler = device.sampler(vk::Filter::NEAREST, vk::SamplerAddressMode::REPEAT)?;
        let bindings = [
            Binding::StorageImage(image),
            Binding::Texture(image, sampler),
        ];
        let run = |statement: &str, x: u32| {
            let source = format!(
                "layout(binding = 0, r32ui) uniform uimage2D image;
                layout(binding = 1) uniform usampler2D sampled;
                void main() {{ const int x = {x}; ivec2 at = ivec2(x, 1), home = ivec2(0); {statement}; }}"
            );
            device.run_once(&source, &bindings)
        };
        let cases = [
            (
                "imageStore(image, at, uvec4(1))",
                "write of texel (4, 1) is outside an image of 4x2",
            ),
            (
                "imageStore(image, home, imageLoad(image, at))",
                "read of texel (4, 1) is outside",
            ),
            (
                "imageAtomicAdd(image, at, 1)",
                "atomic update of texel (4, 1) is outside",
            ),
            (
                "imageStore(image, home, texelFetch(sampled, home, x - 3))",
                "of level 1, which the view does not have",
            ),
        ];
        for (statement, message) in cases {
            run(statement, 3)?;
            device.expect_silence();
            run(statement, 4)?;
            device.expect_report(&[message, r#"image "tiles""#]);
        }
        Ok(())
    });
}

#[test]
fn indices_outside_an_array() {
    checked(|| {
        let device = device()?;
        let run = |statement: &str, index: i32| {
            let source = format!(
                "layout(binding = 0) buffer Data {{ int index; int inner[5]; int result; }};
                shared int tile[5];
                void main() {{ int own[5] = int[](1, 2, 3, result, 5); {statement}; }}"
            );
            let buffer = device.buffer(&[index, 0, 0, 0, 0, 0, 0])?;
            device.run_once(&source, &[Binding::Storage(buffer)])
        };
        let cases = [
            (
                "result = own[index]",
                -1,
                "read of element -1 is outside an array of 5",
                "own",
            ),
            (
                "tile[index] = 1",
                5,
                "write of element 5 is outside a shared array of 5",
                "tile",
            ),
            (
                "inner[index] = 1",
                5,
                "element 5 is outside a buffer's array of 5",
                "Data",
            ),
        ];
        for (statement, index, message, name) in cases {
            run(statement, 4)?;
            device.expect_silence();
            run(statement, index)?;
            device.expect_report(&[message, &format!("variable {name:?}")]);
        }
        Ok(())
    });
}

#[test]
fn an_index_outside_an_array_of_descriptors() {
    checked(|| {
        let device = device()?;
        let source = "
            #extension GL_EXT_nonuniform_qualifier : require
            layout(local_size_x = 2) in;
            layout(binding = 0) buffer Step { uint step; };
            layout(binding = 1) buffer Data { uint word; } all[];
            void main() { all[nonuniformEXT(gl_LocalInvocationIndex * step)].word = 9; }";
        for step in [0_u32, 3] {
            let buffers = [device.buffer(&[step])?, device.buffer(&[0_u32])?];
            device.run_once(source, &buffers.map(Binding::Storage))?;
            assert_eq!(device.read::<u32>(buffers[1])?, [9]);
        }
        device.expect_report(&[
            "descriptor 3 is outside an array of 1",
            "invocation (1, 0, 0)",
            r#""all", set 0, binding 1, element 3"#,
        ]);
        Ok(())
    });
}

#[test]
fn a_helper_may_read_out_of_bounds() {
    checked(|| {
        let device = device()?;
        let source = "
            layout(binding = 0) readonly buffer Data { float data[]; };
            void main() { color = vec4(dFdx(data[int(gl_FragCoord.x)])); }";
        let words = device.buffer(&[1.0_f32; 3])?;
        device.shade([3, 1], source, &[Binding::Storage(words)])?;
        device.expect_silence();
        device.shade([4, 1], source, &[Binding::Storage(words)])?;
        device.expect_report(&["pixel (3, 0)", "count 1 "]);
        Ok(())
    });
}

#[test]
fn robustness_that_defines_the_result_leaves_a_warning() {
    let body = || -> Result<()> {
        let device = extended_device()?;
        let pipeline = device.compute(&fill(20), &[Binding::Storage(device.buffer(&[0])?)])?;
        device.run(|commands| commands.bind(pipeline).dispatch([1; 3]))
    };
    for log in with_settings(&[("SCORIA_CHECK", "1")], body) {
        assert_has(&log, &["warning: write of 4 bytes at offset 4 is outside"]);
    }
}
