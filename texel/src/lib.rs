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
mod line;
mod memory;
mod native;
mod packing;
mod plane;
mod residency;
mod sample;
mod sampler;
pub mod transfer;
mod view;
mod window;
mod ycbcr;

pub use buffer_descriptor::{buffer_descriptor, stands_alone};
pub use codec::Codec;
pub use execute::execute;
pub use format::{Features, Format, Numeric};
pub use layout::{ImageLayout, Surface};
pub use residency::{BoundBlocks, Grid, Residency};
pub use sampler::{Sampler, SamplerInfo};
pub use view::{View, ViewInfo};
pub use ycbcr::YcbcrConversion;

use lanes::{Word, vector::*};

/// Four channels, or four raw words, of 16 texels.
type Texels = [Word; 4];

/// The same in registers. Words that a kernel never reads cost nothing.
type Raw<S> = [U32<S>; 4];

#[inline(always)]
fn vectors<S: Simd>(simd: S, [a, b, c, d]: &Texels) -> Raw<S> {
    [a.u32(simd), b.u32(simd), c.u32(simd), d.u32(simd)]
}

#[inline(always)]
fn words<S: Simd>([a, b, c, d]: Raw<S>) -> Texels {
    [a.into(), b.into(), c.into(), d.into()]
}
