//! Copies, fills, clears, resolves and blits, reduced to plain addresses and surfaces. A queue runs
//! them later, and host image copies run them at once.

use super::{
    Bytes,
    bound_transfer::bound_areas,
    image::{self, Image},
};
use crate::{
    boundary::{array::remaining, newer},
    sparse::{Ledger, Written, hole_map},
};
use ash::vk;
use std::{array::from_fn, slice};
use texel::{
    Surface,
    transfer::{Engine, Region},
};

/// The bytes that one worker copies or fills at a time.
const JOB_BYTES: u64 = 1 << 20;

#[derive(Clone)]
pub enum Transfer {
    CopyBytes {
        source: Bytes,
        destination: Bytes,
    },
    Fill {
        destination: Bytes,
        word: u32,
    },
    Update {
        destination: Bytes,
        data: Box<[u8]>,
    },
    Clear {
        surface: Surface,
        channels: [u32; 4],
    },
    Copy(Between),
    /// With no mode, it is the usual one for the format.
    Resolve(Between, Option<vk::ResolveModeFlags>),
    Blit {
        source: BlitSide,
        destination: BlitSide,
        filter: vk::Filter,
    },
}

#[derive(Clone, Copy)]
pub struct Between {
    pub(super) source: Surface,
    pub(super) destination: Surface,
    pub(super) region: Region,
}

impl Between {
    pub fn resolve(mut self, info: Option<&newer::ResolveImageModeInfo>) -> Transfer {
        if info.is_some_and(|info| info.flags & newer::RESOLVE_IMAGE_SKIP_TRANSFER_FUNCTION != 0) {
            self.source = self.source.without_transfer_function();
            self.destination = self.destination.without_transfer_function();
        }
        let mode = info.map(|info| match self.source.format.aspects {
            vk::ImageAspectFlags::STENCIL => info.stencil_resolve_mode,
            _ => info.resolve_mode,
        });
        Transfer::Resolve(self, mode)
    }
}

#[derive(Clone, Copy)]
pub struct BlitSide {
    pub surface: Surface,
    pub corners: [[i32; 3]; 2],
}

impl Transfer {
    /// # Safety
    /// The memory on each side is alive, and nothing else writes it meanwhile.
    pub unsafe fn run(&self, engine: Engine, sparse: &Ledger) {
        let Some(written) = sparse.has_residency().then(|| self.written()).flatten() else {
            return self.move_bytes(engine);
        };
        match bound_areas(&written, sparse) {
            Some(areas) => (areas.iter()).for_each(|area| self.within(area).move_bytes(engine)),
            None => self.move_bytes(engine),
        }
        sparse.images.note(&written);
    }

    /// At least what it writes of an image.
    fn written(&self) -> Option<Written> {
        let side =
            |surface: &Surface, axis: usize| *surface.format.block_extent.get(axis).unwrap_or(&1);
        let (surface, area) = match self {
            Self::Clear { surface, .. } => (*surface, surface.blocks().map(|count| 0..count)),
            Self::Copy(Between {
                source,
                destination,
                region,
            })
            | Self::Resolve(
                Between {
                    source,
                    destination,
                    region,
                },
                _,
            ) => {
                let along = |axis: usize| {
                    let start = region.destination[axis] / side(destination, axis);
                    start..start.saturating_add(region.extent[axis].div_ceil(side(source, axis)))
                };
                (*destination, from_fn(along))
            }
            Self::Blit { destination, .. } => {
                let [a, b] = destination
                    .corners
                    .map(|corner| corner.map(|at| at.max(0) as u32));
                (
                    destination.surface,
                    from_fn(|axis| a[axis].min(b[axis])..a[axis].max(b[axis])),
                )
            }
            _ => return None,
        };
        Some(Written { surface, area })
    }

    unsafe fn move_bytes(&self, engine: Engine) {
        match self {
            Self::CopyBytes {
                source,
                destination,
            } => in_parts(engine, destination.part(0, source.size), |offset, size| {
                destination
                    .from(offset)
                    .start
                    .copy_from(source.from(offset).start, size);
            }),
            Self::Fill { destination, word } => in_parts(engine, *destination, |offset, size| {
                let words = slice::from_raw_parts_mut(
                    destination.from(offset).start.cast::<[u8; 4]>(),
                    size / 4,
                );
                words.fill(word.to_ne_bytes());
            }),
            Self::Update { destination, data } => {
                let size = data.len().min(destination.size as usize);
                for part in hole_map::bound_parts(destination.start, size) {
                    destination.from(part.start as u64).write(&data[part]);
                }
            }
            Self::Clear { surface, channels } => engine.clear(surface, *channels),
            Self::Copy(copy) => engine.copy(&copy.source, &copy.destination, &copy.region),
            Self::Resolve(resolve, None) => {
                engine.resolve(&resolve.source, &resolve.destination, &resolve.region)
            }
            Self::Resolve(resolve, Some(mode)) => engine.resolve_by(
                *mode,
                &resolve.source,
                &resolve.destination,
                &resolve.region,
            ),
            Self::Blit {
                source,
                destination,
                filter,
            } => {
                engine.blit(
                    &source.surface,
                    source.corners,
                    &destination.surface,
                    destination.corners,
                    *filter,
                );
            }
        }
    }
}

