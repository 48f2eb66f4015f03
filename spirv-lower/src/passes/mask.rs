//! Replaces divergent control flow with masks, so that every branch that remains is uniform.
//!
//! One variable holds the mask of the running lanes, and each divergent construct has another for
//! the lanes that wait at its end. A partial break moves lanes from the first to the second. When no
//! lane is left running, control skips to the nearest end at which some may wait. So no access
//! ever runs under an empty mask, which is what makes uniform loads and stores safe.

use super::{flatten, nesting::Nesting, rewrite::Rewriter, uniformity::Uniformity};
use crate::ir::{ALL_LANES, Binary, Compare, Function, Label, Op, Type, Value, Variable};

/// The most work, in simple operations, that may run under an empty mask.
const MAX_UNTESTED_COST: u64 = 12;

pub fn run(function: &Function) -> Function {
    let nesting = Nesting::of(function);
    let mut masker = Masker::new(function, &nesting);
    let mut divergent_breaks = 0;
    for (position, instruction) in function.iter() {
        match instruction.op {
            Op::Mask => {
                let mask = masker.out.builder.get(masker.running);
                masker.out.replace(position, mask);
            }
            Op::Block(label) | Op::Loop(label) => masker.begin(label),
            Op::End(label) => masker.end(label),
            Op::Break(label) if masker.flow.is_partial(position) => {
                divergent_breaks += 1;
                masker.partial_break(position, label)
            }
            Op::Set(variable) => masker.set(position, variable),
            _ => masker.out.copy(position),
        }
    }
    Function {
        divergent_breaks,
        ..masker.out.finish()
    }
}

#[derive(Clone, Default)]
struct Region {
    /// A partial break inside it names an outer construct, so fewer lanes may leave than entered.
    leaks: bool,
    /// The variables that merge after it, if it is divergent.
    merges: Vec<Variable>,
    entry_mask: Option<Value>,
    waiting: Option<Variable>,
}

struct Masker<'a> {
    function: &'a Function,
    nesting: &'a Nesting,
    flow: Uniformity<'a>,
    regions: Vec<Region>,
    is_set: Vec<bool>,
    running: Variable,
    out: Rewriter<'a>,
}

impl<'a> Masker<'a> {
    fn new(function: &'a Function, nesting: &'a Nesting) -> Self {
        let flow = Uniformity::of(function, nesting);
        let mut regions = vec![Region::default(); function.label_count()];
        for (position, instruction) in function.iter() {
            match instruction.op {
                Op::Break(target) if flow.is_partial(position) => {
                    for label in nesting
                        .around(position)
                        .take_while(|&label| label != target)
                    {
                        regions[label.index()].leaks = true;
                    }
                }
                Op::Get(variable) => {
                    if let Some(label) = flow.divergent_merge(variable) {
                        regions[label.index()].merges.push(variable);
                    }
                }
                _ => {}
            }
        }
        let mut out = Rewriter::new(function);
        let (running, all) = (
            out.builder.variable(Type::I32),
            out.builder.constant(Type::I32, ALL_LANES),
        );
        out.builder.set(running, all);
        let is_set = vec![false; function.variable_count()];
        Self {
            function,
            nesting,
            flow,
            regions,
            is_set,
            running,
            out,
        }
    }

    fn begin(&mut self, label: Label) {
        let (region, out) = (&mut self.regions[label.index()], &mut self.out);
        let entry_mask = out.builder.get(self.running);
        region.entry_mask = Some(entry_mask);
        let is_divergent = self.flow.is_divergent(label);
        if is_divergent && region.leaks {
            let (waiting, none) = (out.builder.variable(Type::I32), out.builder.u32(0));
            out.builder.set(waiting, none);
            region.waiting = Some(waiting);
        }
        // Lanes keep what they were given until the end, so the variables start afresh here.
        for &variable in &region.merges {
            let zero = out
                .builder
                .constant(self.function.variables[variable.index()], 0);
            let variable = out.variable(variable);
            out.builder.set(variable, zero);
        }
        out.copy(self.nesting[label].start);
        if !is_divergent && !region.leaks {
            out.builder.set(self.running, entry_mask);
        }
    }

