//! Walks a tree, nearest child first.
//!
//! One ray meets all 16 children of a node at once. So does a packet of rays that go the same way,
//! through bounds on all of them, and only the children that pass are then tried ray by ray. A packet
//! that thins out goes on as single rays.
//!
//! A sound tree has each node once and is not deep. A walk that finds otherwise just ends.

use super::{
    frame::{Class, Slabs, float, least},
    lanes_in,
    leaves::{self, Entered},
    search::{Scene, Search},
};
use crate::{
    Kind, bits,
    structure::{Child, MAX_DEPTH, Node, WIDTH},
};
use lanes::{LANES, vector::*};
use std::mem::MaybeUninit;

/// Fewer rays than this go one by one.
const MIN_PACKET: u32 = 4;

const STACK_LENGTH: usize = MAX_DEPTH * WIDTH;

/// Room for a [`Stack`]. It is apart from the length, which can then stay in a register.
type Entries = MaybeUninit<[u64; STACK_LENGTH]>;

/// Children that wait for their turn.
struct Stack<'a> {
    entries: &'a mut [MaybeUninit<u64>; STACK_LENGTH],
    length: usize,
}

impl<'a> Stack<'a> {
    #[inline(always)]
    fn new(room: &'a mut Entries) -> Self {
        Self {
            // SAFETY: the two have one layout, and neither needs to be initialized.
            entries: unsafe { &mut *room.as_mut_ptr().cast() },
            length: 0,
        }
    }

    #[inline(always)]
    fn pop(&mut self) -> Option<u64> {
        self.length = self.length.checked_sub(1)?;
        // SAFETY: the entries below the length have been written.
        Some(unsafe { self.entries.get(self.length)?.assume_init() })
    }

    /// Keeps the entries from `first` on in order, with the least on top.
    #[inline(always)]
    fn insert(&mut self, first: usize, entry: u64) {
        let mut place = self.length;
        if place >= STACK_LENGTH {
            return;
        }
        self.length += 1;
        // SAFETY: the entries below the length have been written.
        while place > first && unsafe { self.entries[place - 1].assume_init() } < entry {
            self.entries[place] = self.entries[place - 1];
            place -= 1;
        }
        self.entries[place].write(entry);
    }
}

/// A distance that is not negative above a child, so that the nearer entry is the lesser.
#[inline(always)]
fn entry(distance: f32, child: u32) -> u64 {
    u64::from(distance.to_bits()) << 32 | u64::from(child)
}

#[inline(always)]
fn distance(entry: u64) -> f32 {
    f32::from_bits((entry >> 32) as u32)
}

/// Asks for the start of a child's memory, which will be needed soon.
#[inline(always)]
fn prefetch(scene: &Scene, child: Child) {
    let start = scene.structure.address_of(child);
    for line in 0..size_of::<Node>() / 64 - 1 {
        let _address = start.wrapping_add(64 * line);
        #[cfg(target_arch = "x86_64")]
        // SAFETY: a prefetch may name any address.
        unsafe {
            use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
            _mm_prefetch::<_MM_HINT_T0>(_address.cast());
        }
    }
}

/// Walks the whole structure with the rays of `lanes`.
#[inline(always)]
pub fn all<S: Simd>(
    simd: S,
    search: &mut Search,
    scene: &Scene,
    entered: &mut Entered,
    mut lanes: u32,
) {
    // The top level of a scene is often one instance, which all rays can enter together.
    if scene.structure.kind == Kind::Instances && scene.structure.count == 1 {
        return leaves::visit(
            simd,
            search,
            scene,
            entered,
            Class(0),
            Child::leaf(0, 1),
            lanes,
        );
    }
    while lanes != 0 {
        let class = Class(scene.frame.class.0[lanes.trailing_zeros() as usize % LANES]);
        let alike = lanes & lanes_in(scene.frame.class.u32(simd).simd_eq(class.0));
        match alike.count_ones() >= MIN_PACKET {
            true => packet(simd, search, scene, entered, class, alike),
            false => {
                bits(alike).for_each(|lane| single(simd, search, scene, entered, lane, Child::ROOT))
            }
        }
        lanes &= !alike;
    }
}

#[inline(never)]
fn single<S: Simd>(
    simd: S,
    search: &mut Search,
    scene: &Scene,
    entered: &mut Entered,
    lane: usize,
    root: Child,
) {
    simd.vectorize(
        #[inline(always)]
        || walk_single(simd, search, scene, entered, lane % LANES, root),
    );
}

