//! Puts a tile's primitives back in API order, and divides them into *stretches* that share all
//! state. A stretch runs on from chunk to chunk, so a draw whose primitives are scattered over the
//! screen still fills its batches.

use super::{ColorWriter, FragmentStage, Wave, batch::Batch, block::Grid, fragments::Opacity};
use crate::{
    Draw, Program,
    bins::{Bin, Visit},
    chunk::{Chunk, Cluster, Segment},
    command::Command,
    pass::{Pass, TILE_SIZE},
    primitive::{HullEdge, Primitive, Shape, State},
    rect::Rect,
    shuffle::{Four, prefetch, prefetch_line},
};
use std::ops::Range;

/// A fragment numbers its source in 16 bits.
const MAX_SOURCES: usize = 1 << 16;

/// A tile's primitives and draws lie all over memory, so it asks for them this far ahead.
const SOURCES_AHEAD: usize = 64;
const STRETCHES_AHEAD: usize = 2;

/// A primitive, with the varyings of its chunk.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub primitive: &'a Primitive,
    /// The start of a slice that lives as long as the primitive.
    varyings: *const Four,
}

// SAFETY: it stands for two shared references.
unsafe impl Send for Source<'_> {}
// SAFETY: as above.
unsafe impl Sync for Source<'_> {}

impl<'a> Source<'a> {
    /// # Safety
    /// The program of the primitive's draw has this group.
    #[inline(always)]
    pub unsafe fn varying(&self, vertex: usize, group: usize) -> &'a Four {
        let offset = self.primitive.details.vertices[vertex] as usize;
        // SAFETY: the front end stored all the program's groups at each of a primitive's offsets.
        unsafe { &*self.varyings.add(group).byte_add(offset) }
    }

    /// The edges of a hull. Other shapes have none.
    #[inline]
    pub fn hull(&self) -> &'a [HullEdge] {
        if self.primitive.details.shape != Shape::Hull {
            return &[];
        }
        let [first, count, ..] = self.primitive.outline.map(|word| word as usize);
        // SAFETY: the front end stored that many edges at that place in the chunk's varyings.
        bytemuck::cast_slice(unsafe { std::slice::from_raw_parts(self.varyings.add(first), count) })
    }
}

pub struct Stretch {
    /// These three are those of its first primitive.
    pub segment: Segment,
    chunk: u32,
    state: State,
    /// A range of [`Listing::sources`].
    pub sources: Range<usize>,
}

pub struct Listing<'a, 'b> {
    pub sources: Vec<Source<'a>>,
    /// By layer, and within each in API order.
    pub stretches: &'b mut Vec<Stretch>,
}

impl<'a> Listing<'a, '_> {
    pub fn list(&mut self, wave: &Wave<'a>, bin: &Bin, [x, y]: [i32; 2]) {
        let tile = Rect::new(x, y, x + 1, y + 1).cells(TILE_SIZE);
        self.stretches.clear();
        let first_cluster = |visit: &Visit| {
            let chunk = &wave.chunks[visit.chunk as usize];
            Some((chunk, chunk.binned.get(visit.binned.start as usize)?))
        };
        for (_, cluster) in bin.visits.iter().filter_map(first_cluster) {
            prefetch_line(cluster);
        }
        for (chunk, cluster) in bin.visits.iter().filter_map(first_cluster) {
            prefetch_line(&chunk.segments[usize::from(cluster.state.segment)]);
        }
        for visit in &bin.visits {
            let chunk = &wave.chunks[visit.chunk as usize];
            let binned = &chunk.binned[visit.binned.start as usize..visit.binned.end as usize];
            let mut binned = binned.iter().peekable();
            for &(wide, tiles) in &chunk.wide {
                if !tiles.intersect(tile).is_empty() {
                    while let Some(&cluster) = binned.next_if(|next| next.start < wide.start) {
                        self.add(chunk, visit.chunk, cluster);
                    }
                    self.add(chunk, visit.chunk, wide);
                }
            }
            binned.for_each(|&cluster| self.add(chunk, visit.chunk, cluster));
        }
        for source in self.sources.iter().take(SOURCES_AHEAD) {
            prefetch(source.primitive);
        }
        if wave.pass.layer_count > 1 {
            self.stretches
                .sort_unstable_by_key(|stretch| (stretch.state.layer, stretch.sources.start));
        }
    }

    #[inline]
    fn add(&mut self, chunk: &'a Chunk, number: u32, cluster: Cluster) {
        let (start, members) = (self.sources.len(), chunk.members(cluster));
        let varyings = chunk.varyings.as_ptr();
        let sources = members.iter().map(|primitive| Source {
            primitive,
            varyings,
        });
        self.sources.extend(sources);
        let stretch = Stretch {
            segment: chunk.segments[usize::from(cluster.state.segment)],
            chunk: number,
            state: cluster.state,
            sources: start..self.sources.len(),
        };
        match self.stretches.last_mut() {
            Some(last) if last.can_take(&stretch) => last.sources.end = stretch.sources.end,
            _ => self.stretches.push(stretch),
        }
    }
}

