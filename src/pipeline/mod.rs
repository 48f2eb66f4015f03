//! `VkPipeline`: compiled [shaders](crate::shader), and what its kind needs to run them.

pub mod binary;
pub mod create;
pub mod deferred;
pub mod executable;
mod fixed_function;
pub mod graphics;
pub mod layout;
pub mod ray_tracing;
pub mod state;
pub mod vertex_input;
mod viewport_state;

use crate::{
    boundary::handle::object,
    cache::{Key, key_of},
    generated::pipelines::Names,
    shader::compiled::Compiled,
};
use ash::vk;
use graphics::GraphicsPipeline;
use smallvec::SmallVec;
use std::sync::Arc;

/// At most one of each stage, in the order in which they run. For ray tracing, any number, as they were given.
pub type Shaders = SmallVec<[Arc<Compiled>; 2]>;

#[derive(Clone)]
pub struct Pipeline {
    /// With those of its libraries.
    pub shaders: Shaders,
    pub kind: Kind,
    pub names: Names,
}

#[derive(Clone)]
pub enum Kind {
    Compute,
    Graphics(Arc<GraphicsPipeline>),
    RayTracing {
        pipeline: Arc<ray::pipeline::Pipeline>,
        is_library: bool,
    },
}

object!(Pipeline, vk::Pipeline);

impl Pipeline {
    pub fn is_library(&self) -> bool {
        match &self.kind {
            Kind::Compute => false,
            Kind::Graphics(graphics) => graphics.is_library(),
            Kind::RayTracing { is_library, .. } => *is_library,
        }
    }
}

/// Only shaders are compiled, so theirs make a pipeline's key, in whatever order they are given.
fn pipeline_key(shader_keys: impl Iterator<Item = Key>) -> Key {
    let mut keys: Vec<_> = shader_keys.collect();
    keys.sort_unstable();
    key_of(&keys)
}
