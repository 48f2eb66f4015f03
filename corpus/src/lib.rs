//! The commands whose results are pinned to the output revision.
//!
//! A *case* is a name and the bytes that a driver gave. The cases of a [`Group`] share a device and a
//! subject. Hashes guard against drift, and against differences between machines; whether a result
//! is right is for the other tests to say.
//!
//! Inputs are made with integers and exact operations, so they are the same in any floating-point mode.

/// The SPIR-V of a file in `shaders/`.
macro_rules! shader {
    ($name:expr) => {{
        static CODE: &$crate::Aligned<[u8]> = &$crate::Aligned(*include_bytes!(concat!(
            env!("OUT_DIR"),
            "/",
            $name,
            ".spv"
        )));
        bytemuck::cast_slice::<u8, u32>(&CODE.0)
    }};
}

mod blending;
mod expressions;
mod filters;
mod float_mode;
mod formats;
mod images;
mod inputs;
mod ordered;
mod pins;
mod rates;
mod rays;
mod residency;
mod results;
mod stages;

pub use float_mode::in_odd_float_mode;
pub use pins::Pins;
pub use results::Results;

use anyhow::{Context, Result, ensure};
use client::{
    Device, Driver,
    ash::{ext, khr},
    vk,
};

#[repr(C, align(4))]
struct Aligned<T: ?Sized>(T);

pub struct Group {
    pub name: &'static str,
    run: fn(&Driver, &mut Results) -> Result<()>,
}

/// The groups that need no setting.
pub const GROUPS: &[Group] = &[
    Group::new("expressions", expressions::run),
    Group::new("formats", formats::run),
    Group::new("filters", filters::run),
    Group::new("blending", blending::run),
    Group::new("stages", stages::run),
    Group::new("rates", rates::run),
    Group::new("rays", rays::run),
    Group::new("residency", residency::run),
];

/// Races, which repeat only with `SCORIA_ORDERED`.
pub const ORDERED: Group = Group::new("ordered", ordered::run);

impl Group {
    const fn new(name: &'static str, run: fn(&Driver, &mut Results) -> Result<()>) -> Self {
        Self { name, run }
    }

    pub fn run(&self, driver: &Driver) -> Result<Results> {
        let mut results = Results::new(self.name);
        (self.run)(driver, &mut results).with_context(|| format!("in the group {}", self.name))?;
        Ok(results)
    }
}

/// Gives `work` a device with all that the corpus uses but ray tracing.
fn with_device(driver: &Driver, work: impl FnOnce(&Device) -> Result<()>) -> Result<()> {
    let extensions = [
        ext::blend_operation_advanced::NAME,
        ext::conservative_rasterization::NAME,
        ext::line_rasterization::NAME,
        ext::shader_atomic_float::NAME,
        ext::shader_atomic_float2::NAME,
        ext::shader_image_atomic_int64::NAME,
        khr::cooperative_matrix::NAME,
        ext::vertex_input_dynamic_state::NAME,
        khr::fragment_shader_barycentric::NAME,
        khr::maintenance5::NAME,
        vk::NV_CLIP_SPACE_W_SCALING_NAME,
    ];
    let mut lines = vk::PhysicalDeviceLineRasterizationFeaturesEXT::default()
        .rectangular_lines(true)
        .bresenham_lines(true)
        .smooth_lines(true)
        .stippled_rectangular_lines(true)
        .stippled_bresenham_lines(true)
        .stippled_smooth_lines(true);
    let mut sums = vk::PhysicalDeviceShaderAtomicFloatFeaturesEXT::default()
        .shader_buffer_float32_atomic_add(true)
        .shader_shared_float32_atomics(true)
        .shader_shared_float32_atomic_add(true);
    let mut extremes = vk::PhysicalDeviceShaderAtomicFloat2FeaturesEXT::default()
        .shader_shared_float16_atomics(true)
        .shader_shared_float16_atomic_add(true)
        .shader_shared_float16_atomic_min_max(true)
        .shader_shared_float32_atomic_min_max(true);
    let mut wide_texels = vk::PhysicalDeviceShaderImageAtomicInt64FeaturesEXT::default()
        .shader_image_int64_atomics(true);
    let mut matrices =
        vk::PhysicalDeviceCooperativeMatrixFeaturesKHR::default().cooperative_matrix(true);
    let mut vertices = vk::PhysicalDeviceVertexInputDynamicStateFeaturesEXT::default()
        .vertex_input_dynamic_state(true);
    let mut weights = vk::PhysicalDeviceFragmentShaderBarycentricFeaturesKHR::default()
        .fragment_shader_barycentric(true);
    let features: &mut [client::Features] = &mut [
        &mut lines,
        &mut weights,
        &mut sums,
        &mut extremes,
        &mut wide_texels,
        &mut matrices,
        &mut vertices,
    ];
    quietly(
        &Device::with_extensions(driver, &extensions, features)?,
        work,
    )
}

/// Fails if the driver reports an error during `work`.
fn quietly(device: &Device, work: impl FnOnce(&Device) -> Result<()>) -> Result<()> {
    work(device)?;
    let messages = device.instance.take_messages();
    ensure!(messages.is_empty(), "{}", messages.join("\n"));
    Ok(())
}