/// Gives `work` the offset and size of each part of `destination`, apart from its holes.
fn in_parts(engine: Engine, destination: Bytes, work: impl Fn(u64, usize) + Sync) {
    let job = |index: usize| {
        let offset = index as u64 * JOB_BYTES;
        let own = destination.part(offset, JOB_BYTES);
        for part in hole_map::bound_parts(own.start, own.size as usize) {
            work(offset + part.start as u64, part.len());
        }
    };
    let jobs = destination.size.div_ceil(JOB_BYTES) as usize;
    match engine.workers {
        Some(workers) => workers.for_each(jobs, job),
        None => (0..jobs).for_each(job),
    }
}

/// The corner of an image where a transfer starts.
#[derive(Clone, Copy)]
pub struct Place<'a> {
    pub image: &'a Image,
    pub subresource: vk::ImageSubresourceLayers,
    pub offset: vk::Offset3D,
}

impl Place<'_> {
    /// The surface of each aspect, with z counted from the first layer.
    pub unsafe fn surfaces(self) -> impl Iterator<Item = Surface> {
        let vk::ImageSubresourceLayers {
            aspect_mask,
            mip_level,
            base_array_layer,
            layer_count,
        } = self.subresource;
        image::aspects(aspect_mask).map(move |aspect| {
            let level = self.image.surface(aspect, mip_level);
            if self.image.kind == vk::ImageType::TYPE_3D {
                return level;
            }
            let layers = remaining(base_array_layer, layer_count, level.layers);
            level.layer_range(layers.start, layers.len() as u32)
        })
    }

    fn corner(self) -> [u32; 3] {
        [self.offset.x, self.offset.y, self.offset.z].map(|value| value as u32)
    }

    /// An array's layers take the place of a 3D image's depth.
    fn extent(self, surface: &Surface, extent: vk::Extent3D) -> [u32; 3] {
        let is_3d = self.image.kind == vk::ImageType::TYPE_3D;
        [
            extent.width,
            extent.height,
            if is_3d { extent.depth } else { surface.layers },
        ]
    }
}

pub unsafe fn between_images(
    source: Place,
    destination: Place,
    extent: vk::Extent3D,
) -> impl Iterator<Item = Between> {
    source
        .surfaces()
        .zip(destination.surfaces())
        .map(move |(from, to)| Between {
            region: Region {
                source: source.corner(),
                destination: destination.corner(),
                extent: source.extent(&from, extent),
            },
            source: from,
            destination: to,
        })
}

/// Texels in a buffer or in the host's memory. A length of zero means that of the region.
#[derive(Clone, Copy)]
pub struct Linear {
    pub bytes: Bytes,
    pub row_length: u32,
    pub image_height: u32,
}

/// The copy from `linear` into an image. It is `None` if it would overrun `linear`.
pub unsafe fn into_image(linear: Linear, place: Place, extent: vk::Extent3D) -> Option<Between> {
    let destination = place.surfaces().next()?;
    let [width, height, layers] = place.extent(&destination, extent);
    let format = destination.format;
    let row_bytes = |texels: u32| {
        texels.div_ceil(format.block_extent[0]) as usize * format.block_bytes as usize
    };
    let rows = |texels: u32| texels.div_ceil(format.block_extent[1]) as usize;
    let row_pitch = row_bytes(linear.row_length.max(width));
    let layer_pitch = row_pitch.checked_mul(rows(linear.image_height.max(height)))?;
    let last_layer = layer_pitch.checked_mul((layers as usize).checked_sub(1)?)?;
    let end =
        last_layer.checked_add(rows(height).checked_sub(1)? * row_pitch + row_bytes(width))?;
    (end as u64 <= linear.bytes.size).then(|| Between {
        source: Surface {
            base: linear.bytes.start,
            format,
            width,
            height,
            layers,
            samples: 1,
            row_pitch,
            layer_pitch,
            sample_pitch: 0,
        },
        destination,
        region: Region {
            source: [0; 3],
            destination: place.corner(),
            extent: [width, height, layers],
        },
    })
}

/// The reverse of [`into_image`].
pub unsafe fn out_of_image(linear: Linear, place: Place, extent: vk::Extent3D) -> Option<Between> {
    let Between {
        source,
        destination,
        region,
    } = into_image(linear, place, extent)?;
    Some(Between {
        source: destination,
        destination: source,
        region: Region {
            source: region.destination,
            destination: region.source,
            extent: region.extent,
        },
    })
}

/// [`between_images`] for any of the four structs that describe a copy or resolve with the same fields.
macro_rules! image_region {
    ($source:expr, $destination:expr, $region:expr) => {{
        use $crate::resource::transfer::{Place, between_images};
        let source = Place {
            image: $source,
            subresource: $region.src_subresource,
            offset: $region.src_offset,
        };
        let destination = Place {
            image: $destination,
            subresource: $region.dst_subresource,
            offset: $region.dst_offset,
        };
        between_images(source, destination, $region.extent)
    }};
}
pub(crate) use image_region;
