//! Moves texels between scattered addresses and vectors.
//!
//! Hardware gathers cost at least as much for each element as plain loads do. So each lane makes
//! one load, as wide as its texel or a pair of them, and shuffles then sort the words into vectors.
//! Where the lanes address rows of adjacent texels, one load serves four.

use crate::{Raw, Texels, native::*};
use lanes::{
    Cpu, LANES, Word, kernel,
    simd::{u32x4, u64x8},
    vector::*,
};
use std::hint::black_box;

/// Texels of one size, each at its offset from a base.
#[derive(Clone, Copy)]
pub struct Scattered<'a> {
    pub base: *mut u8,
    pub offsets: &'a Word,
    pub bytes: u32,
}

/// Reads the lanes of a mask into the first words of a raw texel, and zeros the other lanes. It may
/// read on, up to 16 bytes.
pub type Load = unsafe fn(&Scattered, u16, &mut Texels);

/// Writes the raw texels of the lanes in a mask, or their first 16 bytes, in lane order.
pub type Store = unsafe fn(&Scattered, u16, &Texels);

/// The kernels for texels of `bytes` bytes.
pub fn kernels(cpu: Cpu, bytes: u32) -> (Load, Store) {
    match bytes {
        ..=4 => kernels_for::<1>(cpu),
        5..=8 => kernels_for::<2>(cpu),
        _ => kernels_for::<4>(cpu),
    }
}

fn kernels_for<const WORDS: usize>(cpu: Cpu) -> (Load, Store) {
    let load = kernel!(cpu, |simd,
                             from: &Scattered,
                             mask: u16,
                             raw: &mut Texels| {
        if mask == 0 {
            return raw[..WORDS].fill(Word::ZERO);
        }
        let spare = U32::splat(simd, from.offsets.0[mask.trailing_zeros() as usize]);
        let mask = Mask::from_bitmask(simd, mask.into());
        let offsets = mask.select(from.offsets.u32(simd), spare);
        // SAFETY: the other lanes now repeat one that the caller of a `Load` vouches for.
        let words = unsafe { load_texels::<_, WORDS>(from.base, offsets, from.bytes) };
        for index in 0..WORDS {
            raw[index] = mask.select(words[index], U32::splat(simd, 0)).into();
        }
    });
    let store = kernel!(cpu, |simd, to: &Scattered, mask: u16, raw: &Texels| {
        // SAFETY: the caller of a `Store` vouches for the addresses.
        unsafe {
            if mask != u16::MAX || !store_whole_words::<_, WORDS>(simd, to, raw) {
                store_lane_by_lane(to, mask, raw);
            }
        }
    });
    (load, store)
}

/// Unlike `read_unaligned`, this adds no checks to a debug build, where they would be repeated for
/// every lane of every kernel.
#[inline(always)]
pub unsafe fn read<T: Copy>(base: *const u8, offset: u32) -> T {
    #[repr(C, packed)]
    struct Unaligned<T>(T);
    // SAFETY: the caller vouches for the address.
    unsafe { (*base.wrapping_add(offset as usize).cast::<Unaligned<T>>()).0 }
}

/// Reads one value for each of some lanes. Offsets pass through `black_box` first, so that they come
/// from memory, which is cheaper than extracting them from a vector one by one.
macro_rules! read_lanes {
    ($base:expr, $offsets:ident, $($lane:literal)*) => {
        // SAFETY: the caller vouches for the addresses.
        unsafe { [$(read($base, $offsets.0[$lane])),*] }
    };
}

/// Reads 16 bytes for each of four lanes, into the quads of a vector.
macro_rules! read_quads {
    ($simd:ident, $base:expr, $offsets:ident, $($lane:literal)*) => {
        join($simd, read_lanes!($base, $offsets, $($lane)*))
    };
}

#[inline(always)]
fn join<S: Simd>(simd: S, [a, b, c, d]: [[u32; 4]; 4]) -> U32<S> {
    let low = u32x4::load_array(simd, a).combine(u32x4::load_array(simd, b));
    let high = u32x4::load_array(simd, c).combine(u32x4::load_array(simd, d));
    low.combine(high)
}

