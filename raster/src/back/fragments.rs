//! The list of what a tile's primitives cover, which waits for the shader.
//!
//! The list outlives a draw. Before it is shaded, one walk from its end takes away the samples
//! that a later opaque fragment overwrites, so hidden surfaces cost no shading in whatever order
//! they were drawn.

use super::block::{BLOCKS_PER_TILE, Block};
use bytemuck::{Pod, Zeroable, cast};
use lanes::call::MAX_SAMPLES;
use std::ops::Range;

/// The list is shaded once it is this long.
const LONG_LIST: usize = 8192;

/// Coverage pauses for the early tests once it has listed this many fragments.
pub const BURST: usize = 256;

/// A burst may end with a whole tile, and whole vectors are stored past the end.
const CAPACITY: usize = LONG_LIST + BURST + BLOCKS_PER_TILE + 16;

/// What a primitive covers of one block.
#[derive(Clone, Copy, Default)]
#[repr(C, align(8))]
pub struct Fragment {
    /// Four times the block's index. The queue adds the place of a single quad.
    pub quad: u16,
    /// An index into [`Context::sources`](super::Context::sources).
    pub source: u16,
    /// The lanes with any sample covered.
    pub pixels: u16,
    /// Its place in the list, which the queue notes when it needs the samples. Coarse shading does
    /// not use the queue, and keeps here the `pixels` from before the early tests.
    pub position: u16,
}

/// Sixteen lanes for each sample.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C, align(16))]
pub struct Coverage(pub [u16; MAX_SAMPLES]);

/// The samples of a fragment, unless its pixels have only their centres.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct Samples {
    pub coverage: Coverage,
    /// Before the early tests.
    pub rasterized: Coverage,
}

// SAFETY: integers, with no padding.
unsafe impl Zeroable for Fragment {}
// SAFETY: as above.
unsafe impl Pod for Fragment {}
// SAFETY: as above.
unsafe impl Zeroable for Coverage {}
// SAFETY: as above.
unsafe impl Pod for Coverage {}

impl Fragment {
    #[inline(always)]
    pub fn new(block: Block, source: u16, pixels: u16) -> Self {
        Self {
            quad: 4 * block.index() as u16,
            source,
            pixels,
            position: 0,
        }
    }

    #[inline(always)]
    pub fn block(self) -> Block {
        Block::of_quad(self.quad)
    }
}

impl Coverage {
    /// Lane 0 of four samples.
    const FIRST_LANE: u64 = 0x0001_0001_0001_0001;

    /// All lanes of each sample that has its bit in `mask`.
    pub fn of_samples(mask: u32) -> Self {
        Self(std::array::from_fn(|sample| {
            u16::MAX * (mask >> sample & 1) as u16
        }))
    }

    #[inline(always)]
    fn halves(self) -> [u64; 2] {
        cast(self)
    }

    #[inline(always)]
    fn zip(self, other: Self, combine: impl Fn(u64, u64) -> u64) -> Self {
        let ([a, b], [c, d]) = (self.halves(), other.halves());
        cast([combine(a, c), combine(b, d)])
    }

    #[inline(always)]
    pub fn union(self, other: Self) -> Self {
        self.zip(other, |left, right| left | right)
    }

    #[inline(always)]
    pub fn intersection(self, other: Self) -> Self {
        self.zip(other, |left, right| left & right)
    }

    /// Only the samples of some lanes.
    #[inline(always)]
    pub fn within(self, pixels: u16) -> Self {
        self.intersection(cast([u64::from(pixels) * Self::FIRST_LANE; 2]))
    }

    /// The lanes with any sample.
    #[inline(always)]
    pub fn pixels(self) -> u16 {
        let [low, high] = self.halves();
        let pairs = (low | high) as u32 | ((low | high) >> 32) as u32;
        (pairs | pairs >> 16) as u16
    }

    #[inline(always)]
    pub fn count(self) -> u64 {
        cast::<_, u128>(self).count_ones().into()
    }

    /// Only quad `from`, moved to quad `to`.
    #[inline(always)]
    pub fn move_quad(self, from: usize, to: usize) -> Self {
        let moved = |half: u64| (half >> (4 * from) & (Self::FIRST_LANE * 0xf)) << (4 * to);
        let [low, high] = self.halves();
        cast([moved(low), moved(high)])
    }
}

/// Fragments in API order.
#[derive(Default)]
pub struct FragmentList {
    /// Those from `length` on are spare room.
    pub fragments: Vec<Fragment>,
    /// Beside each fragment of a stage that is multisampled.
    pub samples: Vec<Samples>,
    pub length: usize,
}

impl FragmentList {
    /// Makes room for one more burst.
    #[inline]
    pub fn reserve(&mut self) {
        let needed = self.length + CAPACITY - LONG_LIST;
        if self.fragments.len() < needed {
            self.fragments.resize(needed, Fragment::default());
            self.samples.resize(needed, Samples::default());
        }
    }

    /// Copies `pixels` to [`Fragment::position`], from `start` on.
    pub fn note_rasterized(&mut self, start: usize) {
        for fragment in &mut self.fragments[start..self.length] {
            fragment.position = fragment.pixels;
        }
    }

    pub fn is_long(&self) -> bool {
        self.length >= LONG_LIST
    }
}

/// How the fragments of a draw take part in hiding.
#[derive(Clone, Copy)]
pub struct Opacity {
    /// They overwrite every colour attachment.
    pub hides: bool,
    /// Shading them changes nothing but colours.
    pub can_be_hidden: bool,
}

/// For each block, what the fragments so far will overwrite.
pub struct Overwritten {
    pixels: [u16; BLOCKS_PER_TILE],
    samples: [Coverage; BLOCKS_PER_TILE],
    is_multisampled: bool,
}

impl Default for Overwritten {
    fn default() -> Self {
        Self {
            pixels: [0; _],
            samples: [Coverage::default(); _],
            is_multisampled: false,
        }
    }
}

impl Overwritten {
    pub fn reset(&mut self, is_multisampled: bool) {
        self.is_multisampled = is_multisampled;
        self.pixels.fill(0);
        if is_multisampled {
            self.samples.fill(Coverage::default());
        }
    }

    /// For each block, lanes that are known to lose all their samples.
    pub fn pixels(&self) -> &[u16; BLOCKS_PER_TILE] {
        &self.pixels
    }

    /// Takes in the fragments of one draw, which come just before those taken so far.
    pub fn hide(&mut self, list: &mut FragmentList, range: Range<usize>, opacity: Opacity) {
        let all_if = |condition: bool| 0u64.wrapping_sub(condition.into());
        let (gives, takes) = (all_if(opacity.hides), all_if(opacity.can_be_hidden));
        let fragments = list.fragments[range.clone()].iter_mut().rev();
        if !self.is_multisampled {
            for fragment in fragments {
                let (later, own) = (&mut self.pixels[fragment.block().index()], fragment.pixels);
                fragment.pixels = own & !(*later & takes as u16);
                *later |= own & gives as u16;
            }
            return;
        }
        for (fragment, samples) in fragments.zip(list.samples[range].iter_mut().rev()) {
            let (later, own) = (
                &mut self.samples[fragment.block().index()],
                samples.coverage,
            );
            samples.coverage = own.zip(*later, |own, later| own & !(later & takes));
            *later = later.zip(own, |later, own| later | own & gives);
            fragment.pixels = samples.coverage.pixels();
        }
    }
}
