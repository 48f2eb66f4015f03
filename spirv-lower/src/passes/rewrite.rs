//! Copies a function through the builder, while a pass replaces some of its instructions.

use crate::ir::{Builder, Function, Label, Op, Value, Variable};
use smallvec::SmallVec;

pub type Operands = SmallVec<[Value; 8]>;

pub struct Rewriter<'a> {
    source: &'a Function,
    pub builder: Builder,
    values: Vec<Option<Value>>,
    labels: Vec<Option<Label>>,
    variables: Vec<Option<Variable>>,
}

impl<'a> Rewriter<'a> {
    pub fn new(source: &'a Function) -> Self {
        Self {
            source,
            builder: Builder::like(source),
            values: vec![None; source.value_count()],
            labels: vec![None; source.label_count()],
            variables: vec![None; source.variable_count()],
        }
    }

    /// The new value for an old one, which is a leaf or has been copied or replaced.
    pub fn value(&mut self, old: Value) -> Value {
        let instruction = &self.source[old];
        *self.values[old.index()].get_or_insert_with(|| {
            assert!(
                instruction.op.is_leaf(),
                "a pass left out `{}`",
                instruction.op
            );
            self.builder.push(instruction.op, instruction.ty, &[])
        })
    }

    pub fn label(&self, old: Label) -> Label {
        self.labels[old.index()].expect("a construct begins before a break from it")
    }

    pub fn variable(&mut self, old: Variable) -> Variable {
        let ty = self.source.variables[old.index()];
        *self.variables[old.index()].get_or_insert_with(|| self.builder.variable(ty))
    }

    pub fn operands(&mut self, old: Value) -> Operands {
        self.source[old]
            .operands
            .iter()
            .map(|&operand| self.value(operand))
            .collect()
    }

    pub fn replace(&mut self, old: Value, new: Value) {
        self.values[old.index()] = Some(new);
    }

    pub fn replace_label(&mut self, old: Label, new: Label) {
        self.labels[old.index()] = Some(new);
    }

    pub fn copy(&mut self, old: Value) {
        let operands = self.operands(old);
        self.copy_with(old, &operands);
    }

    /// Copies an instruction, but with these new operands.
    pub fn copy_with(&mut self, old: Value, operands: &[Value]) {
        let op = match self.source[old].op {
            Op::Nop => return,
            Op::Block(label) => {
                return self.labels[label.index()] = Some(self.builder.begin_block());
            }
            Op::Loop(label) => return self.labels[label.index()] = Some(self.builder.begin_loop()),
            Op::End(_) => return self.builder.end(),
            Op::Break(label) => return self.builder.break_if(operands[0], self.label(label)),
            Op::EndPrologue => return self.builder.end_prologue(),
            Op::Get(variable) => Op::Get(self.variable(variable)),
            Op::Set(variable) => Op::Set(self.variable(variable)),
            op if op.is_leaf() => return,
            op => op,
        };
        let new = self.builder.push(op, self.source.type_of(old), operands);
        self.replace(old, new);
    }

    pub fn finish(self) -> Function {
        self.builder.into_function()
    }
}
