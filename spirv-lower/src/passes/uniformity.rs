//! Finds the [`Shape`] of each value in SSA form, and where control flow diverges.
//!
//! A break is *partial* if it may leave other lanes behind: its condition varies, or it passes the
//! end of a construct at which lanes are waiting. A construct is *divergent* if a partial break
//! names it. Lanes reach its merges at different times, so those are varying whatever feeds them.
//! Values leave a loop only through merges, which covers lanes that exit in different iterations.
//!
//! The analysis starts from the best case, and goes on until nothing gets worse.

use super::{nesting::Nesting, settle, shape::Shape};
use crate::ir::{Function, Label, Op, Type, Value, Variable};

pub struct Uniformity<'a> {
    function: &'a Function,
    nesting: &'a Nesting,
    lane_index: Shape,
    shapes: Vec<Shape>,
    variables: Vec<Option<Shape>>,
    /// The construct after which each variable merges, unless it does so at the top of a loop.
    merges_after: Vec<Option<Label>>,
    partial_breaks: Vec<bool>,
    /// For each divergent construct, the first position at which lanes may be waiting at its end.
    waiting_from: Vec<Option<Value>>,
}

impl<'a> Uniformity<'a> {
    /// Tells only uniform values from varying ones. Arithmetic on a varying value is varying.
    pub fn of(function: &'a Function, nesting: &'a Nesting) -> Self {
        Self::solve(function, nesting, Shape::Varying)
    }

    /// Also follows the lane index through integer arithmetic.
    pub fn with_strides(function: &'a Function, nesting: &'a Nesting) -> Self {
        Self::solve(function, nesting, Shape::LANE_INDEX)
    }

    pub fn shape(&self, value: Value) -> Shape {
        self.shapes[value.index()]
    }

    pub fn is_uniform(&self, value: Value) -> bool {
        self.shape(value).is_uniform()
    }

    pub fn is_partial(&self, break_position: Value) -> bool {
        self.partial_breaks[break_position.index()]
    }

    pub fn is_divergent(&self, label: Label) -> bool {
        self.waiting_from[label.index()].is_some()
    }

    /// Whether lanes may be waiting at the end of `label` while others are at `position`.
    pub fn has_waiting(&self, label: Label, position: Value) -> bool {
        self.waiting_from[label.index()].is_some_and(|from| from <= position)
    }

    /// The divergent construct after which a variable merges.
    pub fn divergent_merge(&self, variable: Variable) -> Option<Label> {
        self.merges_after[variable.index()].filter(|&label| self.is_divergent(label))
    }

    fn solve(function: &'a Function, nesting: &'a Nesting, lane_index: Shape) -> Self {
        let mut analysis = Self {
            function,
            nesting,
            lane_index,
            shapes: vec![Shape::UNIFORM; function.value_count()],
            variables: vec![None; function.variable_count()],
            merges_after: merges_after(function, nesting),
            partial_breaks: vec![false; function.value_count()],
            waiting_from: vec![None; function.label_count()],
        };
        settle(function, |value| analysis.update(value));
        analysis
    }

    /// Whether anything changed.
    fn update(&mut self, value: Value) -> bool {
        let instruction = &self.function[value];
        match instruction.op {
            Op::Set(variable) => {
                let new = self.shape(instruction.operands[0]);
                let known = &mut self.variables[variable.index()];
                let joined = known.map_or(new, |old| old.join(new));
                known.replace(joined) != Some(joined)
            }
            Op::Break(label) => {
                let turns_partial = !self.is_partial(value) && self.splits_lanes(value, label);
                if turns_partial {
                    self.mark_partial(value, label);
                }
                turns_partial
            }
            _ => {
                let shape = self.result_shape(value);
                std::mem::replace(&mut self.shapes[value.index()], shape) != shape
            }
        }
    }

    fn splits_lanes(&self, position: Value, target: Label) -> bool {
        let mut passed = self
            .nesting
            .around(position)
            .take_while(|&label| label != target);
        !self.is_uniform(self.function[position].operands[0])
            || passed.any(|label| self.has_waiting(label, position))
    }

    fn mark_partial(&mut self, position: Value, target: Label) {
        self.partial_breaks[position.index()] = true;
        let repeating = self
            .nesting
            .outermost_loop_from(self.nesting[target].start, position);
        let from = repeating.map_or(position, |label| self.nesting[label].start);
        let waiting_from = &mut self.waiting_from[target.index()];
        *waiting_from = Some(waiting_from.map_or(from, |old| old.min(from)));
    }

    fn result_shape(&self, value: Value) -> Shape {
        let instruction = &self.function[value];
        match (instruction.op, instruction.operands.as_slice()) {
            (Op::Constant(bits), _) => Shape::constant(bits as u32),
            (Op::LaneIndex, _) => self.lane_index,
            (Op::FromMask | Op::Read(_) | Op::Atomic(..) | Op::Image(..), _) => Shape::Varying,
            (Op::Load(transfer, _), _) if !transfer.is_general() => Shape::Varying,
            (Op::ToMask | Op::Mark(_) | Op::Observe(_), _) => Shape::UNIFORM,
            (Op::Shuffle, &[a, lane]) if self.is_uniform(a) || self.is_uniform(lane) => {
                Shape::UNIFORM
            }
            (Op::Get(variable), _) if self.divergent_merge(variable).is_some() => Shape::Varying,
            (Op::Get(variable), _) => self.variables[variable.index()].unwrap_or(Shape::UNIFORM),
            (Op::Select, &[condition, a, b]) if self.is_uniform(condition) => {
                self.shape(a).join(self.shape(b))
            }
            (Op::Binary(op), &[a, b]) if instruction.ty == Type::I32 => {
                let constant = self.function.as_constant(b).map(|bits| bits as u32);
                Shape::binary(op, self.shape(a), self.shape(b), constant)
            }
            (_, operands) if operands.iter().all(|&operand| self.is_uniform(operand)) => {
                Shape::UNIFORM
            }
            _ => Shape::Varying,
        }
    }
}

fn merges_after(function: &Function, nesting: &Nesting) -> Vec<Option<Label>> {
    let mut last_sets = vec![None; function.variable_count()];
    let mut labels = vec![None; function.variable_count()];
    for (position, instruction) in function.iter() {
        match instruction.op {
            Op::Set(variable) => last_sets[variable.index()] = Some(position),
            Op::Get(variable) => {
                let set = last_sets[variable.index()];
                labels[variable.index()] = set.and_then(|set| nesting.left_between(set, position));
            }
            _ => {}
        }
    }
    labels
}
