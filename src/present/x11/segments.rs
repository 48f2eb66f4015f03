//! Images that the X server has mapped, through the MIT-SHM extension.
//!
//! They are passed as descriptors. The number of a System V segment would mean another segment, or
//! none, to a server outside the application's container.

use super::{
    Window,
    protocol::{ExtensionReply, Shm, ShmVersionReply, Z_PIXMAP},
};
use crate::{present::output::Picture, system::socket};
use ash::vk;
use std::{ffi::CStr, os::fd::IntoRawFd};

const EXTENSION: &CStr = c"MIT-SHM";
const VERSION_WITH_DESCRIPTORS: [u16; 2] = [1, 2];

pub struct Segments {
    shm: &'static Shm,
    window: Window,
    /// One for each image.
    ids: Vec<u32>,
}

impl Segments {
    /// The error is why the server cannot map the images.
    pub fn attach(window: Window, pictures: &[Picture]) -> Result<Self, String> {
        // `libxcb` closes a connection that is asked for what it lacks, so these checks come first.
        if !socket::is_local(window.socket()) {
            return Err("the display is across a network".into());
        }
        let shm = Shm::load()?;
        if version(window, shm).is_none_or(|version| version < VERSION_WITH_DESCRIPTORS) {
            return Err("the server lacks MIT-SHM 1.2".into());
        }
        if !pictures[0].pixels.row_pitch.is_multiple_of(4) {
            return Err("the rows of the images are not whole words".into());
        }
        let mut segments = Self {
            shm,
            window,
            ids: Vec::new(),
        };
        pictures
            .iter()
            .try_for_each(|picture| segments.add(picture))?;
        Ok(segments)
    }

    fn add(&mut self, picture: &Picture) -> Result<(), String> {
        let Window {
            xcb, connection, ..
        } = self.window;
        let file = picture.memory.file().ok_or("the images are not in files")?;
        let descriptor = file.duplicate().map_err(|cause| cause.to_string())?;
        let (id, is_read_only) = (self.window.new_id(), 1);
        // SAFETY: the server has the request, `libxcb` closes the descriptor, and the error is ours.
        let is_refused = unsafe {
            let attach = self.shm.xcb_shm_attach_fd_checked;
            let request = attach(connection, id, descriptor.into_raw_fd(), is_read_only);
            let error = (xcb.xcb_request_check)(connection, request);
            libc::free(error);
            !error.is_null()
        };
        if is_refused {
            return Err("the server refuses to map an image".into());
        }
        self.ids.push(id);
        Ok(())
    }

    /// Has the server copy a part of an image to the same place in the window.
    pub fn put(
        &self,
        (context, depth): (u32, u8),
        index: u32,
        pixels: &texel::Surface,
        part: vk::Rect2D,
    ) {
        let vk::Rect2D { offset, extent } = part;
        let padded_width = pixels.row_pitch / pixels.format.block_bytes as usize;
        let (sends_event, start) = (0, 0);
        // SAFETY: the server has the request, which holds no pointer.
        self.window.ignore(unsafe {
            (self.shm.xcb_shm_put_image_checked)(
                self.window.connection,
                self.window.id,
                context,
                padded_width as u16,
                pixels.height as u16,
                offset.x as u16,
                offset.y as u16,
                extent.width as u16,
                extent.height as u16,
                offset.x as i16,
                offset.y as i16,
                depth,
                Z_PIXMAP,
                sends_event,
                self.ids[index as usize],
                start,
            )
        });
    }
}

impl Drop for Segments {
    fn drop(&mut self) {
        for &id in &self.ids {
            // SAFETY: the server has the request.
            let request = unsafe { (self.shm.xcb_shm_detach_checked)(self.window.connection, id) };
            self.window.ignore(request);
        }
    }
}

fn version(window: Window, shm: &Shm) -> Option<[u16; 2]> {
    let Window {
        xcb, connection, ..
    } = window;
    let length = EXTENSION.count_bytes() as u16;
    // SAFETY: each reply is of its request's type, and the extension is used only if it is there.
    unsafe {
        let request = (xcb.xcb_query_extension)(connection, length, EXTENSION.as_ptr());
        if window.reply::<ExtensionReply>(request).ok()?.is_present == 0 {
            return None;
        }
        let reply = window.reply::<ShmVersionReply>((shm.xcb_shm_query_version)(connection));
        Some(reply.ok()?.version)
    }
}
