//! Whole rows at once, for the transfers whose every texel is the plain mean of a few: resolves,
//! blits that only convert, and blits that make a mipmap.
//!
//! One kernel averages a stretch of the row into channels, and another packs them. So there is one
//! of each for a packing, and not one for each pair.

use crate::{
    Codec, Format, Raw, Texels,
    memory::read,
    packing::{Kind, Packing, deliver, settle_sums, with_packing},
};
use lanes::{Cpu, LANES, Word, kernel, vector::*};

/// The runs of 16 texels in a stretch.
const RUNS: usize = 8;

/// Where the texels of a stretch come from.
struct Sources<'a> {
    /// The start of each row or sample.
    rows: &'a [*const u8],
    /// The bytes from there to the stretch.
    skipped: usize,
    /// Whether a result covers two adjacent texels of each row.
    halves: bool,
}

pub struct Averager {
    source: Codec,
    destination: Codec,
    halves: bool,
    average: unsafe fn(&Codec, &Sources, &mut [Texels]),
    store: unsafe fn(&Codec, &[Texels], *mut u8),
    /// Does the work of both for bytes, from two rows to a number of runs.
    halve_bytes: Option<unsafe fn([*const u8; 2], *mut u8, usize)>,
}

impl Averager {
    /// `None` unless texels are one, two or four words, and a row has at least a run of results.
    pub fn new(
        cpu: Cpu,
        [from, to]: [&'static Format; 2],
        halves: bool,
        width: u32,
    ) -> Option<Self> {
        let has_words = |format: &Format| {
            format.block_extent == [1, 1] && matches!(format.block_bytes, 4 | 8 | 16)
        };
        let has_bytes = from == to && matches!(Kind::of(from), Kind::Rgba8 | Kind::Bgra8);
        (has_words(from) && has_words(to) && width as usize >= LANES).then(|| Self {
            source: Codec::new(cpu, from),
            destination: Codec::new(cpu, to),
            halves,
            average: with_packing!(from, P => kernel!(cpu, |simd, codec: &Codec, sources: &Sources, runs: &mut [Texels]| {
                // SAFETY: `row` vouches for the sources.
                unsafe { average::<_, P>(simd, codec, sources, runs) }
            })),
            store: with_packing!(to, P => kernel!(cpu, |simd, codec: &Codec, runs: &[Texels], start: *mut u8| {
                // SAFETY: `row` vouches for the destination.
                unsafe { store::<_, P>(simd, codec, runs, start) }
            })),
            halve_bytes: (halves && has_bytes).then_some(kernel!(cpu, |simd, rows: [*const u8; 2], start: *mut u8, runs: usize| {
                // SAFETY: `row` vouches for the rows.
                unsafe { halve_bytes(simd, rows, start, runs) }
            })),
        })
    }

    /// Writes `width` texels, as many as the averager was made for.
    ///
    /// # Safety
    /// Those are writable, and the texels that they cover are readable in each of the rows.
    pub unsafe fn row(&self, rows: &[*const u8], start: *mut u8, width: u32) {
        let width = width as usize;
        let mut runs = [[Word::ZERO; 4]; RUNS];
        let whole = (0..width / LANES)
            .step_by(RUNS)
            .map(|run| (run * LANES, RUNS.min(width / LANES - run)));
        // The last run overlaps the one before, so that it stays inside the row.
        let last = (!width.is_multiple_of(LANES)).then_some((width - LANES, 1));
        for (x, count) in whole.chain(last) {
            let skipped = (x * self.source.format().block_bytes as usize) << u32::from(self.halves);
            let start = start.wrapping_add(x * self.destination.format().block_bytes as usize);
            // SAFETY: the stretch is inside the caller's rows.
            unsafe {
                if let (Some(halve), &[top, bottom]) = (self.halve_bytes, rows) {
                    halve([top.add(skipped), bottom.add(skipped)], start, count);
                } else {
                    let sources = Sources {
                        rows,
                        skipped,
                        halves: self.halves,
                    };
                    (self.average)(&self.source, &sources, &mut runs[..count]);
                    (self.store)(&self.destination, &runs[..count], start);
                }
            }
        }
    }
}

/// The vector at an index from `start`.
#[inline(always)]
unsafe fn load<S: Simd>(simd: S, start: *const u8, index: usize) -> U32<S> {
    // SAFETY: the caller vouches for the address.
    U32::load_array(simd, unsafe {
        read(start.wrapping_add(index * size_of::<Word>()), 0)
    })
}

/// The raw texels of the run at an index from `start`.
#[inline(always)]
unsafe fn load_run<S: Simd>(simd: S, start: *const u8, run: usize, words: usize) -> Raw<S> {
    let mut raw = [U32::splat(simd, 0); 4];
    for (index, vector) in raw[..words].iter_mut().enumerate() {
        // SAFETY: the caller vouches for the run.
        *vector = unsafe { load(simd, start, run * words + index) };
    }
    let ((a, b), (c, d)) = (raw[0].deinterleave(raw[1]), raw[2].deinterleave(raw[3]));
    let ((x, z), (y, w)) = (a.deinterleave(c), b.deinterleave(d));
    match words {
        1 => raw,
        2 => [a, b, a, b],
        _ => [x, y, z, w],
    }
}

#[inline(always)]
unsafe fn average<S: Simd, P: Packing>(
    simd: S,
    codec: &Codec,
    sources: &Sources,
    runs: &mut [Texels],
) {
    let sides = 1 + usize::from(sources.halves);
    let share = 1.0 / (sides * sources.rows.len()) as f32;
    for (run, result) in runs.iter_mut().enumerate() {
        let [mut previous, mut sums] = [[U32::splat(simd, 0); 4]; 2];
        for side in 0..sides {
            previous = std::mem::replace(&mut sums, [U32::splat(simd, 0); 4]);
            for row in sources.rows {
                // SAFETY: the caller vouches for the stretch.
                let raw = unsafe {
                    load_run(simd, row.add(sources.skipped), run * sides + side, P::WORDS)
                };
                for (sum, channel) in sums.iter_mut().zip(P::unpack(codec, raw)) {
                    let added = sum.bitcast::<F32<S>>() + channel.bitcast::<F32<S>>() * share;
                    // One texel keeps its bits, which may be an integer's.
                    *sum = if share == 1.0 {
                        channel
                    } else {
                        added.bitcast()
                    };
                }
            }
        }
        if sources.halves {
            for (sum, previous) in sums.iter_mut().zip(previous) {
                let (left, right) = previous
                    .bitcast::<F32<S>>()
                    .deinterleave(sum.bitcast::<F32<S>>());
                *sum = (left + right).bitcast();
            }
        }
        if share != 1.0 {
            sums = settle_sums(codec.format(), sums, P::CHANNELS);
        }
        deliver(codec.format(), sums, P::CHANNELS, result);
    }
}

#[inline(always)]
unsafe fn store<S: Simd, P: Packing>(simd: S, codec: &Codec, runs: &[Texels], start: *mut u8) {
    for (run, channels) in runs.iter().enumerate() {
        let raw @ [x, y, z, w] = P::pack(codec, crate::vectors(simd, channels));
        let ((a, c), (b, d)) = (x.interleave(z), y.interleave(w));
        let (two, first, second) = (x.interleave(y), a.interleave(b), c.interleave(d));
        let vectors = match P::WORDS {
            1 => raw,
            2 => [two.0, two.1, two.0, two.1],
            _ => [first.0, first.1, second.0, second.1],
        };
        for (index, vector) in vectors[..P::WORDS].iter().enumerate() {
            let address = start
                .cast::<[u32; LANES]>()
                .wrapping_add(run * P::WORDS + index);
            // SAFETY: the caller vouches for the stretch.
            unsafe { address.write_unaligned(vector.to_array()) };
        }
    }
}

/// Adds the even bytes and the odd bytes of four texels as 16-bit numbers.
#[inline(always)]
unsafe fn halve_bytes<S: Simd>(simd: S, rows: [*const u8; 2], start: *mut u8, runs: usize) {
    const EVEN: u32 = 0x00ff_00ff;
    for run in 0..runs {
        let [mut even, mut odd] = [U32::splat(simd, 0x0002_0002); 2];
        for row in rows {
            // SAFETY: the caller vouches for the rows.
            let [left, right, ..] = unsafe { load_run(simd, row, run, 2) };
            even += (left & EVEN) + (right & EVEN);
            odd += ((left >> 8) & EVEN) + ((right >> 8) & EVEN);
        }
        let mean = ((even >> 2) & EVEN) | ((odd << 6) & !EVEN);
        // SAFETY: the caller vouches for the destination.
        unsafe {
            start
                .cast::<[u32; LANES]>()
                .add(run)
                .write_unaligned(mean.to_array())
        };
    }
}
