//! `VkBuffer` and `VkBufferView`.

use super::{
    Bytes,
    directory::Listing,
    image::known_format,
    memory::{self, Memory},
    replay,
};
use crate::{
    Result, acceleration,
    boundary::{
        array::array,
        chain,
        handle::{Create, Object, object},
        newer::{self, DeviceAddressRange},
    },
    capabilities::limits::{LIMITS, MAX_ALLOCATION_BYTES},
    device::Device,
    sparse::{self, Pages, Sparse},
    system::address_space::Placement,
};
use ash::vk::{self, BufferUsageFlags2KHR as Usage};
use std::sync::OnceLock;
use texel::Format;

pub struct Buffer {
    size: u64,
    requirements: vk::MemoryRequirements,
    /// Empty until memory is bound, unless it is sparse.
    pub bytes: Bytes,
    holds_descriptors: bool,
    /// Copies read no byte beyond a buffer, as kernels may.
    is_only_copied: bool,
    listing: Option<Listing>,
    /// Device memory can name a buffer only once the application has its address.
    address_listing: OnceLock<Listing>,
    pub sparse: Option<Sparse>,
}

object!(Buffer, vk::Buffer);

unsafe fn usage(info: &vk::BufferCreateInfo) -> Usage {
    let wide = chain::find::<vk::BufferUsageFlags2CreateInfoKHR>(info.p_next);
    wide.map_or(Usage::from_raw(info.usage.as_raw().into()), |wide| {
        wide.usage
    })
}

fn is_sparse(info: &vk::BufferCreateInfo) -> bool {
    info.flags.contains(vk::BufferCreateFlags::SPARSE_BINDING)
}

/// Of a sparse buffer.
unsafe fn placement(info: &vk::BufferCreateInfo) -> Placement {
    use vk::BufferCreateFlags as Flags;
    let captured = chain::find::<vk::BufferOpaqueCaptureAddressCreateInfo>(info.p_next)
        .map(|info| info.opaque_capture_address)
        .filter(|&address| address != 0);
    let replayable =
        Flags::DEVICE_ADDRESS_CAPTURE_REPLAY | Flags::DESCRIPTOR_BUFFER_CAPTURE_REPLAY_EXT;
    match info.flags.intersects(replayable) {
        true => replay::placement(captured.or_else(|| replay::captured_address(info.p_next))),
        false => Placement::Anywhere,
    }
}

unsafe fn requirements_of(info: &vk::BufferCreateInfo) -> vk::MemoryRequirements {
    if is_sparse(info) {
        sparse::requirements(info.size)
    } else if usage(info).contains(Usage::ACCELERATION_STRUCTURE_STORAGE) {
        memory::requirements(info.size).alignment(acceleration::ALIGNMENT)
    } else {
        memory::requirements(info.size)
    }
}

impl Create for Buffer {
    type Info = vk::BufferCreateInfo<'static>;

    unsafe fn new(device: &Device, info: &Self::Info) -> Result<Self> {
        if info.size > MAX_ALLOCATION_BYTES {
            let cause = format!(
                "a buffer of {} bytes is larger than maxBufferSize",
                info.size
            );
            return Err(device.fail(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY, &cause));
        }
        let mut buffer = Self {
            size: info.size,
            requirements: requirements_of(info),
            bytes: Bytes::EMPTY,
            holds_descriptors: usage(info).intersects(
                Usage::SAMPLER_DESCRIPTOR_BUFFER_EXT
                    | Usage::RESOURCE_DESCRIPTOR_BUFFER_EXT
                    | newer::DESCRIPTOR_HEAP_USAGE
                    | Usage::PUSH_DESCRIPTORS_DESCRIPTOR_BUFFER_EXT,
            ),
            is_only_copied: (Usage::TRANSFER_SRC | Usage::TRANSFER_DST).contains(usage(info)),
            listing: None,
            address_listing: OnceLock::new(),
            sparse: None,
        };
        if is_sparse(info) {
            let has_residency = info.flags.contains(vk::BufferCreateFlags::SPARSE_RESIDENCY);
            let pages = Pages::new(device, info.size, has_residency, placement(info))?;
            buffer.place(device, pages.start());
            buffer.sparse = Some(Sparse::Mapped(pages.into()));
        }
        Ok(buffer)
    }
}

