//! `VkSwapchainKHR`. A queue's thread shows each image after the work before it, and then frees it
//! to be acquired again.

use super::{
    surface::Surface,
    x11::{Geometry, Window},
};
use crate::{
    Result,
    boundary::{
        array::{array, array_mut, enumerate},
        handle::{Create, Object, Owned, object},
    },
    device::{Context, Device},
    queue::{Queue, Step},
    resource::{Bytes, image::Image, memory::Memory},
    sync::{FOREVER, fence::Fence, semaphore::Semaphore},
};
use ash::vk;
use parking_lot::Mutex;
use std::{collections::VecDeque, sync::Arc};

pub struct Swapchain {
    context: Arc<Context>,
    images: Vec<(Owned<Image>, Memory)>,
    /// The window, as it was when the swapchain was made.
    window: Option<(Window, Geometry)>,
    state: Arc<Mutex<State>>,
}

object!(Swapchain, vk::SwapchainKHR);

struct State {
    free: VecDeque<u32>,
    /// Images that a queue has yet to show.
    queued: usize,
    /// An error once the window has changed size or gone.
    health: Result,
}

impl Create for Swapchain {
    type Info = vk::SwapchainCreateInfoKHR<'static>;

    unsafe fn new(device: &Device, info: &Self::Info) -> Result<Self> {
        let surface = Surface::get(info.surface);
        let window = surface.window.zip(surface.geometry()?);
        let image_info = vk::ImageCreateInfo::default()
            .image_type(vk::ImageType::TYPE_2D)
            .format(info.image_format)
            .extent(info.image_extent.into())
            .mip_levels(1)
            .array_layers(info.image_array_layers)
            .samples(vk::SampleCountFlags::TYPE_1)
            .usage(info.image_usage);
        let make_image = |_| {
            let mut image = Image::new(device, &image_info)?;
            if image.format.block_bytes != 4 {
                let cause = format!(
                    "{:?} is not one of the surface's formats",
                    info.image_format
                );
                return Err(device.fail(vk::Result::ERROR_INITIALIZATION_FAILED, &cause));
            }
            let memory = Memory::allocate(device, image.layout.size())?;
            image.bind(device, memory.bytes())?;
            Ok((Owned::new(image)?, memory))
        };
        let indices = 0..info.min_image_count;
        Ok(Self {
            context: device.context.clone(),
            images: indices.clone().map(make_image).collect::<Result<_>>()?,
            window,
            state: Arc::new(Mutex::new(State {
                free: indices.collect(),
                queued: 0,
                health: Ok(()),
            })),
        })
    }
}

impl Swapchain {
    pub fn memory(&self, index: u32) -> Bytes {
        self.images
            .get(index as usize)
            .map_or(Bytes::EMPTY, |(_, memory)| memory.bytes())
    }

    unsafe fn presentation(&self, index: u32) -> Presentation {
        let image = self.images[index as usize]
            .0
            .surface(vk::ImageAspectFlags::COLOR, 0);
        self.state.lock().queued += 1;
        Presentation {
            image,
            index,
            window: self.window,
            state: self.state.clone(),
        }
    }
}

impl Drop for Swapchain {
    fn drop(&mut self) {
        // An application has no way to wait for a presentation, and a lost device makes none.
        let _lost = self
            .context
            .monitor
            .wait(FOREVER, || self.state.lock().queued == 0);
    }
}

/// One image on its way to the screen.
pub struct Presentation {
    image: texel::Surface,
    index: u32,
    window: Option<(Window, Geometry)>,
    state: Arc<Mutex<State>>,
}

impl Presentation {
    pub fn show(self) {
        let health = self.window.map_or(Ok(()), |(window, geometry)| {
            // SAFETY: the swapchain checked the format, and keeps its images while any is queued.
            let now = unsafe { window.show(&self.image, geometry) }
                .ok_or(vk::Result::ERROR_SURFACE_LOST_KHR)?;
            let fits =
                (now.extent.width, now.extent.height) == (self.image.width, self.image.height);
            fits.then_some(()).ok_or(vk::Result::SUBOPTIMAL_KHR)
        });
        let mut state = self.state.lock();
        state.health = health;
        state.queued -= 1;
        state.free.push_back(self.index);
    }
}

pub unsafe fn images(
    _device: vk::Device,
    swapchain: &Swapchain,
    count: &mut u32,
    out: *mut vk::Image,
) -> Result {
    let handles: Vec<_> = swapchain
        .images
        .iter()
        .map(|(image, _)| image.handle())
        .collect();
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
    let monitor = &device.context.monitor;
    match monitor.wait(timeout, || !swapchain.state.lock().free.is_empty()) {
        Err(vk::Result::TIMEOUT) if timeout == 0 => return Err(vk::Result::NOT_READY),
        waited => waited?,
    }
    let health = swapchain.state.lock().health;
    if health == Err(vk::Result::ERROR_SURFACE_LOST_KHR) {
        return health;
    }
    *out = swapchain
        .state
        .lock()
        .free
        .pop_front()
        .ok_or(vk::Result::NOT_READY)?;
    let signals = semaphore
        .map(|semaphore| semaphore.signal_point(0))
        .into_iter()
        .chain(fence.map(Fence::signaled));
    signals.for_each(|signal| signal.reach());
    monitor.notify();
    health
}

pub unsafe fn acquire2(
    device: &Device,
    info: &vk::AcquireNextImageInfoKHR,
    out: &mut u32,
) -> Result {
    let (semaphore, fence) = (
        Semaphore::optional(info.semaphore),
        Fence::optional(info.fence),
    );
    acquire(
        device,
        Swapchain::get(info.swapchain),
        info.timeout,
        semaphore,
        fence,
        out,
    )
}

/// Each result is what the swapchain's previous presentation found.
pub unsafe fn present(queue: &Queue, info: &vk::PresentInfoKHR) -> Result {
    let swapchains: Vec<_> = array(info.p_swapchains, info.swapchain_count)
        .iter()
        .map(|&swapchain| Swapchain::get(swapchain))
        .collect();
    let indices = array(info.p_image_indices, info.swapchain_count);
    let waits = array(info.p_wait_semaphores, info.wait_semaphore_count).iter();
    let waits = waits.map(|&semaphore| Step::Wait(Semaphore::get(semaphore).wait_point(0)));
    let images = swapchains.iter().zip(indices);
    let shows = images.map(|(swapchain, &index)| Step::Present(swapchain.presentation(index)));
    queue.send(waits.chain(shows))?;
    let healths: Vec<_> = swapchains
        .iter()
        .map(|swapchain| swapchain.state.lock().health)
        .collect();
    for (slot, health) in array_mut(info.p_results, info.swapchain_count)
        .iter_mut()
        .zip(&healths)
    {
        *slot = health.err().unwrap_or(vk::Result::SUCCESS);
    }
    healths
        .into_iter()
        .filter_map(Result::err)
        .min()
        .map_or(Ok(()), Err)
}
