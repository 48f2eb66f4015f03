//! How each variable is used, which decides where it is kept.

use super::{Id, Instruction};
use rspirv::spirv::{Op, StorageClass};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone, Copy, Debug, Default)]
pub struct Usage {
    pub dynamically_indexed: bool,
    pub contents: Contents,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Contents {
    #[default]
    NeverWritten,
    /// Its initializer and all stores to it are this one constant. Compilers index a constant array
    /// by first copying it to such a variable.
    Constant(Id),
    Changing,
}

#[derive(Debug, Default)]
pub struct Usages {
    variables: FxHashMap<Id, Usage>,
    /// The variable that each pointer points into.
    roots: FxHashMap<Id, Id>,
    constants: FxHashSet<Id>,
}

impl Usages {
    pub fn of(&self, variable: Id) -> Usage {
        self.variables.get(&variable).copied().unwrap_or_default()
    }

    /// Takes the module's instructions in order.
    pub fn read(&mut self, instruction: Instruction) {
        let result = instruction.result;
        match (instruction.op, instruction.operands) {
            (op, _) if op.is_constant() => {
                self.constants.insert(result);
            }
            (Op::Variable, operands) => {
                self.roots.insert(result, result);
                // Other shaders write what ray tracing passes between them.
                let own = [StorageClass::Function as u32, StorageClass::Private as u32];
                if operands.first().is_some_and(|class| !own.contains(class)) {
                    self.write(result, None);
                }
                if let Some(&initializer) = operands.get(1) {
                    self.write(result, Some(initializer));
                }
            }
            (Op::AccessChain | Op::InBoundsAccessChain | Op::CopyObject, [base, indices @ ..]) => {
                if let Some(&root) = self.roots.get(base) {
                    self.roots.insert(result, root);
                    let is_dynamic = indices.iter().any(|id| !self.constants.contains(id));
                    self.variables.entry(root).or_default().dynamically_indexed |= is_dynamic;
                }
            }
            (Op::Store, &[pointer, value, ..]) => self.write(pointer, Some(value)),
            (Op::CopyMemory | Op::CopyMemorySized, &[pointer, ..]) => self.write(pointer, None),
            (Op::FunctionCall | Op::Phi | Op::Select | Op::ExtInst, operands) => {
                operands.iter().for_each(|&pointer| self.escape(pointer));
            }
            _ => {}
        }
    }

    fn write(&mut self, pointer: Id, value: Option<Id>) {
        let Some(&root) = self.roots.get(&pointer) else {
            return;
        };
        let constant = value.filter(|value| pointer == root && self.constants.contains(value));
        let written = constant.map_or(Contents::Changing, Contents::Constant);
        let contents = &mut self.variables.entry(root).or_default().contents;
        let agrees = [Contents::NeverWritten, written].contains(contents);
        *contents = if agrees { written } else { Contents::Changing };
    }

    fn escape(&mut self, pointer: Id) {
        if let Some(&root) = self.roots.get(&pointer) {
            let unknown = Usage {
                dynamically_indexed: true,
                contents: Contents::Changing,
            };
            self.variables.insert(root, unknown);
        }
    }
}
