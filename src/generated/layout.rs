//! `VkIndirectCommandsLayoutEXT` and `VkIndirectCommandsLayoutNV`, as one list of tokens.
//!
//! Push constants and push data are the same bytes for every stage and pipeline layout, so neither
//! of those is kept. Sequences always run in order.

use crate::{
    Result,
    boundary::{
        array::array,
        chain,
        handle::{Create, object},
        newer::{self, token_type},
    },
    capabilities::limits::MAX_VERTEX_BINDINGS,
    device::Device,
    shader::stage_of,
};
use ash::vk::{self, IndexType, IndirectCommandsTokenTypeNV as TypeNv};
use lanes::interface::Stage;
use std::sync::Arc;

pub struct Layout {
    /// Only the last is an action.
    pub tokens: Vec<Token>,
    /// One for each stream.
    pub strides: Vec<u32>,
}

pub struct Token {
    pub stream: usize,
    pub offset: u32,
    pub operation: Operation,
}

pub enum Operation {
    /// By its index in an execution set, or among shader groups.
    Pipeline,
    PipelineAddress,
    /// By an index for each stage.
    Shaders(Vec<Stage>),
    PushConstants {
        offset: u32,
        size: u32,
    },
    SequenceIndex {
        offset: u32,
    },
    /// With the value that stands for each index type. The first match counts.
    IndexBuffer(Vec<(u32, IndexType)>),
    VertexBuffer {
        binding: u32,
        sets_stride: bool,
    },
    StateFlags(vk::IndirectStateFlagsNV),
    Draw(Source),
    /// The draws' arguments are at an address.
    Draws(Source),
    Dispatch,
    TraceRays,
}

/// Where a draw's primitives come from.
#[derive(Clone, Copy)]
pub enum Source {
    Vertices,
    Indices,
    Meshes,
}

/// `DXGI_FORMAT_R32_UINT`, `DXGI_FORMAT_R16_UINT` and `DXGI_FORMAT_R8_UINT`.
const DXGI_INDEX_TYPES: [(u32, IndexType); 3] = [
    (42, IndexType::UINT32),
    (57, IndexType::UINT16),
    (62, IndexType::UINT8_KHR),
];

fn vulkan_index_types() -> [(u32, IndexType); 3] {
    DXGI_INDEX_TYPES.map(|(_, kind)| (kind.as_raw() as u32, kind))
}

impl Token {
    fn is_action(&self) -> bool {
        use Operation::*;
        matches!(self.operation, Draw(_) | Draws(_) | Dispatch | TraceRays)
    }
}

impl Layout {
    fn new(
        device: &Device,
        tokens: impl Iterator<Item = std::result::Result<Token, String>>,
        strides: &[u32],
    ) -> Result<Arc<Self>> {
        let fail = |cause: &str| {
            let text = format!("an indirect commands layout {cause}");
            device.fail(vk::Result::ERROR_UNKNOWN, &text)
        };
        let tokens: std::result::Result<Vec<_>, _> = tokens.collect();
        let tokens = tokens.map_err(|cause| fail(&cause))?;
        let first_action = tokens.iter().position(Token::is_action);
        if first_action.is_none_or(|index| index + 1 != tokens.len()) {
            return Err(fail("needs exactly one action token, as its last"));
        }
        for token in &tokens {
            if token.stream >= strides.len() {
                return Err(fail(&format!("has no stream {}", token.stream)));
            }
            if let Operation::VertexBuffer { binding, .. } = token.operation
                && binding as usize >= MAX_VERTEX_BINDINGS
            {
                return Err(fail(&format!("cannot have the vertex binding {binding}")));
            }
        }
        let strides = strides.to_vec();
        Ok(Arc::new(Self { tokens, strides }))
    }
}

fn unsupported(token_type: i32) -> String {
    format!("has a token of type {token_type}, which is not supported")
}

pub struct LayoutExt(pub Arc<Layout>);

object!(LayoutExt, newer::IndirectCommandsLayout);

impl Create for LayoutExt {
    type Info = newer::IndirectCommandsLayoutCreateInfo;

    unsafe fn new(device: &Device, info: &Self::Info) -> Result<Self> {
        let tokens = array(info.p_tokens, info.token_count).iter().map(|token| {
            Ok(Token {
                stream: 0,
                offset: token.offset,
                operation: operation_ext(token).ok_or_else(|| unsupported(token.kind))?,
            })
        });
        Layout::new(device, tokens, &[info.stride]).map(Self)
    }
}

