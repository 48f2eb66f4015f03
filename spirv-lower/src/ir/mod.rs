//! The lane IR: a small typed form of what one batch of 16 invocations does.
//!
//! A [`Function`] is one flat list of instructions, and a [`Value`] is a place in that list. Control
//! flow is structured, and has only blocks, loops and conditional breaks. It is written with begin
//! and end markers and not as a tree, so no pass recurses, however deeply a shader nests.
//!
//! There are no phi instructions. In SSA form each merge has a [`Variable`] of its own, which is set
//! just before each edge and read once just after the merge. A set changes only the active lanes,
//! which is exactly what a divergent merge needs.
//!
//! Every pass writes its result through the [`Builder`], so each one also folds and deduplicates.

mod builder;
pub mod evaluate;
mod instruction;
mod operation;
mod text;
mod verify;

pub use builder::{Address, Builder};
pub use instruction::{Instruction, MemoryOperands, Op, Pointer, Slot, Transfer};
pub use operation::{Access, Atomic, Binary, Compare, Conversion, Type, Unary};

use serde::{Deserialize, Serialize};

/// The mask in which every lane is active.
pub const ALL_LANES: u64 = 0xffff;

macro_rules! id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
        pub struct $name(u32);

        impl $name {
            pub(crate) fn new(index: usize) -> Self {
                Self(index as u32)
            }

            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}

id!(
    /// The result of an instruction, which is named by its position.
    Value
);
id!(
    /// A mutable scalar of each invocation.
    Variable
);
id!(
    /// A block or loop, which a break leaves.
    Label
);
id!(
    /// Dynamically indexed storage of each invocation.
    Array
);
id!(
    /// Read-only words that are kept with the code.
    Table
);

/// Why a function is not well formed, or its text cannot be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Error(pub(crate) String);

/// The memory that a function needs around it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Storage {
    pub input_count: u32,
    pub output_count: u32,
    pub has_records: bool,
    /// The inputs that arithmetic made, so that the bits of a NaN in them depend on the CPU.
    pub computed_inputs: Vec<u32>,
    pub shared_bytes: u32,
    /// The 32-bit words in each [`Array`].
    pub arrays: Vec<u32>,
    /// The contents of each [`Table`].
    pub tables: Vec<Vec<u32>>,
}

/// The work of one batch.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Function {
    pub(crate) instructions: Vec<Instruction>,
    pub(crate) variables: Vec<Type>,
    pub(crate) label_count: usize,
    pub(crate) storage: Storage,
    /// How many breaks the `mask` pass has replaced with mask arithmetic.
    pub(crate) divergent_breaks: u32,
    /// The first misuse of the builder, which [`Function::verify`] reports.
    #[serde(skip)]
    pub(crate) error: Option<Error>,
}

impl Function {
    /// Each instruction in order, with the value that names it.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (Value, &Instruction)> {
        let numbered = self.instructions.iter().enumerate();
        numbered.map(|(index, instruction)| (Value::new(index), instruction))
    }

    pub(crate) fn without_instructions(&self) -> Self {
        Self {
            instructions: Vec::new(),
            variables: self.variables.clone(),
            label_count: self.label_count,
            storage: self.storage.clone(),
            divergent_breaks: self.divergent_breaks,
            error: self.error.clone(),
        }
    }

    pub fn value_count(&self) -> usize {
        self.instructions.len()
    }

    pub fn variable_count(&self) -> usize {
        self.variables.len()
    }

    pub fn label_count(&self) -> usize {
        self.label_count
    }

    pub fn storage(&self) -> &Storage {
        &self.storage
    }

    pub fn type_of(&self, value: Value) -> Type {
        self[value].ty
    }

    /// The bits of a constant, zero-extended. True is 1.
    pub fn as_constant(&self, value: Value) -> Option<u64> {
        match self[value].op {
            Op::Constant(bits) => Some(bits),
            _ => None,
        }
    }
}

impl std::ops::Index<Value> for Function {
    type Output = Instruction;

    fn index(&self, value: Value) -> &Instruction {
        &self.instructions[value.index()]
    }
}
