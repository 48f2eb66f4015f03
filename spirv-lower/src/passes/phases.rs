//! Splits a function into phases at the end of its prologue, at its barriers and at its [`Cuts`].
//!
//! A value that a later phase needs is written to a slot where it is made, and is read again just
//! before each such use. Nothing else survives a barrier, so a back end can leave one batch there,
//! run the others, and jump back in.

use super::{Program, nesting::Nesting, pieces::Cuts, uniformity::Uniformity};
use crate::ir::{ALL_LANES, Function, Instruction, Op, Slot, Type, Value, Variable};

pub fn run(function: &Function, piece_length: usize) -> Program {
    let nesting = Nesting::of(function);
    let mut program = Program {
        function: function.without_instructions(),
        varying: Vec::new(),
        call_bytes: 0,
        batch_bytes: 0,
        has_ballots: false,
    };
    let count = function.value_count();
    program.function.instructions.reserve(count + count / 4);
    let mut splitter = Splitter {
        function,
        nesting: &nesting,
        phases: Phases::of(function, &nesting, piece_length),
        shapes: Uniformity::of(function, &nesting),
        slots: vec![None; function.value_count()],
        merge_slots: vec![None; function.variable_count()],
        is_used: vec![false; function.value_count()],
        renamed: vec![Value::new(0); function.value_count()],
        all_lanes: program.push(Op::Constant(ALL_LANES), Type::I32, &[], false),
        program,
    };
    splitter.allocate_slots();
    for (value, _) in function.iter() {
        splitter.copy(value);
        let cuts = &splitter.phases.cuts;
        if cuts.piece_after(value) != cuts.piece(value) {
            let marker = Op::Piece(cuts.piece_after(value));
            splitter.program.push(marker, Type::Bool, &[], false);
        }
    }
    splitter.program
}

struct Splitter<'a> {
    function: &'a Function,
    nesting: &'a Nesting,
    phases: Phases<'a>,
    shapes: Uniformity<'a>,
    slots: Vec<Option<Slot>>,
    /// What the edges of a dissolved construct write. A loop's edge may still need the values that
    /// were read at its top, so those have slots of their own.
    merge_slots: Vec<Option<Slot>>,
    is_used: Vec<bool>,
    renamed: Vec<Value>,
    all_lanes: Value,
    program: Program,
}

impl Splitter<'_> {
    fn allocate_slots(&mut self) {
        for (user, instruction) in self.function.iter() {
            if let Op::Get(variable) = instruction.op
                && self.phases.cuts.far_read(variable).is_some()
            {
                self.merge_slots[variable.index()] = Some(self.slot_for(user));
            }
            for &value in &instruction.operands {
                self.is_used[value.index()] = true;
                if self.slots[value.index()].is_none() && self.phases.separate(value, user) {
                    self.slots[value.index()] = Some(self.slot_for(value));
                }
            }
        }
    }

    fn slot_for(&mut self, value: Value) -> Slot {
        let bytes = slot_bytes(self.function.type_of(value), !self.shapes.is_uniform(value));
        match Some(value) < self.phases.prologue_end {
            true => Slot::Call(allocate(&mut self.program.call_bytes, bytes)),
            false => Slot::Batch(allocate(&mut self.program.batch_bytes, bytes)),
        }
    }

    fn copy(&mut self, value: Value) {
        let instruction = &self.function[value];
        if matches!(instruction.op, Op::Part(_)) && !self.is_used[value.index()] {
            return;
        }
        let mut operands = instruction.operands.clone();
        for operand in &mut operands {
            *operand = match self.slots[operand.index()] {
                Some(slot) if self.phases.separate(*operand, value) => self.read(slot, *operand),
                _ => self.renamed[operand.index()],
            };
        }
        let cuts = &self.phases.cuts;
        let op = match instruction.op {
            Op::Block(label) | Op::Loop(label) if cuts.is_dissolved(label) => return,
            Op::End(label) if cuts.is_dissolved(label) && !self.nesting[label].is_loop => return,
            Op::End(label) if cuts.is_dissolved(label) => {
                operands.push(self.program.push(Op::Constant(1), Type::Bool, &[], false));
                Op::Goto(cuts.piece(self.nesting[label].start))
            }
            Op::Break(label) if cuts.is_dissolved(label) => {
                Op::Goto(cuts.piece_after(self.nesting[label].end))
            }
            op @ Op::Set(variable) => match self.far_merge(variable) {
                Some((slot, get)) => return self.write(slot, operands[0], get),
                None => op,
            },
            op @ Op::Get(variable) => self.far_merge(variable).map_or(op, |it| Op::Read(it.0)),
            op => op,
        };
        let is_varying = !self.shapes.is_uniform(value);
        let new = self.program.push(op, instruction.ty, &operands, is_varying);
        self.renamed[value.index()] = new;
        if let Some(slot) = self.slots[value.index()] {
            self.write(slot, new, value);
        }
    }

    /// The slot and the read of a variable that merges at a dissolved construct.
    fn far_merge(&self, variable: Variable) -> Option<(Slot, Value)> {
        self.merge_slots[variable.index()].zip(self.phases.cuts.far_read(variable))
    }

    /// The slot has the form of `old`.
    fn read(&mut self, slot: Slot, old: Value) -> Value {
        let (ty, is_varying) = (self.function.type_of(old), !self.shapes.is_uniform(old));
        self.program.push(Op::Read(slot), ty, &[], is_varying)
    }

    /// The slot has the form of `old`.
    fn write(&mut self, slot: Slot, new: Value, old: Value) {
        let (operands, is_varying) = ([self.all_lanes, new], !self.shapes.is_uniform(old));
        self.program
            .push(Op::Write(slot), Type::Bool, &operands, is_varying);
    }
}