impl Buffer {
    fn place(&mut self, device: &Device, start: *mut u8) {
        self.bytes = Bytes {
            start,
            size: self.size,
        };
        let directory = &device.context.descriptor_buffers;
        self.listing = self.holds_descriptors.then(|| directory.list(self.bytes));
    }

    /// The addresses of as much of a part as lies inside.
    pub fn range(&self, offset: u64, size: u64) -> DeviceAddressRange {
        let Bytes { start, size } = self.bytes.part(offset, size);
        let address = start as u64;
        DeviceAddressRange { address, size }
    }

    /// The bytes of a buffer that may be null, which has none.
    pub unsafe fn bytes_of(handle: vk::Buffer) -> Bytes {
        Self::optional(handle).map_or(Bytes::EMPTY, |buffer| buffer.bytes)
    }
}

pub fn requirements(_device: vk::Device, buffer: &Buffer, out: &mut vk::MemoryRequirements) {
    *out = buffer.requirements;
}

pub unsafe fn requirements2(
    _device: vk::Device,
    info: &vk::BufferMemoryRequirementsInfo2,
    out: &mut vk::MemoryRequirements2,
) {
    memory::write_requirements(Buffer::get(info.buffer).requirements, out);
}

pub unsafe fn requirements_from_info(
    _device: vk::Device,
    info: &vk::DeviceBufferMemoryRequirements,
    out: &mut vk::MemoryRequirements2,
) {
    memory::write_requirements(requirements_of(&*info.p_create_info), out);
}

pub fn bind(device: &Device, buffer: &mut Buffer, memory: &Memory, offset: u64) -> Result {
    memory::expect_not_sparse(device, buffer.sparse.is_some())?;
    let start = memory::bound_start(device, memory.bytes().from(offset), buffer.size)?;
    if !buffer.is_only_copied {
        memory.expect_padding(device, offset, buffer.size)?;
    }
    buffer.place(device, start);
    // SAFETY: the buffer came by its handle.
    unsafe { device.context.checker.note_buffer(buffer) };
    Ok(())
}

pub unsafe fn bind2(device: &Device, count: u32, infos: *const vk::BindBufferMemoryInfo) -> Result {
    memory::bind_each(
        array(infos, count),
        |info| info.p_next,
        |info| {
            bind(
                device,
                Buffer::get_mut(info.buffer),
                Memory::get(info.memory),
                info.memory_offset,
            )
        },
    )
}

pub unsafe fn address(device: &Device, info: &vk::BufferDeviceAddressInfo) -> u64 {
    let buffer = Buffer::get(info.buffer);
    if buffer.bytes.size > 0 {
        let list = || device.context.addresses.list(buffer.bytes);
        buffer.address_listing.get_or_init(list);
    }
    buffer.bytes.start as u64
}

/// How many elements a texel buffer has.
pub fn texel_count(bytes: Bytes, format: &Format) -> u32 {
    (bytes.size / u64::from(format.block_bytes)).min(LIMITS.max_texel_buffer_elements.into()) as u32
}

pub struct BufferView(pub texel::View);

object!(BufferView, vk::BufferView);

impl Create for BufferView {
    type Info = vk::BufferViewCreateInfo<'static>;

    unsafe fn new(device: &Device, info: &Self::Info) -> Result<Self> {
        let format = known_format(device, info.format)?;
        let bytes = Buffer::get(info.buffer).bytes.part(info.offset, info.range);
        Ok(Self(texel::View::buffer(
            device.context.cpu,
            format,
            bytes.start,
            texel_count(bytes, format),
        )))
    }
}
