//! Presentation to a surface of any kind.

use crate::{Commands, Device, Driver, Image, ImageInfo};
use anyhow::Result;
use ash::{ext, khr, prelude::VkResult, vk};
use std::{mem, slice};

/// A struct for the chain of `VkPresentInfoKHR`.
pub type PresentOption<'a> = &'a mut dyn vk::ExtendsPresentInfoKHR;

/// A swapchain whose images can be drawn to and copied both ways.
pub struct Swapchain<'a> {
    pub raw: vk::SwapchainKHR,
    pub functions: khr::swapchain::Device,
    pub images: Vec<Image>,
    pub device: &'a Device,
    pub surface: vk::SurfaceKHR,
    /// The swapchains that this one has replaced, which last as long as it does.
    pub retired: Vec<vk::SwapchainKHR>,
}

impl Device {
    /// Adds the extensions that change how a swapchain presents, and fails on a driver that lacks one.
    pub fn for_presentation(driver: &Driver) -> Result<Self> {
        let extensions = [
            ext::swapchain_maintenance1::NAME,
            khr::incremental_present::NAME,
            khr::present_id::NAME,
            khr::present_wait::NAME,
            khr::swapchain_mutable_format::NAME,
        ];
        Self::with_extensions(
            driver,
            &extensions,
            &mut [
                &mut vk::PhysicalDeviceSwapchainMaintenance1FeaturesEXT::default()
                    .swapchain_maintenance1(true),
                &mut vk::PhysicalDevicePresentIdFeaturesKHR::default().present_id(true),
                &mut vk::PhysicalDevicePresentWaitFeaturesKHR::default().present_wait(true),
            ],
        )
    }

    /// Its format is the first that the surface offers, or `B8G8R8A8_UNORM` if it offers that.
    ///
    /// # Safety
    ///
    /// `surface` must be of this device's instance, and its window, if it has one, must be of this
    /// size and outlive the swapchain. The swapchain destroys the surface.
    pub unsafe fn swapchain(
        &self,
        surface: vk::SurfaceKHR,
        size: [u32; 2],
    ) -> Result<Swapchain<'_>> {
        let mut swapchain = Swapchain {
            raw: vk::SwapchainKHR::null(),
            functions: khr::swapchain::Device::new(&self.instance.raw, &self.raw),
            images: Vec::new(),
            device: self,
            surface,
            retired: Vec::new(),
        };
        swapchain.replace(&swapchain.settings(size)?)?;
        Ok(swapchain)
    }
}

