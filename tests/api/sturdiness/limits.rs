//! Shaders at the limits and past them.

use super::{allow_only, alone, functions, kernel};
use crate::harness::{FULL_SCREEN, GREEN, TestDevice, device, device_with, ray_device};
use anyhow::Result;
use client::{
    Attachment, Binding, Graphics, Pass, RayShaders,
    ash::{ext, khr},
    vk,
};
use jit::stack;
use spirv_lower::limits::{self, Limit};
use std::{thread, time::Duration};

const HEADER_WORDS: usize = 5;
/// The word of the header that bounds the IDs.
const BOUND: usize = 3;
const OP_NOP: u32 = 1 << 16;

fn numbered(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(line).collect()
}

/// It adds one, under this many calls.
fn nested(depth: usize) -> Vec<u32> {
    let chain = functions(depth, |inner| format!("return {inner}(x);"));
    kernel(&chain, &format!("data = f{depth}(data);"))
}

/// Declares and uses arrays of half a MiB each.
fn arrays(count: usize) -> String {
    numbered(count, |n| {
        format!("uint a{n}[1 << 17]; a{n}[data] = {n}; data += a{n}[data / 2];\n")
    })
}

/// One group gives a decoration to each of `count` IDs.
fn decorated(count: usize) -> Vec<u32> {
    let (decorate, decoration_group, group_decorate, relaxed_precision) = (71, 73, 74, 0);
    let mut module = kernel("", "");
    let group = module[BOUND];
    module[BOUND] += 1 + count as u32;
    let mut words = vec![3 << 16 | decorate, group, relaxed_precision];
    words.extend([2 << 16 | decoration_group, group]);
    for targets in Vec::from_iter(group + 1..module[BOUND]).chunks(60_000) {
        words.extend([(2 + targets.len() as u32) << 16 | group_decorate, group]);
        words.extend(targets);
    }
    module.splice(HEADER_WORDS..HEADER_WORDS, words);
    module
}

fn past_each_limit() -> Vec<(Limit, Vec<u32>)> {
    let padded = |words: usize| {
        let mut module = kernel("", "");
        module.splice(HEADER_WORDS..HEADER_WORDS, vec![OP_NOP; words]);
        module
    };
    let doubling = functions(40, |inner| format!("return {inner}({inner}(x));"));
    let heavy = doubling.replace("x + 1", "uint(tan(atan(sinh(asin(float(x))))))");
    let structs = numbered(300, |n| format!("struct S{} {{ S{n} inner; }};", n + 1));
    let exits = format!(
        "{} for (;;) {{ {} }} {}",
        numbered(2100, |n| format!("uint v{n} = 0;")),
        numbered(2100, |n| format!("v{n} = data; if (v{n} == {n}) break;\n")),
        numbered(2100, |n| format!("data += v{n};")),
    );
    vec![
        (limits::MODULE_BYTES, padded(limits::MODULE_BYTES.most / 4)),
        (
            limits::MODULE_INSTRUCTIONS,
            padded(limits::MODULE_INSTRUCTIONS.most),
        ),
        (limits::DECORATIONS, decorated(limits::DECORATIONS.most)),
        (limits::NESTING, nested(limits::NESTING.most)),
        (
            limits::TYPE_NESTING,
            kernel(
                &format!("struct S0 {{ uint x; }}; {structs}"),
                "S300 s, t; s = t;",
            ),
        ),
        (
            limits::COMPONENTS,
            kernel("", "uint a[1 << 19]; a[data] = 1;"),
        ),
        (limits::STEPS, kernel(&doubling, "data = f40(data);")),
        (limits::STEPS, kernel(&heavy, "data = f40(data);")),
        (limits::MERGED_VALUES, kernel("", &exits)),
        (
            limits::PRIVATE_BYTES,
            glsl::compute(
                "#extension GL_EXT_ray_query : require
                void main() { rayQueryEXT queries[200000]; rayQueryProceedEXT(queries[1]); }",
            ),
        ),
    ]
}

fn cpu_time() -> Duration {
    let mut time = libc::timespec::default();
    // SAFETY: the pointer is to a struct of the right type.
    unsafe { libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut time) };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

#[test]
fn past_a_limit_creation_fails_and_names_it_within_a_gibibyte() -> Result<()> {
    alone(&[], || {
        allow_only(1 << 30)?;
        let device = device()?;
        let bindings = [Binding::Storage(device.buffer(&[0_u32])?)];
        for (limit, module) in past_each_limit() {
            let started = cpu_time();
            let error = device.compute(&module, &bindings).expect_err(limit.name);
            eprintln!("{:.2?} of CPU time: {error}", cpu_time() - started);
            assert!(error.to_string().contains(&limit.to_string()), "{error}");
        }
        Ok(())
    })
}

fn result_of(device: &TestDevice, module: &[u32], start: u32) -> Result<u32> {
    let buffer = device.buffer(&[start])?;
    let pipeline = device.compute(module, &[Binding::Storage(buffer)])?;
    device.run(|commands| commands.bind(pipeline).dispatch([1; 3]))?;
    Ok(device.read(buffer)?[0])
}

#[test]
fn an_invocation_may_have_mebibytes_of_arrays() -> Result<()> {
    let module = kernel("", &(arrays(8) + "data += a7[5];"));
    assert_eq!(result_of(&device()?, &module, 5)?, 12);
    Ok(())
}

