//! The regions of a device's mapped sparse resources that have no memory.

use crate::system::address_space::{AddressSpace, page_faults};
use parking_lot::Mutex;
use std::{
    collections::HashMap,
    ops::Range,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
};

#[derive(Default)]
pub struct Holes {
    exist: AtomicBool,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// Each resource that has holes, by its address.
    resources: HashMap<usize, (Arc<AddressSpace>, Vec<Range<usize>>)>,
    /// The process's count when the holes were last wiped.
    page_faults: Option<u64>,
}

impl Holes {
    /// Replaces those of one resource.
    pub fn set(&self, space: &Arc<AddressSpace>, ranges: Vec<Range<usize>>) {
        let (resources, key) = (&mut self.state.lock().resources, space.start() as usize);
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
