//! The formats of swapchains, and what each window system calls them. No pixel is ever converted.

use ash::vk::Format;

pub struct Row {
    pub format: Format,
    /// The depths of the X11 windows that have such pixels.
    pub depths: &'static [u8],
    pub wayland: Option<WaylandCodes>,
}

/// Values of `wl_shm.format`.
#[derive(Clone, Copy)]
pub struct WaylandCodes {
    pub opaque: u32,
    pub with_alpha: u32,
}

const fn row(format: Format, depths: &'static [u8], codes: Option<[[u8; 4]; 2]>) -> Row {
    let wayland = match codes {
        Some([opaque, with_alpha]) => Some(WaylandCodes {
            opaque: u32::from_le_bytes(opaque),
            with_alpha: u32::from_le_bytes(with_alpha),
        }),
        None => None,
    };
    Row {
        format,
        depths,
        wayland,
    }
}

/// The two formats that every compositor has are numbered. The others have DRM's four letters.
const XRGB_AND_ARGB: [[u8; 4]; 2] = [1_u32.to_le_bytes(), 0_u32.to_le_bytes()];

/// A headless surface has them all.
pub static FORMATS: [Row; 8] = [
    row(Format::B8G8R8A8_UNORM, &[24, 32], Some(XRGB_AND_ARGB)),
    row(Format::B8G8R8A8_SRGB, &[24, 32], Some(XRGB_AND_ARGB)),
    row(Format::R8G8B8A8_UNORM, &[], Some([*b"XB24", *b"AB24"])),
    row(Format::R8G8B8A8_SRGB, &[], Some([*b"XB24", *b"AB24"])),
    row(
        Format::A2R10G10B10_UNORM_PACK32,
        &[30],
        Some([*b"XR30", *b"AR30"]),
    ),
    row(
        Format::A2B10G10R10_UNORM_PACK32,
        &[],
        Some([*b"XB30", *b"AB30"]),
    ),
    row(Format::R5G6B5_UNORM_PACK16, &[16], None),
    row(Format::R16G16B16A16_SFLOAT, &[], None),
];
