//! Memory that sparse resources are bound to, with what images keep in its blocks.

use crate::system::shared_memory::SharedPages;
use parking_lot::{MappedMutexGuard, Mutex, MutexGuard};
use std::{
    collections::{BTreeSet, HashMap},
    sync::Arc,
};

pub struct Shelf {
    pages: Arc<SharedPages>,
    /// By offset.
    slots: Mutex<HashMap<usize, Slot>>,
}

/// One block of memory. While images are bound to it, each has its own copy of the texels.
#[derive(Default)]
pub struct Slot {
    /// The address of each such image, and the number of its block.
    pub holders: BTreeSet<(usize, usize)>,
    /// Whether the memory has ever been given texels. Until then it stands for zeros, and is not read.
    pub is_saved: bool,
    /// Whether its one holder has newer texels than the memory.
    pub is_stale: bool,
}

impl Shelf {
    pub fn new(pages: Arc<SharedPages>) -> Self {
        let slots = Mutex::default();
        Self { pages, slots }
    }
}

/// A place in memory.
#[derive(Clone)]
pub struct Source {
    pub shelf: Arc<Shelf>,
    pub offset: usize,
}

impl Source {
    pub fn pages(&self) -> &SharedPages {
        &self.shelf.pages
    }

    pub fn start(&self) -> *mut u8 {
        self.pages().start().wrapping_add(self.offset)
    }

    pub fn after(&self, bytes: usize) -> Self {
        Self {
            shelf: self.shelf.clone(),
            offset: self.offset + bytes,
        }
    }

    pub fn slot(&self) -> MappedMutexGuard<'_, Slot> {
        MutexGuard::map(self.shelf.slots.lock(), |slots| {
            slots.entry(self.offset).or_default()
        })
    }
}
