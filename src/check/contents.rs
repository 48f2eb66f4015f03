//! Whether the texels that a shader reads have been written.

use super::memory::{self, Evidence, Patch};
use ash::vk;
use lanes::{
    LANES, Word,
    image::{Action, Flags, Operands, Operation},
};
use parking_lot::Mutex;
use std::ops::Range;
use texel::Surface;

/// A coordinate this near the edge of a texel may be rounded to the next.
const TEXEL_MARGIN: f32 = 1.0 / 64.0;

/// The memory of a view.
#[derive(Default)]
pub struct Contents {
    /// None if the view's texels cannot be told apart.
    levels: Vec<Surface>,
    is_cube: bool,
    /// The level and row before which all is known to be written. What is written stays so until it
    /// is discarded, so each search goes on where the last one ended.
    written: Mutex<(usize, usize)>,
}

/// What decides which texel a sampler takes.
#[derive(Clone, Copy)]
pub struct Sampling {
    bias: f32,
    levels: [f32; 2],
    is_unnormalized: bool,
}

impl Sampling {
    pub fn of(info: &vk::SamplerCreateInfo) -> Self {
        Self {
            bias: info.mip_lod_bias,
            levels: [info.min_lod, info.max_lod],
            is_unnormalized: info.unnormalized_coordinates != vk::FALSE,
        }
    }
}

/// An image operation of one batch, whose view and sampler are alive.
pub struct Lookup {
    pub view: u64,
    pub sampler: u64,
    pub sampling: Option<Sampling>,
    pub operation: Operation,
    pub operands: Operands,
}

pub struct UnwrittenTexel {
    pub at: [u32; 3],
    pub level: usize,
    pub evidence: Evidence,
}

impl Contents {
    pub fn new(levels: Vec<Surface>, is_cube: bool) -> Self {
        Self {
            levels,
            is_cube,
            ..Self::default()
        }
    }

    /// Starts the search again, if `discarded` is part of the view. Tells whether it had ended.
    pub fn doubt(&mut self, discarded: &Range<usize>) -> bool {
        let written = self.written.get_mut();
        let overlaps = |&level: &Surface| {
            let own = Patch::whole(level).addresses();
            own.start < discarded.end && discarded.start < own.end
        };
        *written != (0, 0)
            && self.levels.iter().any(overlaps)
            && std::mem::take(written).0 == self.levels.len()
    }

    /// # Safety
    /// The view's memory is alive, here and below.
    pub unsafe fn are_all_written(&self) -> bool {
        let Some(mut written) = self.written.try_lock() else {
            return false;
        };
        while let Some(&level) = self.levels.get(written.0) {
            let patch = Patch::whole(level);
            let mut rows = written.1..patch.row_count();
            match rows.find(|&row| patch.row_has_poison(row)) {
                Some(row) => {
                    written.1 = row;
                    return false;
                }
                None => *written = (written.0 + 1, 0),
            }
        }
        true
    }

    /// For each lane of `lanes` that certainly takes an unwritten texel, that texel.
    pub unsafe fn unwritten(
        &self,
        lookup: &Lookup,
        lanes: impl Iterator<Item = usize>,
    ) -> Vec<(usize, UnwrittenTexel)> {
        let mut implicit_levels = None;
        let mut in_lane = |lane| match lookup.operation.action {
            Action::Read => self.fetched(lookup, lane),
            _ => {
                let mut levels = self.sampled_levels(lookup, lane, &mut implicit_levels)?;
                let first = self.sampled(lookup, lane, levels.next()?)?;
                (levels.all(|level| self.sampled(lookup, lane, level).is_some())).then_some(first)
            }
        };
        lanes
            .filter_map(|lane| Some((lane, in_lane(lane)?)))
            .collect()
    }

    unsafe fn texel(&self, level: usize, at: [u32; 3], sample: u32) -> Option<UnwrittenTexel> {
        let surface = self.levels.get(level)?;
        let [width, height] = surface.format.block_extent;
        let is_inside = at[0] < surface.width
            && at[1] < surface.height
            && at[2] < surface.layers
            && sample < surface.samples;
        let block = is_inside.then_some([at[0] / width, at[1] / height, at[2]])?;
        Some(UnwrittenTexel {
            at,
            level,
            evidence: memory::evidence_of_block(surface, block, sample)?,
        })
    }

