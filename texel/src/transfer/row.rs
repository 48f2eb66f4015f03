//! Reads and writes runs of up to 16 texels of a row, as channels.

use crate::{Codec, Surface, Texels};
use lanes::{Cpu, LANES, Word};

/// Texels that are next to each other.
#[derive(Clone, Copy)]
pub struct Run {
    /// The first one's distance from the start of the row.
    pub x: u32,
    length: u32,
}

impl Run {
    pub fn across(width: u32) -> impl Iterator<Item = Self> {
        (0..width).step_by(LANES).map(move |x| Self {
            x,
            length: (width - x).min(LANES as u32),
        })
    }

    pub fn mask(self) -> u16 {
        u16::MAX >> (LANES as u32 - self.length)
    }
}

pub struct Rows<'a> {
    surface: &'a Surface,
    codec: Codec,
    offsets: Word,
}

impl<'a> Rows<'a> {
    pub fn new(cpu: Cpu, surface: &'a Surface) -> Self {
        let bytes = surface.format.block_bytes;
        Self {
            surface,
            codec: Codec::new(cpu, surface.format),
            offsets: Word(Word::LANE_INDEX.0.map(|lane| lane * bytes)),
        }
    }

    /// # Safety
    /// The run, counted from `x`, is inside the live surface.
    pub unsafe fn read(&self, [x, y, z]: [u32; 3], run: Run, sample: u32, texels: &mut Texels) {
        let address = self.surface.block_address([x + run.x, y, z], sample);
        // SAFETY: the caller vouches for the run.
        unsafe { self.codec.fetch(address, &self.offsets, run.mask(), texels) };
    }

    /// # Safety
    /// The run, counted from `x`, is inside the live surface.
    pub unsafe fn write(&self, [x, y, z]: [u32; 3], run: Run, texels: &Texels) {
        let address = self.surface.block_address([x + run.x, y, z], 0);
        // SAFETY: the caller vouches for the run.
        unsafe { self.codec.put(address, &self.offsets, run.mask(), texels) };
    }

    /// # Safety
    /// As for [`Self::read`].
    pub unsafe fn read_raw(&self, [x, y, z]: [u32; 3], run: Run, sample: u32, raw: &mut Texels) {
        let address = self.surface.block_address([x + run.x, y, z], sample);
        // SAFETY: the caller vouches for the run.
        unsafe { self.codec.load(address, &self.offsets, run.mask(), raw) };
    }

    /// # Safety
    /// As for [`Self::write`].
    pub unsafe fn write_raw(&self, [x, y, z]: [u32; 3], run: Run, raw: &Texels) {
        let address = self.surface.block_address([x + run.x, y, z], 0);
        // SAFETY: the caller vouches for the run.
        unsafe { self.codec.store(address, &self.offsets, run.mask(), raw) };
    }
}
