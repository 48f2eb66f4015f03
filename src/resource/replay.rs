//! Capture and replay. What the application sees of memory, a sparse buffer, a view or a sampler is a
//! host address. So that address is also its opaque one, and a replay maps pages there again.

use super::{buffer::Buffer, image_view::ImageView, memory::Memory, sampler::Sampler};
use crate::{
    Result,
    boundary::{chain, handle::Object},
    device::Device,
    system::address_space::{AddressSpace, Placement},
};
use ash::vk;
use std::{ffi::c_void, fmt::Display, io, marker::PhantomData, ops::Deref};

/// The size of an object's opaque descriptor data. An image has none.
pub const DESCRIPTOR_DATA_BYTES: usize = size_of::<u64>();

/// Where an object goes that can be captured. It is being replayed unless `address` is zero.
pub fn placement(address: Option<u64>) -> Placement {
    match address {
        None | Some(0) => Placement::Replayable,
        Some(address) => Placement::At(address as usize),
    }
}

/// The address in the opaque descriptor data of a chain.
pub unsafe fn captured_address(next: *const c_void) -> Option<u64> {
    let info = chain::find::<vk::OpaqueCaptureDescriptorDataCreateInfoEXT>(next)?;
    let data = info.opaque_capture_descriptor_data.cast::<u64>();
    (!data.is_null()).then(|| data.read_unaligned())
}

/// `size` blank bytes, at a multiple of `alignment`.
pub fn reserve(
    device: &Device,
    size: usize,
    alignment: usize,
    placement: Placement,
) -> Result<AddressSpace> {
    let refuse = |code, cause: &dyn Display| {
        device.fail(
            code,
            &format!("cannot reserve addresses for {size} bytes: {cause}"),
        )
    };
    AddressSpace::placed(size, alignment, placement).map_err(|cause| match cause.kind() {
        io::ErrorKind::AddrNotAvailable => {
            refuse(vk::Result::ERROR_INVALID_OPAQUE_CAPTURE_ADDRESS, &cause)
        }
        _ => refuse(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY, &cause),
    })
}

/// A box whose address can be replayed.
pub struct Pinned<T> {
    space: AddressSpace,
    value: PhantomData<T>,
}

impl<T> Pinned<T> {
    /// `next` is the chain of the object's create info.
    pub unsafe fn new(device: &Device, next: *const c_void, value: T) -> Result<Self> {
        let placement = placement(captured_address(next));
        let space = reserve(device, size_of::<T>(), align_of::<T>(), placement)?;
        space.start().cast::<T>().write(value);
        let value = PhantomData;
        Ok(Self { space, value })
    }
}

impl<T> Deref for Pinned<T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: `new` wrote one there.
        unsafe { &*self.space.start().cast() }
    }
}

impl<T> Drop for Pinned<T> {
    fn drop(&mut self) {
        // SAFETY: `new` wrote one there.
        unsafe { self.space.start().cast::<T>().drop_in_place() }
    }
}

pub unsafe fn memory_address(
    _device: vk::Device,
    info: &vk::DeviceMemoryOpaqueCaptureAddressInfo,
) -> u64 {
    Memory::get(info.memory).bytes().start as u64
}

/// The address of any other buffer follows from its memory's.
pub unsafe fn buffer_address(_device: vk::Device, info: &vk::BufferDeviceAddressInfo) -> u64 {
    let sparse = Buffer::get(info.buffer).sparse.as_ref();
    sparse.map_or(0, |sparse| sparse.start() as u64)
}

pub unsafe fn buffer_data(
    device: vk::Device,
    info: &vk::BufferCaptureDescriptorDataInfoEXT,
    out: *mut c_void,
) -> Result {
    let info = vk::BufferDeviceAddressInfo::default().buffer(info.buffer);
    out.cast::<u64>()
        .write_unaligned(buffer_address(device, &info));
    Ok(())
}

pub unsafe fn view_data(
    _device: vk::Device,
    info: &vk::ImageViewCaptureDescriptorDataInfoEXT,
    out: *mut c_void,
) -> Result {
    let view: *const texel::View = ImageView::get(info.image_view).sampled();
    out.cast::<u64>().write_unaligned(view as u64);
    Ok(())
}

pub unsafe fn sampler_data(
    _device: vk::Device,
    info: &vk::SamplerCaptureDescriptorDataInfoEXT,
    out: *mut c_void,
) -> Result {
    out.cast::<u64>()
        .write_unaligned(Sampler::get(info.sampler).address());
    Ok(())
}

/// An image's descriptors hold only the addresses of its views.
pub fn image_data(
    _device: vk::Device,
    _info: *const vk::ImageCaptureDescriptorDataInfoEXT,
    _out: *mut c_void,
) -> Result {
    Ok(())
}
