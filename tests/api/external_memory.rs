//! Memory that is shared through a descriptor or lent by the host, and what is said about the heap.

use crate::harness::{TestDevice, device_with};
use anyhow::{Context, Result};
use client::{
    Device,
    ash::{self, ext, khr, prelude::VkResult},
    vk::{self, ExternalMemoryHandleTypeFlags as Kind},
};
use std::{
    ffi::c_void,
    fs::{self, File},
    os::fd::{AsRawFd, FromRawFd, OwnedFd, RawFd},
    ptr, slice,
};

const BAD_HANDLE: vk::Result = vk::Result::ERROR_INVALID_EXTERNAL_HANDLE;
/// A whole number of pages on any system.
pub const SIZE: u64 = 1 << 16;

pub fn sharing_device() -> Result<TestDevice> {
    let extensions = [
        khr::external_memory_fd::NAME,
        khr::external_fence_fd::NAME,
        khr::external_semaphore_fd::NAME,
        ext::external_memory_host::NAME,
        ext::queue_family_foreign::NAME,
        ext::memory_budget::NAME,
    ];
    device_with(&extensions, &mut [])
}

fn allocate(
    device: &Device,
    size: u64,
    how: &mut impl vk::ExtendsMemoryAllocateInfo,
) -> VkResult<vk::DeviceMemory> {
    let info = vk::MemoryAllocateInfo::default().allocation_size(size);
    // SAFETY: the first memory type suits every use, and a driver checks what it imports.
    unsafe {
        let memory = device.raw.allocate_memory(&info.push_next(how), None)?;
        Ok(device
            .own(Ok(memory), client::ash::Device::free_memory)
            .unwrap())
    }
}

pub fn exported_memory(device: &Device) -> Result<(vk::DeviceMemory, RawFd)> {
    let mut export = vk::ExportMemoryAllocateInfo::default().handle_types(Kind::OPAQUE_FD);
    let memory = allocate(device, SIZE, &mut export)?;
    let info = vk::MemoryGetFdInfoKHR::default()
        .memory(memory)
        .handle_type(Kind::OPAQUE_FD);
    let functions = khr::external_memory_fd::Device::new(&device.instance.raw, &device.raw);
    // SAFETY: the memory was allocated for this.
    Ok((memory, unsafe { functions.get_memory_fd(&info) }?))
}

pub fn import_memory(device: &Device, descriptor: RawFd, size: u64) -> VkResult<vk::DeviceMemory> {
    let import = vk::ImportMemoryFdInfoKHR::default().handle_type(Kind::OPAQUE_FD);
    allocate(device, size, &mut import.fd(descriptor))
}

fn import_pointer(device: &Device, start: *mut c_void) -> VkResult<vk::DeviceMemory> {
    let import = vk::ImportMemoryHostPointerInfoEXT::default().host_pointer(start);
    allocate(
        device,
        SIZE,
        &mut import.handle_type(Kind::HOST_ALLOCATION_EXT),
    )
}

fn map(device: &Device, memory: vk::DeviceMemory) -> Result<*mut c_void> {
    // SAFETY: each test maps its memory once.
    Ok(unsafe {
        device
            .raw
            .map_memory(memory, 0, vk::WHOLE_SIZE, Default::default())
    }?)
}

/// The first [`SIZE`] bytes of memory that nothing is writing.
pub fn words(device: &Device, memory: vk::DeviceMemory) -> Result<Vec<u32>> {
    // SAFETY: the memory is that large, and is mapped until the words are copied.
    unsafe {
        let words = slice::from_raw_parts(map(device, memory)?.cast(), SIZE as usize / 4).to_vec();
        device.raw.unmap_memory(memory);
        Ok(words)
    }
}

