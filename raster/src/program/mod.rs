//! The shaders of a draw, with their interfaces matched.
//!
//! Only the varyings that the fragment shader reads are kept. They are packed four to a *group*,
//! and all of a group are interpolated in the same way, so one 16-byte load per vertex feeds four
//! inputs.

mod captured;
mod derived;
mod stages;

pub(crate) use captured::CapturedBuffer;
pub(crate) use derived::{Derived, DerivedValue};
pub(crate) use stages::{
    BlockShader, ID_SLOT, Stages, TessellationShaders, VertexShader, is_vertex_value,
};

use crate::{
    DrawState, MAX_COLOR_ATTACHMENTS,
    front::{Kind, Topology},
};
use lanes::{
    call::{Call, ResourceUse},
    interface::{Input, Interface, Interpolation, Output, PlaneTerm, Shader, Stage, Varying},
};
use stages::Layout;
use std::sync::{Arc, LazyLock};

/// The place of a word in a shader's record.
pub(crate) type Slot = u16;

pub struct Program {
    /// That of all the shaders together.
    pub resources: ResourceUse,
    pub(crate) stages: Stages,
    pub(crate) captured: Vec<CapturedBuffer>,
    pub(crate) outputs: VertexOutputs,
    pub(crate) derived: Derived,
    pub(crate) fragment: Option<FragmentShader>,
    /// Groups with the same basis are adjacent.
    pub(crate) groups: Vec<Group>,
    /// The group that starts with the primitive's shading rate, and feeds no input.
    pub(crate) rate_group: Option<usize>,
}

/// How the values at three vertices make a fragment input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Basis {
    Value(Interpolation),
    LinearPlane(PlaneTerm),
    PerspectivePlane(PlaneTerm),
}

pub(crate) struct Group {
    pub basis: Basis,
    /// Vertex outputs. One that is not written reads as zero.
    pub sources: [Option<Slot>; 4],
    /// Fragment inputs. The first is present in all but [`Program::rate_group`].
    pub destinations: [Option<Slot>; 4],
}

/// The outputs of the last stage before rasterization that fixed function reads.
pub(crate) struct VertexOutputs {
    pub position: [Option<Slot>; 4],
    pub point_size: Option<Slot>,
    pub layer: Option<Slot>,
    pub viewport_index: Option<Slot>,
    pub primitive_id: Option<Slot>,
    pub clip_distances: Vec<Slot>,
    pub cull_distances: Vec<Slot>,
}

pub(crate) struct FragmentShader {
    pub shader: Arc<Shader>,
    /// The inputs that are not varyings.
    pub built_ins: Vec<(Slot, Input)>,
    pub colors: [[Option<Slot>; 4]; MAX_COLOR_ATTACHMENTS],
    pub second_color: [Option<Slot>; 4],
    pub depth: Option<Slot>,
    pub stencil_reference: Option<Slot>,
    pub sample_mask: Option<Slot>,
}

impl Program {
    pub fn link(vertex: Arc<Shader>, fragment: Option<Arc<Shader>>) -> Self {
        let resources = resources_of(fragment.iter().chain([&vertex]));
        Self::new(Stages::of_vertex(&vertex), &vertex, fragment, resources)
    }

    /// Links the shaders of a draw, which may come in any order.
    pub fn of(shaders: &[Arc<Shader>]) -> Result<Self, String> {
        let stage_of = |shader: &Arc<Shader>| shader.interface.stage;
        for (index, stage) in shaders.iter().map(stage_of).enumerate() {
            if stage == Stage::Compute {
                return Err("a draw cannot use a compute shader".into());
            }
            if shaders[..index]
                .iter()
                .any(|earlier| stage_of(earlier) == stage)
            {
                return Err(format!("a draw has two shaders for the {stage:?} stage"));
            }
        }
        let find = |stage| shaders.iter().find(|shader| stage_of(shader) == stage);
        let (stages, last) = Stages::link(find)?;
        let fragment = find(Stage::Fragment).cloned();
        Ok(Self::new(stages, last, fragment, resources_of(shaders)))
    }

    fn new(
        stages: Stages,
        last: &Shader,
        fragment: Option<Arc<Shader>>,
        resources: ResourceUse,
    ) -> Self {
        let mut layout = Layout::of(last);
        let derived = Derived::new(&mut layout, fragment.as_deref());
        let buffers = last.interface.feedback.iter();
        let mut groups = fragment
            .as_ref()
            .map_or_else(Vec::new, |fragment| group_varyings(&layout, fragment));
        let rate = layout.slot(Output::Varying(Varying::ShadingRate));
        let rate_group = rate.map(|_| groups.len());
        groups.extend(rate.map(|slot| Group {
            basis: Basis::Value(Interpolation::Flat),
            sources: [Some(slot), None, None, None],
            destinations: [None; 4],
        }));
        Self {
            resources,
            stages,
            captured: buffers
                .filter_map(|buffer| CapturedBuffer::new(&layout, buffer))
                .collect(),
            outputs: VertexOutputs::new(&layout),
            derived,
            groups,
            rate_group,
            fragment: fragment.map(FragmentShader::new),
        }
    }

