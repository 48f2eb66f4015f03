//! Makes fragments take turns, for interlocks and for reads in rasterization order.
//!
//! One thread has a tile, and visits its primitives in order. But a shader call takes many fragments
//! at once, in no order, and their results reach the tile only afterwards. So such a draw's
//! fragments wait here, and go on in *turns* in which none overlaps another. Each turn is tested,
//! shaded and written before the next.

use super::{
    Context,
    block::BLOCKS_PER_TILE,
    coverage::{self, Candidates},
    fragments::{Fragment, FragmentList},
};
use lanes::interface::Interlock;

#[derive(Default)]
pub struct Waiting {
    list: FragmentList,
    /// How many have had their turn.
    taken: usize,
}

impl Waiting {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.taken == self.list.length
    }

    /// Like [`coverage::cover`], but it lists one turn.
    pub fn next_turn(
        &mut self,
        context: &Context,
        candidates: &mut Candidates,
        list: &mut FragmentList,
        mut next: usize,
    ) -> usize {
        if self.is_empty() {
            self.clear();
            next = coverage::cover(context, candidates, &mut self.list, next);
        }
        let waiting = &self.list.fragments[self.taken..self.list.length];
        let count = disjoint(waiting, context.stage.turns);
        let (from, to) = (
            self.taken..self.taken + count,
            list.length..list.length + count,
        );
        (self.taken, list.length) = (from.end, to.end);
        list.reserve();
        list.fragments[to.clone()].copy_from_slice(&self.list.fragments[from.clone()]);
        list.samples[to].copy_from_slice(&self.list.samples[from]);
        next
    }

    pub fn clear(&mut self) {
        (self.taken, self.list.length) = (0, 0);
    }
}

/// How many fragments there are before the first that overlaps another.
fn disjoint(fragments: &[Fragment], turns: Interlock) -> usize {
    // The area of a coarse fragment lies within one block.
    let neighbours = u16::MAX * u16::from(turns == Interlock::FragmentArea);
    let mut claimed = [0; BLOCKS_PER_TILE];
    let is_free = |fragment: &&Fragment| {
        let claimed = &mut claimed[fragment.block().index()];
        let shared = *claimed & fragment.pixels;
        *claimed |= fragment.pixels | neighbours;
        shared == 0
    };
    fragments.iter().take_while(is_free).count()
}
