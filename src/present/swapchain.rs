//! `VkSwapchainKHR`: making one, acquiring its images, and waiting for them to be shown.

use super::{
    output::{Frame, Lost, Output, Picture, Status},
    surface::Surface,
};
use crate::{
    Result,
    boundary::{
        array::{array, enumerate},
        handle::{Create, Object, Owned, object},
        newer,
    },
    device::{Context, Device},
    resource::{Bytes, image::Image},
    sync::{FOREVER, fence::Fence, semaphore::Semaphore},
};
use ash::vk;
use parking_lot::Mutex;
use std::{
    sync::Arc,
    time::{Duration, Instant},
};

/// A server may keep the image that it shows until it is given another.
const FEWEST_IMAGES: u32 = 2;

pub struct Swapchain {
    context: Arc<Context>,
    images: Vec<Owned<Image>>,
    pub(super) screen: Arc<Screen>,
    /// The mode of the latest frame, or before the first, of the swapchain.
    pub(super) mode: Mutex<vk::PresentModeKHR>,
}

object!(Swapchain, vk::SwapchainKHR);

/// The part of a swapchain that its queued frames share.
pub(super) struct Screen {
    pub output: Box<dyn Output>,
    pub pictures: Vec<Picture>,
    pub status: Arc<Mutex<Status>>,
}

impl Screen {
    pub fn show(&self, frame: &Frame) {
        let picture = &self.pictures[frame.index as usize];
        self.unless_lost(|| self.output.show(frame, picture, &self.status));
    }

    pub fn listen(&self, limit: Duration) {
        self.unless_lost(|| self.output.listen(limit, &self.status));
    }

    fn unless_lost(&self, act: impl FnOnce() -> std::result::Result<(), Lost>) {
        let is_lost = self.status.lock().is_lost;
        if !is_lost && act().is_err() {
            self.status.lock().is_lost = true;
        }
    }
}

impl Create for Swapchain {
    type Info = vk::SwapchainCreateInfoKHR<'static>;

    unsafe fn new(device: &Device, info: &Self::Info) -> Result<Self> {
        if let Some(old) = Swapchain::optional(info.old_swapchain) {
            old.retire();
        }
        let surface = Surface::get(info.surface);
        let formats = surface
            .formats()
            .map_err(|lost| lost.report(&device.context.messengers))?;
        let Some(row) = formats.iter().find(|row| row.format == info.image_format) else {
            let cause = format!(
                "{:?} is not one of the surface's formats",
                info.image_format
            );
            return Err(device.fail(vk::Result::ERROR_INITIALIZATION_FAILED, &cause));
        };
        let status = Arc::<Mutex<Status>>::default();
        if !surface.claim(&status) {
            return Err(device.fail(
                vk::Result::ERROR_NATIVE_WINDOW_IN_USE_KHR,
                "the surface has a swapchain that is neither destroyed nor given as oldSwapchain",
            ));
        }
        let indices = 0..info.min_image_count.max(FEWEST_IMAGES);
        let made = indices.clone().map(|_| make_image(device, surface, info));
        let (images, pictures): (Vec<_>, Vec<_>) = made.collect::<Result<_>>()?;
        status.lock().free = indices.collect();
        let output = surface.open(device, &pictures, row, info.composite_alpha)?;
        Ok(Self {
            context: device.context.clone(),
            images,
            screen: Arc::new(Screen {
                output,
                pictures,
                status,
            }),
            mode: Mutex::new(info.present_mode),
        })
    }
}

/// No flag of a swapchain changes its images: any can be viewed in another format or drawn to with
/// several samples, and the system gives it no pages until it is drawn to.
unsafe fn make_image(
    device: &Device,
    surface: &Surface,
    info: &vk::SwapchainCreateInfoKHR,
) -> Result<(Owned<Image>, Picture)> {
    let image_info = vk::ImageCreateInfo::default()
        .image_type(vk::ImageType::TYPE_2D)
        .format(info.image_format)
        .extent(info.image_extent.into())
        .mip_levels(1)
        .array_layers(info.image_array_layers)
        .samples(vk::SampleCountFlags::TYPE_1)
        .usage(info.image_usage);
    let mut image = Image::new(device, &image_info)?;
    let memory = surface.allocate(device, image.layout.size())?;
    image.bind(device, memory.bytes())?;
    let pixels = image.surface(vk::ImageAspectFlags::COLOR, 0);
    Ok((Owned::new(image)?, Picture { pixels, memory }))
}

impl Swapchain {
    pub fn memory(&self, index: u32) -> Bytes {
        let picture = self.screen.pictures.get(index as usize);
        picture.map_or(Bytes::EMPTY, |picture| picture.memory.bytes())
    }

    fn retire(&self) {
        self.screen.status.lock().is_retired = true;
        self.context.monitor.notify();
    }

    /// The result of a command that has otherwise succeeded.
    pub(super) fn health(&self) -> Result {
        let Status {
            is_lost,
            is_suboptimal,
            ..
        } = *self.screen.status.lock();
        match (is_lost, is_suboptimal) {
            (true, _) => Err(Lost.report(&self.context.messengers)),
            (_, true) => Err(vk::Result::SUBOPTIMAL_KHR),
            _ => Ok(()),
        }
    }

