//! A vertex and a fragment shader, with their interfaces matched.
//!
//! Only the varyings that the fragment shader reads are kept. They are packed four to a *group*,
//! and all of a group are interpolated in the same way, so one 16-byte load per vertex feeds four
//! inputs.

use crate::{
    DrawState, MAX_COLOR_ATTACHMENTS,
    front::{Kind, Topology},
};
use lanes::interface::{Input, Interpolation, Output, PlaneTerm, Shader, Stage, Varying};
use std::sync::Arc;

/// The place of a word in a shader's record.
pub(crate) type Slot = u16;

pub struct Program {
    pub(crate) vertex: VertexShader,
    pub(crate) outputs: VertexOutputs,
    pub(crate) fragment: Option<FragmentShader>,
    /// Groups with the same basis are adjacent.
    pub(crate) groups: Vec<Group>,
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
    /// Fragment inputs. The first is always present.
    pub destinations: [Option<Slot>; 4],
}

pub(crate) struct VertexShader {
    pub shader: Arc<Shader>,
    /// Each location that is read, with the slots of its components.
    pub attributes: Vec<(u32, [Option<Slot>; 4])>,
    pub vertex_index: Option<Slot>,
    pub instance_index: Option<Slot>,
}

/// The outputs of the last stage before rasterization that fixed function reads.
pub(crate) struct VertexOutputs {
    pub position: [Option<Slot>; 4],
    pub point_size: Option<Slot>,
    pub layer: Option<Slot>,
    pub viewport_index: Option<Slot>,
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
        Self {
            groups: fragment
                .as_ref()
                .map_or_else(Vec::new, |fragment| group_varyings(&vertex, fragment)),
            outputs: VertexOutputs::new(&vertex),
            vertex: VertexShader::new(vertex),
            fragment: fragment.map(FragmentShader::new),
        }
    }

    /// Links the shaders of a draw, which may come in any order.
    pub fn of(shaders: &[Arc<Shader>]) -> Result<Self, String> {
        let find = |stage| {
            shaders
                .iter()
                .find(|shader| shader.interface.stage == stage)
                .cloned()
        };
        let vertex = find(Stage::Vertex).ok_or("a draw needs a vertex or a mesh shader")?;
        Ok(Self::link(vertex, find(Stage::Fragment)))
    }

    /// The kind of primitive that reaches clipping.
    pub(crate) fn kind(&self, state: &DrawState) -> Kind {
        Topology::of(state).kind
    }
}

fn output_slot(shader: &Shader, output: Output) -> Option<Slot> {
    Some(shader.interface.output_slot(output)? as Slot)
}

fn component_slots(shader: &Shader, output: impl Fn(u8) -> Output) -> [Option<Slot>; 4] {
    [0, 1, 2, 3].map(|component| output_slot(shader, output(component)))
}

fn varying_of(input: Input) -> Option<(Varying, Basis)> {
    match input {
        Input::Varying(varying, interpolation) => Some((varying, Basis::Value(interpolation))),
        Input::LinearPlane(varying, term) => Some((varying, Basis::LinearPlane(term))),
        Input::PerspectivePlane(varying, term) => Some((varying, Basis::PerspectivePlane(term))),
        _ => None,
    }
}

fn group_varyings(vertex: &Shader, fragment: &Shader) -> Vec<Group> {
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
        group.sources[component] = output_slot(vertex, Output::Varying(varying));
        group.destinations[component] = Some(slot as Slot);
    }
    groups
}

impl VertexShader {
    fn new(shader: Arc<Shader>) -> Self {
        let mut attributes: Vec<(u32, [Option<Slot>; 4])> = Vec::new();
        let (mut vertex_index, mut instance_index) = (None, None);
        for (slot, input) in shader.interface.input_slots() {
            let slot = Some(slot as Slot);
            match input {
                Input::Attribute(place) => {
                    let location = u32::from(place.location);
                    let known = attributes.iter().position(|entry| entry.0 == location);
                    let index = known.unwrap_or_else(|| {
                        attributes.push((location, [None; 4]));
                        attributes.len() - 1
                    });
                    attributes[index].1[usize::from(place.component & 3)] = slot;
                }
                Input::VertexIndex => vertex_index = slot,
                Input::InstanceIndex => instance_index = slot,
                _ => {}
            }
        }
        Self {
            shader,
            attributes,
            vertex_index,
            instance_index,
        }
    }
}

impl VertexOutputs {
    fn new(shader: &Shader) -> Self {
        let varying = |varying| output_slot(shader, Output::Varying(varying));
        let distances = |kind: fn(u8) -> Varying| {
            let indices = 0..lanes::interface::MAX_CLIP_AND_CULL_DISTANCES as u8;
            indices.filter_map(|index| varying(kind(index))).collect()
        };
        Self {
            position: component_slots(shader, Output::Position),
            point_size: output_slot(shader, Output::PointSize),
            layer: varying(Varying::Layer),
            viewport_index: varying(Varying::ViewportIndex),
            clip_distances: distances(Varying::ClipDistance),
            cull_distances: distances(Varying::CullDistance),
        }
    }
}

impl FragmentShader {
    fn new(shader: Arc<Shader>) -> Self {
        let color = |location: usize| {
            component_slots(&shader, |component| {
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
            second_color: component_slots(&shader, Output::SecondColor),
            depth: output_slot(&shader, Output::FragDepth),
            stencil_reference: output_slot(&shader, Output::StencilReference),
            sample_mask: output_slot(&shader, Output::SampleMask),
            shader,
        }
    }
}
