//! x86-64 instructions on virtual registers, and the steps that turn them into bytes.
//!
//! Nothing here knows the lane IR. An instruction is a mnemonic with operands, as in assembly text,
//! and its encoding is chosen only after its registers are.

mod allocate;
mod assembly;
mod encode;
mod instruction;
mod prune;

pub use allocate::allocate;
pub use assembly::{Assembly, Block};
pub use encode::Output;
pub use instruction::*;
pub use prune::prune;
