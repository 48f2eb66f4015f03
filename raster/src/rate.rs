//! Shading rates: how many pixels share one invocation of the fragment shader, and what decides it.

use crate::pass::TILE_SIZE;
use lanes::{Cpu, LANES, Word, call::MAX_SAMPLES};
use texel::{Codec, Surface};

/// The samples of one fragment fit one word of `SampleMask`.
pub const MAX_COVERAGE_SAMPLES: u32 = 32;

/// The side of a *cell*, in which a primitive has one rate. It is a quad of the largest fragments.
pub const CELL_SIZE: u32 = 2 * Rate::LARGEST_SIDE;
pub(crate) const CELLS_PER_ROW: usize = TILE_SIZE as usize / CELL_SIZE as usize;

/// The size of a fragment, in the encoding of SPIR-V's `ShadingRateKHR`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rate(u8);

impl Rate {
    pub const LARGEST_SIDE: u32 = 4;
    pub const PIXEL: Self = Self(0);
    /// Every code is below this.
    pub(crate) const CODES: usize = Self::of_logarithms([u32::MAX; 2]).code() + 1;

    /// Each side is rounded down to 1, 2 or 4.
    pub fn of_size(size: [u32; 2]) -> Self {
        Self::of_logarithms(size.map(|side| side.max(1).ilog2()))
    }

    /// Bits that the encoding does not use are ignored.
    pub(crate) const fn of_code(code: u32) -> Self {
        Self::of_logarithms([code >> 2 & 3, code & 3])
    }

    /// The largest fragment that is no less dense in either direction. NaN counts as 1.
    fn of_density(density: [f32; 2]) -> Self {
        Self::of_logarithms(density.map(|part| u32::from(part <= 0.5) + u32::from(part <= 0.25)))
    }

    const fn of_logarithms([width, height]: [u32; 2]) -> Self {
        const LARGEST: u32 = Rate::LARGEST_SIDE.ilog2();
        let width = if width < LARGEST { width } else { LARGEST };
        let height = if height < LARGEST { height } else { LARGEST };
        Self((width << 2 | height) as u8)
    }

    #[inline(always)]
    pub(crate) const fn code(self) -> usize {
        self.0 as usize
    }

    #[inline(always)]
    pub(crate) const fn logarithms(self) -> [u32; 2] {
        [self.0 as u32 >> 2, self.0 as u32 & 3]
    }

    #[inline(always)]
    pub const fn size(self) -> [u32; 2] {
        let [width, height] = self.logarithms();
        [1 << width, 1 << height]
    }

    #[inline(always)]
    pub(crate) fn pixels(self) -> u32 {
        self.size()[0] * self.size()[1]
    }

    /// The highest sample count at which it is offered.
    pub fn most_samples(self) -> u32 {
        (MAX_COVERAGE_SAMPLES / self.pixels()).min(MAX_SAMPLES as u32)
    }

    /// Clamps it as Vulkan does: to the largest rate within it that is offered for so many samples,
    /// and of those, to the squarest.
    pub(crate) fn clamped(mut self, samples: u32) -> Self {
        while self.pixels() * samples > MAX_COVERAGE_SAMPLES {
            self = Self::of_logarithms(match self.logarithms() {
                [width, height] if width > height => [width - 1, height],
                [width, height] => [width, height - 1],
            });
        }
        self
    }
}

/// How a rate is combined with the next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Combiner {
    #[default]
    Keep,
    Replace,
    Min,
    Max,
    Multiply,
}

impl Combiner {
    /// Both operands are clamped, and so is the result.
    pub(crate) fn apply(self, first: Rate, second: Rate, samples: u32) -> Rate {
        let [first, second] = [first, second].map(|rate| rate.clamped(samples).logarithms());
        let side = |axis: usize| match self {
            Self::Keep => first[axis],
            Self::Replace => second[axis],
            Self::Min => first[axis].min(second[axis]),
            Self::Max => first[axis].max(second[axis]),
            Self::Multiply => first[axis] + second[axis],
        };
        Rate::of_logarithms([side(0), side(1)]).clamped(samples)
    }
}

/// A shading rate attachment, or a fragment density map.
#[derive(Clone, Copy)]
pub struct RateMap {
    /// Layer `n` of a pass reads its layer `n`, unless it has only one.
    pub surface: Surface,
    /// The pixels that a texel stands for. One smaller than a cell is taken to be as large.
    pub texel_size: [u32; 2],
    pub holds_densities: bool,
}

/// The rate that a map gives each cell of a tile, row by row.
pub(crate) type CellRates = [[Rate; CELLS_PER_ROW]; CELLS_PER_ROW];

impl RateMap {
    /// Beyond its edges, an attachment reads as zero, and a density map as its nearest texel.
    ///
    /// # Safety
    /// The surface is valid.
    pub(crate) unsafe fn read(&self, cpu: Cpu, origin: [i32; 2], layer: u32) -> CellRates {
        let (surface, mut rates) = (&self.surface, CellRates::default());
        let layer = if surface.layers == 1 { 0 } else { layer };
        if layer >= surface.layers || surface.width == 0 || surface.height == 0 {
            return rates;
        }
        let texel = |axis: usize, cell: usize| {
            let pixel = origin[axis] as u32 + cell as u32 * CELL_SIZE;
            let (texel, count) = (
                pixel / self.texel_size[axis].max(CELL_SIZE),
                [surface.width, surface.height][axis],
            );
            (texel < count || self.holds_densities).then_some(texel.min(count - 1))
        };
        let (mut offsets, mut inside) = (Word::ZERO, 0);
        for cell in 0..CELLS_PER_ROW.min(LANES) {
            offsets.0[cell] = texel(0, cell).unwrap_or(0) * surface.format.block_bytes;
            inside |= u16::from(texel(0, cell).is_some()) << cell;
        }
        let (codec, mut channels) = (Codec::new(cpu, surface.format), [Word::ZERO; 4]);
        for (cell, rates) in rates.iter_mut().enumerate() {
            let Some(row) = texel(1, cell) else {
                break;
            };
            let start = surface.block_address([0, row, layer], 0);
            // SAFETY: these texels are within the surface, and padding follows an image's memory.
            unsafe { codec.fetch(start, &offsets, inside, &mut channels) };
            *rates = std::array::from_fn(|cell| {
                let [red, green] = [channels[0].0[cell], channels[1].0[cell]];
                match self.holds_densities {
                    true => Rate::of_density([red, green].map(f32::from_bits)),
                    false => Rate::of_code(red),
                }
            });
        }
        rates
    }
}
