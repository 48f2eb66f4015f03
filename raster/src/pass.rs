//! A render pass, checked against its surfaces and divided into tiles.

use crate::{
    Attachment, ClearTarget, ImplicitSamples, MAX_COLOR_ATTACHMENTS, Multisample, PassInfo,
    RateMap, rect::Rect, samples::SamplePattern,
};
use ash::vk;
use lanes::{Cpu, call::MAX_SAMPLES};
use texel::{BoundBlocks, Codec, Surface};

/// The side of a tile in pixels. Its 16 blocks in a row fill one vector.
pub const TILE_SIZE: i32 = 64;
const MAX_FRAMEBUFFER_SIZE: i32 = 16384;
const MAX_LAYERS: u32 = 2048;

/// Targets are numbered with the colour attachments first.
pub const DEPTH: usize = MAX_COLOR_ATTACHMENTS;
pub const STENCIL: usize = DEPTH + 1;
pub const TARGETS: usize = STENCIL + 1;

/// One bit for each target.
pub type TargetSet = u32;

pub struct Target {
    pub attachment: Attachment,
    pub codec: Codec,
    /// The packed clear value.
    pub clear: Option<[u32; 4]>,
    pub raw_words: usize,
    pub samples: usize,
    pub layout: Option<Layout>,
    /// Those that the format has.
    channels: vk::ColorComponentFlags,
}

impl Target {
    fn new(cpu: Cpu, attachment: Attachment, samples: u32) -> Self {
        let format = attachment.surface.format;
        let codec = Codec::new(cpu, format);
        let channels = (0..).zip(format.channel_bits());
        let channels = channels
            .map(|(index, bits)| u32::from(bits != 0) << index)
            .sum();
        Self {
            attachment,
            codec,
            clear: attachment.clear.map(|channels| codec.pack_one(channels)),
            raw_words: codec.raw_words(),
            samples: samples as usize,
            layout: Layout::of(format.id),
            channels: vk::ColorComponentFlags::from_raw(channels),
        }
    }

    /// The words of one block in a tile.
    #[inline(always)]
    pub fn block_words(&self) -> usize {
        self.raw_words * self.samples
    }

    /// The bits of each raw word that a write mask lets through. With every channel, that is all.
    pub fn written_bits(&self, channels: vk::ColorComponentFlags) -> [u32; 4] {
        if channels.contains(self.channels) {
            [u32::MAX; 4]
        } else {
            self.codec.raw_mask(channels)
        }
    }
}

/// The formats that have kernels of their own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    /// Four normalized bytes, of which alpha is the last.
    Bytes { is_srgb: bool, is_bgra: bool },
    /// Four half floats.
    Halves,
}

impl Layout {
    fn of(format: vk::Format) -> Option<Self> {
        let (is_srgb, is_bgra) = match format {
            vk::Format::R8G8B8A8_UNORM | vk::Format::A8B8G8R8_UNORM_PACK32 => (false, false),
            vk::Format::R8G8B8A8_SRGB | vk::Format::A8B8G8R8_SRGB_PACK32 => (true, false),
            vk::Format::B8G8R8A8_UNORM => (false, true),
            vk::Format::B8G8R8A8_SRGB => (true, true),
            vk::Format::R16G16B16A16_SFLOAT => return Some(Self::Halves),
            _ => return None,
        };
        Some(Self::Bytes { is_srgb, is_bgra })
    }
}

pub struct Pass {
    pub cpu: Cpu,
    /// Lies within every surface.
    pub area: Rect,
    /// The tiles that the area touches.
    pub tiles: Rect,
    /// Every surface has at least this many.
    pub layer_count: u32,
    pub view_mask: u32,
    pub rate_map: Option<RateMap>,
    pub dithers: bool,
    pub targets: [Option<Target>; TARGETS],
    pub colors: TargetSet,
    /// Such targets, by their numbers.
    pub partly_resident: Vec<(usize, BoundBlocks)>,
    /// The targets that start with a clear, and those that end with a resolve.
    pub cleared: TargetSet,
    pub resolved: TargetSet,
    /// The targets that have more samples in a tile than in memory. None counts as `resolved`.
    pub implicit: TargetSet,
    pub implicit_samples: Option<ImplicitSamples>,
    /// The bits of a UNORM depth attachment. `None` for floats.
    pub depth_bits: Option<u32>,
    /// Depth is a float that may lie outside 0 to 1.
    pub has_unrestricted_depth: bool,
    /// `None` if there are no attachments.
    pub samples: Option<u32>,
}

