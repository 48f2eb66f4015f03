//! 16-lane vectors: [`Word`] in memory, and `fearless_simd`'s types in registers.
//!
//! Some of that crate's operations differ between CPUs, and must not decide an output bit: `mul_add`,
//! `approximate_recip`, float `min`, `max` and `clamp`, float reductions, and `to_int` out of range.
//! Use the functions here, or the `_precise` forms. The sign and payload of a NaN that arithmetic
//! gives differ too, so a result whose bits will show goes through [`standard_nan`].

use crate::LANES;
pub use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16, mask32x16, u32x16};

pub type F32<S> = f32x16<S>;
pub type I32<S> = i32x16<S>;
pub type U32<S> = u32x16<S>;
pub type Mask<S> = mask32x16<S>;

/// One 32-bit value for each lane of a batch. As a mask, each lane is zero or all ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C, align(64))]
pub struct Word(pub [u32; LANES]);

// SAFETY: 64 bytes of integers, with no padding.
unsafe impl bytemuck::Zeroable for Word {}
// SAFETY: as above.
unsafe impl bytemuck::Pod for Word {}

impl Word {
    pub const ZERO: Self = Self::splat(0);
    pub const LANE_INDEX: Self = Self([0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]);

    #[inline(always)]
    pub const fn splat(bits: u32) -> Self {
        Self([bits; LANES])
    }

    #[inline(always)]
    pub fn u32<S: Simd>(&self, simd: S) -> U32<S> {
        U32::load_array_ref(simd, &self.0)
    }

    #[inline(always)]
    pub fn i32<S: Simd>(&self, simd: S) -> I32<S> {
        self.u32(simd).bitcast()
    }

    #[inline(always)]
    pub fn f32<S: Simd>(&self, simd: S) -> F32<S> {
        self.u32(simd).bitcast()
    }

    #[inline(always)]
    pub fn mask<S: Simd>(&self, simd: S) -> Mask<S> {
        Mask::from_vector(self.i32(simd))
    }
}

impl<S: Simd> From<U32<S>> for Word {
    #[inline(always)]
    fn from(vector: U32<S>) -> Self {
        Self(vector.to_array())
    }
}

impl<S: Simd> From<I32<S>> for Word {
    #[inline(always)]
    fn from(vector: I32<S>) -> Self {
        vector.bitcast::<U32<S>>().into()
    }
}

impl<S: Simd> From<F32<S>> for Word {
    #[inline(always)]
    fn from(vector: F32<S>) -> Self {
        vector.bitcast::<U32<S>>().into()
    }
}

impl<S: Simd> From<Mask<S>> for Word {
    #[inline(always)]
    fn from(mask: Mask<S>) -> Self {
        mask.to_vector().into()
    }
}

/// The smaller value, or `b` if either is NaN or they compare equal.
#[inline(always)]
pub fn min<S: Simd>(a: F32<S>, b: F32<S>) -> F32<S> {
    if cfg!(target_arch = "x86_64") {
        a.min(b)
    } else {
        opaque(a.simd, a.simd_lt(b)).select(a, b)
    }
}

/// The larger value, or `b` if either is NaN or they compare equal.
#[inline(always)]
pub fn max<S: Simd>(a: F32<S>, b: F32<S>) -> F32<S> {
    if cfg!(target_arch = "x86_64") {
        a.max(b)
    } else {
        opaque(a.simd, a.simd_gt(b)).select(a, b)
    }
}

/// Hides where a mask came from. LLVM would otherwise turn a comparison and a selection into `fminnm`
/// or `fmaxnm`, which let a signalling NaN win.
#[inline(always)]
fn opaque<S: Simd>(_simd: S, mask: Mask<S>) -> Mask<S> {
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a `Word` is as large as four registers, and the assembly has no instruction.
    let mask = unsafe {
        use std::{
            arch::{aarch64::uint32x4_t, asm},
            mem::transmute,
        };
        let [mut a, mut b, mut c, mut d] = transmute::<Word, [uint32x4_t; 4]>(mask.into());
        asm!(
            "/* {:v} {:v} {:v} {:v} */",
            inout(vreg) a, inout(vreg) b, inout(vreg) c, inout(vreg) d,
            options(pure, nomem, nostack, preserves_flags),
        );
        transmute::<[uint32x4_t; 4], Word>([a, b, c, d]).mask(_simd)
    };
    mask
}

/// Limits `value` to `low..=high`. NaN becomes `low`.
#[inline(always)]
pub fn clamp<S: Simd>(value: F32<S>, low: f32, high: f32) -> F32<S> {
    min(
        max(value, F32::splat(value.simd, low)),
        F32::splat(value.simd, high),
    )
}

pub trait ToInteger<S: Simd> {
    /// Rounds towards zero. NaN, and any value that does not fit, becomes `i32::MIN`.
    fn to_integer(self) -> I32<S>;
}

