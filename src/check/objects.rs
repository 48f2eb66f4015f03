//! The resources that exist, and those that were destroyed lately.
//!
//! A descriptor is only addresses, so that is how they are looked up. A handle here is just a number:
//! its object may be gone.

use super::contents::{Contents, Sampling};
use std::{
    collections::{BTreeMap, BTreeSet, HashMap, VecDeque},
    ops::Range,
    sync::Weak,
};

const MAX_GRAVES: usize = 4096;
const QUARANTINE_BYTES: u64 = 64 << 20;

/// A resource, as a report names it.
#[derive(Clone)]
pub struct Label {
    pub kind: &'static str,
    pub name: Option<String>,
}

pub struct ViewRecord {
    pub handle: u64,
    /// Its image or buffer, with the kind of that and its first byte.
    pub owner: u64,
    pub owner_kind: &'static str,
    pub start: u64,
    pub contents: Contents,
}

pub struct SamplerRecord {
    /// It keeps the address from being used again. A set layout keeps the sampler itself.
    pub sampler: Weak<texel::Sampler>,
    pub sampling: Sampling,
}

/// Addresses that were a resource's.
pub struct Grave {
    pub addresses: Range<u64>,
    pub label: Label,
    /// What happened, as the end of a sentence.
    pub cause: &'static str,
}

#[derive(Default)]
pub struct Objects {
    pub names: HashMap<u64, String>,
    /// The end of each buffer that has memory, by its start and its handle.
    pub buffers: BTreeMap<(u64, u64), u64>,
    /// By the address in their descriptors, as are the samplers.
    pub views: HashMap<u64, ViewRecord>,
    pub samplers: HashMap<u64, SamplerRecord>,
    /// By handle: memory that others may write, and sparse images. Nothing there is discarded.
    pub exempt: HashMap<u64, Range<u64>>,
    /// The first byte of each area that `DONT_CARE` has discarded since its last undefined layout.
    pub dropped: BTreeSet<usize>,
    /// The start and the address of each view.
    view_starts: BTreeSet<(u64, u64)>,
    graves: VecDeque<Grave>,
}

impl Objects {
    pub fn label(&self, kind: &'static str, handle: u64) -> Label {
        let name = self.names.get(&handle).cloned();
        Label { kind, name }
    }

    /// Programs mostly name the image or buffer, and not its view.
    pub fn view_label(&self, view: &ViewRecord) -> Label {
        match self.names.contains_key(&view.handle) && !self.names.contains_key(&view.owner) {
            true => self.label("view", view.handle),
            false => self.label(view.owner_kind, view.owner),
        }
    }

    /// The addresses and handle of a buffer that holds all of `bytes` at `start`.
    pub fn buffer_holding(&self, start: u64, bytes: u64) -> Option<(Range<u64>, u64)> {
        let end = start.checked_add(bytes)?;
        (self.buffers_before(start)).find(|(addresses, _)| addresses.end >= end)
    }

    /// Those that start at or before an address, nearest first.
    pub fn buffers_before(&self, address: u64) -> impl Iterator<Item = (Range<u64>, u64)> {
        let earlier = self.buffers.range(..=(address, u64::MAX)).rev();
        earlier.map(|(&(start, handle), &end)| (start..end, handle))
    }

    pub fn grave_at(&self, address: u64) -> Option<&Grave> {
        (self.graves.iter()).rfind(|grave| grave.addresses.contains(&address))
    }

    pub fn bury(&mut self, addresses: Range<u64>, label: Label, cause: &'static str) {
        if self.graves.len() == MAX_GRAVES {
            self.graves.pop_front();
        }
        self.graves.push_back(Grave {
            addresses,
            label,
            cause,
        });
    }

    pub fn remove_buffer(&mut self, start: u64, handle: u64, cause: &'static str) {
        if let Some(end) = self.buffers.remove(&(start, handle)) {
            self.bury(start..end, self.label("buffer", handle), cause);
        }
    }

    pub fn remove_view(&mut self, address: u64, cause: &'static str) {
        if let Some(view) = self.views.remove(&address) {
            self.view_starts.remove(&(view.start, address));
            self.bury(address..address + 1, self.view_label(&view), cause);
        }
    }

    pub fn add_view(&mut self, address: u64, view: ViewRecord) {
        let start = view.start;
        if let Some(old) = self.views.insert(address, view) {
            self.view_starts.remove(&(old.start, address));
        }
        self.view_starts.insert((start, address));
    }

    /// The addresses of the views that start at or between two places.
    fn views_from(&self, first: u64, last: u64) -> Vec<u64> {
        let found = self.view_starts.range((first, 0)..=(last, u64::MAX));
        found.map(|&(_, address)| address).collect()
    }

    /// Those that start in `bytes`, and belong to `owner` if there is one.
    pub fn remove_views(&mut self, bytes: Range<u64>, owner: Option<u64>, cause: &'static str) {
        for address in self.views_from(bytes.start, bytes.end.max(bytes.start + 1) - 1) {
            let own = self.views.get(&address).map(|view| view.owner);
            if owner.is_none() || owner == own {
                self.remove_view(address, cause);
            }
        }
    }

    /// Tells whether a view of the image at `start` was taken to be written, and no longer is.
    pub fn doubt_views(&mut self, start: u64, discarded: &Range<usize>) -> bool {
        let mut has_changed = false;
        for address in self.views_from(start, start) {
            let view = self.views.get_mut(&address);
            has_changed |= view.is_some_and(|view| view.contents.doubt(discarded));
        }
        has_changed
    }

    pub fn forget_dropped(&mut self, bytes: Range<usize>) {
        self.dropped.extract_if(bytes, |_| true).for_each(drop);
    }
}

/// Memory and views that the application is done with, and that are freed only later. A new one at
/// the same address would make a stale descriptor look right.
#[derive(Default)]
pub struct Quarantine {
    held: VecDeque<Held>,
    bytes: u64,
}

struct Held {
    bytes: u64,
    release: Box<dyn FnOnce() + Send>,
}

impl Quarantine {
    pub fn hold(&mut self, bytes: u64, release: impl FnOnce() + Send + 'static) {
        if bytes > QUARANTINE_BYTES {
            return release();
        }
        let release = Box::new(release);
        self.held.push_back(Held { bytes, release });
        self.bytes += bytes;
        self.release_down_to(QUARANTINE_BYTES);
    }

    pub fn release_all(&mut self) {
        self.release_down_to(0);
    }

    fn release_down_to(&mut self, bytes: u64) {
        while self.bytes > bytes
            && let Some(held) = self.held.pop_front()
        {
            self.bytes -= held.bytes;
            (held.release)();
        }
    }
}
