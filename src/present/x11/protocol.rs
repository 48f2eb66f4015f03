//! The parts of `libxcb` and its relatives that presentation uses.

use std::ffi::{c_char, c_int, c_uint, c_void};

pub type Connection = *mut c_void;
/// The number of a request, which `libxcb` wraps in a struct of one member.
pub type Cookie = c_uint;
/// A reply or an error, which whoever receives it must free.
pub type Packet = *mut c_void;

pub const Z_PIXMAP: u8 = 2;
pub const GC_GRAPHICS_EXPOSURES: u32 = 1 << 16;
/// The header of a `PutImage` request in its long form.
pub const PUT_IMAGE_HEADER_BYTES: usize = 28;

#[repr(C)]
#[derive(Clone, Copy)]
pub struct GeometryReply {
    _response_type: u8,
    pub depth: u8,
    _sequence: u16,
    _length: u32,
    _root: u32,
    _position: [i16; 2],
    pub width: u16,
    pub height: u16,
}

#[repr(C)]
#[derive(Clone, Copy)]
pub struct ExtensionReply {
    _header: [u8; 8],
    pub is_present: u8,
}

#[repr(C)]
#[derive(Clone, Copy)]
pub struct ShmVersionReply {
    _header: [u8; 8],
    pub version: [u16; 2],
}

library!(Xcb = "libxcb.so.1" {
    xcb_generate_id(Connection) -> u32;
    xcb_get_file_descriptor(Connection) -> c_int;
    xcb_get_maximum_request_length(Connection) -> u32;
    xcb_flush(Connection) -> c_int;
    xcb_discard_reply(Connection, Cookie);
    xcb_poll_for_reply(Connection, Cookie, *mut Packet, *mut Packet) -> c_int;
    xcb_wait_for_reply(Connection, Cookie, *mut Packet) -> Packet;
    xcb_request_check(Connection, Cookie) -> Packet;
    xcb_query_extension(Connection, u16, *const c_char) -> Cookie;
    xcb_get_geometry(Connection, u32) -> Cookie;
    xcb_create_gc_checked(Connection, u32, u32, u32, *const u32) -> Cookie;
    xcb_set_clip_rectangles_checked(Connection, u8, u32, i16, i16, u32, *const [u16; 4]) -> Cookie;
    xcb_free_gc_checked(Connection, u32) -> Cookie;
    xcb_put_image_checked(Connection, u8, u32, u32, u16, u16, i16, i16, u8, u8, u32, *const u8) -> Cookie;
});

library!(Shm = "libxcb-shm.so.0" {
    xcb_shm_query_version(Connection) -> Cookie;
    xcb_shm_attach_fd_checked(Connection, u32, c_int, u8) -> Cookie;
    xcb_shm_detach_checked(Connection, u32) -> Cookie;
    xcb_shm_put_image_checked(
        Connection, u32, u32, u16, u16, u16, u16, u16, u16, i16, i16, u8, u8, u8, u32, u32
    ) -> Cookie;
});

library!(XlibBridge = "libX11-xcb.so.1" {
    XGetXCBConnection(*mut c_void) -> Connection;
});
