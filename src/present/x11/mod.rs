//! X11 windows, on the application's own connection.
//!
//! Every request is of the checked kind. The error of an unchecked one would reach the application's
//! event loop, or end an Xlib program.

mod drawing;
mod protocol;
mod segments;

pub use drawing::Drawing;

use super::output::Lost;
use crate::system::socket::NoPipeSignal;
use ash::vk;
use protocol::{Connection, Cookie, GeometryReply, Packet, Xcb, XlibBridge};
use std::{ffi::c_void, os::fd::RawFd, ptr};

#[derive(Clone, Copy)]
pub struct Window {
    xcb: &'static Xcb,
    /// Open, though perhaps broken, for as long as the window is used.
    connection: Connection,
    id: u32,
}

// SAFETY: `libxcb` lets any thread use a connection.
unsafe impl Send for Window {}
// SAFETY: as above.
unsafe impl Sync for Window {}

#[derive(Clone, Copy)]
pub struct Geometry {
    pub extent: vk::Extent2D,
    pub depth: u8,
}

impl Geometry {
    /// A compositor blends the windows that have bits for alpha.
    pub fn alpha(self) -> vk::CompositeAlphaFlagsKHR {
        match self.depth {
            32 => vk::CompositeAlphaFlagsKHR::PRE_MULTIPLIED,
            _ => vk::CompositeAlphaFlagsKHR::OPAQUE,
        }
    }
}

impl From<GeometryReply> for Geometry {
    fn from(reply: GeometryReply) -> Self {
        let (width, height) = (reply.width.into(), reply.height.into());
        Self {
            extent: vk::Extent2D { width, height },
            depth: reply.depth,
        }
    }
}

impl Window {
    /// # Safety
    /// The connection stays open for as long as the window is used.
    pub unsafe fn from_xcb(connection: Connection, id: u32) -> Result<Self, String> {
        Ok(Self {
            xcb: Xcb::load()?,
            connection,
            id,
        })
    }

    /// # Safety
    /// The display stays open for as long as the window is used.
    pub unsafe fn from_xlib(display: *mut c_void, id: u32) -> Result<Self, String> {
        Self::from_xcb((XlibBridge::load()?.XGetXCBConnection)(display), id)
    }

    pub fn geometry(&self) -> Result<Geometry, Lost> {
        let _quiet = NoPipeSignal::new();
        // SAFETY: the reply is of the request's type.
        unsafe { self.reply::<GeometryReply>(self.ask_geometry()) }.map(Geometry::from)
    }

    fn ask_geometry(&self) -> Cookie {
        // SAFETY: the connection is open.
        unsafe { (self.xcb.xcb_get_geometry)(self.connection, self.id) }
    }

    /// # Safety
    /// The request's reply starts with a `T`, and nothing else takes it.
    unsafe fn reply<T: Copy>(&self, request: Cookie) -> Result<T, Lost> {
        let mut error = ptr::null_mut();
        let reply = (self.xcb.xcb_wait_for_reply)(self.connection, request, &mut error);
        unpack(reply, error)
    }

    /// As [`Self::reply`], or `None` if that has yet to come.
    unsafe fn reply_so_far<T: Copy>(&self, request: Cookie) -> Option<Result<T, Lost>> {
        let (mut reply, mut error) = (ptr::null_mut(), ptr::null_mut());
        let has_come =
            (self.xcb.xcb_poll_for_reply)(self.connection, request, &mut reply, &mut error);
        (has_come != 0).then(|| unpack(reply, error))
    }

    /// Drops a request's reply or error.
    fn ignore(&self, request: Cookie) {
        // SAFETY: the connection is open.
        unsafe { (self.xcb.xcb_discard_reply)(self.connection, request) };
    }

    fn flush(&self) -> Result<(), Lost> {
        // SAFETY: the connection is open.
        let is_sent = unsafe { (self.xcb.xcb_flush)(self.connection) } > 0;
        is_sent.then_some(()).ok_or(Lost)
    }

    fn new_id(&self) -> u32 {
        // SAFETY: the connection is open.
        unsafe { (self.xcb.xcb_generate_id)(self.connection) }
    }

    fn socket(&self) -> RawFd {
        // SAFETY: the connection is open.
        unsafe { (self.xcb.xcb_get_file_descriptor)(self.connection) }
    }
}

/// Frees both. A broken connection gives neither.
unsafe fn unpack<T: Copy>(reply: Packet, error: Packet) -> Result<T, Lost> {
    let contents = reply.cast::<T>().as_ref().copied();
    libc::free(reply);
    libc::free(error);
    contents.ok_or(Lost)
}
