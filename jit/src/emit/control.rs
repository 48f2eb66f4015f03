//! Blocks, loops and breaks. Each variable becomes parameters of the block at which it merges.

use super::{Emitter, values::Vectors};
use cranelift_codegen::ir as clif;
use spirv_lower::ir::{Function, Label, Op, Value, Variable};

/// A place where paths meet.
#[derive(Clone, Default)]
struct Merge {
    block: Option<clif::Block>,
    /// Each variable with the instruction that reads it.
    variables: Vec<(Variable, Value)>,
}

pub struct Merges {
    /// For each label: the top, if it is a loop, and the point after its end.
    points: Vec<[Merge; 2]>,
    gets: Vec<Option<Value>>,
    /// The registers of each variable's latest set.
    arguments: Vec<Vectors>,
    pub is_reachable: bool,
}

const TOP: usize = 0;
const AFTER: usize = 1;

impl Merges {
    pub fn of(function: &Function) -> Self {
        let mut points = vec![<[Merge; 2]>::default(); function.label_count()];
        let mut gets = vec![None; function.variable_count()];
        let mut latest = (0, TOP);
        for (value, instruction) in function.iter() {
            match instruction.op {
                Op::Loop(label) => latest = (label.index(), TOP),
                Op::End(label) => latest = (label.index(), AFTER),
                Op::Get(variable) => {
                    points[latest.0][latest.1].variables.push((variable, value));
                    gets[variable.index()] = Some(value);
                }
                _ => {}
            }
        }
        let arguments = vec![Vectors::new(); function.variable_count()];
        Self {
            points,
            gets,
            arguments,
            is_reachable: true,
        }
    }
}

impl Emitter<'_> {
    pub(super) fn set(&mut self, variable: Variable, value: Value) {
        if let Some(get) = self.merges.gets[variable.index()] {
            self.merges.arguments[variable.index()] =
                self.pack(value, self.program.is_varying(get));
        }
    }

    pub(super) fn begin_block(&mut self, label: Label) {
        self.declare(label, AFTER);
    }

    pub(super) fn begin_loop(&mut self, label: Label) {
        self.declare(label, TOP);
        self.declare(label, AFTER);
        self.go_to(label, TOP);
        self.arrive(label, TOP);
    }

    pub(super) fn end(&mut self, label: Label) {
        if self.merges.is_reachable {
            let is_loop = self.merges.points[label.index()][TOP].block.is_some();
            self.go_to(label, if is_loop { TOP } else { AFTER });
        }
        self.arrive(label, AFTER);
    }

    pub(super) fn break_if(&mut self, condition: Value, label: Label) {
        if self.function.as_constant(condition) == Some(1) {
            return self.go_to(label, AFTER);
        }
        let (condition, (block, arguments)) = (self.scalar(condition), self.edge(label, AFTER));
        self.jump_if(condition, block, &arguments);
    }

    fn declare(&mut self, label: Label, point: usize) {
        let variables = self.merges.points[label.index()][point].variables.iter();
        let forms = variables.map(|&(_, get)| self.packed_form(get));
        let types: Vec<_> = forms
            .flat_map(|(ty, count)| std::iter::repeat_n(ty, count))
            .collect();
        self.merges.points[label.index()][point].block = Some(self.new_block(&types));
    }

    fn edge(&self, label: Label, point: usize) -> (clif::Block, Vec<clif::Value>) {
        let merge = &self.merges.points[label.index()][point];
        let arguments = merge
            .variables
            .iter()
            .flat_map(|(variable, _)| &self.merges.arguments[variable.index()]);
        (
            merge.block.expect("a construct begins before its edges"),
            arguments.copied().collect(),
        )
    }

    fn go_to(&mut self, label: Label, point: usize) {
        let (block, arguments) = self.edge(label, point);
        self.jump(block, &arguments);
        self.merges.is_reachable = false;
    }

    fn arrive(&mut self, label: Label, point: usize) {
        let merge = self.merges.points[label.index()][point].clone();
        let parameters = self.switch_to(merge.block.expect("a construct begins before it ends"));
        let mut remaining = parameters.as_slice();
        for (_, get) in merge.variables {
            let own;
            (own, remaining) = remaining.split_at(self.packed_form(get).1);
            self.define(get, self.unpack(get, own));
        }
        self.merges.is_reachable = true;
        self.expanded.clear();
    }
}
