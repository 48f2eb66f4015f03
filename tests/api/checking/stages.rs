//! Every stage is checked, and names its invocations in its own way.

use super::{assert_has, checked, with_settings};
use crate::harness::{CLEAR, TestDevice, device, plain, ray_device};
use anyhow::Result;
use client::{Attachment, Binding, Graphics, Pass, RayShaders, vk};

/// Each stage, and how a report names its first invocation.
pub const STAGES: [(&str, &str); 10] = [
    ("vertex", "vertex 0 of instance 0"),
    ("tessellation control", "invocation 0 of patch 0"),
    ("tessellation evaluation", "point (0, 0) of patch 0"),
    ("geometry", "invocation 0 of primitive 0"),
    ("task", "invocation (0, 0, 0)"),
    ("mesh", "invocation (0, 0, 0)"),
    ("fragment", "pixel (0, 0)"),
    ("compute", "invocation (0, 0, 0)"),
    ("ray generation", "ray (0, 0, 0)"),
    ("callable", "ray (0, 0, 0)"),
];

pub fn device_for(stage: &str) -> Result<TestDevice> {
    match stage {
        "ray generation" | "callable" => ray_device(),
        _ => device(),
    }
}

/// Records work in which one stage runs `statement`. That may use `data`, which is two words of 1.
pub fn record(device: &TestDevice, stage: &str, statement: &str) -> Result<vk::CommandBuffer> {
    let bindings = &[Binding::Storage(device.buffer(&[1_u32; 2])?)];
    let source = |own: &str, head: &str, body: &str| {
        let statement = if own == stage { statement } else { "" };
        let data = "layout(binding = 0) coherent buffer Data { uint data[]; };";
        format!("{head}\n{data} void main() {{ {statement} {body} }}")
    };
    if stage == "compute" {
        let pipeline = device.compute(&glsl::compute(&source(stage, "", "")), bindings)?;
        return device.record(|commands| commands.bind(pipeline).dispatch([1; 3]));
    }
    if matches!(stage, "ray generation" | "callable") {
        let head = "#extension GL_EXT_ray_tracing : require\nlayout(location = 0) callableData";
        let generation = source(
            "ray generation",
            &format!("{head}EXT int it;"),
            "executeCallableEXT(0, 0);",
        );
        let callable = source("callable", &format!("{head}InEXT int it;"), "");
        let pipeline = device.ray_pipeline(RayShaders {
            generation: &glsl::ray_generation(&generation),
            callables: &[&glsl::callable(&callable)],
            bindings,
            recursion: 1,
            ..RayShaders::default()
        })?;
        return device.record(|commands| device.trace(commands, &pipeline, [2, 2, 1]));
    }
    let fragment = &glsl::fragment(&source("fragment", "", ""));
    let pass = Pass::new(&[Attachment::color(device.canvas([4, 4])?, CLEAR)]);
    let base = Graphics {
        fragment,
        bindings,
        ..plain()
    };
    if matches!(stage, "task" | "mesh") {
        let head = "#extension GL_EXT_mesh_shader : require\n";
        let outputs = format!("{head}layout(points, max_vertices = 1, max_primitives = 1) out;");
        let graphics = Graphics {
            task: &glsl::task(&source("task", head, "EmitMeshTasksEXT(1, 1, 1);")),
            mesh: &glsl::mesh(&source("mesh", &outputs, "SetMeshOutputsEXT(0, 0);")),
            ..base
        };
        let (pipeline, loader) = (device.graphics(&pass, graphics)?, &device.mesh_shaders);
        let loader = loader.as_ref().unwrap();
        return device.record(|commands| {
            commands.render(&pass, || {
                commands.bind(pipeline).draw_mesh_tasks(loader, [1; 3])
            })
        });
    }
    let levels = "for (int i = 0; i < 3; i++) gl_TessLevelOuter[i] = 1; gl_TessLevelInner[0] = 1;";
    let graphics = Graphics {
        vertex: &glsl::vertex(&source("vertex", "", "")),
        tessellation_control: &glsl::tessellation_control(&source(
            "tessellation control",
            "layout(vertices = 3) out;",
            levels,
        )),
        tessellation_evaluation: &glsl::tessellation_evaluation(&source(
            "tessellation evaluation",
            "layout(triangles) in;",
            "gl_Position = vec4(gl_TessCoord.xy * 4 - 1, 0, 1);",
        )),
        geometry: &glsl::geometry(&source(
            "geometry",
            "layout(triangles) in; layout(triangle_strip, max_vertices = 3) out;",
            "for (int i = 0; i < 3; i++) { gl_Position = gl_in[i].gl_Position; EmitVertex(); }",
        )),
        topology: vk::PrimitiveTopology::PATCH_LIST,
        patch_control_points: 3,
        ..base
    };
    let pipeline = device.graphics(&pass, graphics)?;
    device.record(|commands| commands.render(&pass, || commands.bind(pipeline).draw(0..3, 0..1)))
}

#[test]
fn each_stage_reports_its_first_invocation() {
    checked(|| {
        for (stage, invocation) in STAGES {
            let device = device_for(stage)?;
            device.submit(record(&device, stage, "data[data[0]] = 1;")?)?;
            device.expect_silence();
            device.submit(record(&device, stage, "data[data[0] + 1] = 1;")?)?;
            device.expect_report(&["at offset 8", &format!("in {stage} shader"), invocation]);
        }
        Ok(())
    });
}

#[test]
fn a_position_or_colour_that_is_not_finite_is_a_warning() {
    let logs = with_settings(&[("SCORIA_CHECK", "1")], || {
        let device = device()?;
        for offset in [0, 1] {
            let position = format!("gl_Position = vec4(0, 0, 0, 1.0 / (data[0] - {offset}));");
            device.submit(record(&device, "vertex", &position)?)?;
            let color =
                format!("void main() {{ color = vec4(sqrt(1 - {offset} * gl_FragCoord.x)); }}");
            device.shade([2, 1], &color, &[])?;
        }
        Ok(())
    });
    for log in logs {
        assert_eq!(log.matches("warning").count(), 2, "{log}");
        assert_has(
            &log,
            &[
                "warning: NaN or infinity written to a position: (0.0, 0.0, 0.0, inf)",
                "warning: NaN or infinity written to a colour: (NaN, NaN, NaN, NaN)",
                "pixel (1, 0)",
            ],
        );
    }
}
