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
mod cooperative;
mod emitter;
mod marks;
mod math;
mod memory;
mod module;
mod operations;
mod ray;
mod stage;
mod term;
mod types;
mod values;

pub(crate) use memory::FAR_OFFSET;
pub use module::Module;

use crate::{
    check::Mark,
    error::Result,
    ir,
    layout::{Layout, UsedBinding},
    limits::Allowance,
};
use emitter::Emitter;
use lanes::interface::{Interface, Stage};
use module::{Decorated, EntryPoint, Id};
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
    /// Only a module that is [watched](Module::watch) leaves any.
    pub marks: Vec<Mark>,
}

/// Translates one entry point.
pub fn lower(module: &Module, options: &Options) -> Result<Lowered> {
    lower_within(module, options, Allowance::default())
}

/// Fails with [`Cause::PastAllowance`](crate::Cause::PastAllowance) if a larger one might do.
pub fn lower_within(module: &Module, options: &Options, allowance: Allowance) -> Result<Lowered> {
    let mut interface = Interface::new(options.stage);
    if !matches!(
        options.stage,
        Stage::Vertex | Stage::Fragment | Stage::Compute
    ) {
        // The code needs the layout of the blocks, which depends on what the code touches.
        let touched = lower_into(module, options, interface.clone(), allowance)?.interface;
        interface.input_block = touched.input_block;
        interface.output_block = touched.output_block;
        interface.mesh = touched.mesh;
        interface.payload_bytes = touched.payload_bytes;
        interface.ray = touched.ray;
    }
    lower_into(module, options, interface, allowance)
}

fn lower_into(
    module: &Module,
    options: &Options,
    interface: Interface,
    allowance: Allowance,
) -> Result<Lowered> {
    let emit = Emitter::new(allowance);
    let mut lowerer = Lowerer::new(module, *options, interface, &emit)?;
    lowerer.declare_globals()?;
    lowerer.apply_execution_modes()?;
    lowerer.run_entry_point()?;
    Ok(Lowered {
        function: emit.finish(&lowerer.interface)?,
        interface: lowerer.interface,
        bindings: lowerer.resources.into_used_bindings(),
        marks: lowerer.marks.list.into_inner(),
    })
}

/// The state of one lowering. Each submodule adds the methods for its own instructions.
struct Lowerer<'a> {
    module: &'a Module,
    options: Options<'a>,
    entry_point: &'a EntryPoint,
    emit: &'a Emitter,
    interface: Interface,
    types: FxHashMap<Id, Rc<types::Type>>,
    values: FxHashMap<Id, values::Definition<'a>>,
    instruction_sets: FxHashMap<Id, operations::InstructionSet>,
    variables: memory::Variables<'a>,
    resources: memory::Resources,
    addressing: memory::Addressing,
    control: control::State,
    marks: marks::Marks<'a>,
    /// Only a geometry shader has it.
    emission: Option<stage::Emission>,
    /// Whether the entry point has the `Xfb` mode.
    has_feedback: bool,
    /// Whether a compute shader's lanes form 2x2 quads of its workgroup, for derivatives.
    has_quads: bool,
    /// Whether the entry point has any float control mode.
    has_float_controls: bool,
    /// The factors of each product that an addition may absorb.
    products: FxHashMap<Id, Vec<[term::Term<'a>; 2]>>,
}

impl<'a> Lowerer<'a> {
    fn new(
        module: &'a Module,
        options: Options<'a>,
        interface: Interface,
        emit: &'a Emitter,
    ) -> Result<Self> {
        let entry_point = module.entry_point(options.stage, options.entry_point)?;
        Ok(Self {
            module,
            options,
            entry_point,
            emit,
            interface,
            types: FxHashMap::default(),
            values: FxHashMap::default(),
            instruction_sets: FxHashMap::default(),
            variables: memory::Variables::default(),
            resources: memory::Resources::default(),
            addressing: memory::Addressing::new(module, entry_point, options.layout),
            control: control::State::default(),
            marks: marks::Marks::default(),
            emission: None,
            has_feedback: false,
            has_quads: false,
            has_float_controls: false,
            products: FxHashMap::default(),
        })
    }

    fn decorations(&self, id: Id) -> &'a Decorated {
        self.module.decorations.of(id)
    }
}