#[inline(always)]
fn walk_single<S: Simd>(
    simd: S,
    search: &mut Search,
    scene: &Scene,
    entered: &mut Entered,
    lane: usize,
    root: Child,
) -> Option<()> {
    let class = Class(scene.frame.class.0[lane]);
    let slabs = Slabs::of_lane(simd, scene.frame, class, lane);
    let start = F32::splat(simd, float(&search.start, lane));
    let (nodes, mut room) = (scene.structure.nodes, Entries::uninit());
    let (mut stack, mut budget, mut child) = (Stack::new(&mut room), nodes.len(), root);
    loop {
        if !child.is_leaf() {
            budget = budget.checked_sub(1)?;
            let node = nodes.get(child.0 as usize)?;
            let end = F32::splat(simd, float(&search.found.t, lane));
            let (near, met) = slabs.meet(
                #[inline(always)]
                |row| node.planes[row].f32(simd),
                start,
                end,
            );
            let slot_of = |bits: u32| bits.trailing_zeros() as usize % WIDTH;
            if met != 0 {
                let mut others = met & (met - 1);
                if others == 0 {
                    child = Child(node.children.0[slot_of(met)]);
                    continue;
                }
                // The nearest so far stays in hand, so two children take no branch to order.
                let (near, first) = (near.to_array(), stack.length);
                let mut nearest = entry(near[slot_of(met)], node.children.0[slot_of(met)]);
                while others != 0 {
                    let next = entry(near[slot_of(others)], node.children.0[slot_of(others)]);
                    stack.insert(first, nearest.max(next));
                    (nearest, others) = (nearest.min(next), others & (others - 1));
                }
                child = Child(nearest as u32);
                continue;
            }
        } else {
            match scene.structure.kind {
                Kind::Triangles => leaves::one_ray(
                    simd,
                    search,
                    scene,
                    class,
                    (child, scene.structure.triangles(child)?),
                    lane,
                ),
                _ => leaves::visit(simd, search, scene, entered, class, child, 1 << lane),
            }
            if search.live >> lane & 1 == 0 {
                return None;
            }
        }
        child = loop {
            let next = stack.pop()?;
            if distance(next) <= float(&search.found.t, lane) {
                break Child(next as u32);
            }
        };
    }
}

#[inline(never)]
fn packet<S: Simd>(
    simd: S,
    search: &mut Search,
    scene: &Scene,
    entered: &mut Entered,
    class: Class,
    lanes: u32,
) {
    simd.vectorize(
        #[inline(always)]
        || walk_packet(simd, search, scene, entered, class, lanes),
    );
}

/// An entry here names a slot of a node. Its rays are tried against that slot's box only when its
/// turn comes, by when most have often found something nearer.
#[inline(always)]
fn walk_packet<S: Simd>(
    simd: S,
    search: &mut Search,
    scene: &Scene,
    entered: &mut Entered,
    class: Class,
    all_lanes: u32,
) -> Option<()> {
    let each = Slabs::of_each(simd, scene.frame, class);
    let around = Slabs::around(simd, scene.frame, class, all_lanes);
    let start = F32::splat(simd, least(search.start.f32(simd), all_lanes));
    let mut end = -least(-search.found.t.f32(simd), all_lanes);
    let (nodes, mut room) = (scene.structure.nodes, Entries::uninit());
    let (mut stack, mut budget) = (Stack::new(&mut room), nodes.len());
    let (mut child, mut lanes) = (Child::ROOT, all_lanes);
    loop {
        if child.is_leaf() || lanes.count_ones() < MIN_PACKET {
            match child.is_leaf() {
                true => leaves::visit(simd, search, scene, entered, class, child, lanes),
                false => {
                    bits(lanes).for_each(|lane| single(simd, search, scene, entered, lane, child))
                }
            }
            end = -least(-search.found.t.f32(simd), all_lanes & search.live);
        } else {
            budget = budget.checked_sub(1)?;
            let node = nodes.get(child.0 as usize)?;
            let (near, met) = around.meet(
                #[inline(always)]
                |row| node.planes[row].f32(simd),
                start,
                F32::splat(simd, end),
            );
            let (near, first) = (near.to_array(), stack.length);
            for slot in bits(met) {
                prefetch(scene, Child(node.children.0[slot % WIDTH]));
                stack.insert(
                    first,
                    entry(near[slot % WIDTH], child.0 << WIDTH.ilog2() | slot as u32),
                );
            }
        }
        (child, lanes) = loop {
            let next = stack.pop()?;
            if distance(next) > end {
                continue;
            }
            let (node, slot) = (
                nodes.get(next as u32 as usize / WIDTH)?,
                next as usize % WIDTH,
            );
            let (_, met) = each.meet(
                #[inline(always)]
                |row| F32::splat(simd, float(&node.planes[row], slot)),
                search.start.f32(simd),
                search.found.t.f32(simd),
            );
            if met & all_lanes & search.live != 0 {
                break (Child(node.children.0[slot]), met & all_lanes & search.live);
            }
        };
    }
}
