//! Copies, clears, resolves and blits.
//!
//! Each clips to its surfaces, and works row by row so that a large one can be shared among the
//! workers. A z coordinate counts layers or slices.

mod blit;
mod mean;
mod resolve;
mod row;

use crate::{Codec, Surface};
use ash::vk;
use lanes::{Cpu, FloatMode, Workers};
use std::array;

/// The bytes that make it worth waking a worker to move them.
const BYTES_PER_JOB: usize = 256 << 10;

#[derive(Clone, Copy)]
pub struct Engine<'a> {
    pub cpu: Cpu,
    pub workers: Option<&'a Workers>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Region {
    pub source: [u32; 3],
    pub destination: [u32; 3],
    /// In the source's texels.
    pub extent: [u32; 3],
}

impl Region {
    /// The part that lies in both surfaces, in blocks.
    fn clip(&self, source: &Surface, destination: &Surface) -> Self {
        let block = |surface: &Surface, axis: usize| {
            surface.format.block_extent.get(axis).copied().unwrap_or(1)
        };
        let from = array::from_fn(|axis| self.source[axis] / block(source, axis));
        let to = array::from_fn(|axis| self.destination[axis] / block(destination, axis));
        Self {
            source: from,
            destination: to,
            extent: array::from_fn(|axis| {
                (self.extent[axis].div_ceil(block(source, axis)))
                    .min(source.blocks()[axis].saturating_sub(from[axis]))
                    .min(destination.blocks()[axis].saturating_sub(to[axis]))
            }),
        }
    }

    /// Where a row of the region starts in the source, and in the destination.
    fn row(&self, y: u32, z: u32) -> [[u32; 3]; 2] {
        [self.source, self.destination].map(|start| [start[0], start[1] + y, start[2] + z])
    }
}

impl Engine<'_> {
    /// Copies the raw blocks of all samples. Blocks have the same size in both surfaces.
    ///
    /// # Safety
    /// Both surfaces describe live memory.
    pub unsafe fn copy(&self, source: &Surface, destination: &Surface, region: &Region) {
        let region = region.clip(source, destination);
        let block_bytes = (source.format.block_bytes).min(destination.format.block_bytes);
        let bytes = region.extent[0] as usize * block_bytes as usize;
        let samples = source.samples.min(destination.samples);
        self.for_each_row(region.extent, bytes * samples as usize, &|y, z| {
            let [from, to] = region.row(y, z);
            for sample in 0..samples {
                let from = source.block_address(from, sample);
                // SAFETY: the row is clipped to both surfaces.
                unsafe { from.copy_to(destination.block_address(to, sample), bytes) };
            }
        });
    }

    /// Sets every texel and sample to `channels`, as [`Codec`] takes them.
    ///
    /// # Safety
    /// The surface describes live memory.
    pub unsafe fn clear(&self, surface: &Surface, mut channels: [u32; 4]) {
        /// A whole number of cache lines, and of texels of any size.
        const PATTERN_BYTES: usize = 192;
        let _mode = FloatMode::standard();
        if surface.format.aspects == vk::ImageAspectFlags::STENCIL {
            channels[0] &= 0xff;
        }
        let raw = Codec::new(self.cpu, surface.format).pack_one(channels);
        let (raw, texel_bytes) = (
            bytemuck::bytes_of(&raw),
            surface.format.block_bytes as usize,
        );
        let pattern: [u8; PATTERN_BYTES] =
            array::from_fn(|index| raw[index % texel_bytes % raw.len()]);
        let bytes = surface.blocks()[0] as usize * texel_bytes;
        self.for_each_row(
            surface.blocks(),
            bytes * surface.samples as usize,
            &|y, z| {
                for sample in 0..surface.samples {
                    let start = surface.block_address([0, y, z], sample);
                    // SAFETY: the row is inside the surface, and only this job has it.
                    let row = unsafe { std::slice::from_raw_parts_mut(start, bytes) };
                    let (whole, rest) = row.as_chunks_mut();
                    whole.fill(pattern);
                    rest.copy_from_slice(&pattern[..rest.len()]);
                }
            },
        );
    }

    /// Calls `work` with each y and z of `extent`. A row costs as much as moving `row_bytes`.
    fn for_each_row(&self, extent: [u32; 3], row_bytes: usize, work: &(dyn Fn(u32, u32) + Sync)) {
        if extent.contains(&0) {
            return;
        }
        let height = extent[1] as usize;
        let (rows, rows_per_job) = (
            height * extent[2] as usize,
            BYTES_PER_JOB.div_ceil(row_bytes.max(1)),
        );
        let job = |job: usize| {
            for row in job * rows_per_job..rows.min((job + 1) * rows_per_job) {
                work((row % height) as u32, (row / height) as u32);
            }
        };
        let (jobs, _mode) = (rows.div_ceil(rows_per_job), FloatMode::standard());
        match self.workers {
            Some(workers) if jobs > 1 => workers.for_each(jobs, job),
            _ => (0..jobs).for_each(job),
        }
    }
}
