//! Arrays that are passed as a pointer and a count.

use crate::Result;
use ash::vk;
use std::{ffi::c_void, slice};

/// A null pointer gives an empty slice, whatever the count.
pub unsafe fn array<'a, T>(start: *const T, count: u32) -> &'a [T] {
    if start.is_null() || count == 0 {
        return &[];
    }
    slice::from_raw_parts(start, count as usize)
}

pub unsafe fn array_mut<'a, T>(start: *mut T, count: u32) -> &'a mut [T] {
    if start.is_null() || count == 0 {
        return &mut [];
    }
    slice::from_raw_parts_mut(start, count as usize)
}

pub unsafe fn bytes<'a>(start: *const c_void, size: usize) -> &'a [u8] {
    if start.is_null() || size == 0 {
        return &[];
    }
    slice::from_raw_parts(start.cast(), size)
}

/// Gives the size of `data`, and writes it only if there is a buffer with room. False if there is no room.
pub unsafe fn copy_whole(data: &[u8], size: &mut usize, out: *mut c_void) -> bool {
    let room = std::mem::replace(size, data.len());
    (out.is_null() || room >= data.len()) && copy_part(data, size, out)
}

/// With no buffer it gives the size of `data`, and with one, as much as fits. False if any is left out.
pub unsafe fn copy_part(data: &[u8], size: &mut usize, out: *mut c_void) -> bool {
    if out.is_null() {
        *size = data.len();
    } else {
        *size = data.len().min(*size);
        out.cast::<u8>().copy_from(data.as_ptr(), *size);
    }
    *size == data.len()
}

/// Vulkan's two-call idiom: with no array it gives the count, and with one, as many items as fit.
pub unsafe fn enumerate<T: Copy>(items: &[T], count: &mut u32, out: *mut T) -> Result {
    enumerate_with(items, count, out, |slot, item| *slot = *item)
}

/// [`enumerate`], for slots whose `sType` and `pNext` must survive.
pub unsafe fn enumerate_with<T, Slot>(
    items: &[T],
    count: &mut u32,
    out: *mut Slot,
    fill: impl Fn(&mut Slot, &T),
) -> Result {
    let total = items.len() as u32;
    if out.is_null() {
        *count = total;
        return Ok(());
    }
    *count = total.min(*count);
    for (slot, item) in array_mut(out, *count).iter_mut().zip(items) {
        fill(slot, item);
    }
    if *count < total {
        Err(vk::Result::INCOMPLETE)
    } else {
        Ok(())
    }
}

/// A fixed-size C string, cut short if need be.
pub fn c_text<const N: usize>(text: &str) -> [std::ffi::c_char; N] {
    let mut characters = [0; N];
    for (slot, byte) in characters[..N - 1].iter_mut().zip(text.bytes()) {
        *slot = byte as _;
    }
    characters
}

/// The count that `VK_REMAINING_MIP_LEVELS` or `VK_REMAINING_ARRAY_LAYERS` stands for.
pub fn remaining(first: u32, count: u32, total: u32) -> std::ops::Range<u32> {
    first..first.saturating_add(count).min(total)
}
