//! A bit for each block of the process's addresses, set where a partly resident buffer has no memory.
//!
//! A write knows only its address, which may have come from anywhere. The table is made with the first
//! such buffer, and takes memory only where a bit has been set.

use super::BLOCK;
use crate::system::address_space::AddressSpace;
use spirv_lower::passes::guard::{BLOCK_BITS, TABLE_BYTES};
use std::{
    io, iter,
    ops::Range,
    slice,
    sync::{
        OnceLock,
        atomic::{AtomicU32, Ordering},
    },
};

const _: () = assert!(BLOCK == 1 << BLOCK_BITS);
const WORD_BITS: usize = u32::BITS as usize;

static TABLE: OnceLock<AddressSpace> = OnceLock::new();

/// Makes the table, unless it is there.
pub(super) fn prepare() -> io::Result<()> {
    if TABLE.get().is_none() {
        let space = AddressSpace::new(TABLE_BYTES)?;
        TABLE.get_or_init(|| space);
    }
    Ok(())
}

/// Zero if there is no table.
pub(super) fn address() -> u64 {
    TABLE.get().map_or(0, |table| table.start() as u64)
}

fn word_of(block: usize) -> Option<&'static AtomicU32> {
    let start = TABLE.get()?.start().cast::<AtomicU32>();
    // SAFETY: the table is never unmapped.
    unsafe { slice::from_raw_parts(start, TABLE_BYTES / size_of::<u32>()) }.get(block / WORD_BITS)
}

/// For each block that a range of addresses touches.
pub(super) fn mark(addresses: Range<usize>, is_hole: bool) {
    for block in addresses.start / BLOCK..addresses.end.div_ceil(BLOCK) {
        let bit = 1 << (block % WORD_BITS);
        match word_of(block) {
            Some(word) if is_hole => word.fetch_or(bit, Ordering::Relaxed),
            Some(word) => word.fetch_and(!bit, Ordering::Relaxed),
            None => return,
        };
    }
}

#[inline]
pub fn is_hole(address: usize) -> bool {
    let block = address / BLOCK;
    word_of(block).is_some_and(|word| word.load(Ordering::Relaxed) >> (block % WORD_BITS) & 1 != 0)
}

/// The longest stretches of `size` bytes from `start` that have no hole, as offsets.
pub fn bound_parts(start: *mut u8, size: usize) -> impl Iterator<Item = Range<usize>> {
    let (start, mut offset) = (start as usize, 0);
    let mut pass = move |holes: bool| {
        while offset < size && is_hole(start + offset) == holes {
            offset = size.min((start + offset + 1).next_multiple_of(BLOCK) - start);
        }
        offset
    };
    iter::from_fn(move || Some(pass(true)..pass(false)).filter(|part| !part.is_empty()))
}
