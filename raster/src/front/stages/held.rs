//! The results of a stage that has run ahead, which several slices then share.

use super::{control::Patches, task::Tasks};
use crate::front::{
    distinct::Distinct,
    selection::Selection,
    stream::{Shaded, Stream},
};
use lanes::{Cpu, LANES, kernel};
use std::ops::Range;

pub enum Held {
    /// Its units are the primitives that the tessellator will make.
    Patches(Patches),
    /// Its units are mesh workgroups.
    Tasks(Tasks),
    /// Its units are the primitives that a geometry shader emitted.
    Emitted(Stream),
}

impl Held {
    pub fn units(&self) -> u32 {
        match self {
            Self::Patches(patches) => patches.primitives.total(),
            Self::Tasks(tasks) => tasks.meshes.total(),
            Self::Emitted(stream) => stream.primitives.count() as u32,
        }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(match self {
            Self::Patches(patches) => patches.blocks.words(),
            Self::Tasks(tasks) => &tasks.blocks,
            Self::Emitted(stream) => stream.vertices.words(),
        })
    }

    /// Where to end a slice that starts at unit `start`, and should have about `wanted` units.
    pub fn end_of_slice(&self, start: u32, wanted: u32) -> u32 {
        let mut end = self.units().min(start + wanted);
        match self {
            Self::Patches(patches) => end = patches.primitives.clean_end(start..end),
            Self::Tasks(_) => {}
            // The stipple counter runs on through a strip.
            Self::Emitted(stream) => {
                while stream.primitives.continues_strip(end as usize) {
                    end += 1;
                }
            }
        }
        end
    }
}

/// Numbers the units that a list of parents make, such as the primitives of patches.
#[derive(Default)]
pub struct Offspring {
    /// Where the units of each parent end.
    ends: Vec<u32>,
}

impl Offspring {
    pub fn push(&mut self, count: u32) {
        self.ends.push(self.total() + count);
    }

    pub fn total(&self) -> u32 {
        self.ends.last().copied().unwrap_or(0)
    }

    fn parent_of(&self, unit: u32) -> usize {
        self.ends.partition_point(|&end| end <= unit)
    }

    fn start_of(&self, parent: usize) -> u32 {
        parent.checked_sub(1).map_or(0, |before| self.ends[before])
    }

    /// Each parent that has any of `units`, and which of its own those are.
    pub fn parents(&self, units: Range<u32>) -> impl Iterator<Item = (usize, Range<u32>)> {
        let parents = (self.parent_of(units.start)..self.ends.len())
            .map(|parent| (parent, self.start_of(parent)))
            .take_while(move |&(_, start)| start < units.end);
        let own = move |(parent, start): (usize, u32)| {
            (
                parent,
                units.start.max(start) - start..units.end.min(self.ends[parent]) - start,
            )
        };
        parents.map(own).filter(|(_, own)| !own.is_empty())
    }

    /// Shortens a range so that it splits no parent, unless it lies within one.
    fn clean_end(&self, units: Range<u32>) -> u32 {
        let boundary = self.start_of(self.parent_of(units.end));
        if boundary > units.start {
            boundary
        } else {
            units.end
        }
    }
}

/// Copies part of a held stream.
#[derive(Default)]
pub struct Excerpts {
    distinct: Distinct,
}

impl Excerpts {
    pub fn copy(&mut self, cpu: Cpu, whole: &Stream, primitives: Range<u32>, output: &mut Stream) {
        let primitives = primitives.start as usize..primitives.end as usize;
        output.primitives.copy_from(&whole.primitives, primitives);
        self.distinct
            .renumber(cpu, &mut output.primitives.vertices, None);
        let chosen = &mut self.distinct.indices;
        output
            .vertices
            .reset(chosen.len(), whole.vertices.record_words());
        chosen.resize(chosen.len().next_multiple_of(LANES), 0);
        kernel!(cpu, |simd,
                      whole: &Shaded,
                      chosen: &[u32],
                      output: &mut Shaded| {
            for (record, vertices) in output.records_mut().zip(chosen.as_chunks().0) {
                let selection = Selection::new(whole, lanes::Word(*vertices).u32(simd));
                for (slot, word) in record.iter_mut().enumerate() {
                    *word = selection.get(slot).into();
                }
            }
        })(&whole.vertices, chosen, &mut output.vertices);
    }
}
