//! `VkDeviceMemory`, which is host memory: always mapped, always coherent, and zero at first.

use super::{Bytes, heap::Reservation, replay};
use crate::{
    Result,
    boundary::{
        chain, external,
        handle::{Allocator, Object, object},
    },
    capabilities::limits::MAX_ALLOCATION_BYTES,
    device::Device,
    sparse::Shelf,
    system::{
        Allocation,
        address_space::{AddressSpace, Placement},
        host_pages::{HostPages, page_out_early},
        shared_memory::{Label, SharedFile, SharedPages},
    },
};
use ash::vk::{self, ExternalMemoryHandleTypeFlags as Kind};
use lanes::READ_PADDING;
use std::{
    ffi::c_void,
    io,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, Ordering},
    },
};

/// The alignment of every allocation and resource: a cache line, and a whole 16-lane word.
pub const ALIGNMENT: u64 = 64;

/// The memory type whose pages are the process's own, which is faster: only those can be huge.
pub const PRIVATE_TYPE: u32 = 0;
/// The memory type whose pages can be mapped a second time.
pub const SHARED_TYPE: u32 = 1;
pub const TYPE_COUNT: usize = 2;

const LABEL: &Label = b"Scoria memory 1\n";
const PADDING: u64 = lanes::READ_PADDING as u64;
/// What Vulkan gives an allocation that names no priority.
const DEFAULT_PRIORITY: f32 = 0.5;

pub struct Memory {
    /// Imported memory has none, since it is already counted. It is dropped before the pages.
    reservation: Option<Reservation>,
    backing: Backing,
    size: u64,
    has_low_priority: AtomicBool,
    shelf: OnceLock<Arc<Shelf>>,
}

object!(Memory, vk::DeviceMemory);

enum Backing {
    Private(Allocation),
    /// Only memory that can be exported keeps a file open.
    Shared(Arc<SharedPages>, Option<SharedFile>),
    Host(HostPages),
    /// Private pages, at addresses that can be replayed.
    Placed(AddressSpace),
    /// The same for shared ones, which are mapped there a second time.
    PlacedShared(AddressSpace, Arc<SharedPages>, Option<SharedFile>),
}

impl Memory {
    pub fn allocate(device: &Device, size: u64) -> Result<Self> {
        Self::in_heap(device, size, || {
            let allocation = Allocation::new(size);
            let allocation = allocation.ok_or_else(|| io::Error::other("the system has no more"));
            Ok(Backing::Private(allocation?))
        })
    }

    fn shared(device: &Device, size: u64) -> Result<Self> {
        Self::in_heap(device, size, || {
            Ok(Backing::Shared(
                SharedPages::new(size + PADDING)?.into(),
                None,
            ))
        })
    }

    /// Memory that starts at the start of its [`Self::file`].
    pub fn exportable(device: &Device, size: u64) -> Result<Self> {
        Self::in_heap(device, size, || {
            let file = SharedFile::new(LABEL, size + PADDING)?;
            Ok(Backing::Shared(file.map()?.into(), Some(file)))
        })
    }

    fn replayable(
        device: &Device,
        size: u64,
        placement: Placement,
        is_shared: bool,
        is_exportable: bool,
    ) -> Result<Self> {
        let padded = size.min(MAX_ALLOCATION_BYTES) + PADDING;
        let space = replay::reserve(device, padded as usize, ALIGNMENT as usize, placement)?;
        Self::in_heap(device, size, || {
            if !is_shared && !is_exportable {
                space.prefer_huge_pages();
                return Ok(Backing::Placed(space));
            }
            let file = is_exportable
                .then(|| SharedFile::new(LABEL, padded))
                .transpose()?;
            let pages = file
                .as_ref()
                .map_or_else(|| SharedPages::new(padded), SharedFile::map)?;
            space.alias(0..padded as usize, &pages, 0)?;
            Ok(Backing::PlacedShared(space, pages.into(), file))
        })
    }

    fn in_heap(
        device: &Device,
        size: u64,
        back: impl FnOnce() -> io::Result<Backing>,
    ) -> Result<Self> {
        let refuse = |why: &str| {
            device.fail(
                vk::Result::ERROR_OUT_OF_DEVICE_MEMORY,
                &format!("cannot allocate {size} bytes: {why}"),
            )
        };
        if size > MAX_ALLOCATION_BYTES {
            return Err(refuse("that is more than maxMemoryAllocationSize"));
        }
        let backing = back().map_err(|cause| refuse(&cause.to_string()))?;
        let mut memory = Self::new(backing, size);
        let reservation = device.heap.reserve(memory.bytes());
        memory.reservation = Some(reservation.map_err(|cause| refuse(&cause))?);
        Ok(memory)
    }