unsafe fn operation_ext(token: &newer::IndirectCommandsLayoutToken) -> Option<Operation> {
    let data = &token.data;
    Some(match token.kind {
        token_type::EXECUTION_SET => match &*data.p_execution_set {
            set if set.kind == newer::SET_OF_SHADER_OBJECTS => {
                let bits = (0..u32::BITS).map(|bit| vk::ShaderStageFlags::from_raw(1 << bit));
                let flags = bits.filter(|&flag| set.stages.contains(flag));
                Operation::Shaders(flags.filter_map(stage_of).collect())
            }
            _ => Operation::Pipeline,
        },
        token_type::PUSH_CONSTANT | token_type::PUSH_DATA => {
            let vk::PushConstantRange { offset, size, .. } = *data.p_push_constants;
            Operation::PushConstants { offset, size }
        }
        token_type::SEQUENCE_INDEX | token_type::PUSH_DATA_SEQUENCE_INDEX => {
            Operation::SequenceIndex {
                offset: (*data.p_push_constants).offset,
            }
        }
        token_type::INDEX_BUFFER => Operation::IndexBuffer(match *data.p_index_mode {
            newer::DXGI_INDEX_BUFFER => DXGI_INDEX_TYPES.into(),
            _ => vulkan_index_types().into(),
        }),
        token_type::VERTEX_BUFFER => Operation::VertexBuffer {
            binding: *data.p_vertex_binding,
            sets_stride: true,
        },
        token_type::DRAW => Operation::Draw(Source::Vertices),
        token_type::DRAW_INDEXED => Operation::Draw(Source::Indices),
        token_type::DRAW_MESH_TASKS => Operation::Draw(Source::Meshes),
        token_type::DRAW_COUNT => Operation::Draws(Source::Vertices),
        token_type::DRAW_INDEXED_COUNT => Operation::Draws(Source::Indices),
        token_type::DRAW_MESH_TASKS_COUNT => Operation::Draws(Source::Meshes),
        token_type::DISPATCH => Operation::Dispatch,
        token_type::TRACE_RAYS2 => Operation::TraceRays,
        _ => return None,
    })
}

pub struct LayoutNv {
    pub layout: Arc<Layout>,
    /// Whether a buffer of indices says which sequences run.
    pub is_indexed: bool,
}

object!(LayoutNv, vk::IndirectCommandsLayoutNV);

impl Create for LayoutNv {
    type Info = vk::IndirectCommandsLayoutCreateInfoNV<'static>;

    unsafe fn new(device: &Device, info: &Self::Info) -> Result<Self> {
        let tokens = array(info.p_tokens, info.token_count).iter().map(|token| {
            let unknown = || unsupported(token.token_type.as_raw());
            Ok(Token {
                stream: token.stream as usize,
                offset: token.offset,
                operation: operation_nv(token).ok_or_else(unknown)?,
            })
        });
        let strides = array(info.p_stream_strides, info.stream_count);
        let indexed = vk::IndirectCommandsLayoutUsageFlagsNV::INDEXED_SEQUENCES;
        Ok(Self {
            layout: Layout::new(device, tokens, strides)?,
            is_indexed: info.flags.contains(indexed),
        })
    }
}

unsafe fn operation_nv(token: &vk::IndirectCommandsLayoutTokenNV) -> Option<Operation> {
    Some(match token.token_type {
        TypeNv::SHADER_GROUP => Operation::Pipeline,
        TypeNv::PIPELINE => Operation::PipelineAddress,
        TypeNv::STATE_FLAGS => Operation::StateFlags(token.indirect_state_flags),
        TypeNv::PUSH_CONSTANT => Operation::PushConstants {
            offset: token.pushconstant_offset,
            size: token.pushconstant_size,
        },
        newer::PUSH_DATA_TOKEN_NV => {
            let range = chain::find::<newer::IndirectCommandsLayoutPushDataTokenNV>(token.p_next);
            let (offset, size) = range.map_or((0, 0), |range| (range.offset, range.size));
            Operation::PushConstants { offset, size }
        }
        TypeNv::INDEX_BUFFER => {
            let values = array(token.p_index_type_values, token.index_type_count);
            let kinds = array(token.p_index_types, token.index_type_count);
            let own = values.iter().copied().zip(kinds.iter().copied());
            Operation::IndexBuffer(own.chain(vulkan_index_types()).collect())
        }
        TypeNv::VERTEX_BUFFER => Operation::VertexBuffer {
            binding: token.vertex_binding_unit,
            sets_stride: token.vertex_dynamic_stride != vk::FALSE,
        },
        TypeNv::DRAW => Operation::Draw(Source::Vertices),
        TypeNv::DRAW_INDEXED => Operation::Draw(Source::Indices),
        TypeNv::DRAW_MESH_TASKS => Operation::Draw(Source::Meshes),
        TypeNv::DISPATCH => Operation::Dispatch,
        _ => return None,
    })
}
