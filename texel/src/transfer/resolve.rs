//! Multisample resolves outside a render pass.

use super::{
    Engine, Region,
    mean::Averager,
    row::{Rows, Run},
};
use crate::{Surface, Texels};
use ash::vk::{self, ResolveModeFlags as Mode};
use lanes::{Word, call::MAX_SAMPLES, kernel, vector::*};
use std::array;

/// About how many bytes could be copied in the time that a sample takes.
const SAMPLE_COST: usize = 8;

impl Engine<'_> {
    /// Takes the mean of the samples, in linear light. Integers, depth and stencil take the first.
    ///
    /// # Safety
    /// Both surfaces describe live memory, followed by [`lanes::READ_PADDING`].
    pub unsafe fn resolve(&self, source: &Surface, destination: &Surface, region: &Region) {
        let mode = match source.format.aspects {
            vk::ImageAspectFlags::COLOR => Mode::AVERAGE,
            _ => Mode::SAMPLE_ZERO,
        };
        // SAFETY: the caller vouches for the surfaces.
        unsafe { self.resolve_by(mode, source, destination, region) };
    }

    /// A mode that the format cannot have takes the first sample.
    ///
    /// # Safety
    /// As for [`Self::resolve`].
    pub unsafe fn resolve_by(
        &self,
        mode: Mode,
        source: &Surface,
        destination: &Surface,
        region: &Region,
    ) {
        let is_color = source.format.aspects == vk::ImageAspectFlags::COLOR;
        // SAFETY: the caller vouches for the surfaces.
        unsafe {
            match mode {
                Mode::AVERAGE if !source.format.is_integer() => {
                    self.average(source, destination, region)
                }
                Mode::MIN | Mode::MAX if !is_color => {
                    self.select_extreme(mode, source, destination, region)
                }
                _ => self.copy(source, destination, region),
            }
        }
    }

    /// For depth and stencil, whose encodings all keep their order when read as floats.
    unsafe fn select_extreme(
        &self,
        mode: Mode,
        source: &Surface,
        destination: &Surface,
        region: &Region,
    ) {
        let region = region.clip(source, destination);
        let cost = (region.extent[0] * source.samples) as usize * SAMPLE_COST;
        let (samples, results) = (
            Rows::new(self.cpu, source),
            Rows::new(self.cpu, destination),
        );
        let bits = u32::MAX >> (32 - source.format.channel_bits()[0].clamp(1, 32));
        let select = kernel!(self.cpu, |simd,
                                        words: &[Word],
                                        bits: u32,
                                        mode: Mode|
         -> Word {
            let mut extreme: F32<_> = (words[0].u32(simd) & bits).bitcast();
            for word in &words[1..] {
                let value = (word.u32(simd) & bits).bitcast();
                extreme = match mode {
                    Mode::MIN => min(extreme, value),
                    _ => max(extreme, value),
                };
            }
            extreme.into()
        });
        let count = MAX_SAMPLES.min(source.samples as usize);
        self.for_each_row(region.extent, cost, &|y, z| {
            let [from, to] = region.row(y, z);
            let (mut raw, mut words) = ([Word::ZERO; 4], [Word::ZERO; MAX_SAMPLES]);
            for run in Run::across(region.extent[0]) {
                for (sample, word) in (0..).zip(&mut words[..count]) {
                    // SAFETY: the region is clipped to the source.
                    unsafe { samples.read_raw(from, run, sample, &mut raw) };
                    *word = raw[0];
                }
                raw[0] = select(&words[..count], bits, mode);
                // SAFETY: the region is clipped to the destination.
                unsafe { results.write_raw(to, run, &raw) };
            }
        });
    }

    unsafe fn average(&self, source: &Surface, destination: &Surface, region: &Region) {
        let region = region.clip(source, destination);
        let (width, formats) = (region.extent[0], [source.format, destination.format]);
        let cost = (width * source.samples) as usize * SAMPLE_COST;
        if let Some(averager) = Averager::new(self.cpu, formats, false, width) {
            return self.for_each_row(region.extent, cost, &|y, z| {
                let [from, to] = region.row(y, z);
                let rows = array::from_fn::<_, MAX_SAMPLES, _>(|sample| {
                    source.block_address(from, sample as u32).cast_const()
                });
                let rows = &rows[..rows.len().min(source.samples as usize)];
                // SAFETY: the region is clipped to both surfaces.
                unsafe { averager.row(rows, destination.block_address(to, 0), width) };
            });
        }
        let (samples, results) = (
            Rows::new(self.cpu, source),
            Rows::new(self.cpu, destination),
        );
        let add = kernel!(self.cpu, |simd,
                                     sum: &mut Texels,
                                     texels: &Texels,
                                     share: f32| {
            for (sum, texel) in sum.iter_mut().zip(texels) {
                *sum = standard_nan(sum.f32(simd) + texel.f32(simd) * share).into();
            }
        });
        self.for_each_row(region.extent, cost, &|y, z| {
            let [from, to] = region.row(y, z);
            let mut texels = [Word::ZERO; 4];
            for run in Run::across(region.extent[0]) {
                let mut mean = [Word::ZERO; 4];
                for sample in 0..source.samples {
                    // SAFETY: the region is clipped to the source.
                    unsafe { samples.read(from, run, sample, &mut texels) };
                    add(&mut mean, &texels, 1.0 / source.samples as f32);
                }
                // SAFETY: the region is clipped to the destination.
                unsafe { results.write(to, run, &mean) };
            }
        });
    }
}
