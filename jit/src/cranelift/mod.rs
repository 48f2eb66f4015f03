//! The back end for every CPU: it translates a [`Program`] to Cranelift's IR.
//!
//! Each operation is emitted for all of a value's vectors in turn, and Cranelift keeps that order,
//! so the CPU always has four independent chains to work on.

mod calls;
mod control;
mod memory;
mod permute;
mod scalar;
mod schedule;
mod strided;
mod target;
mod values;
mod vector;

pub use calls::trampoline;
pub use target::{Effort, Target};

use crate::{scratch::Layout, structure::Merges};
use cranelift_codegen::{
    cursor::{Cursor, FuncCursor},
    ir::{self as clif, InstBuilder, SigRef, types},
    isa::CallConv,
};
use rustc_hash::FxHashMap;
use schedule::Loops;
use spirv_lower::{
    ir::{Function, Op, Value},
    passes::Program,
};
use values::{Lowered, Vectors};

/// A function of the `Call`, the `Runtime` and the address of the tables.
pub fn shader(program: &Program, layout: &Layout, target: &Target) -> clif::Function {
    let mut output = clif::Function::new();
    output.signature = calls::signature(CallConv::SystemV, &[types::I64; 3]);
    let mut emitter = Emitter::new(&mut output, program, layout, target);
    for (value, _) in program.function().iter() {
        emitter.instruction(value);
    }
    emitter.end_loops();
    output
}

struct Emitter<'a> {
    program: &'a Program,
    function: &'a Function,
    layout: &'a Layout,
    target: &'a Target,
    cursor: FuncCursor<'a>,
    call: clif::Value,
    scratch: clif::Value,
    kernel_signature: SigRef,
    image_signature: SigRef,
    /// Set at the end of the prologue.
    loops: Option<Loops>,
    merges: Merges<clif::Block>,
    values: Vec<Option<Lowered>>,
    /// The parts that are used of each load and image operation.
    parts: FxHashMap<Value, Vec<(u8, Value)>>,
    /// The vectors of the masks that have been expanded since the last merge.
    expanded: FxHashMap<Value, Vectors>,
}

impl<'a> Emitter<'a> {
    fn new(
        output: &'a mut clif::Function,
        program: &'a Program,
        layout: &'a Layout,
        target: &'a Target,
    ) -> Self {
        let function = program.function();
        let mut parts = FxHashMap::<_, Vec<_>>::default();
        for (value, instruction) in function.iter() {
            if let Op::Part(index) = instruction.op {
                parts
                    .entry(instruction.operands[0])
                    .or_default()
                    .push((index, value));
            }
        }
        let mut cursor = FuncCursor::new(output);
        let (call, scratch) = schedule::enter(&mut cursor);
        Self {
            program,
            function,
            layout,
            target,
            call,
            scratch,
            kernel_signature: cursor
                .func
                .import_signature(calls::kernel_signature(CallConv::PreserveAll)),
            image_signature: cursor.func.import_signature(calls::image_signature()),
            cursor,
            loops: None,
            merges: Merges::of(function),
            values: vec![None; function.value_count()],
            parts,
            expanded: FxHashMap::default(),
        }
    }

    fn instruction(&mut self, value: Value) {
        let instruction = &self.function[value];
        let operands = instruction.operands.as_slice();
        let result = match instruction.op {
            // These get their values from the instruction or marker before them.
            Op::Get(_) | Op::Part(_) | Op::Nop => return,
            op if op.is_leaf() => return,
            Op::Set(variable) => return self.merges.set(variable, operands[0]),
            Op::Block(label) => return self.begin_block(label),
            Op::Loop(label) => return self.begin_loop(label),
            Op::End(label) => return self.end(label),
            Op::Break(label) => return self.break_if(operands[0], label),
            Op::EndPrologue => return self.begin_loops(),
            Op::Barrier => return self.barrier(),
            Op::Fence => {
                // Vulkan's fences only acquire and release, which x86 does for every access.
                if !cfg!(target_arch = "x86_64") {
                    self.cursor.ins().fence();
                }
                return;
            }
            Op::Write(slot) => return self.write(slot, operands[0], operands[1]),
            Op::Load(transfer, _) => return self.load(value, transfer),
            Op::Store(transfer) => return self.store(value, transfer),
            Op::Call => return self.host_call(&instruction.operands),
            Op::Image(operation, words) => return self.image(value, operation, words),
            Op::Atomic(transfer, op) => self.atomic(value, transfer, op),
            Op::Read(slot) => self.read(value, slot),
            Op::ToMask => Lowered::Scalar(self.mask(operands[0])),
            Op::FromMask => Lowered::Mask(self.scalar(operands[0])),
            Op::Swizzle(_) | Op::Shuffle if !self.program.is_varying(operands[0]) => {
                self.lowered(operands[0])
            }
            Op::Swizzle(sources) => self.swizzle(operands[0], sources),
            Op::Shuffle => self.shuffle(operands[0], operands[1]),
            _ if self.program.is_varying(value) => self.vector_operation(instruction),
            _ => Lowered::Scalar(self.scalar_operation(instruction)),
        };
        self.define(value, result);
    }

    fn define(&mut self, value: Value, result: Lowered) {
        self.values[value.index()] = Some(result);
    }

    fn parts(&self, whole: Value) -> Vec<(u8, Value)> {
        self.parts.get(&whole).cloned().unwrap_or_default()
    }

    fn new_block(&mut self, parameters: &[clif::Type]) -> clif::Block {
        let block = self.cursor.func.dfg.make_block();
        for &ty in parameters {
            self.cursor.func.dfg.append_block_param(block, ty);
        }
        block
    }

    /// Goes on at the start of `block`, and gives its parameters.
    fn switch_to(&mut self, block: clif::Block) -> Vec<clif::Value> {
        self.cursor.insert_block(block);
        self.cursor.func.dfg.block_params(block).to_vec()
    }

    fn jump(&mut self, block: clif::Block, arguments: &[clif::Value]) {
        let arguments: Vec<_> = arguments.iter().map(|&value| value.into()).collect();
        self.cursor.ins().jump(block, &arguments);
    }

    /// Jumps if `condition` is not zero, and otherwise goes on.
    fn jump_if(&mut self, condition: clif::Value, block: clif::Block, arguments: &[clif::Value]) {
        let arguments: Vec<_> = arguments.iter().map(|&value| value.into()).collect();
        let next = self.new_block(&[]);
        self.cursor
            .ins()
            .brif(condition, block, &arguments, next, &[]);
        self.switch_to(next);
    }
}
