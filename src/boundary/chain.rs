//! `pNext` chains. Structs of unknown type are passed over in silence.

use ash::vk::{self, TaggedStructure};
use std::{ffi::c_void, iter, ptr::NonNull};

/// The header of a struct in a chain.
pub type Link = *mut vk::BaseOutStructure<'static>;

pub unsafe fn links(next: *const c_void) -> impl Iterator<Item = Link> {
    let first = NonNull::<vk::BaseOutStructure>::new(next.cast_mut().cast());
    iter::successors(first, |link| NonNull::new((*link.as_ptr()).p_next)).map(NonNull::as_ptr)
}

pub unsafe fn find<'a, T: TaggedStructure>(next: *const c_void) -> Option<&'a T> {
    position::<T>(next).map(|found| &*found)
}

pub unsafe fn find_mut<'a, T: TaggedStructure>(next: *mut c_void) -> Option<&'a mut T> {
    position::<T>(next).map(|found| &mut *found)
}

unsafe fn position<T: TaggedStructure>(next: *const c_void) -> Option<*mut T> {
    links(next)
        .find(|&link| (*link).s_type == T::STRUCTURE_TYPE)
        .map(Link::cast)
}

/// The struct that `link` starts, if it is a `T`.
pub unsafe fn downcast<'a, T: TaggedStructure>(link: Link) -> Option<&'a mut T> {
    ((*link).s_type == T::STRUCTURE_TYPE).then(|| &mut *link.cast())
}
