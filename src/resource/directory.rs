//! Where buffers are. Commands and device memory name one only by an address, and what is read
//! from there on must not go past the buffer's end.

use super::Bytes;
use parking_lot::RwLock;
use std::{
    collections::{BTreeMap, btree_map::Entry},
    sync::Arc,
};

/// How many buffers have each start and end.
#[derive(Default)]
pub struct Directory(RwLock<BTreeMap<[u64; 2], usize>>);

/// Keeps a buffer in its directory.
pub struct Listing {
    directory: Arc<Directory>,
    bounds: [u64; 2],
}

impl Directory {
    pub fn list(self: &Arc<Self>, bytes: Bytes) -> Listing {
        let bounds = [bytes.start as u64, bytes.start as u64 + bytes.size];
        *self.0.write().entry(bounds).or_default() += 1;
        Listing {
            directory: self.clone(),
            bounds,
        }
    }

    /// The rest of the buffer that holds `address`. Of buffers that alias, the one with the most.
    pub fn bytes_from(&self, address: u64) -> Option<Bytes> {
        self.range(address, u64::MAX)
    }

    /// As much of a range as lies in one buffer.
    pub fn range(&self, address: u64, size: u64) -> Option<Bytes> {
        let bytes = self.search(address, |bytes| bytes.size >= size)?;
        Some(bytes.part(0, size))
    }

    /// As [`Self::bytes_from`], but it stops at a buffer that has enough. Unless buffers alias,
    /// that is the first that it tries.
    pub fn search(&self, address: u64, is_enough: impl Fn(Bytes) -> bool) -> Option<Bytes> {
        let (buffers, mut most) = (self.0.read(), None::<Bytes>);
        for (&[_, end], _) in buffers.range(..=[address, u64::MAX]).rev() {
            let bytes = Bytes::at(address, end.saturating_sub(address));
            if bytes.size > most.map_or(0, |most| most.size) {
                most = Some(bytes);
                if is_enough(bytes) {
                    break;
                }
            }
        }
        most
    }
}

impl Drop for Listing {
    fn drop(&mut self) {
        if let Entry::Occupied(mut count) = self.directory.0.write().entry(self.bounds) {
            *count.get_mut() -= 1;
            if *count.get() == 0 {
                count.remove();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_reaches_as_far_as_the_live_buffers_that_hold_it() {
        let directory = Arc::new(Directory::default());
        let list = |start, size| directory.list(Bytes::at(start, size));
        let reach = |address| directory.bytes_from(address).map(|bytes| bytes.size);
        let (outer, _inner, twin) = (list(100, 100), list(120, 20), list(120, 20));
        assert_eq!(
            [99, 100, 130, 200].map(reach),
            [None, Some(100), Some(70), None]
        );
        let size = |wanted| directory.range(130, wanted).map(|bytes| bytes.size);
        assert_eq!([0, 5, 50, 500].map(size), [0, 5, 50, 70].map(Some));
        drop((outer, twin));
        assert_eq!([100, 130].map(reach), [None, Some(10)]);
    }
}