/// The `WORDS` words at each offset, which are 1, 2 or 4. The rest of the result is anything.
///
/// # Safety
/// At each offset, 16 bytes are readable.
#[inline(always)]
pub unsafe fn load_scattered<S: Simd, const WORDS: usize>(
    simd: S,
    base: *const u8,
    at: &Word,
) -> Raw<S> {
    if WORDS == 4 {
        return transpose([
            read_quads!(simd, base, at, 0 4 8 12),
            read_quads!(simd, base, at, 1 5 9 13),
            read_quads!(simd, base, at, 2 6 10 14),
            read_quads!(simd, base, at, 3 7 11 15),
        ]);
    }
    // Given 32-bit loads, LLVM would make a gather of them.
    let first = u64x8::load_array(simd, read_lanes!(base, at, 0 1 4 5 8 9 12 13));
    let second = u64x8::load_array(simd, read_lanes!(base, at, 2 3 6 7 10 11 14 15));
    let [low, high] = unzip(first.bitcast(), second.bitcast());
    [low, high, low, high]
}

/// For each size of texel, the bytes from the start of a run of four to each lane's.
static STEPS: [Word; 17] = {
    let (mut steps, mut index) = ([Word::ZERO; 17], 0);
    while index < 17 * LANES {
        steps[index / LANES].0[index % LANES] = (index / LANES * (index % 4)) as u32;
        index += 1;
    }
    steps
};

/// If the lanes are four runs of four adjacent texels, whether the runs are the rows of four quads.
#[inline(always)]
fn runs<S: Simd>(offsets: U32<S>, bytes: u32) -> Option<bool> {
    let steps = STEPS.get(bytes as usize)?.u32(offsets.simd);
    let rows = swap_quads_and_rows(offsets);
    if (shuffle::<S, 0>(rows, rows) + steps)
        .simd_eq(rows)
        .all_true()
    {
        return Some(true);
    }
    let expected = shuffle::<S, 0>(offsets, offsets) + steps;
    expected.simd_eq(offsets).all_true().then_some(false)
}

#[inline(always)]
fn reorder<S: Simd>(value: U32<S>, in_quads: bool) -> U32<S> {
    if in_quads {
        swap_quads_and_rows(value)
    } else {
        value
    }
}

/// The raw texel of `bytes` bytes, in 1, 2 or 4 words, at each offset.
///
/// # Safety
/// Each texel is readable, and so are 16 bytes after it.
#[inline(always)]
pub unsafe fn load_texels<S: Simd, const WORDS: usize>(
    base: *const u8,
    offsets: U32<S>,
    bytes: u32,
) -> Raw<S> {
    let simd = offsets.simd;
    let has_runs = WORDS == 1 || WORDS == 2 && bytes == 8;
    let Some(in_quads) = (if has_runs { runs(offsets, bytes) } else { None }) else {
        // SAFETY: the caller vouches for the addresses.
        return unsafe { load_scattered::<S, WORDS>(simd, base, black_box(&offsets.into())) };
    };
    let at = Word::from(reorder(offsets, in_quads));
    let at = black_box(&at);
    let first = read_quads!(simd, base, at, 0 4 8 12);
    if WORDS == 2 {
        let second = read_quads!(simd, base.wrapping_add(16), at, 0 4 8 12);
        let [low, high] = unzip(first, second);
        return [reorder(low, in_quads), reorder(high, in_quads), low, high];
    }
    if bytes == 4 {
        return [reorder(first, in_quads); 4];
    }
    let starts = pick_bytes(
        STEPS[bytes as usize % 4].u32(simd),
        in_each_quad(simd, [0, 0x0404_0404, 0x0808_0808, 0x0c0c_0c0c]),
    );
    [reorder(pick_bytes(first, starts + 0x0302_0100), in_quads); 4]
}

/// Texels in rows that are a pitch apart.
#[derive(Clone, Copy)]
pub struct Rows {
    pub base: *const u8,
    pub pitch: usize,
}

impl Rows {
    /// The 2x2 raw texels at each offset, row by row.
    ///
    /// # Safety
    /// Each texel is readable, and so are 16 bytes after it.
    #[inline(always)]
    pub unsafe fn squares<S: Simd, const WORDS: usize>(
        self,
        offsets: U32<S>,
        bytes: u32,
    ) -> [Raw<S>; 4] {
        let (simd, at) = (offsets.simd, Word::from(offsets));
        let at = black_box(&at);
        // SAFETY: the caller vouches for both rows.
        let ([a, b], [c, d]) = unsafe {
            (
                load_pairs::<S, WORDS>(simd, self.base, at, bytes),
                load_pairs::<S, WORDS>(simd, self.base.wrapping_add(self.pitch), at, bytes),
            )
        };
        [a, b, c, d]
    }
}

