//! Moves data between vectors, which hold one field of 16 things, and [`Four`]s, which hold four
//! fields of one thing. On most CPUs this is several times as fast as a gather.

use lanes::{Word, simd::u32x4, vector::*};

/// A quarter of a [`Word`].
pub type Four = [u32; 4];

#[inline(always)]
pub fn fours(words: &[Word]) -> &[Four] {
    bytemuck::cast_slice(words)
}

#[inline(always)]
pub fn fours_mut(words: &mut [Word]) -> &mut [Four] {
    bytemuck::cast_slice_mut(words)
}

/// Lays four [`Four`]s end to end, one for each quad.
#[inline(always)]
pub fn join<S: Simd>(simd: S, [a, b, c, d]: [&Four; 4]) -> U32<S> {
    let low = u32x4::load_array_ref(simd, a).combine(u32x4::load_array_ref(simd, b));
    let high = u32x4::load_array_ref(simd, c).combine(u32x4::load_array_ref(simd, d));
    low.combine(high)
}

/// The bytes of a quad's first lane, and the step to those of its next.
const FIRST_LANE: u32 = 0x0302_0100;
const NEXT_LANE: u32 = 0x0404_0404;

/// Fills each quad with the value in its lane `lane`.
#[inline(always)]
pub fn spread<S: Simd>(vector: U32<S>, lane: u32) -> U32<S> {
    let indices = U32::splat(vector.simd, FIRST_LANE + NEXT_LANE * lane);
    vector.swizzle_dyn_within_blocks(indices.to_bytes())
}

/// Gives each lane the value of the lane of its own quad that `lanes` names.
#[inline(always)]
pub fn pick<S: Simd>(vector: U32<S>, lanes: U32<S>) -> U32<S> {
    vector.swizzle_dyn_within_blocks((lanes * NEXT_LANE + FIRST_LANE).to_bytes())
}

/// [`spread`] for each lane in turn, as floats.
#[inline(always)]
pub fn spread_all<S: Simd>(vector: U32<S>) -> [F32<S>; 4] {
    [
        spread(vector, 0).bitcast(),
        spread(vector, 1).bitcast(),
        spread(vector, 2).bitcast(),
        spread(vector, 3).bitcast(),
    ]
}

/// Fills quad `q` with `values[q]`.
#[inline(always)]
pub fn per_quad<S: Simd>(simd: S, values: &Four) -> U32<S> {
    let indices = (Word::LANE_INDEX.u32(simd) >> 2) * NEXT_LANE + FIRST_LANE;
    U32::block_splat(u32x4::load_array_ref(simd, values))
        .swizzle_dyn_within_blocks(indices.to_bytes())
}

/// Turns four fields into 16 [`Four`]s, in lane order.
#[inline(always)]
pub fn interleave<S: Simd>([a, b, c, d]: [U32<S>; 4]) -> [Word; 4] {
    let (even_low, even_high) = a.interleave(c);
    let (odd_low, odd_high) = b.interleave(d);
    let (first, second) = even_low.interleave(odd_low);
    let (third, fourth) = even_high.interleave(odd_high);
    [first.into(), second.into(), third.into(), fourth.into()]
}

#[inline(always)]
pub fn interleave_floats<S: Simd>([a, b, c, d]: [F32<S>; 4]) -> [Word; 4] {
    interleave::<S>([a.bitcast(), b.bitcast(), c.bitcast(), d.bitcast()])
}

/// The inverse of [`interleave`].
#[inline(always)]
pub fn deinterleave<S: Simd>([first, second, third, fourth]: [U32<S>; 4]) -> [U32<S>; 4] {
    let (even_low, odd_low) = first.deinterleave(second);
    let (even_high, odd_high) = third.deinterleave(fourth);
    let (a, c) = even_low.deinterleave(even_high);
    let (b, d) = odd_low.deinterleave(odd_high);
    [a, b, c, d]
}

#[inline(always)]
pub fn mask_of<S: Simd>(simd: S, lanes: u16) -> Mask<S> {
    Mask::from_bitmask(simd, lanes.into())
}

#[inline(always)]
pub fn lanes_of<S: Simd>(mask: Mask<S>) -> u16 {
    mask.to_bitmask() as u16
}

/// The positions of the set bits, lowest first.
#[inline(always)]
pub fn set_bits(mut bits: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(
        #[inline(always)]
        move || {
            let lowest = (bits != 0).then_some(bits.trailing_zeros() as usize);
            bits &= bits.wrapping_sub(1);
            lowest
        },
    )
}

/// Starts to load the cache line at an address, where the CPU has a stable way to ask.
#[inline(always)]
pub fn prefetch_line<T>(_address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: x86-64 always has SSE, and a prefetch cannot fault.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_address.cast())
    };
}

/// Starts to load a value.
#[inline(always)]
pub fn prefetch<T: ?Sized>(value: &T) {
    let (start, size) = (std::ptr::from_ref(value).cast::<u8>(), size_of_val(value));
    for line in 0..size.div_ceil(size_of::<Word>()) {
        prefetch_line(start.wrapping_add(line * size_of::<Word>()));
    }
    prefetch_line(start.wrapping_add(size).wrapping_sub(1));
}
