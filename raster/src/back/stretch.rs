//! Puts a tile's primitives back in API order, and divides them into *stretches* that share all
//! state. A stretch runs on from chunk to chunk, so a draw whose primitives are scattered over the
//! screen still fills its batches.

use super::{ColorWriter, FragmentStage, Wave, batch::Batch, block::Grid, fragments::Opacity};
use crate::{
    Draw, Program,
    bins::Bin,
    chunk::{Chunk, Cluster, Segment},
    command::Command,
    pass::{Pass, TILE_SIZE},
    primitive::{Primitive, State},
    rect::Rect,
    shuffle::{Four, prefetch},
};
use std::ops::Range;

/// A fragment numbers its source in 16 bits.
const MAX_SOURCES: usize = 1 << 16;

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
        let offset = self.primitive.vertices[vertex] as usize;
        // SAFETY: the front end stored all the program's groups at each of a primitive's offsets.
        unsafe { &*self.varyings.add(group).byte_add(offset) }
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
        if wave.pass.layer_count > 1 {
            self.stretches
                .sort_unstable_by_key(|stretch| (stretch.state.layer, stretch.sources.start));
        }
    }

    #[inline]
    fn add(&mut self, chunk: &'a Chunk, number: u32, cluster: Cluster) {
        let (start, members) = (self.sources.len(), chunk.members(cluster));
        let varyings = chunk.varyings.as_ptr();
        prefetch(&members[0]);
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
            grid,
            view,
            origin,
            depth_range: match stage.clamps_depth {
                true => (state.rasterization)
                    .depth_range(&state.viewports[usize::from(self.state.viewport)]),
                false => [0.0, 1.0],
            },
        })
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
    pub sources: &'a [Source<'a>],
    pub grid: &'a Grid,
    pub view: u32,
    /// The tile's top left pixel.
    pub origin: [i32; 2],
    /// Depth is clamped to this before it is tested.
    pub depth_range: [f32; 2],
}

impl<'a> Context<'a> {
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
