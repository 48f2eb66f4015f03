//! Formats, image layout, sampling and transfers.
//!
//! A [`Format`] says what bytes mean, and an [`ImageLayout`] where they lie. Shaders reach texels
//! through [`execute`] with a [`View`] and a [`Sampler`]; commands reach them through [`transfer`].
//! Kernels work on 16 texels at once, and give the same bits at every CPU level.

mod access;
mod buffer_descriptor;
mod codec;
mod compressed;
pub mod convert;
mod execute;
mod format;
mod layout;
mod memory;
mod plane;
mod sample;
mod sampler;
pub mod transfer;
mod view;
mod ycbcr;

pub use buffer_descriptor::buffer_descriptor;
pub use codec::Codec;
pub use execute::execute;
pub use format::{Features, Format, Numeric};
pub use layout::{ImageLayout, Surface};
pub use sampler::{Sampler, SamplerInfo};
pub use view::{View, ViewInfo};
pub use ycbcr::YcbcrConversion;

/// Four channels, or four raw words, of 16 texels.
type Texels = [lanes::Word; 4];
