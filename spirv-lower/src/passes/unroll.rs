//! Unrolls small loops that count to a constant, so that their indices and bounds checks fold.
//!
//! The body is copied ahead of the loop once for each round that it is expected to run. Folding then
//! finds that the last copy always leaves, and drops the loop itself. So a wrong guess at the count
//! could cost space, but never correctness.

use super::{nesting::Nesting, promote, rewrite::Rewriter};
use crate::ir::{Binary, Function, Label, Op, Value, evaluate};

/// The most instructions that one loop may become.
const LOOP_BUDGET: usize = 384;
/// The most instructions that all the loops of one level may become.
const FUNCTION_BUDGET: usize = 4096;
/// How many levels of a nest are tried, from the inside.
const LEVELS: usize = 2;

pub fn run(function: &Function) -> Function {
    let mut result = function.clone();
    for _ in 0..LEVELS {
        let Some(unrolled) = unroll_innermost(&result) else {
            break;
        };
        result = promote::run(&unrolled);
    }
    result
}

fn unroll_innermost(function: &Function) -> Option<Function> {
    let nesting = Nesting::of(function);
    let mut budget = FUNCTION_BUDGET;
    let mut chosen = Vec::new();
    for (_, instruction) in function.iter() {
        if let Op::Loop(label) = instruction.op
            && let Some(size) = body_size(function, &nesting, label)
            && let Some(copies) = rounds(function, &nesting, label, LOOP_BUDGET.min(budget) / size)
        {
            budget -= copies * size;
            chosen.push((label, copies));
        }
    }
    if chosen.is_empty() {
        return None;
    }

    let (mut out, mut next) = (Rewriter::new(function), 0);
    for (label, copies) in chosen {
        (next..nesting[label].start.index()).for_each(|index| out.copy(Value::new(index)));
        let exit = out.builder.begin_block();
        out.replace_label(label, exit);
        for _ in 0..copies {
            nesting[label].body().for_each(|value| out.copy(value));
        }
        out.builder.begin_loop();
        nesting[label].body().for_each(|value| out.copy(value));
        out.builder.end_loop();
        out.builder.end_block();
        next = nesting[label].end.index() + 1;
    }
    (next..function.value_count()).for_each(|index| out.copy(Value::new(index)));
    Some(out.finish())
}

/// Roughly the work in a loop, unless it holds another loop or a barrier.
fn body_size(function: &Function, nesting: &Nesting, label: Label) -> Option<usize> {
    nesting[label]
        .body()
        .try_fold(1, |size, value| match function[value].op {
            Op::Loop(_) | Op::Barrier => None,
            Op::Get(_) | Op::Set(_) | Op::Part(_) | Op::Mask | Op::Nop => Some(size),
            op => Some(size + usize::from(!op.is_leaf())),
        })
}

/// How many times the loop's first test runs until its outcome changes, if that is at most `limit`.
/// The test must compare a constant with a counter, and must decide whether the loop is left.
fn rounds(function: &Function, nesting: &Nesting, label: Label, limit: usize) -> Option<usize> {
    let construct = &nesting[label];
    let mut breaks = construct
        .body()
        .filter_map(|value| match function[value].op {
            Op::Break(target) => Some((
                function[value].operands[0],
                nesting[target].start <= construct.start,
            )),
            _ => None,
        });
    let (condition, leaves) = breaks.next()?;
    let guards_exit = |(always, leaves)| leaves && function.as_constant(always).is_some();
    if !leaves && !breaks.next().is_some_and(guards_exit) {
        return None;
    }

    let (Op::Compare(compare), &[counter, bound]) =
        (function[condition].op, &*function[condition].operands)
    else {
        return None;
    };
    let Op::Get(variable) = function[counter].op else {
        return None;
    };
    let set_before = |position: Value| {
        let earlier = (0..position.index())
            .rev()
            .map(|index| &function[Value::new(index)]);
        let mut edge = earlier.take_while(|instruction| !instruction.op.is_control());
        Some(
            edge.find(|instruction| instruction.op == Op::Set(variable))?
                .operands[0],
        )
    };
    let next = &function[set_before(construct.end)?];
    if next.op != Op::Binary(Binary::Add) || next.operands[0] != counter {
        return None;
    }
    let [first, step, bound] = [set_before(construct.start)?, next.operands[1], bound]
        .map(|value| function.as_constant(value));
    let (first, step, bound) = (first?, step?, bound?);
    let outcome = |round: usize| {
        let count = first.wrapping_add(step.wrapping_mul(round as u64)) & next.ty.ones();
        evaluate::compare(compare, next.ty, count, bound)
    };
    (0..limit)
        .position(|round| outcome(round) == leaves)
        .map(|last| last + 1)
}
