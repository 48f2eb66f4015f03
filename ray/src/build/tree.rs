//! The nodes above the leaves. They are made a level at a time, each level in parallel.

use super::{
    Threads, map,
    split::{Item, Rule, Set},
};
use crate::structure::{Child, MAX_DEPTH, Node, WIDTH};

/// Small nodes are made together until a job has this many leaves under it.
const LEAVES_PER_JOB: usize = 2048;

/// Returns the number of nodes. There is room for a balanced tree.
pub fn build(leaves: &mut [Item], nodes: &mut [Node], threads: &dyn Threads) -> usize {
    if leaves.is_empty() {
        return 0;
    }
    build_by(Rule::SurfaceArea, leaves, nodes, threads)
        .or_else(|| build_by(Rule::Median, leaves, nodes, threads))
        .expect("a balanced tree fits")
}

/// `None` if the tree is too large or too deep.
fn build_by(
    rule: Rule,
    leaves: &mut [Item],
    nodes: &mut [Node],
    threads: &dyn Threads,
) -> Option<usize> {
    let (mut level, mut made) = (vec![Set::new(leaves)], 0);
    for _ in 0..MAX_DEPTH {
        let places = nodes.get_mut(made..made + level.len())?;
        made += level.len();
        let mut jobs = vec![Vec::new()];
        let mut weight = 0;
        for (set, node) in level.into_iter().zip(&mut *places) {
            if weight >= LEAVES_PER_JOB {
                jobs.push(Vec::new());
                weight = 0;
            }
            weight += set.items.len();
            jobs.last_mut()?.push((set, node));
        }
        let below = map(threads, jobs, |job| {
            let mut below = Vec::new();
            job.into_iter()
                .for_each(|(set, node)| fill(node, set, rule, &mut below));
            below
        });
        level = below.into_iter().flatten().collect();
        if level.is_empty() {
            return Some(made);
        }
        let children = places.iter_mut().flat_map(|node| &mut node.children.0);
        for (index, child) in
            (made as u32..).zip(children.filter(|child| !Child(**child).is_leaf()))
        {
            *child = index;
        }
    }
    None
}

/// Makes the node for a set, and adds the sets of its inner children to `below`. The caller numbers those.
///
/// A part that fits in one node is not split further, which keeps the lowest nodes well filled.
fn fill<'a>(node: &mut Node, set: Set<'a>, rule: Rule, below: &mut Vec<Set<'a>>) {
    *node = Node::EMPTY;
    if set.items.len() <= WIDTH {
        for (slot, leaf) in set.items.iter().enumerate() {
            node.set_bounds(slot, leaf.bounds);
            node.children.0[slot] = leaf.id();
        }
        return;
    }
    let priority = |set: &Set| match rule {
        Rule::SurfaceArea => set.bounds.area().max(0.0),
        Rule::Median => set.items.len() as f32,
    };
    let mut parts = Vec::with_capacity(WIDTH);
    parts.push(set);
    while parts.len() < WIDTH {
        let large = (0..parts.len()).filter(|&part| parts[part].items.len() > WIDTH);
        let order = |&a: &usize, &b: &usize| {
            let by_size = parts[a].items.len().cmp(&parts[b].items.len());
            priority(&parts[a])
                .total_cmp(&priority(&parts[b]))
                .then(by_size)
        };
        let Some(largest) = large.max_by(order) else {
            break;
        };
        let halves = parts.swap_remove(largest).split(rule);
        parts.extend(halves);
    }
    for (slot, part) in parts.into_iter().enumerate() {
        node.set_bounds(slot, part.bounds);
        node.children.0[slot] = match part.items {
            [leaf] => leaf.id(),
            _ => {
                below.push(part);
                Child::ROOT.0
            }
        };
    }
}

/// Where in a tree a leaf hangs.
pub struct Place {
    pub leaf: Child,
    node: u32,
    slot: u8,
}

/// In the order of their primitives. `None` unless they hold each of `count` primitives once.
pub fn leaf_places(nodes: &[Node], count: usize) -> Option<Vec<Place>> {
    let mut places = Vec::new();
    for (node, Node { children, .. }) in (0..).zip(nodes) {
        let slots = (0..).zip(children.0.map(Child));
        let leaves = slots.filter(|&(_, child)| child.is_leaf() && child != Child::NONE);
        places.extend(leaves.map(|(slot, leaf)| Place { leaf, node, slot }));
    }
    places.sort_unstable_by_key(|place| place.leaf);
    let follow =
        |next, place: &Place| (place.leaf.first() == next).then(|| next + place.leaf.count());
    (places.iter().try_fold(0, follow)? == count).then_some(places)
}

/// Gives each of `places` the bounds of its item of `leaves`, and each node those of its children.
pub fn refit(nodes: &mut [Node], places: &[Place], leaves: &[Item]) {
    for (place, leaf) in places.iter().zip(leaves) {
        nodes[place.node as usize].set_bounds(place.slot.into(), leaf.bounds);
    }
    for index in (0..nodes.len()).rev() {
        for (slot, child) in nodes[index].children.0.into_iter().enumerate() {
            if let Some(bounds) = nodes.get(child as usize).map(Node::bounds) {
                nodes[index].set_bounds(slot, bounds);
            }
        }
    }
}
