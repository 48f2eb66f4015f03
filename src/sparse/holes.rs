//! The regions of a device's mapped sparse resources that have no memory.

use super::hole_map;
use crate::system::address_space::{AddressSpace, page_faults};
use parking_lot::Mutex;
use std::{
    collections::{HashMap, HashSet},
    ops::Range,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU64, Ordering},
    },
};

pub struct Holes {
    exist: AtomicBool,
    /// The address of the [`hole_map`] while it has a hole of this device's, and otherwise zero.
    table: Arc<AtomicU64>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// Each resource that has holes, by its address.
    resources: HashMap<usize, (Arc<AddressSpace>, Vec<Range<usize>>)>,
    /// Those of them that are in the [`hole_map`].
    guarded: HashSet<usize>,
    /// The process's count when the holes were last wiped.
    page_faults: Option<u64>,
}

impl Holes {
    pub fn new(table: Arc<AtomicU64>) -> Self {
        Self {
            exist: AtomicBool::new(false),
            table,
            state: Mutex::default(),
        }
    }

    #[inline]
    pub fn are_guarded(&self) -> bool {
        self.table.load(Ordering::Relaxed) != 0
    }

    /// Replaces those of one resource.
    pub fn set(&self, space: &Arc<AddressSpace>, ranges: Vec<Range<usize>>, is_guarded: bool) {
        let (
            State {
                resources, guarded, ..
            },
            key,
        ) = (&mut *self.state.lock(), space.start() as usize);
        match is_guarded && !ranges.is_empty() {
            true => guarded.insert(key),
            false => guarded.remove(&key),
        };
        let table = if guarded.is_empty() {
            0
        } else {
            hole_map::address()
        };
        self.table.store(table, Ordering::Relaxed);
        match ranges.is_empty() {
            true => resources.remove(&key),
            false => resources.insert(key, (space.clone(), ranges)),
        };
        self.exist.store(!resources.is_empty(), Ordering::Relaxed);
    }

    /// Drops whatever has been written to them.
    #[inline]
    pub fn wipe(&self) {
        if self.exist.load(Ordering::Relaxed) {
            self.state.lock().wipe();
        }
    }
}

impl State {
    /// A write to a wiped page faults. So one system call, and not one for each hole, usually shows
    /// that there is nothing to do.
    #[cold]
    fn wipe(&mut self) {
        let now = page_faults();
        if now.is_some() && now == self.page_faults {
            return;
        }
        self.page_faults = now;
        for (space, ranges) in self.resources.values() {
            ranges.iter().for_each(|range| space.discard(range.clone()));
        }
    }
}
