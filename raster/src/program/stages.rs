//! The shaders before rasterization, each matched with the outputs of the one before it.

use super::Slot;
use crate::front::{Kind, Tessellator};
use lanes::interface::{Block, Input, Interface, Output, Shader, Stage, Topology, Varying};
use std::{borrow::Cow, sync::Arc};

/// A valid combination: a vertex shader and what may follow it, or a mesh shader and what may come
/// before it.
#[derive(Default)]
pub(crate) struct Stages {
    pub vertex: Option<VertexShader>,
    pub tessellation: Option<TessellationShaders>,
    pub geometry: Option<BlockShader>,
    pub task: Option<Arc<Shader>>,
    pub mesh: Option<Arc<Shader>>,
}

pub(crate) struct VertexShader {
    pub shader: Arc<Shader>,
    /// Each location that is read, with the slots of its components.
    pub attributes: Vec<(u32, [Option<Slot>; 4])>,
    pub vertex_index: Option<Slot>,
    pub instance_index: Option<Slot>,
}

pub(crate) struct TessellationShaders {
    pub control: BlockShader,
    pub tessellator: Tessellator,
    pub evaluation: BlockShader,
    /// The size of the patches that the control shader makes.
    pub patch_vertices: usize,
}

/// A shader that reads whole primitives, and where the stage before has each word of its input block.
pub(crate) struct BlockShader {
    pub shader: Arc<Shader>,
    pub per_primitive: Vec<Option<Slot>>,
    pub per_vertex: Vec<Option<Slot>>,
}

/// Stands for a primitive's ID among [`BlockShader::per_primitive`]. No output block uses this word.
pub(crate) const ID_SLOT: Slot = 0;

/// Where the vertices that a shader makes have its outputs.
pub(crate) struct Layout<'a> {
    first_slot: usize,
    outputs: Cow<'a, [Output]>,
}

impl<'a> Layout<'a> {
    pub fn of(shader: &'a Shader) -> Self {
        let interface = &shader.interface;
        let (first_slot, outputs) = match interface.stage {
            Stage::TessellationControl | Stage::Geometry => {
                (0, Cow::from(&interface.output_block.per_vertex))
            }
            Stage::Mesh => {
                let mesh = &interface.mesh;
                let outputs = mesh.per_vertex.iter().chain(&mesh.per_primitive);
                (0, outputs.copied().filter(is_vertex_value).collect())
            }
            _ => (1 + interface.inputs.len(), Cow::from(&interface.outputs)),
        };
        Self {
            first_slot,
            outputs,
        }
    }

    pub fn slot(&self, wanted: Output) -> Option<Slot> {
        let index = self.outputs.iter().position(|&output| output == wanted)?;
        Some((self.first_slot + index) as Slot)
    }

    /// The slot after the last.
    pub fn end(&self) -> usize {
        self.first_slot + self.outputs.len()
    }

    pub fn append(&mut self, output: Output) {
        self.outputs.to_mut().push(output);
    }

    pub fn components(&self, output: impl Fn(u8) -> Output) -> [Option<Slot>; 4] {
        [0, 1, 2, 3].map(|component| self.slot(output(component)))
    }
}

