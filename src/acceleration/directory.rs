//! A device's structures. Instances are the application's data, so what they refer to is looked up
//! here before it is followed.

use crate::resource::replay::Pinned;
use parking_lot::RwLock;
use ray::Signpost;
use std::{
    collections::{HashMap, hash_map::Entry},
    ptr,
    sync::Arc,
};

#[derive(Default)]
pub struct Directory(RwLock<Entries>);

#[derive(Default)]
struct Entries {
    /// By handle.
    addresses: HashMap<u64, u64>,
    /// How many structures are at each address.
    counts: HashMap<u64, usize>,
    /// By address. They last as long as any structure there, since its descriptor may hold one.
    signposts: HashMap<u64, Vec<Arc<Pinned<Signpost>>>>,
}

impl Directory {
    pub(super) fn add(&self, handle: u64, address: u64, signpost: Option<&Arc<Pinned<Signpost>>>) {
        let mut entries = self.0.write();
        if let Some(signpost) = signpost {
            signpost.point_to(address);
            entries
                .signposts
                .entry(address)
                .or_default()
                .push(signpost.clone());
        }
        entries.addresses.insert(handle, address);
        *entries.counts.entry(address).or_default() += 1;
    }

    pub(super) fn remove(&self, handle: u64) {
        let mut entries = self.0.write();
        if let Some(address) = entries.addresses.remove(&handle)
            && let Entry::Occupied(mut count) = entries.counts.entry(address)
        {
            *count.get_mut() -= 1;
            if *count.get() == 0 {
                count.remove();
                entries.signposts.remove(&address);
            }
        }
    }

    /// What a descriptor buffer holds for the structure at `address`.
    pub fn descriptor_of(&self, address: u64) -> u64 {
        let entries = self.0.read();
        let signpost = entries.signposts.get(&address).and_then(|all| all.last());
        signpost.map_or(address, |signpost| {
            ptr::from_ref::<Signpost>(signpost) as u64
        })
    }

    /// The inverse of [`Self::descriptor_of`].
    pub fn described_by(&self, descriptor: u64) -> u64 {
        let is_named = |signpost: &Arc<Pinned<Signpost>>| {
            ptr::from_ref::<Signpost>(signpost) as u64 == descriptor
        };
        let entries = self.0.read();
        let found = entries
            .signposts
            .iter()
            .find(|(_, all)| all.iter().any(is_named));
        found.map_or(descriptor, |(&address, _)| address)
    }

    /// Gives the address that a handle or an address stands for, and zero for zero. No structure can
    /// be created or destroyed while it lives.
    pub(super) fn resolver(&self) -> impl Fn(u64) -> Option<u64> + Sync {
        let entries = self.0.read();
        move |reference| match reference == 0 || entries.counts.contains_key(&reference) {
            true => Some(reference),
            false => entries.addresses.get(&reference).copied(),
        }
    }
}
