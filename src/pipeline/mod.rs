//! `VkPipeline`: compiled [shaders](crate::shader), and for graphics, the state to draw with.

pub mod binary;
pub mod create;
pub mod deferred;
pub mod executable;
mod fixed_function;
pub mod graphics;
pub mod layout;
pub mod state;
pub mod vertex_input;

use crate::{
    boundary::{
        array::array,
        chain,
        handle::{Object, object},
    },
    cache::{Key, key_of},
    shader::compiled::Compiled,
};
use ash::vk;
use graphics::GraphicsPipeline;
use smallvec::SmallVec;
use std::{ffi::c_void, sync::Arc};

/// At most one of each stage, in the order in which they run.
pub type Shaders = SmallVec<[Arc<Compiled>; 2]>;

pub struct Pipeline {
    /// With those of its libraries.
    pub shaders: Shaders,
    /// `None` for a compute pipeline.
    pub graphics: Option<Arc<GraphicsPipeline>>,
}

object!(Pipeline, vk::Pipeline);

impl Pipeline {
    /// The libraries that the chain of a create info names.
    unsafe fn libraries<'a>(next: *const c_void) -> impl Iterator<Item = &'a Self> + Clone {
        let info = chain::find::<vk::PipelineLibraryCreateInfoKHR>(next);
        let handles = info.map_or(&[][..], |info| array(info.p_libraries, info.library_count));
        handles.iter().map(|&handle| Self::get(handle))
    }
}

/// Only shaders are compiled, so theirs make a pipeline's key, in whatever order they are given.
fn pipeline_key(shader_keys: impl Iterator<Item = Key>) -> Key {
    let mut keys: Vec<_> = shader_keys.collect();
    keys.sort_unstable();
    key_of(&keys)
}
