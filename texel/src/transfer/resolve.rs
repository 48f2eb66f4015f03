//! Multisample resolves outside a render pass.

use super::{
    Engine, Region,
    mean::Averager,
    row::{Rows, Run},
};
use crate::{Surface, Texels};
use ash::vk;
use lanes::{Word, call::MAX_SAMPLES, kernel, vector::standard_nan};
use std::array;

/// About how many bytes could be copied in the time that a sample takes.
const SAMPLE_COST: usize = 8;

impl Engine<'_> {
    /// Takes the mean of the samples, in linear light. Integers, depth and stencil take the first.
    ///
    /// # Safety
    /// Both surfaces describe live memory, followed by [`lanes::READ_PADDING`].
    pub unsafe fn resolve(&self, source: &Surface, destination: &Surface, region: &Region) {
        if source.format.is_integer() || source.format.aspects != vk::ImageAspectFlags::COLOR {
            // SAFETY: the caller vouches for the surfaces.
            return unsafe { self.copy(source, destination, region) };
        }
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