impl Swapchain<'_> {
    pub fn limits(&self) -> Result<vk::SurfaceCapabilitiesKHR> {
        let (functions, physical) = (
            self.surface_functions(),
            self.device.instance.physical_device,
        );
        // SAFETY: the surface is the instance's.
        self.device.check(unsafe {
            functions.get_physical_device_surface_capabilities(physical, self.surface)
        })
    }

    pub fn formats(&self) -> Result<Vec<vk::SurfaceFormatKHR>> {
        let (functions, physical) = (
            self.surface_functions(),
            self.device.instance.physical_device,
        );
        // SAFETY: the surface is the instance's.
        self.device
            .check(unsafe { functions.get_physical_device_surface_formats(physical, self.surface) })
    }

    pub fn modes(&self) -> Result<Vec<vk::PresentModeKHR>> {
        let (functions, physical) = (
            self.surface_functions(),
            self.device.instance.physical_device,
        );
        // SAFETY: the surface is the instance's.
        self.device.check(unsafe {
            functions.get_physical_device_surface_present_modes(physical, self.surface)
        })
    }

    /// What to [`Self::replace`] the swapchain with, to change only its size.
    pub fn settings(
        &self,
        [width, height]: [u32; 2],
    ) -> Result<vk::SwapchainCreateInfoKHR<'static>> {
        use vk::ImageUsageFlags as Usage;
        let (limits, formats) = (self.limits()?, self.formats()?);
        let formats = formats.iter().map(|offer| offer.format);
        let format = formats.min_by_key(|&format| format != vk::Format::B8G8R8A8_UNORM);
        Ok(vk::SwapchainCreateInfoKHR::default()
            .surface(self.surface)
            .old_swapchain(self.raw)
            .min_image_count(limits.min_image_count)
            .image_format(format.unwrap_or_default())
            .image_extent(vk::Extent2D { width, height })
            .image_array_layers(1)
            .image_usage(Usage::COLOR_ATTACHMENT | Usage::TRANSFER_SRC | Usage::TRANSFER_DST)
            .pre_transform(limits.current_transform)
            .composite_alpha(vk::CompositeAlphaFlagsKHR::OPAQUE)
            .present_mode(vk::PresentModeKHR::FIFO))
    }

    pub fn replace(&mut self, info: &vk::SwapchainCreateInfoKHR) -> Result<()> {
        let (device, extent) = (self.device, info.image_extent);
        let view = |image| {
            device.view(
                image,
                ImageInfo::new(info.image_format, [extent.width, extent.height]),
            )
        };
        // SAFETY: the caller keeps to what the surface offers.
        let raw = device.check(unsafe { self.functions.create_swapchain(info, None) })?;
        self.retired.push(mem::replace(&mut self.raw, raw));
        // SAFETY: the swapchain is new.
        let images = unsafe { self.functions.get_swapchain_images(raw) }?;
        self.images = images.into_iter().map(view).collect::<Result<_>>()?;
        Ok(())
    }

    /// The index of an image, and whether the swapchain is suboptimal.
    pub fn acquire(&self, timeout: u64) -> VkResult<(u32, bool)> {
        let device = &self.device.raw;
        // SAFETY: the fence is new, and is destroyed when it is signalled or unused.
        unsafe {
            let fence = device.create_fence(&Default::default(), None)?;
            let next =
                self.functions
                    .acquire_next_image(self.raw, timeout, vk::Semaphore::null(), fence);
            let next = next.and_then(|next| {
                device
                    .wait_for_fences(&[fence], true, u64::MAX)
                    .and(Ok(next))
            });
            device.destroy_fence(fence, None);
            next
        }
    }

    /// Acquires an image, has `draw` fill it, presents it, and waits for the queue. True if the
    /// swapchain is suboptimal.
    pub fn frame(&self, draw: impl FnOnce(&Commands, Image)) -> Result<bool> {
        self.frame_with(&mut [], draw)
    }

    pub fn frame_with(
        &self,
        options: &mut [PresentOption],
        draw: impl FnOnce(&Commands, Image),
    ) -> Result<bool> {
        use vk::ImageLayout as Layout;
        let Self {
            device, functions, ..
        } = self;
        let acquired = [device.semaphore(vk::SemaphoreType::BINARY)?];
        let drawn = [device.semaphore(vk::SemaphoreType::BINARY)?];
        let no_fence = vk::Fence::null();
        // SAFETY: the semaphore is new, and no image is held.
        let next =
            unsafe { functions.acquire_next_image(self.raw, u64::MAX, acquired[0], no_fence) };
        let (index, was_suboptimal) = device.check(next)?;

        let image = self.images[index as usize];
        let commands = [device.record(|commands| {
            commands.transition(image, [Layout::UNDEFINED, Layout::GENERAL]);
            draw(commands, image);
            commands.transition(image, [Layout::GENERAL, Layout::PRESENT_SRC_KHR]);
        })?];
        let submission = vk::SubmitInfo::default()
            .wait_semaphores(&acquired)
            .wait_dst_stage_mask(&[vk::PipelineStageFlags::ALL_COMMANDS])
            .command_buffers(&commands)
            .signal_semaphores(&drawn);
        let mut presentation = vk::PresentInfoKHR::default()
            .wait_semaphores(&drawn)
            .swapchains(slice::from_ref(&self.raw))
            .image_indices(slice::from_ref(&index));
        for option in options {
            presentation = presentation.push_next(*option);
        }
        // SAFETY: each wait has its signal, and no other thread uses the queue.
        unsafe {
            device.check(
                device
                    .raw
                    .queue_submit(device.queue, &[submission], no_fence),
            )?;
            let presented = functions.queue_present(device.queue, &presentation);
            device.check(device.raw.queue_wait_idle(device.queue))?;
            Ok(device.check(presented)? || was_suboptimal)
        }
    }

    /// Waits for the frame that was presented with this ID. The device has `VK_KHR_present_wait`.
    pub fn wait_until_shown(&self, id: u64, timeout: u64) -> VkResult<()> {
        let functions = khr::present_wait::Device::new(&self.device.instance.raw, &self.device.raw);
        // SAFETY: the swapchain is alive.
        unsafe { functions.wait_for_present(self.raw, id, timeout) }
    }

    fn surface_functions(&self) -> khr::surface::Instance {
        khr::surface::Instance::new(&self.device.instance.entry, &self.device.instance.raw)
    }
}

impl Drop for Swapchain<'_> {
    fn drop(&mut self) {
        // SAFETY: each frame has waited for the queue, and the surface goes after its swapchains.
        unsafe {
            for &swapchain in self.retired.iter().chain([&self.raw]) {
                self.functions.destroy_swapchain(swapchain, None);
            }
            self.surface_functions().destroy_surface(self.surface, None);
        }
    }
}
