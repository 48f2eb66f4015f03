//! What a swapchain asks of a window system, and what it learns from it.

use crate::resource::memory::Memory;
use ash::vk;
use parking_lot::Mutex;
use std::{collections::VecDeque, time::Duration};

/// The window, or the connection to its display, is gone.
#[derive(Clone, Copy)]
pub struct Lost;

/// The pixels of one of a swapchain's images.
pub struct Picture {
    pub pixels: texel::Surface,
    pub memory: Memory,
}

/// A request to show an image.
pub struct Frame {
    pub index: u32,
    /// Zero if the application gave it none.
    pub id: u64,
    pub mode: vk::PresentModeKHR,
    /// The parts that differ from the frame before. They lie inside the image.
    pub damage: Vec<vk::Rect2D>,
}

/// What is known of a swapchain's images and of its window.
#[derive(Default)]
pub struct Status {
    /// The images that can be acquired, oldest first.
    pub free: VecDeque<u32>,
    /// The highest ID of a frame that has been shown.
    pub shown: u64,
    /// The window has had another size than the images.
    pub is_suboptimal: bool,
    pub is_lost: bool,
    pub is_retired: bool,
}

impl Status {
    pub fn note_shown(&mut self, id: u64) {
        self.shown = self.shown.max(id);
    }
}

/// One swapchain's way to a window.
pub trait Output: Send + Sync {
    /// Sends a frame whose pixels are finished, and does not wait for an answer.
    fn show(&self, frame: &Frame, picture: &Picture, status: &Mutex<Status>) -> Result<(), Lost>;

    /// Whether [`Self::show`] belongs inside `vkQueuePresentKHR`, and not on the queue's thread.
    fn shows_in_the_call(&self) -> bool {
        false
    }

    /// Whether the server owes an answer. It is in the status before this turns false.
    fn expects_news(&self) -> bool {
        false
    }

    /// Brings the status up to date. If nothing is new, it may wait for as long as `limit`.
    fn listen(&self, _limit: Duration, _status: &Mutex<Status>) -> Result<(), Lost> {
        Ok(())
    }
}

pub struct Headless;

impl Output for Headless {
    fn show(&self, frame: &Frame, _picture: &Picture, status: &Mutex<Status>) -> Result<(), Lost> {
        let mut status = status.lock();
        status.free.push_back(frame.index);
        status.note_shown(frame.id);
        Ok(())
    }
}
