//! Makes NaNs the same on every CPU.
//!
//! The sign and payload of a NaN that arithmetic gives depend on the architecture, and on the order
//! in which an instruction takes its operands. Neither can affect a number. So they are left alone
//! until the bits would show, and there the NaN is replaced by the standard one. Floats that are
//! only moved keep their bits.

use super::{rewrite::Rewriter, settle};
use crate::ir::{
    Binary, Compare, Function, Op, Slot, Unary, Value,
    evaluate::{standard_nan, to_float},
};
use lanes::image::Action;

pub fn run(function: &Function) -> Function {
    let computed = computed_floats(function);
    let mut out = Rewriter::new(function);
    for (value, instruction) in function.iter() {
        let mut operands = out.operands(value);
        for (new, &old) in operands.iter_mut().zip(&instruction.operands) {
            if computed[old.index()] && shows_bits(instruction.op) {
                let ty = function.type_of(old);
                let nan = out.builder.constant(ty, standard_nan(ty));
                let is_number = out.builder.compare(Compare::FEq, *new, *new);
                *new = out.builder.select(is_number, *new, nan);
            }
        }
        out.copy_with(value, &operands);
    }
    out.finish()
}

fn shows_bits(op: Op) -> bool {
    match op {
        Op::Image(operation, _) => operation.action == Action::Write,
        _ => matches!(
            op,
            Op::Bitcast | Op::Store(_) | Op::Atomic(..) | Op::Write(_)
        ),
    }
}

/// Whether each value may be a NaN that came from arithmetic.
fn computed_floats(function: &Function) -> Vec<bool> {
    let mut values = vec![false; function.value_count()];
    let mut variables = vec![false; function.variable_count()];
    let is_number = |&value: &Value| {
        let bits = function.as_constant(value);
        bits.is_some_and(|bits| !to_float(function.type_of(value), bits).is_nan())
    };
    settle(function, |value| {
        let instruction = &function[value];
        let inherited = instruction
            .operands
            .iter()
            .any(|operand| values[operand.index()]);
        let is_computed = match instruction.op {
            Op::Set(variable) => {
                return inherited && !std::mem::replace(&mut variables[variable.index()], true);
            }
            Op::Read(Slot::Input(index)) => function.storage().computed_inputs.contains(&index),
            Op::Get(variable) => variables[variable.index()],
            Op::Unary(Unary::FNeg | Unary::FAbs) => inherited,
            Op::Binary(Binary::FMin | Binary::FMax) => {
                inherited && !instruction.operands.iter().any(is_number)
            }
            Op::Select | Op::Swizzle(_) | Op::Shuffle => inherited,
            Op::Unary(_) | Op::Binary(_) | Op::Fma => true,
            Op::Convert(_) => function.type_of(instruction.operands[0]).is_float(),
            _ => false,
        };
        let is_computed = is_computed && instruction.ty.is_float();
        std::mem::replace(&mut values[value.index()], is_computed) != is_computed
    });
    values
}