    /// The shader whose invocations write the draw's colours.
    #[inline]
    pub(crate) fn fragment_shader(&self, state: &DrawState) -> Option<&FragmentShader> {
        let stand_in = || state.shading.coverage_to_color.then(FragmentShader::empty);
        self.fragment.as_ref().or_else(stand_in)
    }

    /// The kind of primitive that reaches clipping.
    pub(crate) fn kind(&self, state: &DrawState) -> Kind {
        (self.stages.kind()).unwrap_or_else(|| Topology::of(state, &self.stages).kind)
    }
}

fn resources_of<'a>(shaders: impl IntoIterator<Item = &'a Arc<Shader>>) -> ResourceUse {
    let uses = shaders.into_iter().map(|shader| shader.interface.resources);
    uses.fold(ResourceUse::default(), ResourceUse::union)
}

fn varying_of(input: Input) -> Option<(Varying, Basis)> {
    match input {
        Input::Varying(varying, interpolation) => Some((varying, Basis::Value(interpolation))),
        Input::LinearPlane(varying, term) => Some((varying, Basis::LinearPlane(term))),
        Input::PerspectivePlane(varying, term) => Some((varying, Basis::PerspectivePlane(term))),
        _ => None,
    }
}

fn group_varyings(layout: &Layout, fragment: &Shader) -> Vec<Group> {
    let mut groups: Vec<Group> = Vec::new();
    for (slot, input) in fragment.interface.input_slots() {
        let Some((varying, basis)) = varying_of(input) else {
            continue;
        };
        let last = groups.iter().rposition(|group| group.basis == basis);
        let with_room = last.filter(|&last| groups[last].destinations[3].is_none());
        let index = with_room.unwrap_or_else(|| {
            let index = last.map_or(groups.len(), |last| last + 1);
            let empty = Group {
                basis,
                sources: [None; 4],
                destinations: [None; 4],
            };
            groups.insert(index, empty);
            index
        });
        let group = &mut groups[index];
        let component = group.destinations.iter().flatten().count();
        group.sources[component] = layout.slot(Output::Varying(varying));
        group.destinations[component] = Some(slot as Slot);
    }
    groups
}

impl VertexOutputs {
    fn new(layout: &Layout) -> Self {
        let varying = |varying| layout.slot(Output::Varying(varying));
        let distances = |kind: fn(u8) -> Varying| {
            let indices = 0..lanes::interface::MAX_CLIP_AND_CULL_DISTANCES as u8;
            indices.filter_map(|index| varying(kind(index))).collect()
        };
        Self {
            position: layout.components(Output::Position),
            point_size: layout.slot(Output::PointSize),
            layer: varying(Varying::Layer),
            viewport_index: varying(Varying::ViewportIndex),
            primitive_id: varying(Varying::PrimitiveId),
            clip_distances: distances(Varying::ClipDistance),
            cull_distances: distances(Varying::CullDistance),
        }
    }
}

impl FragmentShader {
    /// A shader that does nothing, for a draw that has none and yet writes a colour.
    pub fn empty() -> &'static Self {
        extern "C" fn do_nothing(_: *const Call) {}
        static EMPTY: LazyLock<FragmentShader> = LazyLock::new(|| {
            FragmentShader::new(Arc::new(Shader {
                entry: do_nothing,
                interface: Interface::new(Stage::Fragment),
                scratch_words: 0,
                code: Arc::new(()),
            }))
        });
        &EMPTY
    }

    fn new(shader: Arc<Shader>) -> Self {
        let layout = Layout::of(&shader);
        let color = |location: usize| {
            layout.components(|component| {
                Output::Color(lanes::interface::Component {
                    location: location as u8,
                    component,
                })
            })
        };
        Self {
            built_ins: (shader.interface.input_slots())
                .filter(|&(_, input)| varying_of(input).is_none())
                .map(|(slot, input)| (slot as Slot, input))
                .collect(),
            colors: std::array::from_fn(color),
            second_color: layout.components(Output::SecondColor),
            depth: layout.slot(Output::FragDepth),
            stencil_reference: layout.slot(Output::StencilReference),
            sample_mask: layout.slot(Output::SampleMask),
            shader,
        }
    }
}
