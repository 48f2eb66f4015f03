//! Runs a forward analysis of a function in SSA form until nothing changes.
//!
//! A sweep carries a fact once round a loop, so a few settle nearly any shader. But a loop that
//! passes a value along a row of variables would take a sweep for each. So after those few, changes
//! are followed from each value to its users.

use crate::ir::{Function, Op, Value};
use std::collections::BTreeSet;

const PLAIN_SWEEPS: usize = 8;

/// `update` revises what is known at one instruction, and tells whether that changed. For a set,
/// that is what is known of its variable.
pub fn settle(function: &Function, mut update: impl FnMut(Value) -> bool) {
    let mut users = None;
    for sweep in 1.. {
        let mut changed = Vec::new();
        for (value, instruction) in function.iter() {
            // Any other change has reached all its users by the end of the sweep.
            if update(value) && matches!(instruction.op, Op::Set(_) | Op::Break(_)) {
                changed.push(value);
            }
        }
        if changed.is_empty() {
            return;
        }
        if sweep >= PLAIN_SWEEPS {
            let users = users.get_or_insert_with(|| Users::of(function));
            let affected = changed.iter().flat_map(|&value| users.of_value(value));
            let mut pending: BTreeSet<Value> = affected.copied().collect();
            while let Some(value) = pending.pop_first() {
                if update(value) {
                    pending.extend(users.of_value(value));
                }
            }
        }
    }
}

struct Users<'a> {
    function: &'a Function,
    by_value: Vec<Vec<Value>>,
    by_variable: Vec<Vec<Value>>,
    /// The variables that are read right after each label's end.
    by_label: Vec<Vec<Value>>,
}

impl<'a> Users<'a> {
    fn of(function: &'a Function) -> Self {
        let mut users = Self {
            function,
            by_value: vec![Vec::new(); function.value_count()],
            by_variable: vec![Vec::new(); function.variable_count()],
            by_label: vec![Vec::new(); function.label_count()],
        };
        let mut ended = None;
        for (user, instruction) in function.iter() {
            for operand in &instruction.operands {
                users.by_value[operand.index()].push(user);
            }
            match instruction.op {
                Op::End(label) => ended = Some(label),
                Op::Loop(_) => ended = None,
                Op::Get(variable) => {
                    users.by_variable[variable.index()].push(user);
                    if let Some(label) = ended {
                        users.by_label[label.index()].push(user);
                    }
                }
                _ => {}
            }
        }
        users
    }

    fn of_value(&self, value: Value) -> &[Value] {
        match self.function[value].op {
            Op::Set(variable) => &self.by_variable[variable.index()],
            Op::Break(label) => &self.by_label[label.index()],
            _ => &self.by_value[value.index()],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fact_passes_along_a_row_of_variables_in_linear_work() {
        const LENGTH: usize = 500;
        let lines = |line: fn(usize) -> String| (0..LENGTH).map(line).collect::<String>();
        let text = format!(
            "loop.0\n{}{}set.{LENGTH} 1\nend.0",
            lines(|index| format!("%{index}:i32 = get.{}\n", index + 1)),
            lines(|index| format!("set.{index} %{index}\n")),
        );
        let function: Function = text.parse().unwrap();
        let mut values = vec![false; function.value_count()];
        let (mut variables, mut updates) = (vec![false; function.variable_count()], 0);
        settle(&function, |value| {
            updates += 1;
            let (fact, known) = match function[value].op {
                Op::Set(variable) => (
                    values[function[value].operands[0].index()],
                    &mut variables[variable.index()],
                ),
                Op::Get(variable) => (variables[variable.index()], &mut values[value.index()]),
                op => (op == Op::Constant(1), &mut values[value.index()]),
            };
            std::mem::replace(known, fact) != fact
        });
        assert_eq!(variables, [true; LENGTH + 1]);
        assert!(updates < 12 * function.value_count(), "{updates}");
    }
}