/// Commands that take the memory from a foreign queue, fill its second half, and give it back.
pub fn fill_half(
    device: &Device,
    (memory, kind): (vk::DeviceMemory, Kind),
    word: u32,
) -> Result<vk::CommandBuffer> {
    let mut external = vk::ExternalMemoryBufferCreateInfo::default().handle_types(kind);
    let info = vk::BufferCreateInfo::default()
        .size(SIZE)
        .usage(vk::BufferUsageFlags::TRANSFER_DST)
        .push_next(&mut external);
    // SAFETY: the buffer is new, and as large as the memory.
    unsafe {
        let buffer = device.own(
            device.raw.create_buffer(&info, None),
            client::ash::Device::destroy_buffer,
        )?;
        device.raw.bind_buffer_memory(buffer, memory, 0)?;
        device.record(|commands| {
            let hand_over = |from, to| {
                let barriers = [vk::BufferMemoryBarrier2::default()
                    .src_stage_mask(vk::PipelineStageFlags2::ALL_COMMANDS)
                    .dst_stage_mask(vk::PipelineStageFlags2::ALL_COMMANDS)
                    .src_queue_family_index(from)
                    .dst_queue_family_index(to)
                    .buffer(buffer)
                    .size(SIZE)];
                let dependency = vk::DependencyInfo::default().buffer_memory_barriers(&barriers);
                device.raw.cmd_pipeline_barrier2(commands.raw, &dependency);
            };
            hand_over(vk::QUEUE_FAMILY_FOREIGN_EXT, 0);
            device
                .raw
                .cmd_fill_buffer(commands.raw, buffer, SIZE / 2, SIZE / 2, word);
            hand_over(0, vk::QUEUE_FAMILY_FOREIGN_EXT);
        })
    }
}

pub fn halves(first: u32, second: u32) -> Vec<u32> {
    [first, second]
        .map(|word| vec![word; SIZE as usize / 8])
        .concat()
}

#[track_caller]
pub fn assert_refused<T>(device: &Device, result: VkResult<T>, cause: &str) {
    assert_eq!(result.err(), Some(BAD_HANDLE));
    let messages = device.instance.take_messages();
    assert!(
        messages.len() == 1 && messages[0].contains(cause),
        "{messages:?}"
    );
}

#[test]
fn exported_memory_is_the_same_memory_on_another_device_and_outlives_the_first() -> Result<()> {
    let (first, second) = (sharing_device()?, sharing_device()?);
    let (original, descriptor) = exported_memory(&first)?;
    let imported = import_memory(&second, descriptor, SIZE)?;
    second.submit(fill_half(&second, (imported, Kind::OPAQUE_FD), 7)?)?;
    assert_eq!(words(&first, original)?, halves(0, 7));
    first.submit(fill_half(&first, (original, Kind::OPAQUE_FD), 9)?)?;
    drop(first);
    assert_eq!(words(&second, imported)?, halves(0, 9));
    Ok(())
}

#[test]
fn a_bad_descriptor_is_refused_and_left_open() -> Result<()> {
    let device = sharing_device()?;
    assert_refused(
        &device,
        import_memory(&device, -1, SIZE),
        "Bad file descriptor",
    );
    // SAFETY: the descriptor is new.
    let exported = File::from(unsafe { OwnedFd::from_raw_fd(exported_memory(&device)?.1) });
    let program = File::open(std::env::current_exe()?)?;
    for (file, size, cause) in [
        (&program, SIZE, "did not export"),
        (&exported, SIZE + 1, "smaller"),
    ] {
        assert_refused(
            &device,
            import_memory(&device, file.as_raw_fd(), size),
            cause,
        );
        assert!(file.metadata()?.len() > SIZE);
    }
    // A file that shrank would raise SIGBUS in whoever has it mapped.
    assert!(exported.set_len(0).is_err());
    Ok(())
}

/// Twice [`SIZE`] bytes, which are never freed.
fn host_pages() -> *mut c_void {
    let (access, flags) = (
        libc::PROT_READ | libc::PROT_WRITE,
        libc::MAP_PRIVATE | libc::MAP_ANONYMOUS,
    );
    // SAFETY: the system picks the address.
    unsafe { libc::mmap(ptr::null_mut(), 2 * SIZE as usize, access, flags, -1, 0) }
}

