//! What an image or texel buffer descriptor points to: memory, and the kernels that suit it.

use crate::{
    Format, ImageLayout, Surface, Texels, YcbcrConversion, access, plane::Plane,
    residency::ResidentView, sample, ycbcr::Ycbcr,
};
use ash::vk;
use lanes::{
    Cpu,
    image::{PlainFormat, PlainTexels},
    kernel,
    vector::*,
};
use std::ops::Range;

pub struct ViewInfo<'a> {
    pub layout: &'a ImageLayout,
    pub plane_bases: [*mut u8; 3],
    pub view_type: vk::ImageViewType,
    /// The view's format, which may differ from the image's.
    pub format: &'static Format,
    /// One aspect. Colour with a conversion means all planes.
    pub aspect: vk::ImageAspectFlags,
    pub levels: Range<u32>,
    /// `0..1` for a 3D view, and slices for a 2D view of a 3D image.
    pub layers: Range<u32>,
    /// Narrows a 3D view of one level.
    pub slices: Option<Range<u32>>,
    /// The finest level of detail that may be read. It counts from the image's first level.
    pub min_lod: f32,
    pub swizzle: vk::ComponentMapping,
    pub conversion: Option<YcbcrConversion>,
}

/// What a view's coordinates span. Any shape but a volume may have layers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    Line,
    Flat,
    Volume,
    Cube,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Source {
    Channel(usize),
    Constant(u32),
}

/// Where each component of a result comes from. It is absent where it would change nothing.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Swizzle(Option<([Source; 4], Rearrange)>);

type Rearrange = fn(&[Source; 4], &mut Texels);

impl Swizzle {
    const IDENTITY: Self = Self(None);

    pub fn new(cpu: Cpu, mapping: vk::ComponentMapping, format: &Format) -> Self {
        let swizzles = [mapping.r, mapping.g, mapping.b, mapping.a];
        let sources = [0, 1, 2, 3].map(|component| match swizzles[component] {
            vk::ComponentSwizzle::ZERO => Source::Constant(0),
            vk::ComponentSwizzle::ONE => Source::Constant(format.one()),
            vk::ComponentSwizzle::R => Source::Channel(0),
            vk::ComponentSwizzle::G => Source::Channel(1),
            vk::ComponentSwizzle::B => Source::Channel(2),
            vk::ComponentSwizzle::A => Source::Channel(3),
            _ => Source::Channel(component),
        });
        Self((sources != [0, 1, 2, 3].map(Source::Channel)).then(|| (sources, rearrange(cpu))))
    }

    #[inline(always)]
    pub fn source(&self, component: usize) -> Source {
        let component = component % 4;
        (self.0).map_or(Source::Channel(component), |(sources, _)| {
            sources[component]
        })
    }

    #[inline(always)]
    pub fn apply(&self, texels: &mut Texels) {
        if let Some((sources, rearrange)) = &self.0 {
            rearrange(sources, texels);
        }
    }
}

/// A kernel, because a shader's wide loads would stall on narrower stores.
fn rearrange(cpu: Cpu) -> Rearrange {
    kernel!(cpu, |simd, sources: &[Source; 4], texels: &mut Texels| {
        let mut results = [U32::splat(simd, 0); 4];
        for (result, source) in results.iter_mut().zip(sources) {
            *result = match *source {
                Source::Channel(channel) => texels[channel % 4].u32(simd),
                Source::Constant(bits) => U32::splat(simd, bits),
            };
        }
        *texels = crate::words(results);
    })
}

#[repr(C)]
pub struct View {
    /// Shaders expect it first.
    plain: PlainTexels,
    pub(crate) plane: Plane,
    pub(crate) shape: Shape,
    pub(crate) swizzle: Swizzle,
    pub(crate) ycbcr: Option<Box<Ycbcr>>,
    pub(crate) sampling: sample::Kernels,
    pub(crate) access: access::Kernels,
    pub(crate) resident: Option<Box<ResidentView>>,
}

// SAFETY: a view only describes memory. Whatever reads or writes it is unsafe.
unsafe impl Send for View {}
// SAFETY: as above.
unsafe impl Sync for View {}

