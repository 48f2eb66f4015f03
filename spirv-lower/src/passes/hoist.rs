//! Moves pure work to the prologue if it is the same for every batch, or else out of its loops.
//!
//! Pure operations never trap, so they may move out of branches too. A load that is unsafe to move
//! takes the mask as an operand, and that holds it in place.

use super::{nesting::Nesting, rewrite::Rewriter};
use crate::ir::{Function, Op, Pointer, Slot, Value};

pub fn run(function: &Function) -> Function {
    let nesting = Nesting::of(function);
    // The position before which each instruction goes. `None` is the prologue, and sorts first.
    let mut places: Vec<Option<Value>> = Vec::with_capacity(function.value_count());
    for (value, instruction) in function.iter() {
        let operands = instruction.operands.iter();
        let latest = operands.filter_map(|operand| places[operand.index()]).max();
        places.push(match instruction.op {
            Op::BatchIndex
            | Op::GroupIndex
            | Op::Pointer(Pointer::Array(_))
            | Op::Read(Slot::Input(_)) => Some(Value::new(0)),
            op if op.is_pure() => latest.map(|latest| {
                let outermost = nesting.outermost_loop_from(latest, value);
                outermost.map_or(value, |label| nesting[label].start)
            }),
            _ => Some(value),
        });
    }

    let kept = function
        .iter()
        .filter(|(_, instruction)| instruction.op != Op::EndPrologue);
    let mut order: Vec<Value> = kept.map(|(value, _)| value).collect();
    order.sort_by_key(|&value| (places[value.index()], places[value.index()] == Some(value)));
    let (prologue, body) =
        order.split_at(order.partition_point(|value| places[value.index()].is_none()));

    let mut out = Rewriter::new(function);
    prologue.iter().for_each(|&value| out.copy(value));
    out.builder.end_prologue();
    body.iter().for_each(|&value| out.copy(value));
    out.finish()
}
