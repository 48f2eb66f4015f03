//! A view of device memory whose every use is bounds-checked.

use lanes::call::Span;
use std::ptr;

#[derive(Clone, Copy, Debug)]
pub struct Bytes {
    pub start: *mut u8,
    pub size: u64,
}

// SAFETY: this is only an address. Reading and writing through it is `unsafe`.
unsafe impl Send for Bytes {}
// SAFETY: as above.
unsafe impl Sync for Bytes {}

impl Bytes {
    pub const EMPTY: Self = Self {
        start: ptr::null_mut(),
        size: 0,
    };

    /// The range at a device address. A null address has no bytes.
    pub fn at(address: u64, size: u64) -> Self {
        Self {
            start: address as *mut u8,
            size: if address == 0 { 0 } else { size },
        }
    }

    /// The part of `offset..offset + size` that lies inside, so `VK_WHOLE_SIZE` needs no case.
    pub fn part(self, offset: u64, size: u64) -> Self {
        let offset = offset.min(self.size);
        Self {
            start: self.start.wrapping_add(offset as usize),
            size: size.min(self.size - offset),
        }
    }

    pub fn from(self, offset: u64) -> Self {
        self.part(offset, u64::MAX)
    }

    /// As much as kernels and shaders can reach with their signed 32-bit offsets.
    pub fn span(self) -> Span {
        Span {
            start: self.start,
            size: self.size.min(i32::MAX as u64) as u32,
        }
    }

    /// The words at the start, or `None` if they do not fit.
    ///
    /// # Safety
    /// The memory is alive.
    pub unsafe fn read<const N: usize>(self) -> Option<[u32; N]> {
        self.load()
    }

    /// The value at the start, or `None` if it does not fit.
    ///
    /// # Safety
    /// The memory is alive, and any bytes are a valid `T`.
    pub unsafe fn load<T: Copy>(self) -> Option<T> {
        (self.size >= size_of::<T>() as u64).then(|| self.start.cast::<T>().read_unaligned())
    }

    /// Writes as much of `data` as fits.
    ///
    /// # Safety
    /// The memory is alive and writable.
    pub unsafe fn write(self, data: &[u8]) {
        self.start
            .copy_from(data.as_ptr(), data.len().min(self.size as usize));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn a_part_lies_inside(total in 0..100u64, offset in prop_oneof![0..200u64, any::<u64>()], size in prop_oneof![0..200u64, any::<u64>()]) {
            let part = Bytes { size: total, ..Bytes::EMPTY }.part(offset, size);
            let wanted = (0..total).filter(|&at| at >= offset && at - offset < size);
            prop_assert!(wanted.eq(part.start as u64..part.start as u64 + part.size));
        }
    }
}
