//! Making and destroying the objects that shaders reach, which the checker keeps track of.

use super::{
    Checker,
    contents::{Contents, Sampling},
    memory,
    objects::{Objects, SamplerRecord, ViewRecord},
};
use crate::{
    Result,
    boundary::{
        array::{c_text, remaining},
        chain,
        handle::{self, Allocator, Create, Object},
    },
    descriptor::set::DescriptorSet,
    device::Device,
    resource::{
        buffer::{Buffer, BufferView, texel_count},
        image::{self, Image},
        image_view::ImageView,
        memory::Memory,
        sampler::Sampler,
    },
};
use ash::vk::{self, Handle};
use lanes::{READ_PADDING, call::Descriptor};
use std::{ptr, sync::Arc};
use texel::{Format, Surface};

/// The address in a descriptor that was never written, where a null descriptor is allowed.
pub(super) const UNWRITTEN: u64 = 2;
const ZERO_INITIALIZE: vk::MemoryAllocateFlags = vk::MemoryAllocateFlags::from_raw(8);
/// Filling a larger allocation would take too long, and memory that the program may never touch.
const MAX_POISONED_BYTES: u64 = 1 << 30;
/// What a view counts for in quarantine.
const VIEW_BYTES: u64 = 4096;

const DESTROYED: &str = "that was destroyed";
const VIEW_DESTROYED: &str = "whose view was destroyed";
const FREED: &str = "whose memory was freed";

/// An object whose end shaders must not miss.
pub trait Watched: Object {
    /// Gives the bytes that it takes in quarantine, if it belongs there.
    fn leave(&self, handle: u64, objects: &mut Objects) -> Option<u64>;
}

pub trait Registered: Create {
    unsafe fn enter(&self, handle: u64, info: &Self::Info, objects: &mut Objects);
}

pub unsafe fn create<T: Registered>(
    device: &Device,
    info: &T::Info,
    allocator: Allocator,
    out: &mut T::Handle,
) -> Result {
    handle::create::<T>(device, info, allocator, out)?;
    let checker = &device.context.checker;
    if checker.watch.faults {
        let mut objects = checker.objects.write();
        objects.names.remove(&out.as_raw());
        T::get(*out).enter(out.as_raw(), info, &mut objects);
    }
    Ok(())
}

pub unsafe fn destroy<T: Watched + 'static>(
    device: &Device,
    handle: T::Handle,
    allocator: Allocator,
) {
    let (checker, raw, mut held) = (&device.context.checker, handle.as_raw(), None);
    if checker.watch.faults && raw != 0 {
        checker.change_objects(|objects| {
            held = T::get(handle).leave(raw, objects);
            objects.names.remove(&raw);
            objects.exempt.remove(&raw);
            true
        });
    }
    // An application's allocator may be called only now.
    match held.filter(|_| allocator.is_none()) {
        Some(bytes) => {
            let release = move || T::destroy(T::Handle::from_raw(raw), None);
            checker.quarantine.lock().hold(bytes, release);
        }
        None => T::destroy(handle, allocator),
    }
}

impl Watched for Memory {
    fn leave(&self, _: u64, objects: &mut Objects) -> Option<u64> {
        let bytes = self.bytes();
        let addresses = bytes.start as u64..bytes.start as u64 + bytes.size;
        // The host's own memory may be imported more than once.
        if !self.is_hosts() {
            let bound = (objects.buffers).range((addresses.start, 0)..(addresses.end, 0));
            for (start, buffer) in Vec::from_iter(bound.map(|(&key, _)| key)) {
                objects.remove_buffer(start, buffer, FREED);
            }
            objects.forget_dropped(addresses.start as usize..addresses.end as usize);
            objects.remove_views(addresses, None, FREED);
        }
        (!self.is_external()).then_some(bytes.size.max(VIEW_BYTES))
    }
}

impl Registered for Buffer {
    unsafe fn enter(&self, handle: u64, _: &Self::Info, objects: &mut Objects) {
        let start = self.bytes.start as u64;
        if start != 0 {
            (objects.buffers).insert((start, handle), start + self.bytes.size);
        }
    }
}