#[test]
fn the_device_writes_to_the_memory_behind_a_host_pointer() -> Result<()> {
    let (device, start) = (sharing_device()?, host_pages());
    // SAFETY: the pages are the test's, and the device is idle whenever the test touches them.
    let contents = || unsafe { slice::from_raw_parts_mut(start.cast::<u32>(), SIZE as usize / 4) };
    contents().fill(3);
    let memory = import_pointer(&device, start)?;
    device.submit(fill_half(&device, (memory, Kind::HOST_ALLOCATION_EXT), 4)?)?;
    assert_eq!(contents(), halves(3, 4));
    Ok(())
}

#[test]
fn a_host_pointer_that_could_fault_is_refused() -> Result<()> {
    let (device, start) = (sharing_device()?, host_pages());
    let second_half = start.wrapping_byte_add(SIZE as usize);
    // SAFETY: the pages are the test's.
    unsafe { libc::mprotect(second_half, SIZE as usize, libc::PROT_NONE) };
    for (pointer, cause) in [
        (
            start.wrapping_byte_add(4),
            "minImportedHostPointerAlignment",
        ),
        (second_half, "not mapped"),
    ] {
        assert_refused(&device, import_pointer(&device, pointer), cause);
    }
    Ok(())
}

#[test]
fn only_transfers_reach_the_end_of_a_host_range_before_a_protected_page() -> Result<()> {
    use vk::BufferUsageFlags as Usage;
    let (device, start) = (sharing_device()?, host_pages());
    let end = start.wrapping_byte_add(SIZE as usize);
    // SAFETY: the pages are the test's.
    unsafe { libc::mprotect(end, SIZE as usize, libc::PROT_NONE) };
    let memory = import_pointer(&device, start)?;
    let bind = |usage, size| {
        let mut external =
            vk::ExternalMemoryBufferCreateInfo::default().handle_types(Kind::HOST_ALLOCATION_EXT);
        let info = vk::BufferCreateInfo::default().usage(usage).size(size);
        // SAFETY: the buffer is new, and the memory is the device's.
        unsafe {
            let created = device
                .raw
                .create_buffer(&info.push_next(&mut external), None);
            let buffer = device.own(created, ash::Device::destroy_buffer)?;
            device.check(device.raw.bind_buffer_memory(buffer, memory, 0))
        }
    };
    bind(Usage::TRANSFER_SRC | Usage::TRANSFER_DST, SIZE)?;
    bind(Usage::VERTEX_BUFFER, SIZE - 64)?;
    let error = bind(Usage::VERTEX_BUFFER, SIZE).unwrap_err();
    assert!(error.to_string().contains("the page after it"), "{error}");
    Ok(())
}

#[test]
fn the_handle_types_that_work_are_the_ones_on_offer() -> Result<()> {
    use vk::ExternalMemoryFeatureFlags as Feature;
    let device = sharing_device()?;
    let (instance, physical) = (&device.instance.raw, device.instance.physical_device);
    for (kind, expected) in [
        (Kind::OPAQUE_FD, Feature::IMPORTABLE | Feature::EXPORTABLE),
        (Kind::HOST_ALLOCATION_EXT, Feature::IMPORTABLE),
        (Kind::OPAQUE_WIN32, Feature::empty()),
    ] {
        let buffer = vk::PhysicalDeviceExternalBufferInfo::default()
            .usage(vk::BufferUsageFlags::TRANSFER_DST)
            .handle_type(kind);
        let mut handle = vk::PhysicalDeviceExternalImageFormatInfo::default().handle_type(kind);
        let image = vk::PhysicalDeviceImageFormatInfo2::default()
            .format(vk::Format::R8G8B8A8_UNORM)
            .ty(vk::ImageType::TYPE_2D)
            .usage(vk::ImageUsageFlags::SAMPLED)
            .push_next(&mut handle);
        let mut of_buffer = vk::ExternalBufferProperties::default();
        let mut of_image = vk::ExternalImageFormatProperties::default();
        let mut out = vk::ImageFormatProperties2::default().push_next(&mut of_image);
        // SAFETY: these only ask.
        let answer = unsafe {
            instance.get_physical_device_external_buffer_properties(
                physical,
                &buffer,
                &mut of_buffer,
            );
            instance.get_physical_device_image_format_properties2(physical, &image, &mut out)
        };
        assert_eq!(answer.is_ok(), !expected.is_empty());
        let found = [
            of_buffer.external_memory_properties,
            of_image.external_memory_properties,
        ];
        assert_eq!(
            found.map(|found| found.external_memory_features),
            [expected; 2]
        );
    }
    Ok(())
}

