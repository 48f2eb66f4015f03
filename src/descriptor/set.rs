//! `VkDescriptorSet`.

use super::layout::{Binding, DESCRIPTOR_BYTES, Element, SetLayout};
use crate::{
    Result,
    boundary::handle::object,
    resource::Bytes,
    system::{Allocation, budget},
};
use ash::vk;
use lanes::call::Descriptor;
use smallvec::SmallVec;
use std::{mem::offset_of, sync::Arc};

pub struct DescriptorSet {
    pub layout: Arc<SetLayout>,
    storage: Allocation,
    size: u64,
}

object!(DescriptorSet, vk::DescriptorSet);

impl DescriptorSet {
    /// A set of null descriptors, but for its immutable samplers.
    pub fn new(layout: Arc<SetLayout>, variable_count: u32) -> Result<Self> {
        let size = layout.size(variable_count);
        budget::promise(size as usize).map_err(|_| vk::Result::ERROR_OUT_OF_HOST_MEMORY)?;
        let storage = Allocation::new(size).ok_or(vk::Result::ERROR_OUT_OF_HOST_MEMORY)?;
        let set = Self {
            layout,
            storage,
            size,
        };
        for binding in &set.layout.bindings {
            let offsets = (u64::from(binding.offset)..).step_by(DESCRIPTOR_BYTES as usize);
            for (offset, sampler) in offsets.zip(&binding.immutable_samplers) {
                let slot = set
                    .bytes()
                    .from(offset + offset_of!(Descriptor, extra) as u64);
                // SAFETY: the storage is the set's own, and nothing else has seen it.
                unsafe { slot.write(&(Arc::as_ptr(sampler) as u64).to_ne_bytes()) };
            }
        }
        Ok(set)
    }

    pub fn bytes(&self) -> Bytes {
        Bytes {
            start: self.storage.start(),
            size: self.size,
        }
    }

    /// A set for push descriptors, which starts as `previous` was if the two have the same shape.
    /// Earlier draws keep the original.
    pub fn continuing(layout: Arc<SetLayout>, previous: Option<&Self>) -> Result<Self> {
        let set = Self::new(layout, 0)?;
        let shape = |binding: &Binding| (binding.number, binding.kind, binding.count);
        if let Some(previous) = previous
            && set
                .layout
                .bindings
                .iter()
                .map(shape)
                .eq(previous.layout.bindings.iter().map(shape))
        {
            for element in set.layout.elements(0, 0) {
                // SAFETY: neither set is visible outside the command buffer that is recording.
                unsafe { set.write(element, previous.read(element)) };
            }
        }
        Ok(set)
    }

    /// `None` past the end of a variable binding.
    fn slot(&self, element: Element) -> Option<*mut Descriptor> {
        let bytes = self.bytes().from(element.offset.into());
        (bytes.size >= DESCRIPTOR_BYTES.into()).then_some(bytes.start.cast())
    }

    pub unsafe fn read(&self, element: Element) -> Descriptor {
        self.slot(element)
            .map_or_else(Descriptor::default, |slot| slot.read_unaligned())
    }

    pub unsafe fn write(&self, element: Element, mut descriptor: Descriptor) {
        if !element.binding.immutable_samplers.is_empty() {
            descriptor.extra = self.read(element).extra;
        }
        if let Some(slot) = self.slot(element) {
            slot.write_unaligned(descriptor);
        }
    }

    /// The dynamic buffers, each moved by the next of `offsets`.
    pub unsafe fn dynamic_buffers(
        &self,
        offsets: &mut impl Iterator<Item = u32>,
    ) -> SmallVec<[Descriptor; 8]> {
        let bindings = self
            .layout
            .bindings
            .iter()
            .filter(|binding| binding.is_dynamic());
        let elements = bindings.flat_map(|binding| {
            self.layout
                .elements(binding.number, 0)
                .take(binding.count as usize)
        });
        elements
            .zip(offsets)
            .map(|(element, offset)| DynamicBuffer::unpack(self.read(element)).at(offset))
            .collect()
    }
}

pub fn buffer_descriptor(bytes: Bytes) -> Descriptor {
    Descriptor {
        address: bytes.start as u64,
        extra: spirv_lower::pack_buffer_size(bytes.size),
    }
}

/// What a set keeps of a dynamic buffer. It remembers where the buffer ends, so that no dynamic
/// offset moves the range outside.
pub struct DynamicBuffer {
    pub rest_of_buffer: Bytes,
    pub range: u64,
}

impl DynamicBuffer {
    /// These bits of an address are zero, even if it is tagged, and hold the range's bits from 32 up.
    const SPARE_BITS: u64 = 0xff << 48;

    /// An offset has 32 bits, so what follows the range counts only that far.
    pub fn pack(&self) -> Descriptor {
        let following = (self.rest_of_buffer.size - self.range).min(u32::MAX.into());
        Descriptor {
            address: self.rest_of_buffer.start as u64 | (self.range << 16 & Self::SPARE_BITS),
            extra: following << 32 | u64::from(self.range as u32),
        }
    }

    fn unpack(packed: Descriptor) -> Self {
        let range = (packed.address & Self::SPARE_BITS) >> 16 | u64::from(packed.extra as u32);
        Self {
            rest_of_buffer: Bytes {
                start: (packed.address & !Self::SPARE_BITS) as *mut u8,
                size: range + (packed.extra >> 32),
            },
            range,
        }
    }

    fn at(&self, offset: u32) -> Descriptor {
        buffer_descriptor(self.rest_of_buffer.part(offset.into(), self.range))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dynamic_offset_cannot_leave_the_buffer() {
        let rest_of_buffer = Bytes {
            start: 4096 as *mut u8,
            size: 100,
        };
        let buffer = DynamicBuffer::unpack(
            DynamicBuffer {
                rest_of_buffer,
                range: 32,
            }
            .pack(),
        );
        assert_eq!(
            buffer.at(16),
            Descriptor {
                address: 4112,
                extra: 32
            }
        );
        assert_eq!(
            buffer.at(80),
            Descriptor {
                address: 4176,
                extra: 20
            }
        );
        assert_eq!(buffer.at(u32::MAX).extra, 0);
    }
}