/// The modules are made first, since the GLSL compiler needs a large stack itself.
fn on_a_stack_of(kibibytes: usize, work: impl FnOnce() -> Result<()> + Send) -> Result<()> {
    let builder = thread::Builder::new().stack_size(kibibytes << 10);
    thread::scope(|scope| builder.spawn_scoped(scope, work)?.join().unwrap())
}

#[test]
fn the_deepest_shaders_compile_on_a_stack_of_any_size() -> Result<()> {
    let constructs = [
        "if (x < 9) { x = F(x); } return x;",
        "while (x < 8) x = F(x); return x;",
        "switch (x) { case 7: x = F(x); case 9: break; } return x;",
    ];
    let mut modules = vec![
        nested(limits::NESTING.most - 2),
        nested(stack::BASE_NESTING - 2),
    ];
    modules.extend(constructs.map(|body| {
        let depth = limits::NESTING.most / 4;
        let chain = functions(depth, |inner| body.replace('F', inner));
        kernel(&chain, &format!("data = f{depth}(data);"))
    }));
    for kibibytes in [128, 560, 6200] {
        on_a_stack_of(kibibytes, || {
            let device = device()?;
            for module in &modules {
                assert_eq!(result_of(&device, module, 7)?, 8);
            }
            Ok(())
        })?;
    }
    Ok(())
}

#[test]
fn every_way_to_make_a_shader_works_on_a_stack_of_128_kib() -> Result<()> {
    // A process of its own also builds each lazy table on that stack.
    alone(&[], || {
        let chain = functions(200, |inner| format!("return {inner}(x);"));
        let source = |main: &str| format!("#extension GL_EXT_ray_tracing : enable\n{chain}{main}");
        let (compute, vertex) = (nested(200), glsl::vertex(FULL_SCREEN));
        let fragment = glsl::fragment(&format!(
            "{chain} layout(location = 0) out vec4 color;
            void main() {{ color = vec4(0, f200(uint(gl_FragCoord.x)), 0, 1); }}"
        ));
        let generation = glsl::ray_generation(&source("void main() { f200(gl_LaunchIDEXT.x); }"));
        on_a_stack_of(128, || {
            let graphics = Graphics::new(&vertex, &fragment);
            let pixels =
                device()?.render([1, 1], graphics, |commands| commands.draw(0..3, 0..1))?;
            assert_eq!(pixels, [GREEN]);
            link_with_optimization(graphics)?;
            ray_device()?.bare_ray_pipeline(RayShaders {
                generation: &generation,
                ..Default::default()
            })?;
            cache_and_inspect(&compute)?;
            export_shader_object(&fragment)
        })
    })
}

fn link_with_optimization(graphics: Graphics) -> Result<()> {
    let mut feature = vk::PhysicalDeviceGraphicsPipelineLibraryFeaturesEXT::default()
        .graphics_pipeline_library(true);
    let names = [
        khr::pipeline_library::NAME,
        ext::graphics_pipeline_library::NAME,
    ];
    let device = device_with(&names, &mut [&mut feature])?;
    let pass = Pass::new(&[Attachment::loaded(device.canvas([1, 1])?)]);
    let library_of = vk::GraphicsPipelineLibraryFlagsEXT::from_raw(0xf);
    let library = device.graphics(
        &pass,
        Graphics {
            library_of,
            ..graphics
        },
    )?;
    device.link(
        &[library],
        vk::PipelineCreateFlags::LINK_TIME_OPTIMIZATION_EXT,
    )?;
    Ok(())
}

fn cache_and_inspect(module: &[u32]) -> Result<()> {
    let mut data = Vec::new();
    for _ in 0..2 {
        let device = device_with(&[khr::pipeline_executable_properties::NAME], &mut [])?;
        device.start_pipeline_cache(&data)?;
        assert_eq!(result_of(&device, module, 7)?, 8);
        data = device.pipeline_cache_data()?;
        let pipeline = device.compute(module, &[Binding::Storage(device.buffer(&[0])?)])?;
        let info = vk::PipelineExecutableInfoKHR::default().pipeline(pipeline.raw);
        let inspector =
            khr::pipeline_executable_properties::Device::new(&device.instance.raw, &device.raw);
        // SAFETY: the pipeline is this device's, and has one executable.
        unsafe {
            inspector.get_pipeline_executable_statistics(&info)?;
            inspector.get_pipeline_executable_internal_representations(&info)?;
        }
    }
    Ok(())
}

fn export_shader_object(fragment: &[u32]) -> Result<()> {
    let mut feature = vk::PhysicalDeviceShaderObjectFeaturesEXT::default().shader_object(true);
    let device = device_with(&[ext::shader_object::NAME], &mut [&mut feature])?;
    let objects = ext::shader_object::Device::new(&device.instance.raw, &device.raw);
    let mut code = bytemuck::cast_slice(fragment).to_vec();
    for kind in [vk::ShaderCodeTypeEXT::SPIRV, vk::ShaderCodeTypeEXT::BINARY] {
        let info = vk::ShaderCreateInfoEXT::default()
            .stage(vk::ShaderStageFlags::FRAGMENT)
            .name(c"main")
            .code_type(kind)
            .code(&code);
        // SAFETY: the shader is new, and nothing else uses it.
        unsafe {
            let made = objects.create_shaders(&[info], None);
            let shader = made.map_err(|(_, code)| code)?[0];
            code = objects.get_shader_binary_data(shader)?;
            objects.destroy_shader(shader, None);
        }
    }
    Ok(())
}
