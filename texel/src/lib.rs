//! Formats, image layout, sampling and transfers.

mod codec;
pub mod convert;
mod format;
mod layout;
mod memory;

pub use codec::Codec;
pub use format::{Features, Format, Numeric};
pub use layout::{ImageLayout, Surface};