impl Pass {
    pub fn new(cpu: Cpu, info: &PassInfo) -> Self {
        let attachments: [Option<Attachment>; TARGETS] = std::array::from_fn(|index| match index {
            DEPTH => info.depth,
            STENCIL => info.stencil,
            _ => info.colors[index],
        });
        let present = || attachments.iter().flatten();
        let resolve_surfaces = present().filter_map(|attachment| Some(attachment.resolve?.0));
        let surfaces = present().map(|attachment| attachment.surface);

        let largest = Rect::new(0, 0, MAX_FRAMEBUFFER_SIZE, MAX_FRAMEBUFFER_SIZE);
        let mut area = Rect::from(info.area).intersect(largest);
        let mut layer_count = match info.view_mask {
            0 => info.layers.clamp(1, MAX_LAYERS),
            mask => mask.ilog2() + 1,
        };
        for surface in surfaces.clone().chain(resolve_surfaces) {
            area = area.intersect(Rect::new(0, 0, surface.width as i32, surface.height as i32));
            layer_count = layer_count.min(surface.layers);
        }
        if area.is_empty() {
            area = Rect::default();
        }
        let least_samples = info.implicit_samples.map_or(1, |implicit| {
            1 << implicit.count.clamp(1, MAX_SAMPLES as u32).ilog2()
        });
        let samples_of = |surface: Surface| match surface.samples {
            ..=1 => least_samples,
            count => count,
        };
        let target = |own: Attachment| Target::new(cpu, own, samples_of(own.surface));
        let set_of = |wanted: fn(&Attachment) -> bool| -> TargetSet {
            let indices =
                (0..TARGETS).filter(|&index| attachments[index].as_ref().is_some_and(wanted));
            indices.map(|index| 1 << index).sum()
        };
        let implicit = match least_samples {
            1 => 0,
            _ => set_of(|attachment| attachment.surface.samples <= 1),
        };
        Self {
            cpu,
            area,
            tiles: area.cells(TILE_SIZE),
            layer_count,
            view_mask: info.view_mask,
            rate_map: info.rate_map,
            dithers: info.dithers,
            targets: attachments.map(|attachment| attachment.map(target)),
            partly_resident: Vec::new(),
            colors: set_of(|_| true) & ((1 << MAX_COLOR_ATTACHMENTS) - 1),
            cleared: set_of(|attachment| attachment.clear.is_some()),
            resolved: set_of(|attachment| attachment.resolve.is_some()) & !implicit,
            implicit,
            implicit_samples: info.implicit_samples,
            depth_bits: info
                .depth
                .and_then(|depth| unorm_depth_bits(&depth.surface)),
            has_unrestricted_depth: false,
            samples: surfaces.map(samples_of).min(),
        }
    }

    pub fn sample_pattern(&self, multisample: &Multisample) -> SamplePattern {
        let standard = SamplePattern::standard(self.samples.unwrap_or(multisample.samples));
        match multisample.custom_locations {
            true => SamplePattern::new(&multisample.locations[..standard.count]),
            false => *standard,
        }
    }

    /// The layers that the pass renders to: with a view mask, its views.
    pub fn layers(&self) -> impl Iterator<Item = u32> + use<> {
        let mask = self.view_mask;
        (0..self.layer_count).filter(move |layer| mask == 0 || mask >> layer & 1 != 0)
    }

    /// The number of the tile in column `x` and row `y` of the framebuffer.
    #[inline(always)]
    pub fn tile_index(&self, x: i32, y: i32) -> usize {
        let Rect {
            left, top, right, ..
        } = self.tiles;
        ((y - top) * (right - left) + x - left) as usize
    }

    /// The top left pixel of a tile.
    pub fn tile_origin(&self, tile: usize) -> [i32; 2] {
        let Rect {
            left, top, right, ..
        } = self.tiles;
        let (tile, columns) = (tile as i32, right - left);
        [left + tile % columns, top + tile / columns].map(|cell| cell * TILE_SIZE)
    }

    /// The 32-bit words of one pixel, over all attachments.
    pub fn pixel_words(&self) -> usize {
        self.targets.iter().flatten().map(Target::block_words).sum()
    }

    /// The bytes of one layer of a tile, over all attachments.
    pub fn tile_bytes(&self) -> usize {
        self.pixel_words() * size_of::<u32>() * (TILE_SIZE * TILE_SIZE) as usize
    }

    /// The target of a clear, and its packed value. `None` if there is no such attachment.
    pub fn pack_clear(&self, clear: ClearTarget) -> Option<(usize, [u32; 4])> {
        let (index, channels) = match clear {
            ClearTarget::Color(index, _) if index >= MAX_COLOR_ATTACHMENTS => return None,
            ClearTarget::Color(index, channels) => (index, channels),
            ClearTarget::Depth(depth) => (DEPTH, [depth.to_bits(), 0, 0, 0]),
            ClearTarget::Stencil(stencil) => (STENCIL, [stencil & 0xff, 0, 0, 0]),
        };
        Some((
            index,
            self.targets[index].as_ref()?.codec.pack_one(channels),
        ))
    }
}

fn unorm_depth_bits(surface: &Surface) -> Option<u32> {
    match surface.format.id {
        vk::Format::D16_UNORM => Some(16),
        vk::Format::X8_D24_UNORM_PACK32 => Some(24),
        _ => None,
    }
}