    /// Fails if no more images will be acquired.
    fn check_usable(&self) -> Result {
        let Status {
            is_lost,
            is_retired,
            ..
        } = *self.screen.status.lock();
        let messengers = &self.context.messengers;
        match (is_lost, is_retired) {
            (true, _) => Err(Lost.report(messengers)),
            (_, true) => Err(messengers.fail(
                vk::Result::ERROR_OUT_OF_DATE_KHR,
                "the swapchain has been replaced by a newer one",
            )),
            _ => Ok(()),
        }
    }

    /// Waits, first for the queue and then for the server, until `ready` or until that is hopeless.
    fn wait(&self, timeout: u64, ready: impl Fn(&Status) -> bool) -> Result {
        let (monitor, screen) = (&self.context.monitor, &self.screen);
        let is_over = || {
            let status = screen.status.lock();
            status.is_lost || status.is_retired || ready(&status)
        };
        let start = Instant::now();
        screen.listen(Duration::ZERO);
        while monitor.check().map(|()| !is_over())? {
            let left = match timeout {
                FOREVER => Duration::MAX,
                _ => Duration::from_nanos(timeout).saturating_sub(start.elapsed()),
            };
            if left.is_zero() {
                return Err(vk::Result::TIMEOUT);
            }
            if screen.output.expects_news() {
                screen.listen(left);
            } else {
                let left = left.as_nanos().try_into().unwrap_or(FOREVER);
                monitor.wait(left, || screen.output.expects_news() || is_over())?;
            }
        }
        Ok(())
    }
}

impl Drop for Swapchain {
    fn drop(&mut self) {
        self.retire();
        // The application need not wait for its frames, and may close the display next.
        let is_alone = || Arc::strong_count(&self.screen) == 1;
        let _lost = self.context.monitor.wait(FOREVER, is_alone);
    }
}

pub unsafe fn images(
    _device: vk::Device,
    swapchain: &Swapchain,
    count: &mut u32,
    out: *mut vk::Image,
) -> Result {
    let handles: Vec<_> = swapchain.images.iter().map(Owned::handle).collect();
    enumerate(&handles, count, out)
}

pub fn acquire(
    device: &Device,
    swapchain: &Swapchain,
    timeout: u64,
    semaphore: Option<&Semaphore>,
    fence: Option<&Fence>,
    out: &mut u32,
) -> Result {
    match swapchain.wait(timeout, |status| !status.free.is_empty()) {
        Err(vk::Result::TIMEOUT) if timeout == 0 => return Err(vk::Result::NOT_READY),
        waited => waited?,
    }
    swapchain.check_usable()?;
    let mut status = swapchain.screen.status.lock();
    *out = status.free.pop_front().ok_or(vk::Result::NOT_READY)?;
    let is_suboptimal = status.is_suboptimal;
    drop(status);
    let signals = semaphore
        .map(|semaphore| semaphore.signal_point(0))
        .into_iter()
        .chain(fence.map(Fence::signaled));
    signals.for_each(|signal| signal.reach());
    device.context.monitor.notify();
    match is_suboptimal {
        true => Err(vk::Result::SUBOPTIMAL_KHR),
        false => Ok(()),
    }
}

pub unsafe fn acquire2(
    device: &Device,
    info: &vk::AcquireNextImageInfoKHR,
    out: &mut u32,
) -> Result {
    let swapchain = Swapchain::get(info.swapchain);
    let (semaphore, fence) = (
        Semaphore::optional(info.semaphore),
        Fence::optional(info.fence),
    );
    acquire(device, swapchain, info.timeout, semaphore, fence, out)
}

pub unsafe fn release(_device: vk::Device, info: &vk::ReleaseSwapchainImagesInfoEXT) -> Result {
    let swapchain = Swapchain::get(info.swapchain);
    let mut status = swapchain.screen.status.lock();
    for &index in array(info.p_image_indices, info.image_index_count) {
        if (index as usize) < swapchain.images.len() && !status.free.contains(&index) {
            status.free.push_back(index);
        }
    }
    Ok(())
}

pub fn wait_until_shown(
    _device: vk::Device,
    swapchain: &Swapchain,
    id: u64,
    timeout: u64,
) -> Result {
    swapchain.wait(timeout, |status| status.shown >= id)?;
    let is_shown = swapchain.screen.status.lock().shown >= id;
    match is_shown {
        true => Ok(()),
        false => swapchain.check_usable(),
    }
}

pub fn wait_until_shown2(
    device: vk::Device,
    swapchain: &Swapchain,
    info: &newer::PresentWait2Info,
) -> Result {
    wait_until_shown(device, swapchain, info.present_id, info.timeout)
}

/// Vulkan leaves the use of this hint to the display, and none here has a high dynamic range.
pub fn set_hdr_metadata(
    _device: vk::Device,
    _count: u32,
    _swapchains: *const vk::SwapchainKHR,
    _metadata: *const vk::HdrMetadataEXT,
) {
}
