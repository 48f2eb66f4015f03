//! Finds the distinct vertices in a list of indices, so that each is shaded once.
//!
//! The indices of a slice usually lie close together. They are then marked in a table, with no
//! branch for each, and come out in the order of their memory. Scattered ones go through a hash.

use crate::shuffle::mask_of;
use lanes::{Cpu, LANES, Word, kernel, simd::u8x16, vector::*};

/// Stands for a restart index among vertex numbers.
pub const RESTART: u32 = u32::MAX;

/// Over twice the most vertices that a slice can have, so that hashes rarely collide. A collision
/// only makes a vertex be shaded again.
const ENTRIES: usize = 1 << 14;

/// Marking is faster than hashing while there are no more entries than this to scan for each index.
const MAX_SPREAD: usize = 16;

#[derive(Default)]
pub struct Distinct {
    /// For each vertex number, its index.
    pub indices: Vec<u32>,
    /// Whether each entry is in the list. All zero between uses.
    marks: Vec<u8>,
    /// The number of each entry's vertex. What is stale in it is never believed.
    numbers: Vec<u32>,
}

impl Distinct {
    /// Replaces each index in `list` by the number of its vertex.
    pub fn renumber(&mut self, cpu: Cpu, list: &mut [u32], restart_index: Option<u32>) {
        if self.marks.is_empty() {
            (self.marks, self.numbers) = (vec![0; ENTRIES], vec![0; ENTRIES]);
        }
        kernel!(cpu, |simd,
                      this: &mut Distinct,
                      list: &mut [u32],
                      restart_index: Option<u32>| {
            let (lowest, highest) = bounds(simd, list, restart_index);
            // One more entry stands for the restart index.
            let most = (MAX_SPREAD * list.len()).min(ENTRIES - 1);
            match highest
                .checked_sub(lowest)
                .filter(|&spread| (spread as usize) < most)
                .filter(|_| restart_index.is_none_or(|restart| restart > highest))
            {
                Some(spread) => this.mark(simd, list, lowest, spread + 1),
                None => this.hash(list, restart_index),
            }
        })(self, list, restart_index);
    }

    /// All indices but those of restarts are among the `span` from `lowest`, and those are above.
    #[inline(always)]
    fn mark<S: Simd>(&mut self, simd: S, list: &mut [u32], lowest: u32, span: u32) {
        let (marks, numbers) = (&mut self.marks[..ENTRIES], &mut self.numbers[..ENTRIES]);
        let (batches, rest) = list.as_chunks_mut();
        for batch in batches {
            *batch = (U32::load_array_ref(simd, batch) - lowest)
                .min(span)
                .to_array();
        }
        rest.iter_mut()
            .for_each(|index| *index = (*index - lowest).min(span));
        for_each_unrolled(list, |entry| marks[*entry as usize % ENTRIES] = 1);
        let has_restarts = std::mem::take(&mut marks[span as usize]) != 0;

        let room = list.len().min(span as usize) + LANES;
        self.indices.resize(room, 0);
        let (mut count, lane) = (0, Word::LANE_INDEX.u32(simd));
        let blocks = marks
            .as_chunks_mut()
            .0
            .iter_mut()
            .zip(numbers.as_chunks_mut().0);
        for (first, (marks, numbers)) in (0..span).step_by(LANES).zip(blocks) {
            let marked = !u8x16::load_array_ref(simd, marks).simd_eq(0).to_bitmask() as u16;
            let (mut indices, mut ranks) = (lane + (lowest + first), lane + count as u32);
            match marked {
                0 => continue,
                u16::MAX => {}
                _ => {
                    let mask = mask_of(simd, marked);
                    (indices, ranks) = (indices.compress(mask), ranks.expand(mask));
                }
            }
            (*marks, *numbers) = ([0; LANES], ranks.to_array());
            indices.store_slice(&mut self.indices[count..count + LANES]);
            count += marked.count_ones() as usize;
        }
        self.indices.truncate(count);
        if has_restarts || count < span as usize {
            numbers[span as usize] = RESTART;
            for_each_unrolled(list, |entry| *entry = numbers[*entry as usize % ENTRIES]);
        }
    }

    fn hash(&mut self, list: &mut [u32], restart_index: Option<u32>) {
        self.indices.resize(list.len(), 0);
        let (numbers, distinct) = (&mut self.numbers[..ENTRIES], &mut self.indices[..]);
        let mut count = 0;
        for place in list {
            let index = *place;
            if Some(index) == restart_index {
                *place = RESTART;
                continue;
            }
            let number = &mut numbers[(index ^ index >> ENTRIES.ilog2()) as usize % ENTRIES];
            if distinct[..count].get(*number as usize) != Some(&index) {
                *number = count as u32;
                distinct[count] = index;
                count += 1;
            }
            *place = *number;
        }
        self.indices.truncate(count);
    }
}

/// The least index, and the greatest that is not a restart, or 0 if there is none.
#[inline(always)]
fn bounds<S: Simd>(simd: S, list: &[u32], restart_index: Option<u32>) -> (u32, u32) {
    let (batches, rest) = list.as_chunks();
    let ignored = restart_index.unwrap_or(0);
    let (mut lowest, mut highest) = (U32::splat(simd, u32::MAX), U32::splat(simd, 0));
    for batch in batches {
        let indices = U32::load_array_ref(simd, batch);
        lowest = lowest.min(indices);
        highest = indices
            .simd_eq(ignored)
            .select(highest, highest.max(indices));
    }
    let widen = |(lowest, highest): (u32, u32), &index: &u32| {
        (
            lowest.min(index),
            highest.max(if index == ignored { 0 } else { index }),
        )
    };
    rest.iter()
        .fold((lowest.reduce_min(), highest.reduce_max()), widen)
}

/// The loop's own instructions would otherwise be half of all.
#[inline(always)]
fn for_each_unrolled(list: &mut [u32], mut visit: impl FnMut(&mut u32)) {
    let (sixes, rest) = list.as_chunks_mut::<6>();
    for six in sixes {
        six.iter_mut().for_each(&mut visit);
    }
    rest.iter_mut().for_each(visit);
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::BTreeSet;

    #[test]
    fn numbers_lead_back_to_their_indices_and_none_is_made_twice_or_for_nothing() {
        let mut seed = 3u64;
        let mut below = |limit: u64| {
            seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            (((seed >> 32) * limit) >> 32) as u32
        };
        let mut distinct = Distinct::default();
        for (cpu, round) in Cpu::supported().flat_map(|cpu| (0..200).map(move |round| (cpu, round)))
        {
            let spread = [1, 40, 900, ENTRIES as u32 - 1, ENTRIES as u32][round % 5];
            let lowest = [0, 7 * ENTRIES as u32, u32::MAX - (spread - 1)][round % 3];
            let restart_index = (round % 2 == 0).then_some(u32::MAX);
            let length = below([20, 3000][round / 2 % 2]);
            let indices = Vec::from_iter((0..length).map(|_| match below(50) {
                0 if restart_index.is_some() => u32::MAX,
                _ => lowest + below(spread.into()),
            }));
            let mut list = indices.clone();
            distinct.renumber(cpu, &mut list, restart_index);
            let index_of = |&number: &u32| match number {
                RESTART => restart_index.unwrap(),
                _ => distinct.indices[number as usize],
            };
            assert_eq!(Vec::from_iter(list.iter().map(index_of)), indices);
            let vertices = indices
                .iter()
                .filter(|&&index| Some(index) != restart_index);
            assert_eq!(distinct.indices.len(), BTreeSet::from_iter(vertices).len());
        }
    }
}