impl<S: Simd> ToInteger<S> for F32<S> {
    #[inline(always)]
    fn to_integer(self) -> I32<S> {
        if cfg!(target_arch = "x86_64") {
            self.to_int()
        } else {
            let fits = self.simd_lt(2_147_483_648.0);
            fits.select(self.to_int(), I32::splat(self.simd, i32::MIN))
        }
    }
}

/// Replaces any NaN with the positive quiet one that has no payload.
#[inline(always)]
pub fn standard_nan<S: Simd>(value: F32<S>) -> F32<S> {
    let nan = F32::splat(value.simd, f32::from_bits(0x7fc0_0000));
    value.simd_eq(value).select(value, nan)
}

/// Reads the 32 bits at `base + offset` in each lane of `mask`. Other lanes are zero.
///
/// # Safety
/// In each lane of `mask`, the offset is below 2^31 and its four bytes are readable.
#[inline(always)]
pub unsafe fn gather<S: Simd>(base: *const u8, offsets: U32<S>, mask: Mask<S>) -> U32<S> {
    let simd = offsets.simd;
    #[cfg(target_arch = "x86_64")]
    {
        use std::{arch::x86_64::*, mem::transmute};
        if simd.level().as_avx512().is_some() {
            // SAFETY: the token proves AVX-512, and the caller vouches for the addresses.
            return unsafe {
                let offsets = transmute::<Word, __m512i>(offsets.into());
                let (zero, mask) = (_mm512_setzero_si512(), mask.to_bitmask() as u16);
                let words = _mm512_mask_i32gather_epi32::<1>(zero, mask, offsets, base.cast());
                transmute::<__m512i, Word>(words).u32(simd)
            };
        }
        if simd.level().as_avx2().is_some() {
            // SAFETY: the token proves AVX2, and the caller vouches for the addresses.
            return unsafe {
                let offsets = transmute::<Word, [__m256i; 2]>(offsets.into());
                let mask = transmute::<Word, [__m256i; 2]>(mask.into());
                let zero = _mm256_setzero_si256();
                let low = _mm256_mask_i32gather_epi32::<1>(zero, base.cast(), offsets[0], mask[0]);
                let high = _mm256_mask_i32gather_epi32::<1>(zero, base.cast(), offsets[1], mask[1]);
                transmute::<[__m256i; 2], Word>([low, high]).u32(simd)
            };
        }
    }
    let (offsets, bits) = (offsets.to_array(), mask.to_bitmask());
    let mut words = Word::ZERO;
    for (lane, word) in words.0.iter_mut().enumerate() {
        if bits >> lane & 1 != 0 {
            // SAFETY: the caller vouches for the address.
            *word = unsafe {
                base.add(offsets[lane] as usize)
                    .cast::<u32>()
                    .read_unaligned()
            };
        }
    }
    words.u32(simd)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Cpu, kernel};

    #[test]
    fn gather_reads_unaligned_words_in_active_lanes_only() {
        let bytes: Vec<u8> = (0..64).collect();
        for cpu in Cpu::supported() {
            let run = kernel!(cpu, |simd, bytes: &[u8]| -> Word {
                let offsets = Word::LANE_INDEX.u32(simd) * 5;
                // SAFETY: the mask keeps the lanes that lie within the slice.
                unsafe { gather(bytes.as_ptr(), offsets, offsets.simd_le(60)) }.into()
            });
            assert_eq!(run(&bytes).0[1], 0x0807_0605);
            assert_eq!(run(&bytes).0[12..], [0x3f3e_3d3c, 0, 0, 0]);
        }
    }

    #[test]
    fn only_nans_become_the_standard_one() {
        for cpu in Cpu::supported() {
            let run = kernel!(cpu, |simd, bits: u32| -> u32 {
                Word::from(standard_nan(Word::splat(bits).f32(simd))).0[7]
            });
            let numbers = [0xff80_0000, 0x8000_0000, 1];
            assert_eq!(numbers.map(run), numbers);
            assert_eq!([0xffc0_0000, 0x7f80_0001].map(run), [0x7fc0_0000; 2]);
        }
    }

    #[test]
    fn what_no_integer_holds_becomes_the_lowest() {
        for cpu in Cpu::supported() {
            let run = kernel!(cpu, |simd, value: f32| -> i32 {
                F32::splat(simd, value).to_integer()[7]
            });
            assert_eq!([-2.9, 2.9].map(run), [-2, 2]);
            assert_eq!([f32::NAN, 3e9, -3e9].map(run), [i32::MIN; 3]);
        }
    }

    #[test]
    fn clamp_turns_nan_into_the_lower_bound() {
        for cpu in Cpu::supported() {
            let run = kernel!(cpu, |simd, value: f32| -> f32 {
                clamp(F32::splat(simd, value), -1.0, 1.0)[7]
            });
            assert_eq!([f32::NAN, -3.0, 0.5, 3.0].map(run), [-1.0, -1.0, 0.5, 1.0]);
        }
    }
}
