//! Graphics pipelines and their libraries. A library is a pipeline with only some subsets of the
//! state, and linking copies those subsets, so it compiles nothing.

use super::{
    Kind, Pipeline, Shaders,
    create::{Description, IndexedStage},
    fixed_function::Reader,
    state::{Pieces, State, Subsets, VertexStrides},
};
use crate::{
    Result,
    boundary::{array::array, chain, handle::Object},
    cache::pipeline_cache::PipelineCache,
    device::Device,
    generated::pipelines::create_groups,
};
use ash::vk::{self, DynamicState, PipelineCreateFlags2KHR as Flags};
use lanes::interface::{Shader, Stage};
use raster::{DrawState, Program};
use smallvec::SmallVec;
use std::{ffi::c_void, sync::Arc};

const ALL_SUBSETS: Subsets = Subsets::from_raw(0b1111);

pub struct GraphicsPipeline {
    subsets: Subsets,
    state: State,
    dynamic: Pieces,
    /// What every draw uses, if nothing is dynamic.
    settled: Option<Arc<DrawState>>,
}

impl GraphicsPipeline {
    pub fn is_library(&self) -> bool {
        self.state.draw.program.is_none()
    }

    /// The state of a draw, given what the command buffer has set.
    pub fn state_with(&self, dynamic: &State) -> Arc<DrawState> {
        self.settled.clone().unwrap_or_else(|| {
            let mut state = self.state.clone();
            state.take(self.dynamic, dynamic);
            Arc::new(state.settle())
        })
    }

    /// `None` if they are dynamic.
    pub fn vertex_strides(&self) -> Option<&VertexStrides> {
        self.state.vertex_strides.as_ref()
    }

    fn discards(&self) -> bool {
        self.subsets.contains(Subsets::PRE_RASTERIZATION_SHADERS)
            && self.state.draw.rasterization.discard
            && !self.dynamic.has(DynamicState::RASTERIZER_DISCARD_ENABLE)
    }

    fn link(&mut self, library: &Self) {
        self.state.take(Pieces::of(library.subsets), &library.state);
        self.subsets |= library.subsets;
        self.dynamic = self.dynamic.with(library.dynamic);
    }

    fn complete(&mut self, program: Program) {
        self.state.draw.program = Some(Arc::new(program));
        self.settled = (self.dynamic.is_empty()).then(|| Arc::new(self.state.clone().settle()));
    }
}

impl Description for vk::GraphicsPipelineCreateInfo<'_> {
    fn next(&self) -> *const c_void {
        self.p_next
    }

    fn narrow_flags(&self) -> vk::PipelineCreateFlags {
        self.flags
    }

    fn layout(&self) -> vk::PipelineLayout {
        self.layout
    }

    unsafe fn stages(&self) -> Vec<IndexedStage<'_>> {
        let subsets = own_subsets(self);
        if !subsets.intersects(Subsets::PRE_RASTERIZATION_SHADERS | Subsets::FRAGMENT_SHADER) {
            return Vec::new();
        }
        let stages = array(self.p_stages, self.stage_count).iter().enumerate();
        let counts = |(_, info): &IndexedStage| match info.stage {
            vk::ShaderStageFlags::FRAGMENT => subsets.contains(Subsets::FRAGMENT_SHADER),
            _ => subsets.contains(Subsets::PRE_RASTERIZATION_SHADERS),
        };
        stages.filter(counts).collect()
    }

    unsafe fn add_groups(
        &self,
        device: &Device,
        cache: Option<&PipelineCache>,
        pipeline: &mut Pipeline,
    ) -> Result {
        pipeline.names.groups = create_groups(device, cache, self, pipeline)?;
        Ok(())
    }

    unsafe fn kind(&self, device: &Device, shaders: &Shaders) -> Result<Kind> {
        let fail = |cause: &str| device.fail(vk::Result::ERROR_UNKNOWN, cause);
        let has = |stage| shaders.iter().any(|shader| shader.stage() == stage);
        if has(Stage::Compute) || shaders.iter().any(|shader| shader.stage().is_ray_tracing()) {
            return Err(fail(
                "a graphics pipeline cannot have a compute or ray tracing shader",
            ));
        }
        let mut subsets = own_subsets(self);
        if has(Stage::Mesh) {
            subsets &= !Subsets::VERTEX_INPUT_INTERFACE;
        }
        let reader = Reader {
            info: self,
            subsets,
            dynamic: dynamic_states(self),
            tessellates: has(Stage::TessellationControl),
        };
        let mut pipeline = GraphicsPipeline {
            subsets,
            state: reader.state().map_err(|cause| fail(&cause))?,
            dynamic: Pieces::named(reader.dynamic).within(subsets),
            settled: None,
        };
        libraries(self).for_each(|library| pipeline.link(library));
        if !self.flags().contains(Flags::LIBRARY) {
            let shaders: SmallVec<[Arc<Shader>; 5]> = shaders
                .iter()
                .map(|compiled| compiled.shader.clone())
                .collect();
            pipeline.complete(Program::of(&shaders).map_err(|cause| fail(&cause))?);
        }
        Ok(Kind::Graphics(Arc::new(pipeline)))
    }
}

unsafe fn libraries<'a>(
    info: &'a vk::GraphicsPipelineCreateInfo<'a>,
) -> impl Iterator<Item = &'a GraphicsPipeline> + use<'a> {
    info.libraries()
        .iter()
        .filter_map(|&library| match &Pipeline::get(library).kind {
            Kind::Graphics(graphics) => Some(&**graphics),
            _ => None,
        })
}

unsafe fn dynamic_states<'a>(info: &vk::GraphicsPipelineCreateInfo) -> &'a [DynamicState] {
    let states = info.p_dynamic_state.as_ref();
    states.map_or(&[], |states| {
        array(states.p_dynamic_states, states.dynamic_state_count)
    })
}

/// The subsets that the create info itself defines. Nothing after rasterization counts if there is none.
unsafe fn own_subsets(info: &vk::GraphicsPipelineCreateInfo) -> Subsets {
    let is_partial = info.flags().contains(Flags::LIBRARY) || libraries(info).next().is_some();
    let subsets = match chain::find::<vk::GraphicsPipelineLibraryCreateInfoEXT>(info.p_next) {
        Some(library) => library.flags,
        None if is_partial => Subsets::empty(),
        None => ALL_SUBSETS,
    };
    let discards = subsets.contains(Subsets::PRE_RASTERIZATION_SHADERS)
        && !dynamic_states(info).contains(&DynamicState::RASTERIZER_DISCARD_ENABLE)
        && (info.p_rasterization_state.as_ref())
            .is_some_and(|state| state.rasterizer_discard_enable != vk::FALSE);
    match discards || libraries(info).any(GraphicsPipeline::discards) {
        true => subsets & !(Subsets::FRAGMENT_SHADER | Subsets::FRAGMENT_OUTPUT_INTERFACE),
        false => subsets,
    }
}