/// The texel at each offset and the next. One word means 1, 2 or 4 bytes, and two mean 8.
#[inline(always)]
unsafe fn load_pairs<S: Simd, const WORDS: usize>(
    simd: S,
    base: *const u8,
    at: &Word,
    bytes: u32,
) -> [Raw<S>; 2] {
    // SAFETY: the caller vouches for both texels.
    let both @ [a, b, c, d] = unsafe {
        match WORDS {
            1 => load_scattered::<S, 2>(simd, base, at),
            _ => load_scattered::<S, 4>(simd, base, at),
        }
    };
    match WORDS {
        // Without a branch, the two rows share their offsets' loads.
        1 => {
            let is_whole = Mask::splat(simd, bytes == 4);
            [[a; 4], [is_whole.select(b, a >> (8 * bytes % 32)); 4]]
        }
        2 => [[a, b, a, b], [c, d, c, d]],
        // SAFETY: as above.
        _ => [both, unsafe {
            load_scattered::<S, 4>(simd, base.wrapping_add(bytes as usize), at)
        }],
    }
}

/// The entry that the low 8 bits of each lane select.
#[inline(always)]
pub fn look_up<S: Simd>(table: &[u32; 256], index: U32<S>) -> U32<S> {
    if const { has_permutations::<S>() } {
        let mut quarters = [index; 4];
        for (quarter, entries) in quarters.iter_mut().zip(table.as_chunks::<64>().0) {
            let mut vectors = [index; 4];
            for (vector, entries) in vectors.iter_mut().zip(entries.as_chunks::<16>().0) {
                *vector = U32::load_array_ref(index.simd, entries);
            }
            *quarter = permute_64(vectors, index);
        }
        let ([a, b, c, d], is_even) = (quarters, (index & 64).simd_eq(0));
        return (index & 128)
            .simd_eq(0)
            .select(is_even.select(a, b), is_even.select(c, d));
    }
    let (base, at) = (table.as_ptr().cast(), Word::from((index & 255) << 2));
    let at = black_box(&at);
    let entries = read_lanes!(base, at, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
    U32::load_array(index.simd, entries)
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

/// Writes all lanes from vectors, if their size and their addresses allow it.
#[inline(always)]
unsafe fn store_whole_words<S: Simd, const WORDS: usize>(
    simd: S,
    to: &Scattered,
    raw: &Texels,
) -> bool {
    let (offsets, raw) = (to.offsets.u32(simd), crate::vectors(simd, raw));
    if to.bytes as usize != 4 * WORDS {
        return false;
    }
    let Some(in_quads) = runs(offsets, to.bytes) else {
        return false;
    };
    let mut words = raw;
    for word in &mut words[..WORDS] {
        *word = reorder(*word, in_quads);
    }
    match WORDS {
        2 => [words[0], words[1]] = zip(words[0], words[1]),
        4 => words = transpose(words),
        _ => {}
    }
    let starts = if in_quads {
        [0, 2, 8, 10]
    } else {
        [0, 4, 8, 12]
    };
    for (run, lane) in starts.into_iter().enumerate() {
        let start = to.base.wrapping_add(to.offsets.0[lane] as usize);
        for (part, words) in words[..WORDS].iter().enumerate() {
            let quad = words.to_array().as_chunks::<4>().0[run];
            // SAFETY: the caller vouches for the run's four texels.
            unsafe { start.cast::<[u32; 4]>().add(part).write_unaligned(quad) };
        }
    }
    true
}

#[inline(never)]
unsafe fn store_lane_by_lane(to: &Scattered, mask: u16, raw: &Texels) {
    let store = match to.bytes {
        1 => store::<1>,
        2 => store::<2>,
        3 => store::<3>,
        4 | 5 => store::<4>,
        6 => store::<6>,
        8 => store::<8>,
        12 => store::<12>,
        _ => store::<16>,
    };
    // SAFETY: the caller vouches for the addresses.
    unsafe { store(to, mask, raw) };
}

unsafe fn store<const BYTES: usize>(to: &Scattered, mask: u16, [a, b, c, d]: &Texels) {
    for lane in lanes_of(mask) {
        let texel = [a.0[lane], b.0[lane], c.0[lane], d.0[lane]];
        // SAFETY: the caller vouches for the address, and `texel` has 16 bytes.
        unsafe {
            let address = to.base.add(to.offsets.0[lane] as usize);
            address.copy_from_nonoverlapping(texel.as_ptr().cast(), BYTES);
        }
    }
}
