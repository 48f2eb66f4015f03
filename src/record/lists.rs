//! Memory for the lists that recorded commands point to. A command buffer keeps it when it is reset,
//! so that recording it again allocates nothing for each draw.

use lanes::READ_PADDING;
use std::ptr;

/// Short lists that never move. [`READ_PADDING`] follows each.
pub struct Lists<T> {
    /// None ever grows past its capacity.
    pages: Vec<Vec<T>>,
    current: usize,
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Self {
            pages: Vec::new(),
            current: 0,
        }
    }
}

impl<T: Copy> Lists<T> {
    const PAGE_LENGTH: usize = 4096 / size_of::<T>();
    const PADDING: usize = READ_PADDING.div_ceil(size_of::<T>());

    /// The copy is valid until [`Self::recycle`].
    pub fn keep(&mut self, list: &[T]) -> *const [T] {
        if list.is_empty() {
            return &[];
        }
        let needed = list.len() + Self::PADDING;
        let is_full = |page: &Vec<T>| page.capacity() - page.len() < needed;
        while self.pages.get(self.current).is_some_and(is_full) {
            self.current += 1;
        }
        if self.current == self.pages.len() {
            let length = Self::PAGE_LENGTH.max(needed);
            self.pages.push(Vec::with_capacity(length));
        }
        let page = &mut self.pages[self.current];
        let start = page.as_ptr().wrapping_add(page.len());
        page.extend_from_slice(list);
        ptr::slice_from_raw_parts(start, list.len())
    }

    /// Frees what is left over from a larger recording.
    pub fn trim(&mut self) {
        self.pages.truncate(2 * self.current + 1);
    }

    pub fn recycle(&mut self) {
        self.pages.iter_mut().for_each(Vec::clear);
        self.current = 0;
    }
}

/// An array that commands take copies of. They share one until the array changes, or one of them needs
/// more of it.
#[derive(Clone)]
pub struct Shared<T, const LENGTH: usize> {
    values: [T; LENGTH],
    copy: *const [T],
}

impl<T: Copy, const LENGTH: usize> Shared<T, LENGTH> {
    pub fn filled_with(value: T) -> Self {
        Self {
            values: [value; LENGTH],
            copy: &[],
        }
    }

    pub fn change(&mut self) -> &mut [T; LENGTH] {
        self.copy = &[];
        &mut self.values
    }

    /// A copy of at least the first `count` values.
    pub fn first(&mut self, count: u32, lists: &mut Lists<T>) -> *const T {
        if self.copy.len() < count as usize {
            self.copy = lists.keep(&self.values[..count as usize]);
        }
        self.copy.cast()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_stay_in_place_as_more_are_kept() {
        let mut lists = Lists::default();
        for round in 0..2 {
            let list = |length| vec![[round, length]; length];
            let copies: Vec<_> = (0..300).map(|length| lists.keep(&list(length))).collect();
            for (length, copy) in copies.into_iter().enumerate() {
                // SAFETY: the lists have not been recycled since.
                assert_eq!(unsafe { &*copy }, list(length));
            }
            lists.recycle();
        }
    }

    #[test]
    fn a_copy_is_shared_until_it_is_stale_or_too_short() {
        let (mut lists, mut shared) = (Lists::default(), Shared::<u8, 4>::filled_with(7));
        let short = shared.first(2, &mut lists);
        assert_eq!(shared.first(1, &mut lists), short);
        let long = shared.first(3, &mut lists);
        shared.change()[0] = 8;
        let changed = shared.first(2, &mut lists);
        // SAFETY: the lists have not been recycled since.
        let read = |start, length| unsafe { std::slice::from_raw_parts::<u8>(start, length) };
        assert_eq!([read(short, 2), read(changed, 2)], [[7, 7], [8, 7]]);
        assert_eq!(read(long, 3), [7; 3]);
    }
}
