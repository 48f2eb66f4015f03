//! Chooses the instructions for a [`Program`].
//!
//! Uniform integers and Booleans are computed in general registers. Everything else is computed in
//! vectors, even a uniform float, which is then one vector of equal lanes. So each float operator is
//! written once, and its result is ready for the varying values that use it.

mod calls;
mod control;
mod convert;
mod lane_loops;
mod masks;
mod memory;
mod permute;
mod pieces;
mod scalar;
mod strided;
mod values;
mod vector;

use super::{
    facts::Facts,
    frame::Frame,
    machine::{Assembly, Block, Size},
};
use crate::structure::Merges;
use rustc_hash::FxHashMap;
use spirv_lower::{
    ir::{Function, Op, Value},
    passes::Program,
};
use values::Forms;

pub fn lower(program: &Program, frame: &Frame) -> Assembly {
    let function = program.function();
    let mut lowering = Lowering {
        program,
        function,
        frame,
        facts: Facts::of(function),
        width: frame.vectors,
        out: Assembly::new(frame.vectors),
        merges: Merges::of(function),
        forms: vec![Forms::default(); function.value_count()],
        parts: FxHashMap::default(),
        barriers: 0,
    };
    for (value, _) in function.iter() {
        lowering.instruction(value);
    }
    lowering.out
}

struct Lowering<'a> {
    program: &'a Program,
    function: &'a Function,
    frame: &'a Frame<'a>,
    facts: Facts,
    /// The size of a whole vector.
    width: Size,
    out: Assembly,
    merges: Merges<Block>,
    forms: Vec<Forms>,
    /// Every result of each load and image operation.
    parts: FxHashMap<Value, Vec<Forms>>,
    barriers: u32,
}

impl Lowering<'_> {
    fn has_avx512(&self) -> bool {
        self.width == Size::Zmm
    }

    fn instruction(&mut self, value: Value) {
        let instruction = &self.function[value];
        let operands = instruction.operands.as_slice();
        let forms = match instruction.op {
            // Vulkan's fences only acquire and release, which x86 does for every access.
            Op::Get(_) | Op::Nop | Op::Fence => return,
            op if op.is_leaf() => return,
            Op::Set(variable) => return self.merges.set(variable, operands[0]),
            Op::Block(label) => return self.begin_block(label),
            Op::Loop(label) => return self.begin_loop(label),
            Op::End(label) => return self.end(label),
            Op::Break(label) => return self.break_if(operands[0], label),
            Op::EndPrologue => return self.out.extend(self.frame.begin_loops()),
            Op::Barrier => {
                self.barriers += 1;
                return self.out.extend(self.frame.barrier(self.barriers));
            }
            Op::Write(slot) => return self.write(slot, operands[0], operands[1]),
            Op::Load(transfer, access) => return self.load(value, transfer, access),
            Op::Store(transfer) => return self.store(value, transfer),
            Op::Image(operation, words) => return self.image(value, operation, words),
            Op::Atomic(transfer, op) => self.atomic(value, transfer, op),
            Op::Part(index) => self.parts[&operands[0]][usize::from(index)].clone(),
            Op::Read(slot) => self.read(value, slot),
            Op::ToMask | Op::FromMask => Forms::masks(self.masks(operands[0])),
            Op::Bitcast => self.forms(operands[0]),
            Op::Swizzle(_) | Op::Shuffle if !self.program.is_varying(operands[0]) => {
                self.forms(operands[0])
            }
            Op::Swizzle(sources) => Forms::vectors(self.swizzle(operands[0], sources)),
            Op::Shuffle => Forms::vectors(self.shuffle(operands[0], operands[1])),
            _ => self.arithmetic(value),
        };
        self.define(value, forms);
    }

    fn arithmetic(&mut self, value: Value) -> Forms {
        if let Some(operand) = self.facts.unclamped(self.function, value) {
            self.forms(operand)
        } else if let Some(scalar) = self.scalar_operation(value) {
            Forms::scalar(scalar)
        } else if let Some(masks) = self.mask_operation(value) {
            Forms::masks(masks)
        } else if let Some(vectors) = self.vector_operation(value) {
            Forms::vectors(vectors)
        } else {
            Forms::vectors(self.arithmetic_kernel(value))
        }
    }
}
