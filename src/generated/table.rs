//! What a sequence can bind. Its choice comes from device memory, so it is looked up, never followed.

use crate::{
    boundary::handle::Object,
    check::notes::{Owner, owners},
    instance::messenger::object_name,
    pipeline::Pipeline,
    profile::marks::Mark,
    shader::object::ShaderObject,
};
use ash::vk;
use lanes::interface::{Shader, Stage};
use parking_lot::RwLock;
use std::{collections::BTreeMap, slice, sync::Arc};

/// A copy, which outlives the application's object.
pub struct Bindable {
    pub choice: Choice,
    /// Its name in a profile.
    pub mark: Mark,
    /// Its names in the checker's reports.
    pub owners: Vec<(u64, Owner)>,
}

pub enum Choice {
    Pipeline(Pipeline),
    Shader(Arc<Shader>),
}

impl Bindable {
    pub unsafe fn pipeline(handle: vk::Pipeline) -> Option<Arc<Self>> {
        let pipeline = Pipeline::optional(handle)?.clone();
        Some(Self::named(pipeline, object_name(handle)))
    }

    pub unsafe fn shader(handle: vk::ShaderEXT) -> Option<Arc<Self>> {
        let compiled = &ShaderObject::optional(handle)?.0;
        Some(Arc::new(Self {
            choice: Choice::Shader(compiled.shader.clone()),
            mark: Mark::of_shader(compiled.stage(), handle),
            owners: owners(object_name(handle), slice::from_ref(compiled)),
        }))
    }

    pub fn group(pipeline: Pipeline) -> Arc<Self> {
        Self::named(pipeline, None)
    }

    fn named(pipeline: Pipeline, name: Option<String>) -> Arc<Self> {
        Arc::new(Self {
            owners: owners(name.clone(), &pipeline.shaders),
            mark: Mark::of_named(&pipeline, name),
            choice: Choice::Pipeline(pipeline),
        })
    }

    /// `None` for a pipeline.
    pub fn stage(&self) -> Option<Stage> {
        match &self.choice {
            Choice::Pipeline(_) => None,
            Choice::Shader(shader) => Some(shader.interface.stage),
        }
    }
}

/// An execution set, a pipeline's shader groups, or a device's pipelines by address. Entries that
/// are not in use may change while a queue reads the others.
#[derive(Default)]
pub struct Table(RwLock<BTreeMap<u64, Arc<Bindable>>>);

impl Table {
    /// Numbered from zero.
    pub fn of(entries: impl IntoIterator<Item = Arc<Bindable>>) -> Arc<Self> {
        Arc::new(Self(RwLock::new((0..).zip(entries).collect())))
    }

    pub fn get(&self, key: u64) -> Option<Arc<Bindable>> {
        self.0.read().get(&key).cloned()
    }

    pub fn entries(&self) -> Vec<Arc<Bindable>> {
        self.0.read().values().cloned().collect()
    }

    pub fn set(&self, key: u64, entry: Option<Arc<Bindable>>) {
        // The old entry may be the last hold on a pipeline, and is dropped without the lock.
        let _old = match entry {
            Some(entry) => self.0.write().insert(key, entry),
            None => self.0.write().remove(&key),
        };
    }
}
