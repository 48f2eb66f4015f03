//! Turns a [`Function`], in which each lane takes its own path, into a [`Program`], in which all
//! lanes take one path under masks. What is left for a back end is little more than a table.

mod canonical_nan;
pub mod check;
mod dead_code;
mod division;
mod flatten;
pub mod guard;
mod hoist;
mod mask;
mod nesting;
mod phases;
mod pieces;
mod promote;
mod rewrite;
mod scalarize;
mod settle;
mod shape;
pub mod tally;
#[cfg(test)]
mod tests;
mod uniformity;
mod unroll;

pub use pieces::{PIECE_LENGTH, Piece};
pub use settle::settle;

use crate::ir::{Function, Op, Value};
use serde::{Deserialize, Serialize};
use std::fmt;

type Pass = fn(&Function) -> Function;

/// The passes, in order. Each but the first takes SSA form.
const PASSES: [(&str, Pass); 12] = [
    ("promote", promote::run),
    ("dead-code", dead_code::run),
    // What moves to the prologue no longer counts against flattening its branch.
    ("hoist", hoist::run),
    ("flatten", flatten::run),
    ("unroll", unroll::run),
    ("scalarize", scalarize::run),
    ("canonical-nan", canonical_nan::run),
    ("dead-code", dead_code::run),
    ("hoist", hoist::run),
    ("mask", mask::run),
    ("promote", promote::run),
    ("dead-code", dead_code::run),
];

pub fn optimize(function: Function) -> Program {
    optimize_traced(function, |_, _| {})
}

/// [`optimize`], which also shows `observe` the name and result of each pass.
///
/// A function that is not well formed gives an empty program that fails [`Function::verify`].
pub fn optimize_traced(function: Function, observe: impl FnMut(&str, &Function)) -> Program {
    optimize_in_pieces(function, PIECE_LENGTH, observe)
}

/// [`optimize_traced`] with another length for pieces, so that tests can cut short functions.
pub fn optimize_in_pieces(
    mut function: Function,
    piece_length: usize,
    mut observe: impl FnMut(&str, &Function),
) -> Program {
    if let Err(error) = function.verify() {
        function = Function {
            error: Some(error),
            ..Function::default()
        };
    }
    let has_ballots = function.iter().any(|(_, it)| it.op == Op::ToMask);
    for (name, pass) in PASSES {
        function = pass(&function);
        observe(name, &function);
    }
    Program {
        has_ballots,
        ..phases::run(&function, piece_length)
    }
}

/// A function in the form that back ends take.
///
/// - Every break has a uniform condition, and every access names its mask.
/// - Each variable is read once, after the `Loop` or `End` marker at which it merges and before any
///   other marker. It is set just before each edge that leads there.
/// - Only leaves are used across a barrier, the end of the prologue or the start of a piece. The
///   rest goes through slots. A write to one counts as varying if the slot has room for each lane.
/// - If there are several pieces, one ends with the prologue.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Program {
    function: Function,
    varying: Vec<bool>,
    call_bytes: u32,
    batch_bytes: u32,
    has_ballots: bool,
}

impl Program {
    pub fn function(&self) -> &Function {
        &self.function
    }

    /// What a back end compiles at a time. Most programs are one piece.
    pub fn pieces(&self) -> Vec<Piece> {
        let all = self.function.iter();
        let markers = all.filter(|(_, instruction)| matches!(instruction.op, Op::Piece(_)));
        let (mut start, count) = (0, self.function.value_count());
        let ends = markers.map(|(marker, _)| marker.index()).chain([count]);
        let pieces = (0..).zip(ends).map(|(number, end)| Piece {
            number,
            is_last: end == count,
            range: std::mem::replace(&mut start, end + 1)..end,
        });
        pieces.collect()
    }

    /// Whether lanes may differ. A value that is not varying needs only a scalar register.
    pub fn is_varying(&self, value: Value) -> bool {
        self.varying[value.index()]
    }

    /// How many branches lanes may take differently, and so run under masks.
    pub fn divergent_branches(&self) -> u32 {
        self.function.divergent_breaks
    }

    /// Whether the shader itself takes the bits of a mask. If not, masks serve only control flow.
    pub fn has_ballots(&self) -> bool {
        self.has_ballots
    }

    /// The size of all `Slot::Call`s.
    pub fn call_bytes(&self) -> u32 {
        self.call_bytes
    }

    /// The size of all `Slot::Batch`es, which each batch of a group needs for itself.
    pub fn batch_bytes(&self) -> u32 {
        self.batch_bytes
    }
}

impl fmt::Display for Program {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let remark = |value| {
            if self.is_varying(value) {
                ""
            } else {
                "  ; uniform"
            }
        };
        self.function.write(out, remark)
    }
}
