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
    pairing,
};
use crate::structure::Merges;
use rustc_hash::FxHashMap;
use spirv_lower::{
    ir::{Function, Op, Value},
    passes::{Piece, Program},
};
use values::Forms;

pub struct Lowering<'a> {
    program: &'a Program,
    function: &'a Function,
    frame: &'a Frame<'a>,
    facts: Facts,
    /// The size of a whole vector.
    width: Size,
    out: Assembly,
    merges: Merges<Block>,
    /// The index of the first instruction of the piece.
    start: usize,
    /// By [`Self::key`].
    forms: Vec<Forms>,
    /// Every result of each load and image operation.
    parts: FxHashMap<usize, Vec<Forms>>,
    barriers: u32,
    /// While batches are paired: whether each has its own copy of each value.
    own_values: Option<Vec<bool>>,
    /// Which batch of a pair is being lowered.
    twin: u32,
}

impl<'a> Lowering<'a> {
    pub fn new(program: &'a Program, frame: &'a Frame<'a>) -> Self {
        Self {
            program,
            function: program.function(),
            frame,
            facts: Facts::of(program),
            width: frame.vectors,
            out: Assembly::new(frame.vectors),
            merges: Merges::of(program.function()),
            start: 0,
            forms: Vec::new(),
            parts: FxHashMap::default(),
            barriers: 0,
            own_values: None,
            twin: 0,
        }
    }

    pub fn piece(&mut self, piece: &Piece) -> &mut Assembly {
        self.out.begin_piece();
        self.parts.clear();
        self.forms.clear();
        self.forms.resize(piece.range.len(), Forms::default());
        (self.start, self.merges.is_reachable) = (piece.range.start, true);
        for value in piece.values() {
            if self.function[value].op != Op::EndPrologue {
                self.instruction(value);
                continue;
            }
            self.out.extend(self.frame.begin_loops());
            if self.has_avx512()
                && let Some(own_values) = pairing::plan(self.program, &self.facts)
            {
                let body = piece.values().filter(|&later| later > value);
                self.pair(&Vec::from_iter(body), own_values);
            }
        }
        if self.merges.is_reachable && !piece.is_last {
            self.out.jump_to_piece(piece.number + 1);
        }
        &mut self.out
    }

    /// Those of all the pieces so far.
    pub fn constants(&self) -> &[u8] {
        self.out.pool()
    }

    fn has_avx512(&self) -> bool {
        self.width == Size::Zmm
    }

    /// Lowers the body for two batches, and goes on with the code for a batch that is left over.
    fn pair(&mut self, body: &[Value], own_values: Vec<bool>) {
        let ((test, is_last), single) = (self.frame.test_for_last_batch(), self.out.block([]));
        self.out.extend(test);
        self.out.jump_if(is_last, single, Vec::new());
        self.forms.resize(2 * own_values.len(), Forms::default());
        self.own_values = Some(own_values);
        for &value in body {
            match self.function[value].op {
                op if op.is_control() => self.instruction(value),
                _ => self.each_twin(value, |this| this.instruction(value)),
            }
        }
        self.own_values = None;
        self.out.extend(self.frame.skip_batch());
        self.out.begin(single);
    }

    fn is_own(&self, value: Value) -> bool {
        self.own_values
            .as_ref()
            .is_some_and(|is_own| is_own[value.index()])
    }

    /// Runs `lower` for each copy of the value.
    fn each_twin(&mut self, value: Value, mut lower: impl FnMut(&mut Self)) {
        for twin in 0..=u32::from(self.is_own(value)) {
            self.twin = twin;
            lower(self);
        }
        self.twin = 0;
    }

    /// Names this batch's copy of a value.
    fn key(&self, value: Value) -> usize {
        let is_second = self.twin == 1 && self.is_own(value);
        value.index() - self.start + usize::from(is_second) * self.function.value_count()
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
            Op::Goto(piece) => return self.go_to_piece(operands[0], piece),
            Op::Barrier => {
                self.barriers += 1;
                return self.out.extend(self.frame.barrier(self.barriers));
            }
            Op::Write(slot) => return self.write(value, slot),
            Op::Load(transfer, access) => return self.load(value, transfer, access),
            Op::Store(transfer) => return self.store(value, transfer),
            Op::Call => return self.host_call(value),
            Op::Image(operation, words) => return self.image(value, operation, words),
            Op::Observe(site) => self.observe(site, operands),
            Op::Atomic(transfer, op) => self.atomic(value, transfer, op),
            Op::Part(index) => self.parts[&self.key(operands[0])][usize::from(index)].clone(),
            Op::Clock => self.clock(),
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
