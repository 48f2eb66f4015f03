//! Finds solid fills: whole blocks of a primitive whose varyings are the same at every vertex.
//!
//! All such blocks give the shader the same record, so one call's result serves for all of them.
//! Most of the pixels of an interface or a chart are of this kind.

use super::{Context, fragments::Fragment, interpolate::FLAT};
use std::ops::Range;

/// A shorter run would not repay a shader call of its own.
const SHORTEST_RUN: usize = 8;

/// The first solid run among the fragments in `range`.
#[inline]
pub fn next_run(
    context: &Context,
    fragments: &[Fragment],
    range: Range<usize>,
) -> Option<Range<usize>> {
    if !context.stage.depends_only_on_varyings {
        return None;
    }
    let (start, fragments) = (range.start, &fragments[range]);
    let mut graded = None;
    for (index, group) in fragments.as_chunks::<SHORTEST_RUN>().0.iter().enumerate() {
        let source = group[0].source;
        let belongs = |other: &&Fragment| other.source == source && other.pixels == u16::MAX;
        if graded == Some(source) || !group.iter().rev().all(|other| belongs(&other)) {
            continue;
        }
        if !has_constant_varyings(context, source) {
            graded = Some(source);
            continue;
        }
        let (before, after) = fragments.split_at(index * SHORTEST_RUN);
        let middle = start + before.len();
        let earlier = before.iter().rev().take_while(belongs).count();
        return Some(middle - earlier..middle + after.iter().take_while(belongs).count());
    }
    None
}

fn has_constant_varyings(context: &Context, source: u16) -> bool {
    let source = context.sources[usize::from(source)];
    (0..).zip(&context.program.groups).all(|(index, group)| {
        // SAFETY: the group is one of the program's.
        let [first, second, third] =
            [0, 1, 2].map(|vertex| unsafe { source.varying(vertex, index) });
        group.basis == FLAT || (first == second && first == third)
    })
}
