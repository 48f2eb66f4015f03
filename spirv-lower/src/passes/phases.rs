//! Splits a function into phases at the end of its prologue and at its barriers.
//!
//! A value that a later phase needs is written to a slot where it is made, and is read again just
//! before each such use. Nothing else survives a barrier, so a back end can leave one batch there,
//! run the others, and jump back in.
//!
//! A value that is used far from where it is made takes a slot too. It would be spilled anyway, and
//! a register allocator's work grows as the number of live values times the number of blocks.

use super::{Program, nesting::Nesting, uniformity::Uniformity};
use crate::ir::{ALL_LANES, Function, Instruction, Op, Slot, Type, Value};

/// The most instructions that a value lives through outside a slot.
const LONGEST_LIFE: usize = 4096;

pub fn run(function: &Function) -> Program {
    let nesting = Nesting::of(function);
    let (phases, shapes) = (
        Phases::of(function, &nesting),
        Uniformity::of(function, &nesting),
    );
    let mut program = Program {
        function: function.without_instructions(),
        varying: Vec::new(),
        call_bytes: 0,
        batch_bytes: 0,
        has_ballots: false,
    };

    let mut slots = vec![None; function.value_count()];
    let mut is_used = vec![false; function.value_count()];
    for (user, instruction) in function.iter() {
        for &value in &instruction.operands {
            is_used[value.index()] = true;
            if slots[value.index()].is_none() && phases.separate(value, user) {
                let bytes = slot_bytes(function.type_of(value), !shapes.is_uniform(value));
                slots[value.index()] = Some(match Some(value) < phases.prologue_end {
                    true => Slot::Call(allocate(&mut program.call_bytes, bytes)),
                    false => Slot::Batch(allocate(&mut program.batch_bytes, bytes)),
                });
            }
        }
    }

    let all_lanes = program.push(Op::Constant(ALL_LANES), Type::I32, &[], false);
    let mut renamed = vec![all_lanes; function.value_count()];
    for (value, instruction) in function.iter() {
        if matches!(instruction.op, Op::Part(_)) && !is_used[value.index()] {
            continue;
        }
        let mut operands = instruction.operands.clone();
        for operand in &mut operands {
            *operand = match slots[operand.index()] {
                Some(slot) if phases.separate(*operand, value) => program.push(
                    Op::Read(slot),
                    function.type_of(*operand),
                    &[],
                    !shapes.is_uniform(*operand),
                ),
                _ => renamed[operand.index()],
            };
        }
        let new = program.push(
            instruction.op,
            instruction.ty,
            &operands,
            !shapes.is_uniform(value),
        );
        renamed[value.index()] = new;
        if let Some(slot) = slots[value.index()] {
            program.push(Op::Write(slot), Type::Bool, &[all_lanes, new], false);
        }
    }
    program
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
    prologue_end: Option<Value>,
    /// The end of the prologue and every barrier, in order.
    boundaries: Vec<Value>,
}

impl<'a> Phases<'a> {
    fn of(function: &'a Function, nesting: &'a Nesting) -> Self {
        let positions = |ops: &'static [Op]| {
            let found = function
                .iter()
                .filter(move |(_, instruction)| ops.contains(&instruction.op));
            found.map(|(position, _)| position)
        };
        let prologue_end = positions(&[Op::EndPrologue]).next();
        let boundaries = positions(&[Op::EndPrologue, Op::Barrier]).collect();
        Self {
            function,
            nesting,
            prologue_end,
            boundaries,
        }
    }

    /// Whether a boundary may lie on a path from a value to its user, or that path is long.
    fn separate(&self, value: Value, user: Value) -> bool {
        let next = self
            .boundaries
            .partition_point(|&boundary| boundary < value);
        let boundary = self.boundaries.get(next);
        if boundary.is_none() && self.function.value_count() <= LONGEST_LIFE {
            return false;
        }
        let repeating = self.nesting.outermost_loop_from(value, user);
        let last_use = repeating.map_or(user, |label| self.nesting[label].end);
        let is_part = matches!(self.function[user].op, Op::Part(_));
        let is_far = last_use.index() - value.index() > LONGEST_LIFE && !is_part;
        (is_far || boundary.is_some_and(|&boundary| boundary < last_use))
            && !self.function[value].op.is_leaf()
    }
}

impl Program {
    fn push(&mut self, op: Op, ty: Type, operands: &[Value], is_varying: bool) -> Value {
        self.function.instructions.push(Instruction {
            op,
            ty,
            operands: operands.into(),
        });
        self.varying.push(is_varying);
        Value::new(self.varying.len() - 1)
    }
}
