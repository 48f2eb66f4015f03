//! Wayland surfaces, through `wl_shm`.

mod buffers;
mod link;
mod protocol;

pub use buffers::Buffers;

use super::output::Lost;
use crate::system::socket::{self, Readiness};
use link::Link;
use parking_lot::Mutex;
use protocol::{Proxy, Wayland};
use std::{
    sync::{Arc, OnceLock, Weak},
    time::Duration,
};

pub struct Window {
    wayland: &'static Wayland,
    display: Proxy,
    surface: Proxy,
    /// Only swapchains keep it, since Vulkan lets the display close once they are gone.
    link: Mutex<Weak<Link>>,
    formats: OnceLock<Vec<u32>>,
}

impl Window {
    /// # Safety
    /// The display and the surface are valid for as long as the window is used.
    pub unsafe fn new(display: Proxy, surface: Proxy) -> Result<Self, String> {
        Ok(Self {
            wayland: Wayland::load()?,
            display,
            surface,
            link: Mutex::default(),
            formats: OnceLock::new(),
        })
    }

    /// Asks the compositor nothing.
    pub fn check(&self) -> Result<(), Lost> {
        // SAFETY: the display is valid.
        let is_broken = unsafe {
            let socket = (self.wayland.wl_display_get_fd)(self.display);
            (self.wayland.wl_display_get_error)(self.display) != 0
                || socket::poll(socket, Duration::ZERO) == Readiness::Closed
        };
        if is_broken { Err(Lost) } else { Ok(()) }
    }

    /// The compositor's values of `wl_shm.format`.
    pub fn formats(&self) -> Result<&[u32], Lost> {
        self.check()?;
        if let Some(formats) = self.formats.get() {
            return Ok(formats);
        }
        let formats = self.link()?.formats();
        Ok(self.formats.get_or_init(|| formats))
    }

    fn link(&self) -> Result<Arc<Link>, Lost> {
        let mut kept = self.link.lock();
        let link = match kept.upgrade() {
            Some(link) => link,
            // SAFETY: the display and the surface outlive the swapchains.
            None => Arc::new(unsafe { Link::new(self.wayland, self.display, self.surface) }?),
        };
        *kept = Arc::downgrade(&link);
        Ok(link)
    }
}
