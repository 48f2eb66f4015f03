//! Presentation to a surface of any kind.

use crate::{Commands, Device, Image, ImageInfo};
use anyhow::{Result, ensure};
use ash::{khr, vk};

const FORMAT: vk::Format = vk::Format::B8G8R8A8_UNORM;

/// A swapchain of `B8G8R8A8_UNORM` images, which can be drawn to and copied both ways.
pub struct Swapchain<'a> {
    pub raw: vk::SwapchainKHR,
    pub functions: khr::swapchain::Device,
    pub images: Vec<Image>,
    device: &'a Device,
    surface: vk::SurfaceKHR,
}

impl Device {
    /// # Safety
    ///
    /// `surface` must be of this device's instance, and its window, if it has one, must be of this
    /// size and outlive the swapchain. The swapchain destroys the surface.
    pub unsafe fn swapchain(
        &self,
        surface: vk::SurfaceKHR,
        size: [u32; 2],
    ) -> Result<Swapchain<'_>> {
        use vk::ImageUsageFlags as Usage;
        let mut swapchain = Swapchain {
            raw: vk::SwapchainKHR::null(),
            functions: khr::swapchain::Device::new(&self.instance.raw, &self.raw),
            images: Vec::new(),
            device: self,
            surface,
        };
        let (surfaces, physical) = (swapchain.surface_functions(), self.instance.physical_device);
        // SAFETY: the caller vouches for the surface, and the rest is checked against its answers.
        unsafe {
            let formats = surfaces.get_physical_device_surface_formats(physical, surface)?;
            let offered = formats.iter().any(|offer| offer.format == FORMAT);
            ensure!(offered, "the surface does not offer {FORMAT:?}");
            let limits = surfaces.get_physical_device_surface_capabilities(physical, surface)?;
            let info = vk::SwapchainCreateInfoKHR::default()
                .surface(surface)
                .min_image_count(limits.min_image_count)
                .image_format(FORMAT)
                .image_extent(vk::Extent2D::default().width(size[0]).height(size[1]))
                .image_array_layers(1)
                .image_usage(Usage::COLOR_ATTACHMENT | Usage::TRANSFER_SRC | Usage::TRANSFER_DST)
                .pre_transform(limits.current_transform)
                .composite_alpha(vk::CompositeAlphaFlagsKHR::OPAQUE)
                .present_mode(vk::PresentModeKHR::FIFO);
            swapchain.raw = self.check(swapchain.functions.create_swapchain(&info, None))?;
            for image in swapchain.functions.get_swapchain_images(swapchain.raw)? {
                swapchain
                    .images
                    .push(self.view(image, ImageInfo::new(FORMAT, size))?);
            }
        }
        Ok(swapchain)
    }
}

impl Swapchain<'_> {
    /// Acquires an image, has `draw` fill it, presents it, and waits for the queue.
    pub fn frame(&self, draw: impl FnOnce(&Commands, Image)) -> Result<()> {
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
        let index = [device.check(next)?.0];

        let image = self.images[index[0] as usize];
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
        let presentation = vk::PresentInfoKHR::default()
            .wait_semaphores(&drawn)
            .swapchains(std::slice::from_ref(&self.raw))
            .image_indices(&index);
        // SAFETY: each wait has its signal, and no other thread uses the queue.
        unsafe {
            device.check(
                device
                    .raw
                    .queue_submit(device.queue, &[submission], no_fence),
            )?;
            device.check(functions.queue_present(device.queue, &presentation))?;
            device.check(device.raw.queue_wait_idle(device.queue))
        }
    }

    fn surface_functions(&self) -> khr::surface::Instance {
        khr::surface::Instance::new(&self.device.instance.entry, &self.device.instance.raw)
    }
}

impl Drop for Swapchain<'_> {
    fn drop(&mut self) {
        // SAFETY: each frame has waited for the queue, and the surface goes after its swapchain.
        unsafe {
            self.functions.destroy_swapchain(self.raw, None);
            self.surface_functions().destroy_surface(self.surface, None);
        }
    }
}
