//! How a shader asks for an image operation. Filtering, level selection, cube faces and formats are
//! the kernels' business, since they run at the CPU's full width.

use crate::Word;
use serde::{Deserialize, Serialize};

/// Carries out `operation` for the lanes whose bits are set in `mask`.
///
/// `view` and `sampler` come from descriptors. A null view reads zeros and writes nothing. Where
/// descriptors differ between lanes, the shader makes one call for each pair. Operands may hold
/// any bits in any lane, and so may results outside `mask`. Only `Operands::texel` is changed.
pub type ImageFn = unsafe extern "C" fn(
    view: *const u8,
    sampler: *const u8,
    operation: Operation,
    mask: u32,
    operands: *mut Operands,
);

/// What every view of an image starts with. With it, a shader reads the simplest formats by itself.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct PlainTexels {
    /// The first level and layer.
    pub base: *const u8,
    /// Up to the end of the last texel. It is below 2^31, unless the format is not plain.
    pub bytes: u32,
    pub row_pitch: u32,
    pub width: u32,
    pub height: u32,
    pub format: PlainFormat,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(u32)]
pub enum PlainFormat {
    /// Only the [`ImageFn`] can read it.
    #[default]
    Other,
    Rgba8Unorm,
    /// Of floats or integers, as is the next.
    OneWord,
    FourWords,
}

impl PlainFormat {
    /// The 32-bit words in a texel.
    pub fn words(self) -> u32 {
        if self == Self::FourWords { 4 } else { 1 }
    }
}

/// An operation reads only the fields that it names. The rest are uninitialized.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct Operands {
    /// The result, or for [`Action::Write`] the value. Floats or integers, as the format has.
    pub texel: [Word; 4],
    /// x, y and z, or a cube's direction, after any projection. Floats where there is a sampler, and
    /// integers elsewhere, where a cube is a 2D array. Only `Operation::dimensions` are set.
    pub coordinates: [Word; 3],
    /// With [`Flags::LAYER`]. It has the coordinates' type.
    pub layer: Word,
    /// With [`Flags::BIAS`] or [`Flags::LOD`]. It has the coordinates' type.
    pub lod: Word,
    /// With [`Flags::COMPARE`].
    pub reference: Word,
    /// With [`Flags::MIN_LOD`].
    pub min_lod: Word,
    /// With [`Flags::SAMPLE`].
    pub sample: Word,
    /// With [`Flags::OFFSET`]: signed texels, for each coordinate. Only where there is a sampler.
    pub offset: [Word; 3],
    /// With [`Flags::GRADIENTS`]: each coordinate's derivative along x, then along y.
    pub gradients: [[Word; 3]; 2],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[repr(u8)]
pub enum Action {
    /// Without [`Flags::LOD`] or [`Flags::GRADIENTS`], derivatives come from each quad's coordinates,
    /// whatever the mask. A comparison's result is in the first component.
    Sample,
    /// The four texels of the footprint, in the order of `OpImageGather`.
    Gather,
    /// One texel by integer coordinates: a fetch, or a storage image or input attachment read.
    Read,
    Write,
    /// The low and high halves of a texel's address, for atomics. Zero when out of bounds.
    Address,
    /// Width, height, depth and layers, at level `lod` with [`Flags::LOD`]. A cube has six layers.
    QuerySize,
    /// The number of levels, then of samples.
    QueryCounts,
    /// The two results of `OpImageQueryLod`.
    QueryLod,
}

/// Which optional [`Operands`] an operation has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[repr(transparent)]
pub struct Flags(u8);

bitflags::bitflags! {
    impl Flags: u8 {
        const LAYER = 1;
        const BIAS = 1 << 1;
        const LOD = 1 << 2;
        const GRADIENTS = 1 << 3;
        const COMPARE = 1 << 4;
        const MIN_LOD = 1 << 5;
        const SAMPLE = 1 << 6;
        const OFFSET = 1 << 7;
    }
}

/// What an image instruction fixes at compile time. It is passed in one 32-bit register.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[repr(C)]
pub struct Operation {
    pub action: Action,
    pub flags: Flags,
    /// How many coordinates are set, from 0 to 3.
    pub dimensions: u8,
    /// The component that [`Action::Gather`] reads, or else one of the constants below.
    pub component: u8,
}

impl Operation {
    /// Marks an [`Action::Read`] of an input attachment, which the rasterizer may answer from a tile.
    pub const ATTACHMENT: u8 = 1;
    /// Asks for a residency code in place of the texel. It is 1 if a texel that counts has no
    /// memory, and otherwise 0.
    pub const RESIDENCY: u8 = 4;
    /// The same, for only the texel at the origin of a gather's footprint.
    pub const ORIGIN_RESIDENCY: u8 = 5;

    #[inline(always)]
    pub fn asks_for_residency(self) -> bool {
        self.component >= Self::RESIDENCY
    }

    pub fn to_bits(self) -> u32 {
        u32::from_ne_bytes([
            self.action as u8,
            self.flags.bits(),
            self.dimensions,
            self.component,
        ])
    }
}
