//! Moves texels between scattered addresses and vectors.
//!
//! Hardware gathers cost at least as much for each element as plain loads do. So each lane makes
//! one load, as wide as its texel, and shuffles then sort the words into vectors.

use lanes::{
    Cpu, LANES, Word, kernel,
    simd::{u32x4, u64x8},
    vector::*,
};
use std::hint::black_box;

/// Reads a texel at `base + offset` in every lane, into the first words of `raw`.
pub type Load = unsafe fn(base: *const u8, offsets: &Word, raw: &mut [Word; 4]);

/// The kernel for texels of `bytes` bytes. It may read on, up to 8 or 16 bytes.
pub fn loader(cpu: Cpu, bytes: u32) -> Load {
    match bytes {
        // Given 32-bit loads, LLVM would make a gather of them.
        ..=8 => kernel!(cpu, |simd,
                              base: *const u8,
                              offsets: &Word,
                              raw: &mut [Word; 4]| {
            // SAFETY: the caller of a `Load` vouches for the addresses.
            let (low, high) = unsafe { load_pairs(simd, base, offsets) };
            (raw[0], raw[1]) = (low.into(), high.into());
        }),
        _ => kernel!(cpu, |simd,
                           base: *const u8,
                           offsets: &Word,
                           raw: &mut [Word; 4]| {
            // SAFETY: the caller of a `Load` vouches for the addresses.
            let [a, b, c, d] = unsafe { load_quads(simd, base, offsets) };
            *raw = [a.into(), b.into(), c.into(), d.into()];
        }),
    }
}

/// Unlike `read_unaligned`, this adds no checks to a debug build, where they would be repeated for
/// every lane of every kernel.
#[inline(always)]
unsafe fn read<T: Copy>(base: *const u8, offset: u32) -> T {
    #[repr(C, packed)]
    struct Unaligned<T>(T);
    // SAFETY: the caller vouches for the address.
    unsafe { (*base.wrapping_add(offset as usize).cast::<Unaligned<T>>()).0 }
}

/// Reads one `T` for each lane. `black_box` makes the offsets come from memory, which is cheaper
/// than extracting them from a vector one by one.
macro_rules! read_lanes {
    ($base:ident, $offsets:ident, $($lane:literal)*) => {
        // SAFETY: the caller vouches for the addresses.
        unsafe { [$(read($base, $offsets.0[$lane])),*] }
    };
}

