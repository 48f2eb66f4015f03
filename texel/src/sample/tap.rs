//! A tap: the 2x2 texels around each lane's coordinates in one level and layer, and their weights.
//! The order of the four is top left, top right, bottom left, bottom right.

use super::{FRACTION_BITS, FRACTION_ONE};
use crate::{
    Raw, Texels,
    memory::{Rows, load_texels},
    plane::Level,
    vectors,
    window::{self, Window},
};
use lanes::{Word, vector::*};

pub struct Tap {
    /// Where the top left texel is, as the source says.
    pub index: Word,
    /// The column and the row in fixed point. Only an unsettled tap needs the whole part.
    pub point: [Word; 2],
    /// The sum of the four weights.
    pub share: Word,
    pub source: Source,
    /// Whether any texel but the top left has a weight.
    pub blends: bool,
}

/// How to load the texels.
#[derive(Clone, Copy)]
pub enum Source {
    /// All lie in a [`Window`] that starts here. The index is the cell.
    Window(Rows),
    /// Each square has rows of adjacent texels. The index is the offset of the first.
    Scattered(Rows),
    /// They are loaded already, with weights of their own.
    Loaded(*const Corners),
    /// They must first be decoded or wrapped. The index is the layer.
    Unsettled(*const Level),
}

#[derive(Default)]
pub struct Corners {
    pub texels: [Texels; 4],
    pub weights: [Word; 4],
}

/// Divides a weight of up to 23 bits by a fraction, which may be one. The parts add up exactly.
#[inline(always)]
pub fn split<S: Simd>(weight: U32<S>, fraction: U32<S>) -> [U32<S>; 2] {
    let second = (weight * fraction + FRACTION_ONE as u32 / 2) >> FRACTION_BITS;
    [weight - second, second]
}

#[inline(always)]
pub fn fraction<S: Simd>(fixed: I32<S>) -> U32<S> {
    (fixed & (FRACTION_ONE - 1)).bitcast()
}

/// The lanes where a weight or a fraction is not zero.
#[inline(always)]
pub fn weighted<S: Simd>(weight: U32<S>) -> u16 {
    weight.bitcast::<I32<S>>().simd_gt(0).to_bitmask() as u16
}

impl Tap {
    #[inline(always)]
    pub fn weights<S: Simd>(&self, simd: S) -> [U32<S>; 4] {
        let (across, down) = (self.point[0].i32(simd), self.point[1].i32(simd));
        let [top, bottom] = split(self.share.u32(simd), fraction(down));
        let ([a, b], [c, d]) = (
            split(top, fraction(across)),
            split(bottom, fraction(across)),
        );
        [a, b, c, d]
    }

    /// The top left texel, unless another counts too.
    ///
    /// # Safety
    /// What the source points to is alive, and its texels have `bytes` bytes in `words` words.
    #[inline(always)]
    pub unsafe fn only_texel<S: Simd, const WORDS: usize>(
        &self,
        simd: S,
        bytes: u32,
    ) -> Option<Raw<S>> {
        let index = self.index.u32(simd);
        // SAFETY: the caller vouches for the source.
        unsafe {
            match self.source {
                _ if self.blends => None,
                Source::Window(rows) if const { window::exists::<S>() } => {
                    Some(Window::load::<WORDS>(simd, rows, bytes).cells(index))
                }
                Source::Scattered(rows) => Some(load_texels::<S, WORDS>(rows.base, index, bytes)),
                _ => None,
            }
        }
    }

    /// The four texels and their weights.
    ///
    /// # Safety
    /// As for [`Self::only_texel`]. The tap is settled, and blends unless it is loaded.
    #[inline(always)]
    pub unsafe fn square<S: Simd, const WORDS: usize>(
        &self,
        simd: S,
        bytes: u32,
    ) -> ([Raw<S>; 4], [U32<S>; 4]) {
        // SAFETY: the caller vouches for the source.
        let texels = unsafe {
            match self.source {
                Source::Window(rows) if const { window::exists::<S>() } => {
                    Window::load::<WORDS>(simd, rows, bytes).squares(self.index.u32(simd))
                }
                Source::Scattered(rows) => rows.squares::<S, WORDS>(self.index.u32(simd), bytes),
                Source::Loaded(corners) => {
                    let Corners {
                        texels: [a, b, c, d],
                        weights,
                    } = &*corners;
                    let texels = [
                        vectors(simd, a),
                        vectors(simd, b),
                        vectors(simd, c),
                        vectors(simd, d),
                    ];
                    return (texels, vectors(simd, weights));
                }
                _ => std::hint::unreachable_unchecked(),
            }
        };
        (texels, self.weights(simd))
    }
}
