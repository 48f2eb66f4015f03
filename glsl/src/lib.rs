//! GLSL to SPIR-V, for the demo, tests and benchmarks.
//!
//! It is a crate of its own so that the command, which is given its shaders when it is built, does
//! not link a C++ compiler. Source without a `#version` line is taken as version 460.
//!
//! Shaders here are part of the program, so one that does not compile is a bug: these functions
//! panic with the compiler's log.

#![forbid(unsafe_code)]

mod folder;

pub use folder::compile_folder;

use glslang::{
    Compiler, CompilerOptions, ShaderInput, ShaderSource, ShaderStage, SpirvVersion, Target,
    VulkanVersion,
};
use std::{
    env, fs,
    hash::{BuildHasher, BuildHasherDefault, DefaultHasher},
    path::Path,
};

/// Also saves the module in the folder that `SAVE_SPIRV` names, if any, to seed the fuzzer.
pub fn noted(words: Vec<u32>) -> Vec<u32> {
    if let Some(folder) = env::var_os("SAVE_SPIRV") {
        let hash = BuildHasherDefault::<DefaultHasher>::new().hash_one(&words);
        let bytes: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
        fs::write(Path::new(&folder).join(format!("{hash:016x}.spv")), bytes)
            .expect("SAVE_SPIRV names a folder");
    }
    words
}

#[track_caller]
pub fn vertex(source: &str) -> Vec<u32> {
    compile(ShaderStage::Vertex, source)
}

#[track_caller]
pub fn tessellation_control(source: &str) -> Vec<u32> {
    compile(ShaderStage::TesselationControl, source)
}

#[track_caller]
pub fn tessellation_evaluation(source: &str) -> Vec<u32> {
    compile(ShaderStage::TesselationEvaluation, source)
}

#[track_caller]
pub fn geometry(source: &str) -> Vec<u32> {
    compile(ShaderStage::Geometry, source)
}

#[track_caller]
pub fn task(source: &str) -> Vec<u32> {
    compile(ShaderStage::Task, source)
}

#[track_caller]
pub fn mesh(source: &str) -> Vec<u32> {
    compile(ShaderStage::Mesh, source)
}

#[track_caller]
pub fn fragment(source: &str) -> Vec<u32> {
    compile(ShaderStage::Fragment, source)
}

#[track_caller]
pub fn compute(source: &str) -> Vec<u32> {
    compile(ShaderStage::Compute, source)
}

#[track_caller]
pub fn ray_generation(source: &str) -> Vec<u32> {
    compile(ShaderStage::RayGeneration, source)
}

#[track_caller]
pub fn intersection(source: &str) -> Vec<u32> {
    compile(ShaderStage::Intersect, source)
}

#[track_caller]
pub fn any_hit(source: &str) -> Vec<u32> {
    compile(ShaderStage::AnyHit, source)
}

#[track_caller]
pub fn closest_hit(source: &str) -> Vec<u32> {
    compile(ShaderStage::ClosestHit, source)
}

#[track_caller]
pub fn miss(source: &str) -> Vec<u32> {
    compile(ShaderStage::Miss, source)
}

#[track_caller]
pub fn callable(source: &str) -> Vec<u32> {
    compile(ShaderStage::Callable, source)
}

#[track_caller]
fn compile(stage: ShaderStage, source: &str) -> Vec<u32> {
    let needs_newer = ["GL_EXT_mesh_shader", "GL_EXT_ray_"]
        .iter()
        .any(|name| source.contains(name));
    let (version, spirv_version) = match needs_newer {
        true => (VulkanVersion::Vulkan1_2, SpirvVersion::SPIRV1_4),
        false => (VulkanVersion::Vulkan1_1, SpirvVersion::SPIRV1_3),
    };
    let source = ShaderSource::from(if source.contains("#version") {
        source.to_owned()
    } else {
        format!("#version 460\n#line 1\n{source}")
    });
    let options = CompilerOptions {
        target: Target::Vulkan {
            version,
            spirv_version,
        },
        ..CompilerOptions::default()
    };
    let compiler = Compiler::acquire().expect("glslang starts");
    let defines: Option<&[(&str, Option<&str>)]> = None;
    let input = ShaderInput::new(&source, stage, &options, defines, None);
    match input.and_then(|input| compiler.create_shader(input)?.compile()) {
        Ok(words) => noted(words),
        Err(error) => panic!("the {stage:?} shader does not compile: {error}"),
    }
}
