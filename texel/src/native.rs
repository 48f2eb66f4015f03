//! Instructions that the portable vectors have no name for. Each has a plain form as well, which
//! gives the same bits.

use lanes::{
    Word,
    simd::{i16x32, u8x64, u16x32, u32x4, u64x8},
    vector::*,
};
#[cfg(target_arch = "x86_64")]
use std::{arch::x86_64::*, mem::transmute};

/// Returns from the caller with an x86 instruction's result, in each register of two vectors.
macro_rules! on_x86 {
    ($a:ident, $b:ident, $avx512:expr, $avx2:expr, $sse2:expr) => {
        #[cfg(target_arch = "x86_64")]
        {
            if const { register_bits::<S>() == 512 } {
                on_x86!(@each 1, $a, $b, $avx512);
            } else if const { register_bits::<S>() == 256 } {
                on_x86!(@each 2, $a, $b, $avx2);
            } else if const { register_bits::<S>() == 128 } {
                on_x86!(@each 4, $a, $b, $sse2);
            }
        }
    };
    (@each $count:literal, $a:ident, $b:ident, $instruction:expr) => {
        // SAFETY: the token proves the instruction set, and the registers make up a `Word`.
        return unsafe {
            let [mut a, b] = transmute::<[Word; 2], [[_; $count]; 2]>([$a.into(), $b.into()]);
            for index in 0..$count {
                a[index] = $instruction(a[index], b[index]);
            }
            transmute::<[_; $count], Word>(a).u32($a.simd)
        }
    };
}

/// In each quad, two lanes of `a` and then two of `b`. `PICKS` has two bits for each, lowest first.
#[inline(always)]
pub fn shuffle<S: Simd, const PICKS: i32>(a: U32<S>, b: U32<S>) -> U32<S> {
    on_x86!(
        a,
        b,
        _mm512_shuffle_ps::<PICKS>,
        _mm256_shuffle_ps::<PICKS>,
        _mm_shuffle_ps::<PICKS>
    );
    let first = 0x0302_0100 + 0x0404_0404 * (PICKS as u32 & 3);
    let rest = [2, 4, 6].map(|shift| 0x0302_0100 + 0x0404_0404 * (PICKS as u32 >> shift & 3));
    let picks = in_each_quad(a.simd, [first, rest[0], rest[1], rest[2]]);
    let is_first = in_each_quad(a.simd, [0, 0, 1, 1]).simd_eq(0);
    is_first.select(pick_bytes(a, picks), pick_bytes(b, picks))
}

/// The high halves of the products.
#[inline(always)]
pub fn multiply_high<S: Simd>(a: u16x32<S>, b: u16x32<S>) -> u16x32<S> {
    multiply_high_pairs(a.bitcast(), b.bitcast()).bitcast()
}

#[inline(always)]
fn multiply_high_pairs<S: Simd>(a: U32<S>, b: U32<S>) -> U32<S> {
    on_x86!(
        a,
        b,
        opaque::multiply_high_512,
        opaque::multiply_high_256,
        opaque::multiply_high_128
    );
    (((a & 0xffff) * (b & 0xffff)) >> 16) | (((a >> 16) * (b >> 16)) & 0xffff_0000)
}

/// Multiplies the two signed halves of each lane, and adds the products.
#[inline(always)]
pub fn dot<S: Simd>(a: U32<S>, b: U32<S>) -> I32<S> {
    (a.bitcast::<i16x32<S>>()).pairwise_dot_product(b.bitcast::<i16x32<S>>())
}

#[inline(always)]
pub fn in_each_quad<S: Simd>(simd: S, lanes: [u32; 4]) -> U32<S> {
    U32::block_splat(u32x4::load_array(simd, lanes))
}

/// The bytes of each quad that those of `picks` number, from 0 to 15.
#[inline(always)]
pub fn pick_bytes<S: Simd>(value: U32<S>, picks: U32<S>) -> U32<S> {
    value.swizzle_dyn_within_blocks(picks.bitcast::<u8x64<S>>())
}

/// The even lanes of each quad of `a` and `b`, and the odd ones.
#[inline(always)]
pub fn unzip<S: Simd>(a: U32<S>, b: U32<S>) -> [U32<S>; 2] {
    [shuffle::<S, 0x88>(a, b), shuffle::<S, 0xdd>(a, b)]
}

/// The inverse of [`unzip`].
#[inline(always)]
pub fn zip<S: Simd>(even: U32<S>, odd: U32<S>) -> [U32<S>; 2] {
    let (a, b) = (shuffle::<S, 0x44>(even, odd), shuffle::<S, 0xee>(even, odd));
    [shuffle::<S, 0xd8>(a, a), shuffle::<S, 0xd8>(b, b)]
}

