//! SPIR-V to lane IR, and the passes over it.
//!
//! [`Module::parse`] indexes a binary, and [`lower`] turns one of its entry points into an
//! [`ir::Function`].

#![forbid(unsafe_code)]

pub mod check;
mod error;
mod front;
pub mod ir;
mod layout;
pub mod limits;
pub mod mapping;
pub mod passes;

pub use error::{Cause, Error};
pub use front::{Lowered, Module, Options, lower, lower_within};
pub use layout::{Binding, Layout, Place, UsedBinding, pack_buffer_size};
