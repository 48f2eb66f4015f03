//! Draws cases at random from a stream that is too long to keep.
//!
//! Each case gets a ticket that depends only on the seed and its name, and the lowest tickets win.
//! So a sample holds every smaller one of its seed, and a peer's results for a large sample serve
//! for runs on any part of it.

use crate::pattern::top_level_group;
use std::collections::{BTreeMap, BinaryHeap};

pub struct Sample {
    size: usize,
    per_group: bool,
    seed: u64,
    /// The lowest tickets so far in each draw, with the highest of them on top.
    draws: BTreeMap<String, BinaryHeap<(u64, String)>>,
}

impl Sample {
    pub fn new(size: usize, per_group: bool, seed: u64) -> Self {
        let draws = BTreeMap::new();
        Self {
            size,
            per_group,
            seed,
            draws,
        }
    }

    pub fn offer(&mut self, case: &str) {
        let name = if self.per_group {
            top_level_group(case)
        } else {
            "all"
        };
        let draw = match self.draws.get_mut(name) {
            Some(draw) => draw,
            None => self.draws.entry(name.into()).or_default(),
        };
        let ticket = ticket(self.seed, case);
        if draw.len() < self.size {
            draw.push((ticket, case.into()));
        } else if let Some(mut highest) = draw.peek_mut()
            && ticket < highest.0
        {
            *highest = (ticket, case.into());
        }
    }

    /// Sorted, so that a batch needs few of the suite's groups, which are slow to set up.
    pub fn into_cases(self) -> Vec<String> {
        let winners = self.draws.into_values().flatten();
        let mut cases: Vec<String> = winners.map(|(_, case)| case).collect();
        cases.sort_unstable();
        cases.dedup();
        cases
    }
}

/// A hash that, unlike the standard library's, stays the same from release to release.
fn ticket(seed: u64, case: &str) -> u64 {
    const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
    let mix = |state: u64, word: u64| {
        let product = u128::from(state ^ word) * u128::from(GOLDEN_RATIO);
        product as u64 ^ (product >> 64) as u64
    };
    let (words, tail) = case.as_bytes().as_chunks();
    let mut state = mix(GOLDEN_RATIO, seed);
    for word in words {
        state = mix(state, u64::from_le_bytes(*word));
    }
    for byte in tail {
        state = mix(state, u64::from(*byte));
    }
    mix(state, GOLDEN_RATIO)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn draw(size: usize, per_group: bool, seed: u64) -> Vec<String> {
        let mut sample = Sample::new(size, per_group, seed);
        for (group, count) in [("large", 9000), ("small", 1000), ("tiny", 3)] {
            (0..count).for_each(|index| sample.offer(&format!("dEQP-VK.{group}.case_{index}")));
        }
        sample.into_cases()
    }

    fn count(cases: &[String], group: &str) -> usize {
        cases.iter().filter(|case| case.contains(group)).count()
    }

    #[test]
    fn a_sample_is_even_and_holds_the_smaller_ones_of_its_seed() {
        let cases = draw(1000, false, 7);
        assert_eq!(cases.len(), 1000);
        assert!((70..130).contains(&count(&cases, "small")));
        assert!(draw(100, false, 7).iter().all(|case| cases.contains(case)));
        assert_ne!(cases, draw(1000, false, 8));
    }

    #[test]
    fn a_sample_per_group_takes_all_of_a_group_that_has_fewer() {
        let cases = draw(10, true, 1);
        let counts = ["large", "small", "tiny"].map(|group| count(&cases, group));
        assert_eq!(counts, [10, 10, 3]);
    }
}
