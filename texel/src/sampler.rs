//! A sampler's state, in the form that kernels want.

use ash::vk;

/// The largest sum of the sampler's and the shader's bias.
pub(crate) const MAX_LOD_BIAS: f32 = 16.0;
pub(crate) const MAX_ANISOTROPY: f32 = 16.0;

/// The fractional bits of a level of detail in fixed point.
pub(crate) const LOD_BITS: u32 = 17;
/// With any bias, a level of detail this far from zero is outside every image.
pub(crate) const MAX_LOD: f32 = 31.5;

#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct SamplerInfo {
    pub mag_filter: vk::Filter,
    pub min_filter: vk::Filter,
    pub mipmap_mode: vk::SamplerMipmapMode,
    pub address_modes: [vk::SamplerAddressMode; 3],
    pub lod_bias: f32,
    /// 1 turns anisotropic filtering off.
    pub max_anisotropy: f32,
    /// For the instructions that compare.
    pub compare: vk::CompareOp,
    pub min_lod: f32,
    pub max_lod: f32,
    /// The bits of floats or integers, as the format has.
    pub border: [u32; 4],
    pub unnormalized: bool,
    /// Whether a cube's faces join. If not, the address modes apply within each face.
    pub seamless: bool,
    pub reduction: vk::SamplerReductionMode,
}

impl Default for SamplerInfo {
    /// The nearest texel of the nearest level, repeating.
    fn default() -> Self {
        Self {
            mag_filter: vk::Filter::NEAREST,
            min_filter: vk::Filter::NEAREST,
            mipmap_mode: vk::SamplerMipmapMode::NEAREST,
            address_modes: [vk::SamplerAddressMode::REPEAT; 3],
            lod_bias: 0.0,
            max_anisotropy: 1.0,
            compare: vk::CompareOp::ALWAYS,
            min_lod: 0.0,
            max_lod: vk::LOD_CLAMP_NONE,
            border: [0; 4],
            unnormalized: false,
            seamless: true,
            reduction: vk::SamplerReductionMode::WEIGHTED_AVERAGE,
        }
    }
}

/// What becomes of a texel index outside the image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Wrap {
    Repeat,
    Mirror,
    Clamp,
    Border,
    MirrorOnce,
    /// Indices may be one texel outside, on the next face of a cube.
    Seamless,
}

/// What a sampler demands of a filter. A view has a filter for each class.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Class {
    /// One texel.
    Point,
    Average,
    Minimum,
    Maximum,
}

impl Class {
    pub const ALL: [Self; 4] = [Self::Point, Self::Average, Self::Minimum, Self::Maximum];
}

/// The kinds of sampler that have kernels of their own. All but the last are plain: they have one
/// filter whether they magnify or minify.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Route {
    Point,
    Linear,
    Anisotropic,
    Other,
}

impl Route {
    pub const ALL: [Self; 4] = [Self::Point, Self::Linear, Self::Anisotropic, Self::Other];
}

/// It holds no address, and its layout is fixed, so that stored code can have a copy of it.
#[derive(Clone, Debug)]
#[repr(C)]
pub struct Sampler {
    pub(crate) info: SamplerInfo,
    pub(crate) wraps: [Wrap; 3],
    /// Whether x and y count texels. Vulkan forbids that where they repeat, and then they do not.
    pub(crate) counts_texels: [bool; 2],
    pub(crate) class: Class,
    pub(crate) route: Route,
    pub(crate) anisotropic: bool,
    /// The lanes that filter linearly when they magnify, and when they minify: all or none.
    pub(crate) linear: [u16; 2],
    pub(crate) fixed_lod_bias: i32,
    /// The limits of the level of detail in fixed point, neither negative.
    pub(crate) lod_range: [i32; 2],
}

impl Sampler {
    pub fn new(info: &SamplerInfo) -> Self {
        let wraps = info.address_modes.map(|mode| match mode {
            vk::SamplerAddressMode::REPEAT => Wrap::Repeat,
            vk::SamplerAddressMode::MIRRORED_REPEAT => Wrap::Mirror,
            vk::SamplerAddressMode::CLAMP_TO_BORDER => Wrap::Border,
            vk::SamplerAddressMode::MIRROR_CLAMP_TO_EDGE => Wrap::MirrorOnce,
            _ => Wrap::Clamp,
        });
        let linear = [info.mag_filter, info.min_filter].map(|filter| filter != vk::Filter::NEAREST);
        let blends = linear.contains(&true) || info.mipmap_mode != vk::SamplerMipmapMode::NEAREST;
        let class = match info.reduction {
            vk::SamplerReductionMode::MIN => Class::Minimum,
            vk::SamplerReductionMode::MAX => Class::Maximum,
            _ if blends => Class::Average,
            _ => Class::Point,
        };
        let anisotropic = info.max_anisotropy > 1.0 && class == Class::Average;
        let route = match (class, linear) {
            (Class::Point, _) => Route::Point,
            (Class::Average, [true, true]) if anisotropic => Route::Anisotropic,
            (Class::Average, [true, true]) => Route::Linear,
            _ => Route::Other,
        };
        let all_if = |condition: bool| if condition { u16::MAX } else { 0 };
        let fixed = |lod: f32| (lod * (1 << LOD_BITS) as f32) as i32;
        Self {
            info: SamplerInfo {
                max_anisotropy: info.max_anisotropy.min(MAX_ANISOTROPY),
                ..*info
            },
            wraps,
            counts_texels: [wraps[0], wraps[1]]
                .map(|wrap| info.unnormalized && !matches!(wrap, Wrap::Repeat | Wrap::Mirror)),
            class,
            route,
            anisotropic,
            linear: linear.map(all_if),
            fixed_lod_bias: fixed(info.lod_bias.clamp(-MAX_LOD_BIAS, MAX_LOD_BIAS)),
            lod_range: [info.min_lod, info.max_lod].map(|lod| fixed(lod.clamp(0.0, MAX_LOD))),
        }
    }

    /// Its bytes, with zeros as padding. Their address serves as a sampler's.
    pub fn to_words(&self) -> Vec<u32> {
        const { assert!(align_of::<Self>() == align_of::<u32>()) };
        let mut words = vec![0; size_of::<Self>() / 4];
        let copy = words.as_mut_ptr().cast::<Self>();
        // The patterns make sure that no field is left out.
        macro_rules! copy_fields {
            ($($outer:ident),*; $($inner:ident),*) => {
                let Self { $($outer,)* info: SamplerInfo { $($inner),* } } = *self;
                // SAFETY: the words have a sampler's size and alignment, and none of these fields has
                // padding of its own.
                unsafe {
                    $((&raw mut (*copy).$outer).write($outer);)*
                    $((&raw mut (*copy).info.$inner).write($inner);)*
                }
            };
        }
        copy_fields!(
            wraps, counts_texels, class, route, anisotropic, linear, fixed_lod_bias, lod_range;
            mag_filter, min_filter, mipmap_mode, address_modes, lod_bias, max_anisotropy, compare,
            min_lod, max_lod, border, unnormalized, seamless, reduction
        );
        words
    }
}
