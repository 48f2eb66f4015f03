//! Ray tracing: building acceleration structures, finding what rays hit in them, and running the
//! shaders of a ray tracing pipeline.
//!
//! A [`Structure`] is a tree of 16-wide nodes in the application's buffer. Its bytes are not trusted:
//! whatever they hold, traversal stays inside them and comes to an end.

mod bounds;
pub mod build;
pub mod micromap;
pub mod pipeline;
pub mod serial;
mod structure;
mod traverse;

pub use structure::{ALIGNMENT, Header, Kind, Signpost, Structure};
pub use traverse::query_function;

use bytemuck::Pod;
use lanes::Word;
use std::slice;

/// Why a command cannot be carried out.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("a destination of {room} bytes is too small for the {needed} that it must hold")]
    TooSmall { needed: usize, room: usize },
    #[error("an acceleration structure cannot hold {0} primitives")]
    TooManyPrimitives(usize),
    #[error(
        "the source is not an acceleration structure that has been built, or it has been overwritten"
    )]
    NotBuilt,
    #[error("an update has other geometry than the build that it updates")]
    OtherGeometry,
    #[error("instance {0} refers to no acceleration structure")]
    BadReference(usize),
    #[error(
        "a serialized acceleration structure or micromap is from another driver or format version"
    )]
    Incompatible,
    #[error("a serialized acceleration structure or micromap is corrupt")]
    Corrupt,
    #[error("a micromap is null, has not been built, or has been overwritten")]
    MicromapNotBuilt,
    #[error(
        "triangle {index} of a micromap cannot have subdivision level {level} and format {format}"
    )]
    BadMicromapTriangle {
        index: usize,
        level: u16,
        format: u16,
    },
    #[error("a geometry refers to triangle {index} of a micromap that has {count}")]
    OutsideMicromap { index: u64, count: usize },
    #[error("an acceleration structure cannot hold 2 GiB of opacity states")]
    TooMuchOpacity,
    #[error(
        "record {index} of the {table} table does not start with the handle of a {table} group of the pipeline"
    )]
    BadHandle { table: &'static str, index: u32 },
    #[error("record {index} lies outside the {table} table")]
    OutsideTable { table: &'static str, index: u32 },
    #[error("rays recurse deeper than the pipeline's maxPipelineRayRecursionDepth of {0}")]
    RecursionTooDeep(u32),
    #[error("ray tracing shaders call each other more than {0} deep")]
    CallsTooDeep(usize),
}

/// The number of each bit that is set, from the lowest.
#[inline(always)]
fn bits(mut mask: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(
        #[inline(always)]
        move || {
            let bit = (mask != 0).then_some(mask.trailing_zeros() as usize & 31);
            mask &= mask.wrapping_sub(1);
            bit
        },
    )
}

/// A struct of [`Word`]s, as a row of them.
#[inline(always)]
fn words<T: Pod>(value: &T) -> &[Word] {
    bytemuck::cast_slice(slice::from_ref(value))
}

#[inline(always)]
fn words_mut<T: Pod>(value: &mut T) -> &mut [Word] {
    bytemuck::cast_slice_mut(slice::from_mut(value))
}