    fn from_descriptor(
        device: &Device,
        import: &vk::ImportMemoryFdInfoKHR,
        size: u64,
        is_exportable: bool,
    ) -> Result<Self> {
        external::expect_kind(device, import.handle_type, Kind::OPAQUE_FD)?;
        let backing = SharedFile::open(import.fd, LABEL, size.saturating_add(PADDING))
            .and_then(|file| {
                Ok(Backing::Shared(
                    file.map()?.into(),
                    is_exportable.then_some(file),
                ))
            })
            .map_err(|cause| {
                external::refuse(device, format!("descriptor {}", import.fd), cause)
            })?;
        Ok(Self::new(backing, size))
    }

    fn from_pointer(
        device: &Device,
        import: &vk::ImportMemoryHostPointerInfoEXT,
        size: u64,
    ) -> Result<Self> {
        external::expect_kind(device, import.handle_type, Kind::HOST_ALLOCATION_EXT)?;
        let start = import.p_host_pointer;
        let pages = HostPages::new(start.cast(), size)
            .map_err(|cause| external::refuse(device, format!("address {start:p}"), cause))?;
        Ok(Self::new(Backing::Host(pages), size))
    }

    fn new(backing: Backing, size: u64) -> Self {
        Self {
            backing,
            size,
            has_low_priority: AtomicBool::new(false),
            reservation: None,
            shelf: OnceLock::new(),
        }
    }

    pub fn bytes(&self) -> Bytes {
        let start = match &self.backing {
            Backing::Private(allocation) => allocation.start(),
            Backing::Shared(pages, _) => pages.start(),
            Backing::Host(pages) => pages.start(),
            Backing::Placed(space) | Backing::PlacedShared(space, ..) => space.start(),
        };
        Bytes {
            start,
            size: self.size,
        }
    }

    /// Refuses a resource that kernels read, if their wide loads could fault beyond its end.
    pub fn expect_padding(&self, device: &Device, offset: u64, size: u64) -> Result {
        let spare = self.size.checked_sub(offset.saturating_add(size));
        let is_near_end = spare.is_some_and(|spare| spare < READ_PADDING as u64);
        if is_near_end && matches!(&self.backing, Backing::Host(pages) if !pages.is_padded) {
            let cause = format!(
                "only a buffer for transfers can use the last {READ_PADDING} bytes of this imported \
                memory: the page after it is protected, and the driver may read a few bytes of that"
            );
            return Err(device.fail(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY, &cause));
        }
        Ok(())
    }

    /// What sparse resources bind, if its pages can be mapped a second time.
    pub fn shelf(&self) -> Option<&Arc<Shelf>> {
        match &self.backing {
            Backing::Shared(pages, _) | Backing::PlacedShared(_, pages, _) => Some(
                self.shelf
                    .get_or_init(|| Arc::new(Shelf::new(pages.clone()))),
            ),
            _ => None,
        }
    }

    pub fn is_hosts(&self) -> bool {
        matches!(self.backing, Backing::Host(_))
    }

    /// Whether it is imported, or may be exported.
    pub fn is_external(&self) -> bool {
        self.reservation.is_none() || self.file().is_some()
    }

    pub fn file(&self) -> Option<&SharedFile> {
        match &self.backing {
            Backing::Shared(_, file) | Backing::PlacedShared(.., file) => file.as_ref(),
            _ => None,
        }
    }

    /// The system pages memory out, and knows only two priorities.
    fn set_priority(&self, priority: f32) {
        let is_low = priority < DEFAULT_PRIORITY && !matches!(self.backing, Backing::Host(_));
        if self.has_low_priority.swap(is_low, Ordering::Relaxed) != is_low {
            page_out_early(self.bytes().start, self.size, is_low);
        }
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        // The pages of a small allocation go on to another use.
        self.set_priority(DEFAULT_PRIORITY);
    }
}