impl View {
    /// Levels and layers that the image lacks are replaced by its last.
    ///
    /// # Safety
    /// While the view is used, each plane's base points to the plane and then
    /// [`lanes::READ_PADDING`]. The image takes at most 2 GiB.
    pub unsafe fn image(cpu: Cpu, info: &ViewInfo) -> Self {
        let shape = match info.view_type {
            vk::ImageViewType::TYPE_1D | vk::ImageViewType::TYPE_1D_ARRAY => Shape::Line,
            vk::ImageViewType::TYPE_3D => Shape::Volume,
            vk::ImageViewType::CUBE | vk::ImageViewType::CUBE_ARRAY => Shape::Cube,
            _ => Shape::Flat,
        };
        let first_plane = info.layout.format.plane_of(info.aspect);
        let level_count = (info.levels.len() as u32).min(info.layout.levels - info.first_level());
        // SAFETY: the caller vouches for the planes.
        let surface = |plane, level| unsafe { info.surface(plane, level, shape) };
        let first = Plane::new(cpu, level_count, |level| surface(first_plane, level))
            .with_min_lod(info.min_lod - info.first_level() as f32);
        let ycbcr = info
            .conversion
            .filter(|_| info.aspect == vk::ImageAspectFlags::COLOR && shape == Shape::Flat);
        let ycbcr = ycbcr.map(|conversion| {
            let planes = (0..info.layout.format.plane_count()).map(|plane| surface(plane, 0));
            Box::new(Ycbcr::new(
                cpu,
                info.format,
                &conversion,
                &Vec::from_iter(planes),
            ))
        });
        let is_cube = first.size(0) == first.size(1) && first.size(2) >= 6;
        let shape = if shape == Shape::Cube && !is_cube {
            Shape::Flat
        } else {
            shape
        };
        let mut plain = plain_texels(&surface(first_plane, 0));
        if first.first_readable_level() > 0 {
            plain.format = PlainFormat::Other;
        }
        Self {
            swizzle: Swizzle::new(cpu, info.swizzle, first.format),
            plain,
            ..Self::new(cpu, first, shape, ycbcr)
        }
    }

    /// # Safety
    /// While the view is used, `base` points to the elements and then [`lanes::READ_PADDING`].
    /// They take at most 4 GiB.
    pub unsafe fn buffer(cpu: Cpu, format: &'static Format, base: *mut u8, elements: u32) -> Self {
        let surface = Surface {
            base,
            format,
            width: elements,
            height: 1,
            layers: 1,
            samples: 1,
            row_pitch: 0,
            layer_pitch: 0,
            sample_pitch: 0,
        };
        Self::of_surface(cpu, &surface, Shape::Line)
    }

    pub(crate) fn of_surface(cpu: Cpu, surface: &Surface, shape: Shape) -> Self {
        Self::new(cpu, Plane::new(cpu, 1, |_| *surface), shape, None)
    }

    fn new(cpu: Cpu, plane: Plane, shape: Shape, ycbcr: Option<Box<Ycbcr>>) -> Self {
        Self {
            sampling: sample::Kernels::new(
                cpu,
                &plane,
                shape,
                ycbcr.as_ref().map(|_| Ycbcr::ENTRY),
            ),
            access: access::Kernels::new(cpu, &plane),
            swizzle: Swizzle::IDENTITY,
            plain: PlainTexels::default(),
            resident: None,
            plane,
            shape,
            ycbcr,
        }
    }
}

fn plain_texels(surface: &Surface) -> PlainTexels {
    use vk::Format as F;
    let Surface {
        width,
        height,
        row_pitch,
        ..
    } = *surface;
    let last_row = height.saturating_sub(1) as usize * row_pitch;
    let bytes = last_row + width as usize * surface.format.block_bytes as usize;
    let format = match surface.format.id {
        _ if bytes >> 31 != 0 => PlainFormat::Other,
        F::R8G8B8A8_UNORM => PlainFormat::Rgba8Unorm,
        F::R32_SFLOAT | F::R32_SINT | F::R32_UINT => PlainFormat::OneWord,
        F::R32G32B32A32_SFLOAT | F::R32G32B32A32_SINT | F::R32G32B32A32_UINT => {
            PlainFormat::FourWords
        }
        _ => PlainFormat::Other,
    };
    PlainTexels {
        base: surface.base,
        bytes: bytes as u32,
        row_pitch: row_pitch as u32,
        width,
        height,
        format,
    }
}

impl ViewInfo<'_> {
    fn first_level(&self) -> u32 {
        self.levels.start.min(self.layout.levels - 1)
    }

    /// `level` counts from the view's first.
    unsafe fn surface(&self, plane: usize, level: u32, shape: Shape) -> Surface {
        let stored = self.layout.format.plane_format(plane);
        let reinterprets = self.format.plane_count() == 1
            && self.format.block_bytes == stored.block_bytes
            && stored.aspects == vk::ImageAspectFlags::COLOR;
        let base = self.plane_bases[plane];
        // SAFETY: the caller vouches for the plane.
        let surface = unsafe { self.layout.surface(base, plane, self.first_level() + level) };
        let surface = surface.reinterpret(if reinterprets { self.format } else { stored });
        let layers = match (shape, &self.slices) {
            (Shape::Volume, None) => return surface,
            (Shape::Volume, Some(slices)) => slices,
            _ => &self.layers,
        };
        let first_layer = layers.start.min(surface.layers - 1);
        surface.layer_range(first_layer, (layers.len() as u32).max(1))
    }
}