/// A varying Boolean is kept as a mask.
fn slot_bytes(ty: Type, is_varying: bool) -> u32 {
    match (ty, is_varying) {
        (Type::Bool, _) => 4,
        (_, false) => ty.bits() / 8,
        (_, true) => ty.bits() / 8 * lanes::LANES as u32,
    }
}

fn allocate(size: &mut u32, bytes: u32) -> u32 {
    let offset = size.next_multiple_of(bytes.min(size_of::<lanes::Word>() as u32));
    *size = offset + bytes;
    offset
}

struct Phases<'a> {
    function: &'a Function,
    nesting: &'a Nesting,
    cuts: Cuts,
    prologue_end: Option<Value>,
    /// For each instruction, the next barrier or end of the prologue.
    next_boundaries: Vec<Option<Value>>,
}

impl<'a> Phases<'a> {
    fn of(function: &'a Function, nesting: &'a Nesting, piece_length: usize) -> Self {
        let mut next_boundaries = vec![None; function.value_count()];
        let (mut next, mut prologue_end) = (None, None);
        for (position, instruction) in function.iter().rev() {
            match instruction.op {
                Op::Barrier => next = Some(position),
                Op::EndPrologue => (next, prologue_end) = (Some(position), Some(position)),
                _ => {}
            }
            next_boundaries[position.index()] = next;
        }
        Self {
            function,
            nesting,
            cuts: Cuts::of(function, nesting, piece_length),
            prologue_end,
            next_boundaries,
        }
    }

    /// Whether a value reaches its user only through a slot.
    fn separate(&self, value: Value, user: Value) -> bool {
        let crosses = |boundary| {
            let repeating = self.nesting.outermost_loop_from(value, user);
            boundary < repeating.map_or(user, |label| self.nesting[label].end)
        };
        match self.function[value].op {
            op if op.is_leaf() => false,
            Op::Get(variable) if self.cuts.far_read(variable).is_some() => true,
            _ => {
                self.cuts.piece(value) != self.cuts.piece(user)
                    || self.next_boundaries[value.index()].is_some_and(crosses)
            }
        }
    }
}

impl Program {
    pub(super) fn push(&mut self, op: Op, ty: Type, operands: &[Value], is_varying: bool) -> Value {
        self.function.instructions.push(Instruction {
            op,
            ty,
            operands: operands.into(),
        });
        self.varying.push(is_varying);
        Value::new(self.varying.len() - 1)
    }
}