impl Watched for Buffer {
    fn leave(&self, handle: u64, objects: &mut Objects) -> Option<u64> {
        let start = self.bytes.start as u64;
        objects.remove_views(start..start + self.bytes.size, Some(handle), DESTROYED);
        objects.remove_buffer(start, handle, DESTROYED);
        None
    }
}

impl Registered for BufferView {
    unsafe fn enter(&self, handle: u64, info: &Self::Info, objects: &mut Objects) {
        let bytes = Buffer::get(info.buffer).bytes.part(info.offset, info.range);
        let row = |format| Surface {
            base: bytes.start,
            format,
            width: texel_count(bytes, format),
            height: 1,
            layers: 1,
            samples: 1,
            row_pitch: 0,
            layer_pitch: 0,
            sample_pitch: 0,
        };
        let record = ViewRecord {
            handle,
            owner: info.buffer.as_raw(),
            owner_kind: "buffer",
            start: bytes.start as u64,
            contents: Contents::new(Vec::from_iter(Format::of(info.format).map(row)), false),
        };
        objects.add_view(ptr::from_ref(&self.0) as u64, record);
    }
}

impl Watched for BufferView {
    fn leave(&self, _: u64, objects: &mut Objects) -> Option<u64> {
        objects.remove_view(ptr::from_ref(&self.0) as u64, VIEW_DESTROYED);
        Some(VIEW_BYTES)
    }
}

impl Registered for Image {
    unsafe fn enter(&self, handle: u64, _: &Self::Info, objects: &mut Objects) {
        if self.sparse.is_some() {
            let last = self.format.plane_count() - 1;
            let end = self.plane_bases[last] as u64 + self.layout.plane_size(last);
            (objects.exempt).insert(handle, self.plane_bases[0] as u64..end);
        }
    }
}

impl Watched for Image {
    fn leave(&self, handle: u64, objects: &mut Objects) -> Option<u64> {
        let start = self.plane_bases[0] as u64;
        objects.remove_views(start..start + 1, Some(handle), DESTROYED);
        None
    }
}

/// The memory of each of a view's levels, if a texel of the view is plainly a texel of the image.
unsafe fn levels(image: &Image, info: &vk::ImageViewCreateInfo) -> Vec<Surface> {
    let (range, format) = (info.subresource_range, Format::of(info.format));
    let is_plain = image.format.plane_count() == 1
        && image.sparse.is_none()
        && format.is_some_and(|format| format.block_extent == image.format.block_extent);
    let Some(aspect) = image::aspects(range.aspect_mask)
        .next()
        .filter(|_| is_plain)
    else {
        return Vec::new();
    };
    let levels = remaining(range.base_mip_level, range.level_count, image.levels);
    let narrow = |surface: Surface| match info.view_type {
        vk::ImageViewType::TYPE_3D => surface,
        _ => surface.layer_range(range.base_array_layer, range.layer_count),
    };
    Vec::from_iter(levels.map(|level| narrow(image.surface(aspect, level))))
}

impl Registered for ImageView {
    unsafe fn enter(&self, handle: u64, info: &Self::Info, objects: &mut Objects) {
        let (image, [sampled, stored]) = (Image::get(info.image), view_addresses(self));
        let cubes = [vk::ImageViewType::CUBE, vk::ImageViewType::CUBE_ARRAY];
        for address in [sampled, stored] {
            // The two differ only if the view has slices or a least level of detail.
            let contents = match sampled == stored {
                true => Contents::new(levels(image, info), cubes.contains(&info.view_type)),
                false => Contents::default(),
            };
            let record = ViewRecord {
                handle,
                owner: info.image.as_raw(),
                owner_kind: "image",
                start: image.plane_bases[0] as u64,
                contents,
            };
            objects.add_view(address, record);
        }
    }
}

impl Watched for ImageView {
    fn leave(&self, _: u64, objects: &mut Objects) -> Option<u64> {
        for address in view_addresses(self) {
            objects.remove_view(address, VIEW_DESTROYED);
        }
        Some(VIEW_BYTES)
    }
}

pub(super) fn view_addresses(view: &ImageView) -> [u64; 2] {
    [view.sampled(), view.storage()].map(|view| ptr::from_ref(view) as u64)
}

