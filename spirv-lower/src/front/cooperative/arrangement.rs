//! Moves a matrix between its order in the lanes and its order in memory.
//!
//! An element's place is a number whose low four bits are its lane, and whose others are its part.
//! All sizes are powers of two, so a transposition only permutes those bits, and so does packing
//! narrow numbers into words. Exchanging a bit of the lane with one of the part takes a swizzle and
//! a selection for each part, and all the rest is one more swizzle.

use super::Extent;
use crate::front::{term::Term, values::Parts};
use lanes::LANES;

const LANE_BITS: usize = LANES.ilog2() as usize;

/// For each bit of an element's place, the bit that it is to become.
pub struct Arrangement(Vec<usize>);

impl Arrangement {
    /// From parts in which the lanes have consecutive words of memory, and each number of those
    /// words has a part of its own.
    pub fn from_memory(extent: Extent, is_column_major: bool, per_word: usize) -> Self {
        let count = (extent.rows * extent.columns).ilog2() as usize;
        let within_word = per_word.ilog2() as usize;
        let turn = usize::from(is_column_major) * extent.columns.ilog2() as usize;
        let in_memory = (within_word..within_word + LANE_BITS)
            .chain(0..within_word)
            .chain(within_word + LANE_BITS..count);
        Self(in_memory.map(|bit| (bit + turn) % count).collect())
    }

    pub fn inverse(&self) -> Self {
        let mut sources = vec![0; self.0.len()];
        for (source, &target) in self.0.iter().enumerate() {
            sources[target] = source;
        }
        Self(sources)
    }

    pub fn apply<'a>(self, mut parts: Parts<'a>) -> Parts<'a> {
        let mut targets = self.0;
        let (in_lanes, in_parts) = (0..LANE_BITS, LANE_BITS..targets.len());
        let leaving = Vec::from_iter(in_lanes.filter(|&bit| targets[bit] >= LANE_BITS));
        let entering = Vec::from_iter(in_parts.filter(|&bit| targets[bit] < LANE_BITS));
        for (lane_bit, part_bit) in leaving.into_iter().zip(entering) {
            exchange(&mut parts, 1 << lane_bit, 1 << (part_bit - LANE_BITS));
            targets.swap(lane_bit, part_bit);
        }
        let source = |place: usize| {
            let bits = targets.iter().enumerate();
            bits.fold(0, |sum, (bit, target)| sum | (place >> target & 1) << bit)
        };
        let stays_in_lane = (0..LANES).all(|lane| source(lane) == lane);
        let moved = (0..parts.len()).map(|index| match parts[source(index * LANES) / LANES] {
            part if stays_in_lane => part,
            part => part.swizzle(source),
        });
        moved.collect()
    }
}

fn exchange(parts: &mut [Term], lane_bit: usize, part_bit: usize) {
    let is_low = (parts[0].emitter().lane_index() & lane_bit as u32).equals(0);
    for index in (0..parts.len()).filter(|index| index & part_bit == 0) {
        let (low, high) = (parts[index], parts[index | part_bit]);
        parts[index] = is_low.select(low, high.swizzle(|lane| lane ^ lane_bit));
        parts[index | part_bit] = is_low.select(low.swizzle(|lane| lane ^ lane_bit), high);
    }
}
