//! X11 windows, through `libxcb`, which is loaded on first use.

use ash::vk;
use libloading::Library;
use std::{
    ffi::{c_uint, c_void},
    ptr,
    sync::LazyLock,
};
use texel::Surface;

type Connection = *mut c_void;
/// The number of a request, which `libxcb` wraps in a struct of one member.
type Cookie = c_uint;

const Z_PIXMAP: u8 = 2;
const PIXEL_BYTES: usize = 4;
/// The header of a `PutImage` request in its long form.
const PUT_IMAGE_HEADER_BYTES: usize = 28;

#[repr(C)]
#[derive(Clone, Copy)]
struct GeometryReply {
    _response_type: u8,
    depth: u8,
    _sequence: u16,
    _length: u32,
    _root: u32,
    _position: [i16; 2],
    width: u16,
    height: u16,
}

/// Declares a library's functions, and a `load` that finds them all.
macro_rules! library {
    ($name:ident = $file:literal { $($function:ident($($parameter:ty),*) $(-> $result:ty)?;)* }) => {
        #[allow(non_snake_case, reason = "the names are the library's")]
        struct $name {
            $($function: unsafe extern "C" fn($($parameter),*) $(-> $result)?,)*
            _library: Library,
        }

        impl $name {
            fn load() -> Result<&'static Self, String> {
                static LOADED: LazyLock<Result<$name, libloading::Error>> = LazyLock::new(|| {
                    // SAFETY: loading runs no code that has preconditions, and each type is the
                    // function's C prototype.
                    unsafe {
                        let library = Library::new($file)?;
                        Ok($name {
                            $($function: *library.get(stringify!($function).as_bytes())?,)*
                            _library: library,
                        })
                    }
                });
                LOADED.as_ref().map_err(|error| format!("cannot load {}: {error}", $file))
            }
        }
    };
}

library!(Xcb = "libxcb.so.1" {
    xcb_generate_id(Connection) -> u32;
    xcb_get_maximum_request_length(Connection) -> u32;
    xcb_discard_reply(Connection, Cookie);
    xcb_get_geometry(Connection, u32) -> Cookie;
    xcb_get_geometry_reply(Connection, Cookie, *mut *mut c_void) -> *mut GeometryReply;
    xcb_create_gc_checked(Connection, u32, u32, u32, *const u32) -> Cookie;
    xcb_free_gc_checked(Connection, u32) -> Cookie;
    xcb_put_image_checked(Connection, u8, u32, u32, u16, u16, i16, i16, u8, u8, u32, *const u8) -> Cookie;
});

library!(XlibBridge = "libX11-xcb.so.1" {
    XGetXCBConnection(*mut c_void) -> Connection;
});

#[derive(Clone, Copy)]
pub struct Window {
    xcb: &'static Xcb,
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
    depth: u8,
}

impl Geometry {
    /// At these depths, a pixel is the four bytes of `B8G8R8A8`.
    pub fn is_presentable(self) -> bool {
        matches!(self.depth, 24 | 32)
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

    /// `None` if the window or the display is gone.
    pub fn geometry(&self) -> Option<Geometry> {
        let Self {
            xcb,
            connection,
            id,
        } = *self;
        // SAFETY: the connection is open, and the reply and the error are ours to free.
        unsafe {
            let mut error = ptr::null_mut();
            let reply = (xcb.xcb_get_geometry_reply)(
                connection,
                (xcb.xcb_get_geometry)(connection, id),
                &mut error,
            );
            let geometry = reply.as_ref().map(|reply| Geometry {
                extent: vk::Extent2D {
                    width: reply.width.into(),
                    height: reply.height.into(),
                },
                depth: reply.depth,
            });
            libc::free(reply.cast());
            libc::free(error);
            geometry
        }
    }

    /// Draws the image, and returns the window's geometry once the server has done so.
    ///
    /// # Safety
    /// The image is alive, and has four bytes for each pixel.
    pub unsafe fn show(&self, image: &Surface, depth_from: Geometry) -> Option<Geometry> {
        let Self {
            xcb,
            connection,
            id,
        } = *self;
        // An unchecked request's error would reach the application's event loop, or end an Xlib program.
        let ignore_errors = |request| (xcb.xcb_discard_reply)(connection, request);
        let request_bytes = (xcb.xcb_get_maximum_request_length)(connection) as usize * 4;
        let rows_per_request =
            (request_bytes.saturating_sub(PUT_IMAGE_HEADER_BYTES) / image.row_pitch).max(1);
        let row_bytes = image.width as usize * PIXEL_BYTES;
        let context = (xcb.xcb_generate_id)(connection);
        ignore_errors((xcb.xcb_create_gc_checked)(
            connection,
            context,
            id,
            0,
            ptr::null(),
        ));
        let mut packed = Vec::new();
        for top in (0..image.height as usize).step_by(rows_per_request) {
            let rows = top..(top + rows_per_request).min(image.height as usize);
            packed.clear();
            for row in rows.clone() {
                packed.extend_from_slice(std::slice::from_raw_parts(
                    image.base.add(row * image.row_pitch),
                    row_bytes,
                ));
            }
            let (width, height, length) =
                (image.width as u16, rows.len() as u16, packed.len() as u32);
            ignore_errors((xcb.xcb_put_image_checked)(
                connection,
                Z_PIXMAP,
                id,
                context,
                width,
                height,
                0,
                top as i16,
                0,
                depth_from.depth,
                length,
                packed.as_ptr(),
            ));
        }
        ignore_errors((xcb.xcb_free_gc_checked)(connection, context));
        self.geometry()
    }
}