/// Transposes the 4x4 words that each quad has in four vectors.
#[inline(always)]
pub fn transpose<S: Simd>([a, b, c, d]: [U32<S>; 4]) -> [U32<S>; 4] {
    let ([even_low, odd_low], [even_high, odd_high]) = (unzip(a, b), unzip(c, d));
    let ([x, z], [y, w]) = (unzip(even_low, even_high), unzip(odd_low, odd_high));
    [x, y, z, w]
}

/// Reorders 4x4 pixels from four quads into four rows, or back.
#[inline(always)]
pub fn swap_quads_and_rows<S: Simd>(value: U32<S>) -> U32<S> {
    let (top, bottom) = value.bitcast::<u64x8<S>>().split();
    let ((a, b), (c, d)) = (top.split(), bottom.split());
    let top = a.zip_low(b).combine(a.zip_high(b));
    top.combine(c.zip_low(d).combine(c.zip_high(d))).bitcast()
}

/// Asks for a cache line, at any address.
#[inline(always)]
pub fn prefetch(address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults.
    unsafe {
        _mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// The bits of a register. Code behind a `const` test of it is not even compiled for other levels.
pub const fn register_bits<S: Simd>() -> usize {
    8 * size_of::<S::u32s>()
}

/// Whether one instruction picks from all the lanes of two vectors, which takes AVX-512.
pub const fn has_permutations<S: Simd>() -> bool {
    register_bits::<S>() == 512
}

/// The lane of two vectors that the low 5 bits of each index select.
#[inline(always)]
pub fn permute_32<S: Simd>([low, high]: [U32<S>; 2], index: U32<S>) -> U32<S> {
    let vectors: [Word; 3] = [low.into(), high.into(), index.into()];
    #[cfg(target_arch = "x86_64")]
    if const { has_permutations::<S>() } {
        // SAFETY: the token proves AVX-512, and a `Word` is as large as its vectors.
        let picked = unsafe {
            let [low, high, index] = transmute::<[Word; 3], [__m512i; 3]>(vectors);
            transmute::<__m512i, Word>(_mm512_permutex2var_epi32(low, index, high))
        };
        return picked.u32(index.simd);
    }
    let lane = |index: u32| vectors[index as usize / 16 % 2].0[index as usize % 16];
    Word(vectors[2].0.map(lane)).u32(index.simd)
}

/// The lane of four vectors that the low 6 bits of each index select.
#[inline(always)]
pub fn permute_64<S: Simd>([a, b, c, d]: [U32<S>; 4], index: U32<S>) -> U32<S> {
    let is_low = (index & 32).simd_eq(0);
    is_low.select(permute_32([a, b], index), permute_32([c, d], index))
}

/// The entry that each byte selects, if vectors are wide enough to hold the table.
#[inline(always)]
pub fn translate_bytes<S: Simd>(table: &[u8; 256], bytes: U32<S>) -> Option<U32<S>> {
    if const { has_permutations::<S>() } {
        let (simd, bytes) = (bytes.simd, bytes.bitcast::<u8x64<S>>());
        let quarters = table.as_chunks::<64>().0;
        let first =
            u8x64::load_array_ref(simd, &quarters[0]).concat_swizzle_dyn(quarters[1], bytes);
        let second =
            u8x64::load_array_ref(simd, &quarters[2]).concat_swizzle_dyn(quarters[3], bytes);
        return Some(bytes.simd_lt(128).select(first, second).bitcast());
    }
    None
}

/// LLVM sees these intrinsics as wide multiplications, and keeps a chain of them wide.
#[cfg(target_arch = "x86_64")]
mod opaque {
    use std::arch::{asm, x86_64::*};

    macro_rules! instruction {
        ($name:ident, $feature:literal, $vector:ty, $class:ident, $text:literal) => {
            #[inline]
            #[target_feature(enable = $feature)]
            pub fn $name(mut a: $vector, b: $vector) -> $vector {
                // SAFETY: it touches only its two registers.
                unsafe { asm!($text, inout($class) a, in($class) b, options(pure, nomem, nostack)) };
                a
            }
        };
    }

    instruction!(
        multiply_high_512,
        "avx512bw",
        __m512i,
        zmm_reg,
        "vpmulhuw {0}, {0}, {1}"
    );
    instruction!(
        multiply_high_256,
        "avx2",
        __m256i,
        ymm_reg,
        "vpmulhuw {0}, {0}, {1}"
    );
    instruction!(
        multiply_high_128,
        "sse2",
        __m128i,
        xmm_reg,
        "pmulhuw {0}, {1}"
    );
}