    unsafe fn fetched(&self, lookup: &Lookup, lane: usize) -> Option<UnwrittenTexel> {
        let operands = &lookup.operands;
        let [x, y, z] = operands.coordinates.each_ref().map(|word| word.0[lane]);
        let (level, layer) = (operands.lod.0[lane], operands.layer.0[lane]);
        self.texel(level as usize, [x, y, z | layer], operands.sample.0[lane])
    }

    /// The levels of which one has the most weight. With operands that are not kept, that is all.
    unsafe fn sampled_levels(
        &self,
        lookup: &Lookup,
        lane: usize,
        implicit: &mut Option<Word>,
    ) -> Option<Range<usize>> {
        let (flags, sampling) = (lookup.operation.flags, lookup.sampling?);
        let last = self.levels.len().checked_sub(1)?;
        let level = if flags.intersects(Flags::BIAS | Flags::GRADIENTS | Flags::MIN_LOD) {
            return Some(0..last + 1);
        } else if flags.contains(Flags::LOD) {
            let asked = f32::from_bits(lookup.operands.lod.0[lane]) + sampling.bias;
            asked.max(sampling.levels[0]).min(sampling.levels[1])
        } else if last == 0 || lookup.operation.action == Action::Gather {
            0.0
        } else {
            f32::from_bits(implicit.get_or_insert_with(|| query_levels(lookup)).0[lane])
        };
        let nearest = |margin: f32| ((level + 0.5 + margin) as usize).min(last);
        Some(nearest(-TEXEL_MARGIN)..nearest(TEXEL_MARGIN) + 1)
    }

    /// The texel that holds a lane's coordinates. Those that wrap or are displaced are passed over.
    unsafe fn sampled(&self, lookup: &Lookup, lane: usize, level: usize) -> Option<UnwrittenTexel> {
        let (surface, operation) = (&self.levels[level], lookup.operation);
        let float = |word: &Word| f32::from_bits(word.0[lane]);
        let mut position = lookup.operands.coordinates.each_ref().map(float);
        let mut layer = float(&lookup.operands.layer).round_ties_even() as u32;
        let mut axes = usize::from(operation.dimensions);
        if self.is_cube {
            let face;
            (face, position) = on_cube(position);
            (axes, layer) = (2, layer.saturating_mul(6).saturating_add(face));
        }
        let sizes = match lookup.sampling?.is_unnormalized {
            true => [1; 3],
            false => [surface.width, surface.height, surface.layers],
        };
        let texel = |margin: f32| {
            let mut at = [0, 0, layer];
            for axis in 0..axes {
                let scaled = position[axis] * sizes[axis] as f32;
                at[axis] = (scaled >= 0.0).then_some((scaled + margin) as u32)?;
            }
            self.texel(level, at, 0)
        };
        texel(-TEXEL_MARGIN).filter(|_| !operation.flags.contains(Flags::OFFSET))?;
        texel(TEXEL_MARGIN)
    }
}

/// The level that each lane samples, by the derivatives of its coordinates.
unsafe fn query_levels(lookup: &Lookup) -> Word {
    let mut operands = lookup.operands;
    let operation = Operation {
        action: Action::QueryLod,
        flags: Flags::empty(),
        component: 0,
        ..lookup.operation
    };
    let [view, sampler] = [lookup.view, lookup.sampler].map(|address| address as *const u8);
    texel::execute(view, sampler, operation, (1 << LANES) - 1, &mut operands);
    operands.texel[0]
}

/// The face that a direction points at, and the place on it, as the specification's table has them.
fn on_cube([x, y, z]: [f32; 3]) -> (u32, [f32; 3]) {
    let (axis, major, s, t) = if z.abs() >= x.abs().max(y.abs()) {
        (2, z, x * z.signum(), -y)
    } else if y.abs() >= x.abs() {
        (1, y, x, z * y.signum())
    } else {
        (0, x, -z * x.signum(), -y)
    };
    let [u, v] = [s, t].map(|along| 0.5 * along / major.abs() + 0.5);
    (2 * axis + u32::from(major < 0.0), [u, v, 0.0])
}
