//! SPIR-V to lane IR.
//!
//! Lowering is one walk over the entry point that inlines every call. Composites are flattened into
//! scalars, pointers into a storage and an offset, and structured control flow into blocks and
//! breaks. The walk describes what one invocation does; masks and uniformity are left to the passes.
//!
//! The module is not trusted. Every operand is checked where it is used, and one budget bounds the
//! work, since inlining and flattening can both grow exponentially.

mod constants;
mod control;
mod emitter;
mod math;
mod memory;
mod module;
mod operations;
mod stage;
mod term;
mod types;
mod values;

pub use module::Module;

use crate::{
    error::Result,
    ir,
    layout::{Layout, UsedBinding},
};
use emitter::Emitter;
use lanes::interface::{Interface, Stage};
use module::{Decorated, Id};
use rustc_hash::FxHashMap;
use std::{collections::BTreeMap, rc::Rc};

/// What a pipeline says about one of its shaders.
#[derive(Clone, Copy, Debug)]
pub struct Options<'a> {
    pub stage: Stage,
    pub entry_point: &'a str,
    /// The zero-extended bytes of each specialization constant, by its ID.
    pub specialization: &'a BTreeMap<u32, u64>,
    /// Without one, each set's bindings are packed in the order in which the module declares them.
    pub layout: Option<&'a Layout>,
}

pub struct Lowered {
    pub function: ir::Function,
    pub interface: Interface,
    /// Ordered by set and binding.
    pub bindings: Vec<UsedBinding>,
}

/// Translates one entry point.
pub fn lower(module: &Module, options: &Options) -> Result<Lowered> {
    let entry_point = module.entry_point(options.stage, options.entry_point)?;
    let emit = Emitter::default();
    let mut lowerer = Lowerer::new(module, *options, &emit);
    lowerer.declare_globals()?;
    lowerer.apply_execution_modes(entry_point)?;
    lowerer.run_entry_point(entry_point)?;
    Ok(Lowered {
        function: emit.finish(&lowerer.interface)?,
        interface: lowerer.interface,
        bindings: lowerer.resources.into_used_bindings(),
    })
}

/// The state of one lowering. Each submodule adds the methods for its own instructions.
struct Lowerer<'a> {
    module: &'a Module,
    options: Options<'a>,
    emit: &'a Emitter,
    interface: Interface,
    types: FxHashMap<Id, Rc<types::Type>>,
    values: FxHashMap<Id, values::Definition<'a>>,
    instruction_sets: FxHashMap<Id, operations::InstructionSet>,
    variables: memory::Variables<'a>,
    resources: memory::Resources,
    control: control::State,
    /// Whether a compute shader's lanes form 2x2 quads of its workgroup, for derivatives.
    has_quads: bool,
    /// Whether the entry point has any float control mode.
    has_float_controls: bool,
    /// The factors of each product that an addition may absorb.
    products: FxHashMap<Id, Vec<[term::Term<'a>; 2]>>,
}

impl<'a> Lowerer<'a> {
    fn new(module: &'a Module, options: Options<'a>, emit: &'a Emitter) -> Self {
        Self {
            module,
            options,
            emit,
            interface: Interface::new(options.stage),
            types: FxHashMap::default(),
            values: FxHashMap::default(),
            instruction_sets: FxHashMap::default(),
            variables: memory::Variables::default(),
            resources: memory::Resources::default(),
            control: control::State::default(),
            has_quads: false,
            has_float_controls: false,
            products: FxHashMap::default(),
        }
    }

    fn decorations(&self, id: Id) -> &'a Decorated {
        self.module.decorations.of(id)
    }
}
