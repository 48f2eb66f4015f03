//! A device, which owns every object made through it.

use crate::{Driver, Instance, instance::offered, stages};
use anyhow::{Context, Result};
use ash::{ext, khr, prelude::VkResult, vk};
use std::{
    cell::{Cell, RefCell},
    ffi::CStr,
};

/// Every driver that runs on the CPU has a first queue family that can do everything.
pub(crate) const QUEUE_FAMILY: u32 = 0;

const EXTENSIONS: [&CStr; 5] = [
    ext::host_image_copy::NAME,
    ext::robustness2::NAME,
    ext::shader_image_atomic_int64::NAME,
    khr::dynamic_rendering_local_read::NAME,
    khr::push_descriptor::NAME,
];

/// How much a device enables.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Profile {
    Unchecked,
    Robust,
    Extended,
}

/// The feature struct of an extension.
pub type Features<'a> = &'a mut dyn vk::ExtendsDeviceCreateInfo;

type Destroy<T> = unsafe fn(&ash::Device, T, Option<&vk::AllocationCallbacks<'_>>);
type Cleanup = Box<dyn FnOnce(&ash::Device)>;

pub struct Device {
    pub raw: ash::Device,
    pub queue: vk::Queue,
    pub instance: Instance,
    /// What pipelines are made with. It starts as null.
    pub pipeline_cache: Cell<vk::PipelineCache>,
    /// Present if the device has task and mesh shaders.
    pub mesh_shaders: Option<ext::mesh_shader::Device>,
    cleanups: RefCell<Vec<Cleanup>>,
    allocated: Cell<u64>,
}

impl Device {
    /// Enables every feature of Vulkan 1.3 that the device has, and mesh shaders, transform
    /// feedback and conditional rendering if it has those.
    pub fn new(driver: &Driver) -> Result<Self> {
        Self::create(Instance::new(driver)?, Profile::Robust, &[], &mut [])
    }

    /// Leaves robust access off, as most applications do, since it slows some drivers down.
    pub fn without_robustness(driver: &Driver) -> Result<Self> {
        Self::create(Instance::new(driver)?, Profile::Unchecked, &[], &mut [])
    }

    /// Adds a second queue, host image copy, null descriptors, 64-bit images, local read and push
    /// descriptors, and fails on a driver that lacks one.
    pub fn extended(driver: &Driver) -> Result<Self> {
        Self::create(Instance::new(driver)?, Profile::Extended, &[], &mut [])
    }

    /// Adds `extensions` and their `features`, and fails on a driver that lacks one.
    pub fn with_extensions(
        driver: &Driver,
        extensions: &[&CStr],
        features: &mut [Features],
    ) -> Result<Self> {
        Self::create(
            Instance::new(driver)?,
            Profile::Robust,
            extensions,
            features,
        )
    }

    pub(crate) fn create(
        instance: Instance,
        profile: Profile,
        more_extensions: &[&CStr],
        more_features: &mut [Features],
    ) -> Result<Self> {
        let (robust, extended) = (profile != Profile::Unchecked, profile == Profile::Extended);
        let physical = instance.physical_device;
        let mut version_1_1 = vk::PhysicalDeviceVulkan11Features::default();
        let mut version_1_2 = vk::PhysicalDeviceVulkan12Features::default();
        let mut version_1_3 = vk::PhysicalDeviceVulkan13Features::default();
        let mut query = vk::PhysicalDeviceFeatures2::default()
            .push_next(&mut version_1_1)
            .push_next(&mut version_1_2)
            .push_next(&mut version_1_3);
        // SAFETY: the physical device is this instance's.
        unsafe {
            instance
                .raw
                .get_physical_device_features2(physical, &mut query)
        };
        let mut features = query.features;
        features.robust_buffer_access &= vk::Bool32::from(robust);
        version_1_3.robust_image_access &= vk::Bool32::from(robust);

        let optional = [&[khr::swapchain::NAME], &stages::EXTENSIONS[..]].concat();
        let available = instance.device_extensions()?;
        let mut extensions = offered(&optional, &available);
        let has_meshes = !offered(&[ext::mesh_shader::NAME], &available).is_empty();
        extensions.extend(more_extensions.iter().map(|name| name.as_ptr()));
        if extended {
            extensions.extend(EXTENSIONS.map(CStr::as_ptr));
        }
        let queues = [vk::DeviceQueueCreateInfo::default()
            .queue_family_index(QUEUE_FAMILY)
            .queue_priorities(if extended { &[1.0; 2] } else { &[1.0] })];
        // The query left the three structs chained, with the last one pushed at the head.
        let mut info = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_extension_names(&extensions)
            .enabled_features(&features)
            .push_next(&mut version_1_3);
        let mut stage_features = stages::Features::default();
        stage_features.allow_rates(more_extensions.contains(&khr::fragment_shading_rate::NAME));
        info = stage_features.enable(&instance, &available, info);
        let mut host_copy =
            vk::PhysicalDeviceHostImageCopyFeaturesEXT::default().host_image_copy(true);
        let mut robustness = vk::PhysicalDeviceRobustness2FeaturesEXT::default()
            .robust_buffer_access2(true)
            .robust_image_access2(true)
            .null_descriptor(true);
        let mut wide_images = vk::PhysicalDeviceShaderImageAtomicInt64FeaturesEXT::default()
            .shader_image_int64_atomics(true);
        let mut local_read = vk::PhysicalDeviceDynamicRenderingLocalReadFeaturesKHR::default()
            .dynamic_rendering_local_read(true);
        if extended {
            info = info
                .push_next(&mut host_copy)
                .push_next(&mut robustness)
                .push_next(&mut wide_images)
                .push_next(&mut local_read);
        }
        for features in more_features {
            info = info.push_next(*features);
        }
        // SAFETY: a driver refuses any feature or extension that it does not offer.
        let raw = unsafe { instance.raw.create_device(physical, &info, None) };
        let raw = raw.context("cannot create a Vulkan device")?;
        Ok(Self {
            // SAFETY: the device was made with this queue.
            queue: unsafe { raw.get_device_queue(QUEUE_FAMILY, 0) },
            mesh_shaders: has_meshes.then(|| ext::mesh_shader::Device::new(&instance.raw, &raw)),
            raw,
            instance,
            pipeline_cache: Cell::default(),
            cleanups: RefCell::default(),
            allocated: Cell::default(),
        })
    }

    /// Turns an error code into an error that also holds what the driver said about it.
    pub fn check<T>(&self, result: VkResult<T>) -> Result<T> {
        result.or_else(|code| {
            let messages = self.instance.take_messages();
            Err(code).context([vec![format!("{code:?}")], messages].concat().join(": "))
        })
    }

    /// Gives one of the device's objects the name that reports and profiles use.
    pub fn name(&self, object: impl vk::Handle, name: &str) -> Result<()> {
        let name = std::ffi::CString::new(name)?;
        let info = vk::DebugUtilsObjectNameInfoEXT::default().object_handle(object);
        let functions = ash::ext::debug_utils::Device::new(&self.instance.raw, &self.raw);
        // SAFETY: the handle is trusted, as in the rest of this client.
        Ok(unsafe { functions.set_debug_utils_object_name(&info.object_name(&name)) }?)
    }

    /// Takes charge of a new object, to `destroy` it before the device.
    ///
    /// # Safety
    ///
    /// The object must be this device's, and nothing else may destroy it.
    pub unsafe fn own<T: Copy + 'static>(
        &self,
        created: VkResult<T>,
        destroy: Destroy<T>,
    ) -> Result<T> {
        let object = self.check(created)?;
        // SAFETY: the device is idle by then, and the caller vouches for the rest.
        self.before_destruction(move |device| unsafe { destroy(device, object, None) });
        Ok(object)
    }

    pub(crate) fn before_destruction(&self, cleanup: impl FnOnce(&ash::Device) + 'static) {
        self.cleanups.borrow_mut().push(Box::new(cleanup));
    }

    /// Allocates memory that the host can see without flushing it.
    pub fn allocate(
        &self,
        needs: vk::MemoryRequirements,
        flags: vk::MemoryAllocateFlags,
    ) -> Result<vk::DeviceMemory> {
        let wanted = vk::MemoryPropertyFlags::HOST_VISIBLE | vk::MemoryPropertyFlags::HOST_COHERENT;
        let Instance {
            raw,
            physical_device,
            ..
        } = &self.instance;
        // SAFETY: the physical device is this instance's.
        let memory = unsafe { raw.get_physical_device_memory_properties(*physical_device) };
        let fits = |(index, kind): &(u32, &vk::MemoryType)| {
            needs.memory_type_bits >> index & 1 == 1 && kind.property_flags.contains(wanted)
        };
        let found = (0..).zip(memory.memory_types_as_slice()).find(fits);
        let mut flags = vk::MemoryAllocateFlagsInfo::default().flags(flags);
        let info = vk::MemoryAllocateInfo::default()
            .push_next(&mut flags)
            .allocation_size(needs.size)
            .memory_type_index(found.context("no memory is visible to the host")?.0);
        self.allocated.update(|bytes| bytes + needs.size);
        // SAFETY: the memory type exists, and the allocation is new.
        unsafe {
            self.own(
                self.raw.allocate_memory(&info, None),
                ash::Device::free_memory,
            )
        }
    }

    /// The size of the memory of all buffers and images.
    pub fn allocated_bytes(&self) -> u64 {
        self.allocated.get()
    }

    pub fn fence(&self) -> Result<vk::Fence> {
        let info = vk::FenceCreateInfo::default();
        // SAFETY: the fence is new.
        unsafe {
            self.own(
                self.raw.create_fence(&info, None),
                ash::Device::destroy_fence,
            )
        }
    }

    pub fn semaphore(&self, kind: vk::SemaphoreType) -> Result<vk::Semaphore> {
        let mut kind = vk::SemaphoreTypeCreateInfo::default().semaphore_type(kind);
        let info = vk::SemaphoreCreateInfo::default().push_next(&mut kind);
        // SAFETY: the semaphore is new.
        unsafe {
            self.own(
                self.raw.create_semaphore(&info, None),
                ash::Device::destroy_semaphore,
            )
        }
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        // SAFETY: nothing else uses the device. If it is lost, it counts as idle.
        unsafe {
            self.raw.device_wait_idle().ok();
            for cleanup in self.cleanups.take().into_iter().rev() {
                cleanup(&self.raw);
            }
            self.raw.destroy_device(None);
        }
    }
}
