//! What an entry point's pointers can do. Types depend on it, so it is settled before any is declared.

use crate::{
    front::module::{EntryPoint, Module},
    layout::Layout,
    mapping::{Mapping, Source},
};
use rspirv::spirv::{Capability, ExecutionMode, Op};

pub struct Addressing {
    /// Whether the entry point has 64-bit indexing.
    pub is_far: bool,
    /// Whether the module may have untyped pointers.
    pub is_untyped: bool,
    /// Whether a variable pointer may point into a buffer that is mapped to an address. Such a
    /// buffer has no size, so the pointer takes the largest limit that there is.
    pub has_false_limits: bool,
}

impl Addressing {
    pub(in crate::front) fn new(
        module: &Module,
        entry: &EntryPoint,
        layout: Option<&Layout>,
    ) -> Self {
        let declares = |wanted: [Capability; 2]| {
            let capabilities = module.globals().take_while(|it| it.op == Op::Capability);
            let mut operands = capabilities.flat_map(|it| it.operands);
            operands.any(|operand| wanted.map(|it| it as u32).contains(operand))
        };
        let far_mode = [entry.function, ExecutionMode::Shader64BitIndexingEXT as u32];
        let mut modes = module.globals().filter(|it| it.op == Op::ExecutionMode);
        let mappings = layout.and_then(|layout| layout.mappings.as_deref());
        let is_address = |mapping: &Mapping| matches!(mapping.source, Source::Address(_));
        Self {
            is_far: module.has_64_bit_indexing || modes.any(|mode| mode.operands == far_mode),
            is_untyped: declares([
                Capability::UntypedPointersKHR,
                Capability::DescriptorHeapEXT,
            ]),
            has_false_limits: mappings.is_some_and(|mappings| mappings.iter().any(is_address))
                && declares([
                    Capability::VariablePointers,
                    Capability::VariablePointersStorageBuffer,
                ]),
        }
    }
}