pub unsafe fn allocate(
    device: &Device,
    info: &vk::MemoryAllocateInfo,
    allocator: Allocator,
    out: &mut vk::DeviceMemory,
) -> Result {
    let size = info.allocation_size;
    let is_exportable = chain::find::<vk::ExportMemoryAllocateInfo>(info.p_next)
        .is_some_and(|export| export.handle_types.contains(Kind::OPAQUE_FD));
    let descriptor = chain::find::<vk::ImportMemoryFdInfoKHR>(info.p_next)
        .filter(|import| !import.handle_type.is_empty());
    let pointer = chain::find::<vk::ImportMemoryHostPointerInfoEXT>(info.p_next)
        .filter(|import| !import.handle_type.is_empty());
    let is_replayable =
        chain::find::<vk::MemoryAllocateFlagsInfo>(info.p_next).is_some_and(|info| {
            info.flags
                .contains(vk::MemoryAllocateFlags::DEVICE_ADDRESS_CAPTURE_REPLAY)
        });
    let is_shared = info.memory_type_index == SHARED_TYPE;
    let memory = match (descriptor, pointer) {
        (Some(import), _) => Memory::from_descriptor(device, import, size, is_exportable),
        (_, Some(import)) => Memory::from_pointer(device, import, size),
        _ if is_replayable => {
            let captured = chain::find::<vk::MemoryOpaqueCaptureAddressAllocateInfo>(info.p_next);
            let placement = replay::placement(captured.map(|info| info.opaque_capture_address));
            Memory::replayable(device, size, placement, is_shared, is_exportable)
        }
        _ if is_exportable => Memory::exportable(device, size),
        _ if is_shared => Memory::shared(device, size),
        _ => Memory::allocate(device, size),
    }?;
    if let Some(wanted) = chain::find::<vk::MemoryPriorityAllocateInfoEXT>(info.p_next) {
        memory.set_priority(wanted.priority);
    }
    *out = memory.into_handle(allocator)?;
    device.context.checker.note_memory(*out, info);
    if let Some(import) = descriptor {
        external::consume(import.fd);
    }
    Ok(())
}

pub fn set_priority(_device: vk::Device, memory: &Memory, priority: f32) {
    memory.set_priority(priority);
}

pub fn requirements(size: u64) -> vk::MemoryRequirements {
    vk::MemoryRequirements {
        size,
        alignment: ALIGNMENT,
        memory_type_bits: 1 << PRIVATE_TYPE | 1 << SHARED_TYPE,
    }
}

pub unsafe fn write_requirements(needs: vk::MemoryRequirements, out: &mut vk::MemoryRequirements2) {
    out.memory_requirements = needs;
    if let Some(dedicated) = chain::find_mut::<vk::MemoryDedicatedRequirements>(out.p_next) {
        dedicated.prefers_dedicated_allocation = vk::FALSE;
        dedicated.requires_dedicated_allocation = vk::FALSE;
    }
}

/// The start of the `size` bytes that a resource binds, if the memory has them.
pub fn bound_start(device: &Device, memory: Bytes, size: u64) -> Result<*mut u8> {
    if memory.size < size {
        let cause = format!(
            "a resource of {size} bytes cannot be bound to the {} bytes after its offset",
            memory.size
        );
        return Err(device.fail(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY, &cause));
    }
    Ok(memory.start)
}

/// Refuses the ordinary kind of bind for a sparse resource.
pub fn expect_not_sparse(device: &Device, is_sparse: bool) -> Result {
    let cause = "a sparse resource gets its memory only from vkQueueBindSparse";
    match is_sparse {
        true => Err(device.fail(vk::Result::ERROR_UNKNOWN, cause)),
        false => Ok(()),
    }
}

/// Carries out every bind, and reports each one's result where the application asks for it.
pub unsafe fn bind_each<Info>(
    infos: &[Info],
    next: fn(&Info) -> *const c_void,
    bind: impl Fn(&Info) -> Result,
) -> Result {
    let mut overall = Ok(());
    for info in infos {
        let result = bind(info);
        if let Some(status) = chain::find::<vk::BindMemoryStatusKHR>(next(info)) {
            *status.p_result = result.err().unwrap_or(vk::Result::SUCCESS);
        }
        overall = overall.and(result);
    }
    overall
}

pub fn map(
    _device: vk::Device,
    memory: &Memory,
    offset: u64,
    _size: u64,
    _flags: vk::MemoryMapFlags,
    out: &mut *mut c_void,
) -> Result {
    *out = memory.bytes().from(offset).start.cast();
    Ok(())
}

pub unsafe fn map2(
    device: vk::Device,
    info: &vk::MemoryMapInfoKHR,
    out: &mut *mut c_void,
) -> Result {
    map(
        device,
        Memory::get(info.memory),
        info.offset,
        info.size,
        info.flags,
        out,
    )
}

pub fn unmap(_device: vk::Device, _memory: vk::DeviceMemory) {}

pub fn unmap2(_device: vk::Device, _info: &vk::MemoryUnmapInfoKHR) -> Result {
    Ok(())
}

pub fn flush_or_invalidate(
    _device: vk::Device,
    _count: u32,
    _ranges: *const vk::MappedMemoryRange,
) -> Result {
    Ok(())
}

pub fn commitment(_device: vk::Device, memory: &Memory, out: &mut u64) {
    *out = memory.size;
}
