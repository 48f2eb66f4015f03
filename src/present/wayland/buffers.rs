//! One swapchain's images as `wl_buffer`s, and their way to the surface and back.

use super::{
    Window,
    link::{Kind, Link, Watched},
    protocol::*,
};
use crate::present::output::{Frame, Lost, Output, Picture, Status};
use ash::vk;
use parking_lot::Mutex;
use std::{
    collections::VecDeque,
    os::fd::{AsFd, AsRawFd},
    sync::Arc,
    time::{Duration, Instant},
};

/// A compositor never asks for the next frame of a hidden surface, and Vulkan requires progress.
const LONGEST_FRAME: Duration = Duration::from_millis(250);
/// Another thread may handle an event just before this one sleeps.
const LONGEST_NAP: Duration = Duration::from_millis(10);
/// More rectangles than this are not worth their requests, and could fill the socket.
const MOST_DAMAGE: usize = 64;

pub struct Buffers {
    buffers: Vec<Watched>,
    lent: Mutex<Lent>,
    link: Arc<Link>,
}

/// What the compositor has yet to answer for.
#[derive(Default)]
struct Lent {
    images: Vec<u32>,
    commits: VecDeque<Commit>,
    /// Whether the surface holds an earlier frame, for damage to be relative to.
    has_committed: bool,
}

struct Commit {
    id: u64,
    callback: Watched,
    /// For a frame that must not be replaced before it is drawn, when to stop waiting for that.
    deadline: Option<Instant>,
}

impl Buffers {
    pub fn new(window: &Window, pictures: &[Picture], format: u32) -> Result<Self, Lost> {
        let link = window.link()?;
        let buffers = pictures.iter().map(|picture| share(&link, picture, format));
        let buffers = buffers.collect::<Result<_, _>>()?;
        link.flush()?;
        Ok(Self {
            buffers,
            lent: Mutex::default(),
            link,
        })
    }

    fn is_frame_pending(&self) -> bool {
        let lent = self.lent.lock();
        lent.commits.iter().any(|commit| commit.deadline.is_some())
    }

    /// `None` is the whole surface.
    fn damage(&self, parts: Option<&[vk::Rect2D]>) {
        let Link {
            wayland, surface, ..
        } = *self.link;
        // SAFETY: the surface is alive, and has each request at its version.
        unsafe {
            let can_name_parts =
                (wayland.wl_proxy_get_version)(surface) >= SURFACE_DAMAGE_BUFFER_SINCE;
            match parts.filter(|parts| can_name_parts && parts.len() <= MOST_DAMAGE) {
                Some(parts) => {
                    for vk::Rect2D { offset, extent } in parts {
                        let part = [
                            offset.x as u32,
                            offset.y as u32,
                            extent.width,
                            extent.height,
                        ];
                        self.link
                            .send(surface, SURFACE_DAMAGE_BUFFER, &mut part.map(number));
                    }
                }
                None => {
                    let all = [0, 0, i32::MAX as u32, i32::MAX as u32];
                    self.link
                        .send(surface, SURFACE_DAMAGE, &mut all.map(number));
                }
            }
        }
    }
}

/// Makes a buffer of an image's own memory.
fn share(link: &Arc<Link>, picture: &Picture, format: u32) -> Result<Watched, Lost> {
    let texel::Surface {
        width,
        height,
        row_pitch,
        ..
    } = picture.pixels;
    let descriptor = picture.memory.file().ok_or(Lost)?.as_fd().as_raw_fd();
    let (pitch, interface) = (row_pitch as u32, link.wayland.wl_shm_pool_interface);
    // SAFETY: these are the requests' arguments, and the library copies the descriptor.
    unsafe {
        let arguments = &mut [NEW_ID, number(descriptor as u32), number(pitch * height)];
        let pool = link.create(link.shm, SHM_CREATE_POOL, interface, arguments)?;
        let arguments = &mut [
            NEW_ID,
            number(0),
            number(width),
            number(height),
            number(pitch),
            number(format),
        ];
        let buffer = Watched::new(link, Kind::Buffer, (pool, POOL_CREATE_BUFFER), arguments);
        link.send(pool, POOL_DESTROY, &mut []);
        (link.wayland.wl_proxy_destroy)(pool);
        buffer
    }
}

impl Output for Buffers {
    fn show(&self, frame: &Frame, _picture: &Picture, status: &Mutex<Status>) -> Result<(), Lost> {
        while self.is_frame_pending() {
            self.listen(LONGEST_NAP, status)?;
        }
        let (link, mut lent) = (&self.link, self.lent.lock());
        let buffer = Argument {
            pointer: self.buffers[frame.index as usize].proxy,
        };
        let is_paced = frame.mode == vk::PresentModeKHR::FIFO;
        // SAFETY: the objects are alive, and these are the requests' arguments.
        let callback = unsafe {
            let callback = |request| Watched::new(link, Kind::Callback, request, &mut [NEW_ID]);
            link.send(
                link.surface,
                SURFACE_ATTACH,
                &mut [buffer, number(0), number(0)],
            );
            self.damage(lent.has_committed.then_some(&frame.damage));
            let drawn = is_paced.then(|| callback((link.surface, SURFACE_FRAME)));
            link.send(link.surface, SURFACE_COMMIT, &mut []);
            drawn.unwrap_or_else(|| callback((link.display, DISPLAY_SYNC)))?
        };
        lent.has_committed = true;
        lent.images.push(frame.index);
        lent.commits.push_back(Commit {
            id: frame.id,
            callback,
            deadline: is_paced.then(|| Instant::now() + LONGEST_FRAME),
        });
        link.flush()
    }

    /// Vulkan promises that the commit is ordered with the application's own requests.
    fn shows_in_the_call(&self) -> bool {
        true
    }

    fn expects_news(&self) -> bool {
        let lent = self.lent.lock();
        !(lent.images.is_empty() && lent.commits.is_empty())
    }

    fn listen(&self, limit: Duration, status: &Mutex<Status>) -> Result<(), Lost> {
        self.link.dispatch(limit.min(LONGEST_NAP))?;
        let (mut lent, mut status) = (self.lent.lock(), status.lock());
        let is_released = |index: &mut u32| self.buffers[*index as usize].take_event();
        status.free.extend(lent.images.extract_if(.., is_released));
        let is_done = |commit: &mut Commit| {
            commit.callback.take_event() || commit.deadline.is_some_and(|end| end <= Instant::now())
        };
        while let Some(commit) = lent.commits.pop_front_if(is_done) {
            status.note_shown(commit.id);
        }
        Ok(())
    }
}
