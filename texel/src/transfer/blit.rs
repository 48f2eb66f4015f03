//! Blits. Those that keep or halve the size work on whole rows, and the rest sample the source with
//! the filters that shaders use.

use super::{
    Engine,
    mean::Averager,
    row::{Rows, Run},
};
use crate::{Sampler, SamplerInfo, Surface, View, sample, view::Shape};
use ash::vk;
use lanes::{
    Word,
    image::{Action, Flags, Operands, Operation},
    kernel,
    vector::*,
};

/// About how many bytes could be copied in the time that a texel takes.
const TEXEL_COST: usize = 32;

const SAMPLE: Operation = Operation {
    action: Action::Sample,
    flags: Flags::LAYER,
    dimensions: 3,
    component: 0,
};

/// How destination texels map to source coordinates along one axis.
#[derive(Clone, Copy)]
struct Mapping {
    /// The destination's texels, clipped to its surface.
    first: u32,
    count: u32,
    /// The source coordinate of the first one's centre, and the step to the next.
    origin: f64,
    step: f64,
}

impl Mapping {
    fn new(source: [i32; 2], destination: [i32; 2], size: u32) -> Self {
        let [start, end] = destination.map(|bound| (bound.max(0) as u32).min(size));
        let (source, destination) = (source.map(f64::from), destination.map(f64::from));
        let (first, step) = (
            start.min(end),
            (source[1] - source[0]) / (destination[1] - destination[0]),
        );
        Self {
            first,
            count: start.abs_diff(end),
            origin: source[0] + (f64::from(first) + 0.5 - destination[0]) * step,
            step,
        }
    }

    fn at(&self, index: u32) -> f32 {
        (self.origin + f64::from(index) * self.step) as f32
    }

    /// The first of the `span` source texels under a destination texel.
    fn start(&self, index: u32, span: u32) -> f64 {
        self.origin + f64::from(index) * self.step - f64::from(span) / 2.0
    }

    /// Whether each destination texel covers exactly `span` whole texels of a source of this size.
    fn covers(&self, span: u32, size: u32) -> bool {
        let is_inside =
            |index| (0.0..=f64::from(size) - f64::from(span)).contains(&self.start(index, span));
        self.step.abs() == f64::from(span)
            && is_inside(0)
            && is_inside(self.count.saturating_sub(1))
    }
}

struct Blit<'a> {
    source: &'a Surface,
    destination: &'a Surface,
    mappings: [Mapping; 3],
    filter: vk::Filter,
}

impl Engine<'_> {
    /// Scales, flips and converts one box into another. Each is given by two opposite corners.
    ///
    /// # Safety
    /// Both surfaces describe live memory, followed by [`lanes::READ_PADDING`].
    pub unsafe fn blit(
        &self,
        source: &Surface,
        source_box: [[i32; 3]; 2],
        destination: &Surface,
        destination_box: [[i32; 3]; 2],
        filter: vk::Filter,
    ) {
        if source.blocks().contains(&0) || destination.format.block_extent != [1, 1] {
            return;
        }
        let mappings = [0, 1, 2].map(|axis| {
            let [from, to] = [source_box, destination_box].map(|[a, b]| [a[axis], b[axis]]);
            Mapping::new(from, to, destination.blocks()[axis])
        });
        let blit = Blit {
            source,
            destination,
            mappings,
            filter: if source.format.is_integer() {
                vk::Filter::NEAREST
            } else {
                filter
            },
        };
        // SAFETY: the caller vouches for the surfaces.
        unsafe {
            if self.blit_rows(&blit).is_none() {
                self.blit_samples(&blit);
            }
        }
    }

    /// Does the blit if each texel is one of the source, or the mean of 2x2.
    unsafe fn blit_rows(&self, blit: &Blit) -> Option<()> {
        let Blit {
            source,
            destination,
            mappings: [across, down, deep],
            filter,
        } = *blit;
        let halves = across.step == 2.0 && filter != vk::Filter::NEAREST;
        let span = 1 + u32::from(halves);
        let fits = across.covers(span, source.width)
            && down.covers(span, source.height)
            && deep.covers(1, source.layers);
        if !fits || across.step < 0.0 {
            return None;
        }
        let averager = Averager::new(
            self.cpu,
            [source.format, destination.format],
            halves,
            across.count,
        );
        let copies = !halves && source.format == destination.format;
        if averager.is_none() && !copies {
            return None;
        }
        let bytes = (across.count * source.format.block_bytes) as usize;
        self.for_each_row(
            [across.count, down.count, deep.count],
            bytes << (2 * span - 1),
            &|y, z| {
                let from = [across.start(0, span), down.start(y, span), deep.start(z, 1)];
                let top = source
                    .block_address(from.map(|start| start as u32), 0)
                    .cast_const();
                let rows = [top, top.wrapping_add(source.row_pitch)];
                let start =
                    destination.block_address([across.first, down.first + y, deep.first + z], 0);
                // SAFETY: the row is clipped to the destination, and what it covers is in the source.
                unsafe {
                    match &averager {
                        Some(averager) if !copies => {
                            averager.row(&rows[..span as usize], start, across.count)
                        }
                        _ => top.copy_to(start, bytes),
                    }
                }
            },
        );
        Some(())
    }

    unsafe fn blit_samples(&self, blit: &Blit) {
        let Blit {
            source,
            destination,
            mappings: [across, down, deep],
            filter,
        } = *blit;
        let blends_slices = filter != vk::Filter::NEAREST && deep.step.abs() != 1.0;
        let view = View::of_surface(
            self.cpu,
            source,
            if blends_slices {
                Shape::Volume
            } else {
                Shape::Flat
            },
        );
        let sampler = Sampler::new(&SamplerInfo {
            mag_filter: filter,
            min_filter: filter,
            address_modes: [vk::SamplerAddressMode::CLAMP_TO_EDGE; 3],
            unnormalized: true,
            ..SamplerInfo::default()
        });
        let ramp = kernel!(self.cpu, |simd, start: f32, step: f32, ramp: &mut Word| {
            *ramp = (Word::LANE_INDEX.i32(simd).to_float::<F32<_>>() * step + start).into();
        });
        let rows = Rows::new(self.cpu, destination);
        let extent = [across.count, down.count, deep.count];
        self.for_each_row(extent, across.count as usize * TEXEL_COST, &|y, z| {
            let mut operands = Operands {
                coordinates: [0.0, down.at(y), deep.at(z)].map(|at| Word::splat(at.to_bits())),
                layer: Word::splat(deep.at(z).floor().to_bits()),
                ..Operands::default()
            };
            for run in Run::across(across.count) {
                ramp(
                    across.at(run.x),
                    across.step as f32,
                    &mut operands.coordinates[0],
                );
                // SAFETY: neither the source nor the run is empty, and the run is clipped.
                unsafe {
                    sample::execute(&view, &sampler, SAMPLE, run.mask(), &mut operands);
                    rows.write(
                        [across.first, down.first + y, deep.first + z],
                        run,
                        &operands.texel,
                    );
                }
            }
        });
    }
}