impl Registered for Sampler {
    unsafe fn enter(&self, _: u64, info: &Self::Info, objects: &mut Objects) {
        let samplers = &mut objects.samplers;
        if samplers.len() == samplers.capacity() && samplers.len() >= 4096 {
            samplers.retain(|_, record| record.sampler.strong_count() > 0);
        }
        // The two differ only if its descriptors can be captured.
        for address in [Arc::as_ptr(&self.0) as u64, self.address()] {
            let record = SamplerRecord {
                sampler: Arc::downgrade(&self.0),
                sampling: Sampling::of(info),
            };
            samplers.insert(address, record);
        }
    }
}

impl Watched for Sampler {
    fn leave(&self, handle: u64, objects: &mut Objects) -> Option<u64> {
        let address = self.address();
        if address != Arc::as_ptr(&self.0) as u64 {
            objects.samplers.remove(&address);
        }
        let label = objects.label("sampler", handle);
        objects.bury(address..address + 1, label, DESTROYED);
        None
    }
}

impl Checker {
    /// A view or sampler that was made for a descriptor heap, and has no handle.
    pub unsafe fn note_unnamed<T: Registered>(&self, object: &T, info: &T::Info) {
        if self.watch.faults {
            object.enter(0, info, &mut self.objects.write());
        }
    }

    /// Fills new memory with the pattern, unless something else gives it its contents.
    pub unsafe fn note_memory(&self, handle: vk::DeviceMemory, info: &vk::MemoryAllocateInfo) {
        if !self.watch.faults {
            return;
        }
        let memory = Memory::get(handle);
        let (start, size) = (memory.bytes().start as u64, memory.bytes().size);
        let is_zeroed = chain::find::<vk::MemoryAllocateFlagsInfo>(info.p_next)
            .is_some_and(|chained| chained.flags.contains(ZERO_INITIALIZE));
        if memory.is_external() {
            (self.objects.write().exempt).insert(handle.as_raw(), start..start + size);
        } else if !is_zeroed && size <= MAX_POISONED_BYTES {
            memory::poison(start as usize..(start + size) as usize + READ_PADDING);
        }
    }

    /// The buffer has a handle, and has just been bound.
    pub unsafe fn note_buffer(&self, buffer: &Buffer) {
        if self.watch.faults {
            let handle = buffer.handle().as_raw();
            buffer.enter(handle, &Default::default(), &mut self.objects.write());
        }
    }

    /// A new set is all null descriptors, which are faults anyway unless the device allows them.
    pub unsafe fn note_set(&self, set: &DescriptorSet) {
        if self.watch.faults && self.allowances.null_descriptors {
            let blank = Descriptor {
                address: UNWRITTEN,
                extra: 0,
            };
            for element in set.layout.elements(0, 0) {
                if element.binding.kind != vk::DescriptorType::INLINE_UNIFORM_BLOCK {
                    set.write(element, blank);
                }
            }
        }
    }

    pub fn note_name(&self, kind: vk::ObjectType, handle: u64, name: &str) {
        use vk::ObjectType as Type;
        let kinds = [
            Type::BUFFER,
            Type::BUFFER_VIEW,
            Type::IMAGE,
            Type::IMAGE_VIEW,
            Type::SAMPLER,
        ];
        if self.watch.faults && kinds.contains(&kind) {
            let names = &mut self.objects.write().names;
            match name {
                "" => names.remove(&handle),
                _ => names.insert(handle, name.to_owned()),
            };
        }
    }
}

/// There are no addresses and no vendor's records: the description says all.
pub unsafe fn fault_info(
    device: &Device,
    counts: &mut vk::DeviceFaultCountsEXT,
    info: *mut vk::DeviceFaultInfoEXT,
) -> Result {
    counts.address_info_count = 0;
    counts.vendor_info_count = 0;
    counts.vendor_binary_size = 0;
    if let Some(info) = info.as_mut() {
        let cause = device.context.checker.fault.get();
        let cause = cause.map_or("no fault is known", String::as_str);
        info.description =
            c_text(&cause[..cause.floor_char_boundary(vk::MAX_DESCRIPTION_SIZE - 1)]);
    }
    Ok(())
}