impl Stages {
    /// Also gives the last of them.
    pub fn link<'a>(
        find: impl Fn(Stage) -> Option<&'a Arc<Shader>>,
    ) -> Result<(Self, &'a Arc<Shader>), &'static str> {
        let (control, evaluation) = (
            find(Stage::TessellationControl),
            find(Stage::TessellationEvaluation),
        );
        let (vertex, geometry, task) = (
            find(Stage::Vertex),
            find(Stage::Geometry),
            find(Stage::Task),
        );
        if let Some(mesh) = find(Stage::Mesh) {
            if vertex.or(control).or(evaluation).or(geometry).is_some() {
                return Err(
                    "a mesh shader cannot be used with a vertex, tessellation or geometry shader",
                );
            }
            let stages = Self {
                task: task.cloned(),
                mesh: Some(mesh.clone()),
                ..Self::default()
            };
            return Ok((stages, mesh));
        }
        if task.is_some() {
            return Err("a task shader needs a mesh shader");
        }
        let vertex = vertex.ok_or("a draw needs a vertex or a mesh shader")?;
        let tessellation = match (control, evaluation) {
            (None, None) => None,
            (Some(control), Some(evaluation)) => {
                Some(TessellationShaders::link(vertex, control, evaluation)?)
            }
            _ => return Err("tessellation needs both a control and an evaluation shader"),
        };
        let before_geometry = evaluation.unwrap_or(vertex);
        let stages = Self {
            tessellation,
            geometry: geometry.map(|geometry| BlockShader::link(before_geometry, geometry)),
            ..Self::of_vertex(vertex)
        };
        Ok((stages, geometry.unwrap_or(before_geometry)))
    }

    pub fn of_vertex(vertex: &Arc<Shader>) -> Self {
        Self {
            vertex: Some(VertexShader::new(vertex.clone())),
            ..Self::default()
        }
    }

    /// The kind of primitive that the last stage makes, unless that is the vertex stage.
    pub fn kind(&self) -> Option<Kind> {
        let geometry = self
            .geometry
            .as_ref()
            .map(|geometry| geometry.interface().geometry.output);
        let mesh = self.mesh.as_ref().map(|mesh| mesh.interface.mesh.topology);
        let tessellated = self
            .tessellation
            .as_ref()
            .map(|shaders| shaders.tessellator.kind());
        geometry.or(mesh).map(Kind::from).or(tessellated)
    }

    pub fn write_memory(&self) -> bool {
        let tessellation = self.tessellation.as_ref();
        let shaders = [
            self.vertex.as_ref().map(|vertex| &vertex.shader),
            tessellation.map(|shaders| &shaders.control.shader),
            tessellation.map(|shaders| &shaders.evaluation.shader),
            self.geometry.as_ref().map(|geometry| &geometry.shader),
            self.task.as_ref(),
            self.mesh.as_ref(),
        ];
        (shaders.into_iter().flatten()).any(|shader| shader.interface.writes_memory)
    }

    /// Whether assembled primitives keep their adjacent vertices.
    pub fn reads_adjacency(&self) -> bool {
        self.geometry.as_ref().is_some_and(|geometry| {
            let input = geometry.interface().geometry.input;
            matches!(
                input,
                Topology::LinesWithAdjacency | Topology::TrianglesWithAdjacency
            )
        })
    }
}

impl TessellationShaders {
    fn link(
        vertex: &Shader,
        control: &Arc<Shader>,
        evaluation: &Arc<Shader>,
    ) -> Result<Self, &'static str> {
        let modes = (control.interface.tessellation).merge(evaluation.interface.tessellation);
        let patch_vertices =
            (modes.output_vertices).ok_or("neither tessellation shader declares OutputVertices")?;
        Ok(Self {
            control: BlockShader::link(vertex, control),
            tessellator: Tessellator::new(&modes)
                .ok_or("neither tessellation shader declares Triangles, Quads or Isolines")?,
            evaluation: BlockShader::link(control, evaluation),
            patch_vertices: patch_vertices as usize,
        })
    }
}

impl BlockShader {
    fn link(before: &Shader, shader: &Arc<Shader>) -> Self {
        let Block {
            per_primitive,
            per_vertex,
        } = &shader.interface.input_block;
        let primitive_slot = |&output: &Output| match output {
            Output::Varying(Varying::PrimitiveId) => Some(ID_SLOT),
            _ => Some(before.interface.output_block.primitive_slot(output)? as Slot),
        };
        let layout = Layout::of(before);
        Self {
            shader: shader.clone(),
            per_primitive: per_primitive.iter().map(primitive_slot).collect(),
            per_vertex: per_vertex
                .iter()
                .map(|&output| layout.slot(output))
                .collect(),
        }
    }

    pub fn interface(&self) -> &Interface {
        &self.shader.interface
    }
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

/// Whether an output of a mesh shader goes on to the rasterizer in a vertex's record.
pub(crate) fn is_vertex_value(output: &Output) -> bool {
    !matches!(output, Output::VertexOfPrimitive(_) | Output::CullPrimitive)
}
