//! `vkQueuePresentKHR`. A queue's thread sends each image on its way after the work before it.

use super::{
    output::Frame,
    swapchain::{Screen, Swapchain},
};
use crate::{
    Result,
    boundary::{
        array::{array, array_mut},
        chain,
        handle::Object,
        newer,
    },
    device::Context,
    queue::{Queue, Step},
    sync::{fence::Fence, semaphore::Semaphore},
};
use ash::vk;
use std::{sync::Arc, time::Duration};

/// One image on its way to the screen.
pub struct Presentation {
    screen: Arc<Screen>,
    frame: Frame,
}

impl Presentation {
    pub fn show(self, context: &Context) {
        if let Some(capture) = &context.capture {
            // SAFETY: the screen owns the memory of its pictures.
            unsafe { capture.present(&self.screen.pictures[self.frame.index as usize].pixels) };
        }
        self.screen.show(&self.frame);
    }
}

/// What the chain says about each swapchain. A list is empty if it says nothing.
struct Wishes<'a> {
    ids: &'a [u64],
    modes: &'a [vk::PresentModeKHR],
    regions: &'a [vk::PresentRegionKHR<'a>],
    fences: &'a [vk::Fence],
}

impl Wishes<'_> {
    unsafe fn of(info: &vk::PresentInfoKHR) -> Self {
        let (next, count) = (info.p_next, info.swapchain_count);
        let ids = chain::find::<vk::PresentIdKHR>(next).map(|ids| ids.p_present_ids);
        let ids = ids.or(chain::find::<newer::PresentId2>(next).map(|ids| ids.p_present_ids));
        Self {
            ids: ids.map_or(&[], |ids| array(ids, count)),
            modes: chain::find::<vk::SwapchainPresentModeInfoEXT>(next)
                .map_or(&[], |modes| array(modes.p_present_modes, count)),
            regions: chain::find::<vk::PresentRegionsKHR>(next)
                .map_or(&[], |regions| array(regions.p_regions, count)),
            fences: chain::find::<vk::SwapchainPresentFenceInfoEXT>(next)
                .map_or(&[], |fences| array(fences.p_fences, count)),
        }
    }

    /// The presentation of image `index` of the swapchain at `place` in the lists.
    unsafe fn presentation(&self, place: usize, swapchain: &Swapchain, index: u32) -> Presentation {
        let mut mode = swapchain.mode.lock();
        *mode = self.modes.get(place).copied().unwrap_or(*mode);
        let pixels = &swapchain.screen.pictures[index as usize].pixels;
        let whole = vk::Extent2D {
            width: pixels.width,
            height: pixels.height,
        };
        let region = self.regions.get(place);
        let damage = match region.map(|region| array(region.p_rectangles, region.rectangle_count)) {
            None | Some([]) => vec![whole.into()],
            Some(parts) => parts.iter().filter_map(|part| clip(part, whole)).collect(),
        };
        let id = self.ids.get(place).copied().unwrap_or(0);
        Presentation {
            screen: swapchain.screen.clone(),
            frame: Frame {
                index,
                id,
                mode: *mode,
                damage,
            },
        }
    }
}

/// `None` if no pixel is left.
fn clip(part: &vk::RectLayerKHR, whole: vk::Extent2D) -> Option<vk::Rect2D> {
    let span = |start: i32, length: u32, limit: u32| {
        let ends = [i64::from(start), i64::from(start) + i64::from(length)];
        let [start, end] = ends.map(|end| end.clamp(0, limit.into()));
        (start < end).then_some((start as i32, (end - start) as u32))
    };
    let (x, width) = span(part.offset.x, part.extent.width, whole.width)?;
    let (y, height) = span(part.offset.y, part.extent.height, whole.height)?;
    Some(vk::Rect2D {
        offset: vk::Offset2D { x, y },
        extent: vk::Extent2D { width, height },
    })
}

/// Each result is what the swapchain has heard of its window so far.
pub unsafe fn present(queue: &Queue, info: &vk::PresentInfoKHR) -> Result {
    let wishes = Wishes::of(info);
    let handles = array(info.p_swapchains, info.swapchain_count);
    let swapchains = || handles.iter().map(|&handle| Swapchain::get(handle));
    let images = swapchains().zip(array(info.p_image_indices, info.swapchain_count));
    let (direct, queued): (Vec<_>, Vec<_>) = images
        .enumerate()
        .map(|(place, (swapchain, &index))| wishes.presentation(place, swapchain, index))
        .partition(|presentation| presentation.screen.output.shows_in_the_call());

    let waits = array(info.p_wait_semaphores, info.wait_semaphore_count).iter();
    let waits = waits.map(|&semaphore| Step::Wait(Semaphore::get(semaphore).wait_point(0)));
    let steps = waits.chain(queued.into_iter().map(Step::Present));
    // A server has its own mapping of an image, so all may be destroyed once the frame is sent.
    let fences = wishes
        .fences
        .iter()
        .filter_map(|&fence| Fence::optional(fence));
    let signals = fences.map(|fence| Step::Signal(fence.signaled()));
    if direct.is_empty() {
        queue.send(steps.chain(signals))?;
    } else {
        queue.send(steps)?;
        queue.wait_idle()?;
        direct
            .into_iter()
            .for_each(|frame| frame.show(&queue.context));
        queue.send(signals)?;
    }

    let results = array_mut(info.p_results, info.swapchain_count);
    let mut worst = None;
    for (place, swapchain) in swapchains().enumerate() {
        swapchain.screen.listen(Duration::ZERO);
        let code = swapchain.health().err();
        if let Some(result) = results.get_mut(place) {
            *result = code.unwrap_or(vk::Result::SUCCESS);
        }
        // Errors are negative, and so come before `VK_SUBOPTIMAL_KHR`.
        worst = worst.into_iter().chain(code).min();
    }
    worst.map_or(Ok(()), Err)
}