/// # Safety
/// Four bytes are readable at each offset.
#[inline(always)]
unsafe fn load_words<S: Simd>(simd: S, base: *const u8, offsets: &Word) -> U32<S> {
    let offsets = black_box(offsets);
    let words = read_lanes!(base, offsets, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
    U32::load_array(simd, words)
}

/// The word at each offset, and the word after it.
///
/// # Safety
/// Eight bytes are readable at each offset.
#[inline(always)]
pub unsafe fn load_pairs<S: Simd>(simd: S, base: *const u8, offsets: &Word) -> (U32<S>, U32<S>) {
    let offsets = black_box(offsets);
    let first = u64x8::load_array(simd, read_lanes!(base, offsets, 0 1 2 3 4 5 6 7));
    let second = u64x8::load_array(simd, read_lanes!(base, offsets, 8 9 10 11 12 13 14 15));
    let (first, second): (U32<S>, U32<S>) = (first.bitcast(), second.bitcast());
    first.deinterleave(second)
}

/// The four words at each offset.
///
/// # Safety
/// Sixteen bytes are readable at each offset.
#[inline(always)]
pub unsafe fn load_quads<S: Simd>(simd: S, base: *const u8, offsets: &Word) -> [U32<S>; 4] {
    let offsets = black_box(offsets);
    let first = join(simd, read_lanes!(base, offsets, 0 1 2 3));
    let second = join(simd, read_lanes!(base, offsets, 4 5 6 7));
    let third = join(simd, read_lanes!(base, offsets, 8 9 10 11));
    let fourth = join(simd, read_lanes!(base, offsets, 12 13 14 15));
    let (even_low, odd_low) = first.deinterleave(second);
    let (even_high, odd_high) = third.deinterleave(fourth);
    let (x, z) = even_low.deinterleave(even_high);
    let (y, w) = odd_low.deinterleave(odd_high);
    [x, y, z, w]
}

#[inline(always)]
fn join<S: Simd>(simd: S, [a, b, c, d]: [[u32; 4]; 4]) -> U32<S> {
    let low = u32x4::load_array(simd, a).combine(u32x4::load_array(simd, b));
    let high = u32x4::load_array(simd, c).combine(u32x4::load_array(simd, d));
    low.combine(high)
}

/// The entry that the low 8 bits of each lane select.
#[inline(always)]
pub fn look_up<S: Simd>(table: &[u32; 256], index: U32<S>) -> U32<S> {
    let simd = index.simd;
    #[cfg(target_arch = "x86_64")]
    if simd.level().as_avx512().is_some() {
        let (bit_5, bit_6) = ((index & 32).simd_eq(0), (index & 64).simd_eq(0));
        let mut eighths = [index; 8];
        for (eighth, entries) in eighths.iter_mut().zip(table.as_chunks::<32>().0) {
            use std::{arch::x86_64::*, mem::transmute};
            // SAFETY: the token proves AVX-512, and the sizes of the types agree.
            *eighth = unsafe {
                let [low, high] = transmute::<[u32; 32], [__m512i; 2]>(*entries);
                let index = transmute::<Word, __m512i>(index.into());
                transmute::<__m512i, Word>(_mm512_permutex2var_epi32(low, index, high)).u32(simd)
            };
        }
        let [a, b, c, d, e, f, g, h] = eighths;
        let low = bit_6.select(bit_5.select(a, b), bit_5.select(c, d));
        let high = bit_6.select(bit_5.select(e, f), bit_5.select(g, h));
        return (index & 128).simd_eq(0).select(low, high);
    }
    // SAFETY: the offsets are within the table.
    unsafe { load_words(simd, table.as_ptr().cast(), &((index & 255) << 2).into()) }
}

/// The lanes of a table that `index` selects, modulo 16.
#[inline(always)]
pub fn permute<S: Simd>(table: &Word, index: I32<S>) -> I32<S> {
    let simd = index.simd;
    #[cfg(target_arch = "x86_64")]
    if simd.level().as_avx512().is_some() {
        use std::{arch::x86_64::*, mem::transmute};
        // SAFETY: the token proves AVX-512, and a `Word` is as large as its vectors.
        return unsafe {
            let [index, table] = transmute::<[Word; 2], [__m512i; 2]>([index.into(), *table]);
            transmute::<__m512i, Word>(_mm512_permutexvar_epi32(index, table)).i32(simd)
        };
    }
    if index.simd_eq(index[0]).all_true() {
        I32::splat(simd, table.0[index[0] as usize % LANES] as i32)
    } else {
        permute_lane_by_lane(table, &index.into()).i32(simd)
    }
}

#[inline(never)]
fn permute_lane_by_lane(table: &Word, index: &Word) -> Word {
    Word(index.0.map(|index| table.0[index as usize % LANES]))
}

/// The numbers of the bits that are set in `mask`, lowest first.
#[inline(always)]
pub fn lanes_of(mut mask: u16) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = mask.trailing_zeros() as usize;
        mask &= mask.wrapping_sub(1);
        (lane < LANES).then_some(lane)
    })
}

/// Writes the raw texels of the lanes in `mask` to `base + offset`, in lane order.
pub type Store = unsafe fn(base: *mut u8, offsets: &Word, mask: u16, raw: &[Word; 4]);

/// The function that writes exactly `bytes` bytes for each texel, or the first 16 of them.
pub fn storer(bytes: u32) -> Store {
    match bytes {
        1 => store::<1>,
        2 => store::<2>,
        3 => store::<3>,
        4 | 5 => store::<4>,
        6 => store::<6>,
        8 => store::<8>,
        12 => store::<12>,
        _ => store::<16>,
    }
}

unsafe fn store<const BYTES: usize>(base: *mut u8, offsets: &Word, mask: u16, raw: &[Word; 4]) {
    for lane in lanes_of(mask) {
        let [a, b, c, d] = raw;
        let texel = [a.0[lane], b.0[lane], c.0[lane], d.0[lane]];
        // SAFETY: the caller of a `Store` vouches for the address, and `texel` has 16 bytes.
        unsafe {
            let address = base.add(offsets.0[lane] as usize);
            address.copy_from_nonoverlapping(texel.as_ptr().cast(), BYTES);
        }
    }
}
