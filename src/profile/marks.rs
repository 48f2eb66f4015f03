//! What command buffers and queues are given only for a profile: labels, and the names of pipelines.

use crate::{
    boundary::handle::Object,
    instance::messenger::object_name,
    pipeline::{Kind, Pipeline},
    queue::{Queue, Step},
    record::{CommandBuffer, command::Command},
    shader::{compiled::Compiled, object::ShaderObject, stage_name},
};
use ash::vk;
use lanes::interface::Stage;
use std::{iter, sync::Arc};

#[derive(Clone)]
pub enum Mark {
    Label(Label),
    Pipeline(BindPoint, Arc<str>),
    /// A shader object, or the lack of one.
    Shader(Stage, Option<Arc<str>>),
}

#[derive(Clone)]
pub enum Label {
    Begin(Arc<str>),
    End,
    Insert(Arc<str>),
}

#[derive(Clone, Copy)]
pub enum BindPoint {
    Graphics,
    Compute,
    RayTracing,
}

/// A command buffer or a queue.
pub trait Marked: Object {
    /// Makes the mark only if there is a profile.
    unsafe fn mark(handle: Self::Handle, mark: impl FnOnce() -> Mark);
}

impl CommandBuffer {
    #[inline]
    pub fn add_mark(&mut self, mark: impl FnOnce() -> Mark) {
        if self.context.profile.is_some() {
            self.push(Command::Mark(Box::new(mark())));
        }
    }
}

impl Marked for CommandBuffer {
    unsafe fn mark(handle: vk::CommandBuffer, mark: impl FnOnce() -> Mark) {
        Self::get_mut(handle).add_mark(mark);
    }
}

impl Marked for Queue {
    unsafe fn mark(handle: vk::Queue, mark: impl FnOnce() -> Mark) {
        let queue = Self::get(handle);
        if queue.context.profile.is_some() {
            let _lost = queue.send(iter::once(Step::Mark(mark())));
        }
    }
}

unsafe fn text(label: &vk::DebugUtilsLabelEXT) -> Arc<str> {
    let name = label.label_name_as_c_str().unwrap_or_default();
    name.to_string_lossy().into()
}

pub unsafe fn begin_label<T: Marked>(target: T::Handle, label: &vk::DebugUtilsLabelEXT) {
    T::mark(target, || Mark::Label(Label::Begin(text(label))));
}

pub unsafe fn insert_label<T: Marked>(target: T::Handle, label: &vk::DebugUtilsLabelEXT) {
    T::mark(target, || Mark::Label(Label::Insert(text(label))));
}

pub unsafe fn end_label<T: Marked>(target: T::Handle) {
    T::mark(target, || Mark::Label(Label::End));
}

/// What stands for a shader that has no name. It is the same in every run.
fn describe(shader: &Compiled) -> String {
    let [a, b, c, ..] = shader.key;
    format!("{} {a:02x}{b:02x}{c:02x}", stage_name(shader.stage()))
}

impl Mark {
    #[cold]
    pub unsafe fn of_pipeline(handle: vk::Pipeline) -> Self {
        Self::of_named(Pipeline::get(handle), object_name(handle))
    }

    pub fn of_named(pipeline: &Pipeline, name: Option<String>) -> Self {
        const MOST_SHADERS: usize = 5;
        let name = name.unwrap_or_else(|| {
            let shaders = pipeline.shaders.iter().take(MOST_SHADERS);
            Vec::from_iter(shaders.map(|shader| describe(shader))).join(" + ")
        });
        let point = match pipeline.kind {
            Kind::Compute => BindPoint::Compute,
            Kind::Graphics(_) => BindPoint::Graphics,
            Kind::RayTracing { .. } => BindPoint::RayTracing,
        };
        Self::Pipeline(point, name.into())
    }

    #[cold]
    pub unsafe fn of_shader(stage: Stage, handle: vk::ShaderEXT) -> Self {
        let name = ShaderObject::optional(handle)
            .map(|object| object_name(handle).unwrap_or_else(|| describe(&object.0)));
        Self::Shader(stage, name.map(Arc::from))
    }
}