#[test]
fn the_budget_counts_what_is_allocated() -> Result<()> {
    let device = sharing_device()?;
    let usage = || {
        let mut budget =
            vk::PhysicalDeviceMemoryBudgetPropertiesEXT::default().heap_budget([1; 16]);
        let mut out = vk::PhysicalDeviceMemoryProperties2::default().push_next(&mut budget);
        let physical = device.instance.physical_device;
        // SAFETY: this only asks.
        unsafe {
            device
                .instance
                .raw
                .get_physical_device_memory_properties2(physical, &mut out)
        };
        let size = out.memory_properties.memory_heaps[0].size;
        assert!((SIZE..=size).contains(&budget.heap_budget[0]));
        assert_eq!(budget.heap_budget[1..], [0; 15]);
        budget.heap_usage[0]
    };
    let before = usage();
    exported_memory(&device)?;
    assert_eq!(usage() - before, SIZE);
    Ok(())
}

/// Whether Linux has been told not to count the use of the page at an address.
fn is_paged_out_early(address: usize) -> Result<bool> {
    let mappings = fs::read_to_string("/proc/self/smaps")?;
    let holds_address = |line: &str| {
        let (start, end) = line.split_once(' ')?.0.split_once('-')?;
        let [start, end] = [start, end].map(|text| usize::from_str_radix(text, 16).ok());
        Some((start?..end?).contains(&address))
    };
    let mut lines = mappings
        .lines()
        .skip_while(|line| holds_address(line) != Some(true));
    let flags = lines.find(|line| line.starts_with("VmFlags"));
    Ok(flags.context("the address is not mapped")?.contains(" sr"))
}

#[test]
fn memory_of_low_priority_is_paged_out_first() -> Result<()> {
    let device = device_with(
        &[
            ext::memory_priority::NAME,
            ext::pageable_device_local_memory::NAME,
        ],
        &mut [
            &mut vk::PhysicalDeviceMemoryPriorityFeaturesEXT::default().memory_priority(true),
            &mut vk::PhysicalDevicePageableDeviceLocalMemoryFeaturesEXT::default()
                .pageable_device_local_memory(true),
        ],
    )?;
    let mut low = vk::MemoryPriorityAllocateInfoEXT::default().priority(0.1);
    let memory = allocate(&device, 4 * SIZE, &mut low)?;
    let middle = map(&device, memory)? as usize + 2 * SIZE as usize;
    assert!(is_paged_out_early(middle)?);
    let functions =
        ext::pageable_device_local_memory::Device::new(&device.instance.raw, &device.raw);
    // SAFETY: the feature is enabled.
    unsafe { (functions.fp().set_device_memory_priority_ext)(device.raw.handle(), memory, 0.9) };
    assert!(!is_paged_out_early(middle)?);
    Ok(())
}

#[test]
fn memory_that_asks_for_zeros_never_has_what_was_freed() -> Result<()> {
    const ZERO_INITIALIZE: vk::MemoryAllocateFlags = vk::MemoryAllocateFlags::from_raw(8);
    let device = device_with(&[c"VK_EXT_zero_initialize_device_memory"], &mut [])?;
    for (memory_type, size) in [(0, 100), (0, 5000), (0, SIZE), (1, 5000)] {
        for _ in 0..3 {
            let mut flags = vk::MemoryAllocateFlagsInfo::default().flags(ZERO_INITIALIZE);
            let info = vk::MemoryAllocateInfo::default()
                .allocation_size(size)
                .memory_type_index(memory_type)
                .push_next(&mut flags);
            // SAFETY: the memory is mapped while it is used, and then freed.
            unsafe {
                let memory = device.raw.allocate_memory(&info, None)?;
                let bytes = slice::from_raw_parts_mut(map(&device, memory)?.cast(), size as usize);
                assert!(bytes.iter().all(|&byte: &u8| byte == 0));
                bytes.fill(0xff);
                device.raw.free_memory(memory, None);
            }
        }
    }
    Ok(())
}
