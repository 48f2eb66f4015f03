//! Removes what no effect depends on, including variables that feed only themselves.

use crate::ir::{Function, Op, Value};
use smallvec::SmallVec;
use std::mem;

pub fn run(function: &Function) -> Function {
    let live = live_values(function);
    let mut result = function.without_instructions();
    result.instructions.reserve(function.value_count());
    let mut renamed = Vec::with_capacity(function.value_count());
    for (value, instruction) in function.iter() {
        renamed.push(Value::new(result.value_count()));
        // Parts stay with their load, or merging two loads could put a part far from it.
        let is_part = matches!(instruction.op, Op::Part(_));
        if live[if is_part {
            instruction.operands[0]
        } else {
            value
        }
        .index()]
        {
            let mut instruction = instruction.clone();
            for operand in &mut instruction.operands {
                *operand = renamed[operand.index()];
            }
            result.instructions.push(instruction);
        }
    }
    result
}

fn live_values(function: &Function) -> Vec<bool> {
    let mut sets = vec![SmallVec::<[Value; 4]>::new(); function.variable_count()];
    let mut pending = Vec::new();
    for (value, instruction) in function.iter() {
        match instruction.op {
            Op::Set(variable) => sets[variable.index()].push(value),
            op if op.has_effect() => pending.push(value),
            _ => {}
        }
    }
    let mut live = vec![false; function.value_count()];
    while let Some(value) = pending.pop() {
        if !mem::replace(&mut live[value.index()], true) {
            pending.extend(&function[value].operands);
            if let Op::Get(variable) = function[value].op {
                pending.extend(mem::take(&mut sets[variable.index()]));
            }
        }
    }
    live
}
