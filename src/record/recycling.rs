//! Memory that a command buffer keeps when it is reset, so that recording it again allocates nothing
//! for each draw.

use lanes::call::{Descriptor, Span};
use std::sync::Arc;

/// Sets a shared value, in place if nothing else holds it.
pub fn overwrite<T>(shared: &mut Arc<T>, value: T) {
    match Arc::get_mut(shared) {
        Some(place) => *place = value,
        None => *shared = Arc::new(value),
    }
}

/// Copies of some piece of state, each for the draws that were recorded while it lasted.
#[derive(Default)]
pub struct Snapshots<T> {
    all: Vec<Arc<T>>,
    used: usize,
}

impl<T> Snapshots<T> {
    pub fn take(&mut self, value: T) -> Arc<T> {
        match self.all.get_mut(self.used) {
            Some(spare) => overwrite(spare, value),
            None => self.all.push(Arc::new(value)),
        }
        self.used += 1;
        self.all[self.used - 1].clone()
    }

    pub fn trim(&mut self) {
        self.all.truncate(2 * self.used);
    }

    pub fn recycle(&mut self) {
        self.used = 0;
    }
}

/// Lists of descriptors that never move.
#[derive(Default)]
pub struct DescriptorLists {
    /// None ever grows past its capacity.
    pages: Vec<Vec<Descriptor>>,
    current: usize,
}

impl DescriptorLists {
    const PAGE_LENGTH: usize = 256;

    /// The span is valid until [`Self::recycle`].
    pub fn keep(&mut self, list: &[Descriptor]) -> Span {
        if list.is_empty() {
            return Span::EMPTY;
        }
        let is_full = |page: &Vec<Descriptor>| page.capacity() - page.len() < list.len();
        while self.pages.get(self.current).is_some_and(is_full) {
            self.current += 1;
        }
        if self.current == self.pages.len() {
            let length = Self::PAGE_LENGTH.max(list.len());
            self.pages.push(Vec::with_capacity(length));
        }
        let page = &mut self.pages[self.current];
        page.extend_from_slice(list);
        Span {
            start: page[page.len() - list.len()..].as_ptr().cast(),
            size: size_of_val(list) as u32,
        }
    }

    pub fn trim(&mut self) {
        self.pages.truncate(2 * self.current + 1);
    }

    pub fn recycle(&mut self) {
        self.pages.iter_mut().for_each(Vec::clear);
        self.current = 0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_snapshot_is_reused_only_once_nothing_holds_it() {
        let mut snapshots = Snapshots::default();
        let (held, freed) = (snapshots.take(1), Arc::as_ptr(&snapshots.take(2)));
        snapshots.recycle();
        let again = [snapshots.take(3), snapshots.take(4)];
        assert_eq!([*held, *again[0], *again[1]], [1, 3, 4]);
        assert_eq!(Arc::as_ptr(&again[1]), freed);
    }

    #[test]
    fn descriptor_lists_stay_in_place_as_more_are_kept() {
        let mut lists = DescriptorLists::default();
        for address in 0..2 {
            let list = |length| {
                vec![
                    Descriptor {
                        address,
                        extra: length as u64
                    };
                    length
                ]
            };
            let spans: Vec<_> = (1..300).map(|length| lists.keep(&list(length))).collect();
            for (length, span) in (1..).zip(spans) {
                // SAFETY: the lists have not been recycled since.
                let kept =
                    unsafe { std::slice::from_raw_parts(span.start.cast::<Descriptor>(), length) };
                assert_eq!(kept, list(length));
            }
            lists.recycle();
        }
    }
}
