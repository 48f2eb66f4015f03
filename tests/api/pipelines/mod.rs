//! The ways to make, keep, link and inspect a pipeline.

mod binaries;
mod caches;
mod creation;
mod disk_cache;
mod executables;
mod libraries;
mod shader_objects;
mod widening;

use crate::harness::{TestDevice, device_with};
use anyhow::Result;
use client::{Binding, Buffer, Features, Pipeline, vk};
use std::{
    ffi::{CStr, c_void},
    mem,
    ops::Deref,
    ptr,
};
use vk::PipelineCreateFlags as Flags;

const COMPILE_REQUIRED: vk::Result = vk::Result::PIPELINE_COMPILE_REQUIRED;
const NO_COMPILING: Flags = Flags::FAIL_ON_PIPELINE_COMPILE_REQUIRED;

/// A shader that writes `value`, which differs in code from those that write other values.
fn writer(value: u32) -> Vec<u32> {
    glsl::compute(&format!(
        "layout(binding = 0) buffer Data {{ uint data; }}; void main() {{ data = {value}; }}"
    ))
}

/// A device with a layout of one storage buffer, for compute pipelines that are made by hand.
struct Rig {
    buffer: Buffer,
    template: Pipeline,
    device: TestDevice,
}

/// What to make a compute pipeline of.
#[derive(Clone, Copy)]
struct Recipe<'a> {
    /// It is given inline, unless it is empty.
    code: &'a [u32],
    flags: Flags,
    /// The tails of the chains of the pipeline and of its stage.
    next: *const c_void,
    stage_next: *const c_void,
    base_index: i32,
}

fn recipe(code: &[u32], flags: Flags) -> Recipe<'_> {
    Recipe {
        code,
        flags,
        next: ptr::null(),
        stage_next: ptr::null(),
        base_index: -1,
    }
}

#[derive(Clone, Copy, Default)]
struct Made {
    raw: vk::Pipeline,
    feedback: vk::PipelineCreationFeedback,
    stage_feedback: vk::PipelineCreationFeedback,
}

impl Made {
    fn is_hit(self) -> bool {
        let hit = vk::PipelineCreationFeedbackFlags::APPLICATION_PIPELINE_CACHE_HIT;
        assert_eq!(self.feedback.flags, self.stage_feedback.flags);
        self.feedback.flags.contains(hit)
    }
}

impl Deref for Rig {
    type Target = TestDevice;

    fn deref(&self) -> &TestDevice {
        &self.device
    }
}

impl Rig {
    fn new() -> Result<Self> {
        Self::with(&[], &mut [])
    }

    fn with(extensions: &[&CStr], features: &mut [Features]) -> Result<Self> {
        let device = device_with(
            &[extensions, &[vk::KHR_MAINTENANCE5_NAME]].concat(),
            features,
        )?;
        let buffer = device.buffer(&[0_u32; 64])?;
        let template = device.compute(&writer(u32::MAX), &[Binding::Storage(buffer)])?;
        Ok(Self {
            buffer,
            template,
            device,
        })
    }

    /// Gives `use_infos` a create info for each recipe, whose feedback goes to `made`.
    fn describe<T>(
        &self,
        recipes: &[Recipe],
        made: &mut [Made],
        use_infos: impl FnOnce(&[vk::ComputePipelineCreateInfo]) -> T,
    ) -> T {
        let mut chains = Vec::new();
        for (recipe, made) in recipes.iter().zip(made) {
            let mut module = vk::ShaderModuleCreateInfo::default().code(recipe.code);
            let mut feedback = vk::PipelineCreationFeedbackCreateInfo::default()
                .pipeline_creation_feedback(&mut made.feedback)
                .pipeline_stage_creation_feedbacks(std::slice::from_mut(&mut made.stage_feedback));
            (module.p_next, feedback.p_next) = (recipe.stage_next, recipe.next);
            chains.push((recipe, module, feedback));
        }
        let infos = chains.iter().map(|(recipe, module, feedback)| {
            let mut stage = vk::PipelineShaderStageCreateInfo::default()
                .stage(vk::ShaderStageFlags::COMPUTE)
                .name(c"main");
            stage.p_next = if recipe.code.is_empty() {
                recipe.stage_next
            } else {
                address(module)
            };
            vk::ComputePipelineCreateInfo {
                p_next: address(feedback),
                flags: recipe.flags,
                stage,
                layout: self.template.layout,
                base_pipeline_index: recipe.base_index,
                ..Default::default()
            }
        });
        use_infos(&infos.collect::<Vec<_>>())
    }

    /// Makes the pipelines in one call.
    fn create(&self, recipes: &[Recipe]) -> (vk::Result, Vec<Made>) {
        let mut made = vec![Made::default(); recipes.len()];
        let created = self.describe(recipes, &mut made, |infos| {
            // SAFETY: the chains live for the call.
            unsafe {
                self.raw
                    .create_compute_pipelines(self.pipeline_cache.get(), infos, None)
            }
        });
        let (handles, code) =
            created.map_or_else(|failure| failure, |all| (all, vk::Result::SUCCESS));
        for (made, raw) in made.iter_mut().zip(handles) {
            // SAFETY: the pipeline is new, or null.
            made.raw = unsafe { self.own(Ok(raw), client::ash::Device::destroy_pipeline) }.unwrap();
        }
        (code, made)
    }

    #[track_caller]
    fn make(&self, recipe: Recipe) -> Made {
        let (code, made) = self.create(&[recipe]);
        assert_eq!(
            code,
            vk::Result::SUCCESS,
            "{:?}",
            self.instance.take_messages()
        );
        made[0]
    }

    /// The first word of the buffer after a dispatch, or `None` for a null pipeline.
    fn result_of(&self, made: Made) -> Option<u32> {
        let pipeline = Pipeline {
            raw: made.raw,
            ..self.template
        };
        (made.raw != vk::Pipeline::null()).then(|| {
            self.run(|commands| commands.bind(pipeline).dispatch([1; 3]))
                .unwrap();
            self.read(self.buffer).unwrap()[0]
        })
    }

    fn results_of(&self, made: &[Made]) -> Vec<Option<u32>> {
        made.iter().map(|&made| self.result_of(made)).collect()
    }

    #[track_caller]
    fn assert_error(&self, cause: &str) {
        let messages = self.instance.take_messages();
        assert!(
            messages.iter().any(|message| message.contains(cause)),
            "{messages:?}"
        );
    }

    /// An entry point that `ash` lacks.
    ///
    /// # Safety
    /// `F` is its prototype.
    unsafe fn function<F>(&self, name: &CStr) -> F {
        // SAFETY: the device is this instance's, and the caller vouches for the type.
        unsafe {
            mem::transmute_copy(
                &self
                    .instance
                    .raw
                    .get_device_proc_addr(self.raw.handle(), name.as_ptr())
                    .unwrap(),
            )
        }
    }
}

fn address<T>(value: &T) -> *const c_void {
    ptr::from_ref(value).cast()
}

/// A struct that `ash` lacks: its tag, its chain, and then its members.
#[repr(C)]
struct Tagged<Members>(i32, *const c_void, Members);

// SAFETY: it begins as every struct of a chain does.
unsafe impl<Members> vk::ExtendsDeviceCreateInfo for Tagged<Members> {}

fn tagged<Members>(tag: i32, members: Members) -> Tagged<Members> {
    Tagged(tag, ptr::null(), members)
}