impl Stretch {
    pub fn layer(&self) -> u32 {
        self.state.layer.into()
    }

    /// What a draw's primitives must have in common. `None` for a clear.
    #[inline]
    fn key(&self) -> Option<(usize, u32, u16, u8)> {
        match self.segment {
            Segment::Draw { command, view, .. } => {
                Some((command, view, self.state.layer, self.state.viewport))
            }
            Segment::Clear { .. } => None,
        }
    }

    #[inline]
    fn can_take(&self, next: &Self) -> bool {
        self.key().is_some_and(|key| Some(key) == next.key())
            && next.sources.end - self.sources.start <= MAX_SOURCES
    }

    /// `None` for a clear.
    #[inline]
    pub fn context<'a>(
        &self,
        wave: &Wave<'a>,
        sources: &'a [Source<'a>],
        grid: &'a Grid,
        origin: [i32; 2],
    ) -> Option<Context<'a>> {
        let Segment::Draw {
            command,
            stage,
            view,
        } = self.segment
        else {
            return None;
        };
        let Command::Draw(draw) = &wave.commands[command] else {
            return None;
        };
        let (chunk, state) = (&wave.chunks[self.chunk as usize], &*draw.state);
        let stage = &chunk.stages[stage];
        Some(Context {
            pass: wave.pass,
            draw,
            program: state.program.as_ref()?,
            stage,
            writers: &chunk.writers[stage.writers.clone()],
            sources,
            source_count: self.sources.len(),
            grid,
            view,
            origin,
            depth_range: stage.tests.depth_range(stage.clamps_depth.then(|| {
                let viewport = &state.viewports[usize::from(self.state.viewport)];
                state.rasterization.depth_range(viewport)
            })),
        })
    }
}

/// Starts to load the state of the draws that come a little later, one pointer at a time.
#[inline]
pub fn prefetch_state(wave: &Wave, stretches: &[Stretch]) {
    let parts = |stretch: &Stretch| match stretch.segment {
        Segment::Draw { command, stage, .. } => {
            let chunk = &wave.chunks[stretch.chunk as usize];
            Some((&wave.commands[command], chunk, &chunk.stages[stage]))
        }
        Segment::Clear { .. } => None,
    };
    if let Some((command, _, stage)) = stretches.get(2 * STRETCHES_AHEAD).and_then(parts) {
        prefetch(command);
        prefetch(stage);
    }
    if let Some((Command::Draw(draw), chunk, stage)) =
        stretches.get(STRETCHES_AHEAD).and_then(parts)
    {
        prefetch_line(&draw.state.program);
        prefetch(&chunk.writers[stage.writers.clone()]);
        if stage.batches_per_call > 0 {
            prefetch_line(draw.resources.sets);
            prefetch_line(draw.resources.push_constants);
        }
    }
}

/// What stays the same over a stretch.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub pass: &'a Pass,
    pub draw: &'a Draw,
    pub program: &'a Program,
    pub stage: &'a FragmentStage,
    pub writers: &'a [ColorWriter],
    /// The stretch's own, and then the rest of the tile's.
    pub sources: &'a [Source<'a>],
    pub source_count: usize,
    pub grid: &'a Grid,
    pub view: u32,
    /// The tile's top left pixel.
    pub origin: [i32; 2],
    /// Depth is clamped to this before it is tested.
    pub depth_range: [f32; 2],
}

impl<'a> Context<'a> {
    /// Starts to load the varyings of a source, and a primitive that comes later.
    #[inline(always)]
    pub fn prefetch_for(&self, source: usize) {
        if let Some(later) = self.sources.get(source + SOURCES_AHEAD) {
            prefetch(later.primitive);
        }
        let Source {
            primitive,
            varyings,
        } = self.sources[source];
        if self.stage.batches_per_call > 0 {
            for offset in primitive.details.vertices {
                prefetch_line(varyings.wrapping_byte_add(offset as usize));
            }
        }
    }

    pub fn opacity(&self) -> Opacity {
        let is_counted = self.draw.occlusion.is_some() && !self.stage.counts_early;
        Opacity {
            hides: self.stage.is_opaque,
            can_be_hidden: self.stage.writes_only_colors && !is_counted,
        }
    }

    #[inline(always)]
    pub fn primitives(&self, batch: &impl Batch) -> [&'a Primitive; 4] {
        let [a, b, c, d] = sources_of(self.sources, batch);
        [a.primitive, b.primitive, c.primitive, d.primitive]
    }
}

/// The source of each quad of a batch.
#[inline(always)]
pub fn sources_of<'a>(sources: &[Source<'a>], batch: &impl Batch) -> [Source<'a>; 4] {
    let indices = batch.sources();
    let source = |quad: usize| sources[usize::from(indices[quad])];
    [source(0), source(1), source(2), source(3)]
}
