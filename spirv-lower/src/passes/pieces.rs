//! Decides where to cut a long function into pieces that a back end compiles one at a time.
//!
//! A register allocator's time grows faster than its function, and so do its cache misses. With
//! pieces of a bounded length, the time for all of them is linear.
//!
//! A short construct stays whole, so an inner loop is never cut. A long one dissolves: a piece begins
//! at each place where its paths meet, its edges go to those pieces, and its merges pass through
//! slots. So a piece is entered only at its start, with nothing in registers.

use super::nesting::Nesting;
use crate::ir::{Function, Label, Op, Value, Variable};
use std::ops::Range;

/// About how many instructions a piece has. A function of up to twice as many stays whole.
pub const PIECE_LENGTH: usize = 2048;

/// Consecutive instructions of a [`Program`](super::Program).
#[derive(Clone, Debug)]
pub struct Piece {
    pub number: u32,
    pub is_last: bool,
    pub range: Range<usize>,
}

impl Piece {
    pub fn values(&self) -> impl Iterator<Item = Value> + use<> {
        self.range.clone().map(Value::new)
    }
}

pub struct Cuts {
    /// The piece of each instruction, and then of the function's end.
    pieces: Vec<u32>,
    is_dissolved: Vec<bool>,
    /// The read of each variable that merges at a dissolved construct.
    far_reads: Vec<Option<Value>>,
}

impl Cuts {
    pub fn of(function: &Function, nesting: &Nesting, length: usize) -> Self {
        let mut cuts = Self {
            pieces: vec![0; function.value_count() + 1],
            is_dissolved: vec![false; function.label_count()],
            far_reads: vec![None; function.variable_count()],
        };
        if function.value_count() > 2 * length {
            cuts.dissolve(function, nesting, length);
            cuts.cut(function, length);
        }
        cuts
    }

    pub fn piece(&self, position: Value) -> u32 {
        self.pieces[position.index()]
    }

    pub fn piece_after(&self, position: Value) -> u32 {
        self.pieces[position.index() + 1]
    }

    pub fn is_dissolved(&self, label: Label) -> bool {
        self.is_dissolved[label.index()]
    }

    pub fn far_read(&self, variable: Variable) -> Option<Value> {
        self.far_reads[variable.index()]
    }

    fn dissolve(&mut self, function: &Function, nesting: &Nesting, length: usize) {
        let mut is_far = false;
        for (position, instruction) in function.iter() {
            match instruction.op {
                Op::Block(label) | Op::Loop(label) | Op::End(label) => {
                    is_far = nesting[label].end.index() - nesting[label].start.index() > length;
                    self.is_dissolved[label.index()] = is_far;
                }
                Op::Get(variable) if is_far => self.far_reads[variable.index()] = Some(position),
                _ => {}
            }
        }
    }

    fn cut(&mut self, function: &Function, length: usize) {
        let (mut piece, mut filled) = (0, 0);
        // How many whole constructs are open, and whether the sets before such a loop have begun.
        let (mut depth, mut is_entering) = (0, false);
        let (mut must_cut, awaits_parts) = (false, awaits_parts(function));
        for (position, instruction) in function.iter() {
            let may_cut = match instruction.op {
                Op::Get(variable) => self.far_read(variable).is_some(),
                op => !op.is_leaf() && !awaits_parts[position.index()],
            };
            must_cut |= matches!(instruction.op, Op::Loop(label) if self.is_dissolved(label));
            if must_cut || (filled >= length && may_cut && depth == 0 && !is_entering) {
                (piece, filled, must_cut) = (piece + 1, 0, false);
            }
            self.pieces[position.index()] = piece;
            filled += usize::from(!instruction.op.is_leaf());
            match instruction.op {
                Op::EndPrologue => must_cut = true,
                Op::End(label) if self.is_dissolved(label) => must_cut = true,
                Op::End(_) => (depth, is_entering) = (depth - 1, false),
                Op::Block(label) | Op::Loop(label) if !self.is_dissolved(label) => depth += 1,
                Op::Set(variable) => is_entering |= self.far_read(variable).is_none(),
                _ => {}
            }
        }
        self.pieces[function.value_count()] = piece + u32::from(must_cut);
    }
}

/// Whether each instruction lies after a load or image operation, and not after its last part.
fn awaits_parts(function: &Function) -> Vec<bool> {
    let mut awaits = vec![false; function.value_count()];
    let mut earliest = Value::new(function.value_count());
    for (position, instruction) in function.iter().rev() {
        if let Op::Part(_) = instruction.op {
            earliest = earliest.min(instruction.operands[0]);
        }
        awaits[position.index()] = earliest < position;
    }
    awaits
}