    fn end(&mut self, label: Label) {
        let end = self.nesting[label].end;
        self.out.copy(end);
        let (region, builder) = (&self.regions[label.index()], &mut self.out.builder);
        if let Some(waiting) = region.waiting {
            let (arriving, waiting) = (builder.get(self.running), builder.get(waiting));
            let mask = builder.binary(Binary::Or, arriving, waiting);
            self.go_on_with(mask, end, Some(label));
        } else if let (false, Some(mask)) = (region.leaks, region.entry_mask) {
            builder.set(self.running, mask);
        }
    }

    fn partial_break(&mut self, position: Value, label: Label) {
        let condition = self.out.operands(position)[0];
        let builder = &mut self.out.builder;
        let (mask, taken) = (
            builder.get(self.running),
            builder.push(Op::ToMask, Type::I32, &[condition]),
        );
        let leaving = match builder.as_constant(condition) {
            Some(1) => mask,
            _ => builder.binary(Binary::And, mask, taken),
        };
        if let Some(waiting) = self.regions[label.index()].waiting {
            let earlier = builder.get(waiting);
            let all = builder.binary(Binary::Or, earlier, leaving);
            builder.set(waiting, all);
        }
        let not_taken = builder.binary_constant(Binary::Xor, taken, ALL_LANES);
        let staying = builder.binary(Binary::And, mask, not_taken);
        self.go_on_with(staying, position, None);
    }

    /// Makes `mask` the running lanes, and skips ahead if there are none.
    fn go_on_with(&mut self, mask: Value, position: Value, ended: Option<Label>) {
        let around = || {
            self.nesting
                .around(position)
                .filter(|&label| Some(label) != ended)
        };
        let target = around().find(|&label| self.flow.has_waiting(label, position));
        let target = target.expect("the lanes that left wait somewhere");
        if around().next() != Some(target) || !self.is_cheap_from(position) {
            let (target, builder) = (self.out.label(target), &mut self.out.builder);
            let none = builder.u32(0);
            let is_empty = builder.compare(Compare::Eq, mask, none);
            builder.set(self.running, none);
            builder.break_if(is_empty, target);
        }
        self.out.builder.set(self.running, mask);
    }

    /// Whether what follows, up to where control goes on with other lanes, is harmless with none and
    /// costs less than a branch that may be mispredicted.
    fn is_cheap_from(&self, position: Value) -> bool {
        let following = (position.index() + 1..self.function.value_count()).map(Value::new);
        let mut cost = 0;
        for value in following {
            let instruction = &self.function[value];
            cost += match instruction.op {
                Op::End(label) => return !self.nesting[label].is_loop,
                Op::Break(_) => {
                    let always = self.function.as_constant(instruction.operands[0]).is_some();
                    return always && self.flow.is_partial(value);
                }
                Op::Block(_) | Op::Load(..) | Op::Image(..) => return false,
                op => flatten::cost(op),
            };
            if cost > MAX_UNTESTED_COST {
                break;
            }
        }
        false
    }

    fn set(&mut self, position: Value, variable: Variable) {
        let mut value = self.out.operands(position)[0];
        if let Some(label) = self.flow.divergent_merge(variable) {
            let repeats = self
                .nesting
                .outermost_loop_from(self.nesting[label].start, position)
                .is_some();
            // The first set has no earlier lanes' values to keep.
            if std::mem::replace(&mut self.is_set[variable.index()], true) || repeats {
                let variable = self.out.variable(variable);
                let builder = &mut self.out.builder;
                let (mask, old) = (builder.get(self.running), builder.get(variable));
                let active = builder.push(Op::FromMask, Type::Bool, &[mask]);
                value = builder.select(active, value, old);
            }
        }
        self.out.copy_with(position, &[value]);
    }
}
