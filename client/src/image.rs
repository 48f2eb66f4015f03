//! Two-dimensional images, each with a view of its whole self, and samplers.

use crate::Device;
use anyhow::{Result, bail};
use ash::vk::{self, Format, FormatFeatureFlags as Feature, ImageUsageFlags as Usage};

/// An image gets each usage whose feature its format has.
const USAGES: [(Feature, Usage); 7] = [
    (Feature::TRANSFER_SRC, Usage::TRANSFER_SRC),
    (Feature::TRANSFER_DST, Usage::TRANSFER_DST),
    (Feature::SAMPLED_IMAGE, Usage::SAMPLED),
    (Feature::STORAGE_IMAGE, Usage::STORAGE),
    (Feature::COLOR_ATTACHMENT, Usage::COLOR_ATTACHMENT),
    (Feature::COLOR_ATTACHMENT, Usage::INPUT_ATTACHMENT),
    (
        Feature::DEPTH_STENCIL_ATTACHMENT,
        Usage::DEPTH_STENCIL_ATTACHMENT,
    ),
];

#[derive(Clone, Copy, Debug)]
pub struct ImageInfo {
    pub format: Format,
    pub size: [u32; 2],
    pub levels: u32,
    pub layers: u32,
    pub samples: vk::SampleCountFlags,
    /// Besides all the usual ones that the format allows.
    pub usage: Usage,
    /// Usual usages to do without.
    pub unused: Usage,
}

impl ImageInfo {
    pub fn new(format: Format, size: [u32; 2]) -> Self {
        Self {
            format,
            size,
            levels: 1,
            layers: 1,
            usage: Usage::empty(),
            unused: Usage::empty(),
            samples: vk::SampleCountFlags::TYPE_1,
        }
    }

    /// With every level, down to one texel.
    pub fn mipmapped(self) -> Self {
        let levels = self.size[0].max(self.size[1]).ilog2() + 1;
        Self { levels, ..self }
    }

    /// Declares no more than an application would, since a driver may lay an image out by its usage.
    pub fn only_for(self, usage: Usage) -> Self {
        let unused = !usage;
        Self { unused, ..self }
    }

    pub fn layers(self, layers: u32) -> Self {
        Self { layers, ..self }
    }

    pub fn samples(self, count: u32) -> Self {
        let samples = vk::SampleCountFlags::from_raw(count);
        Self { samples, ..self }
    }

    pub fn aspects(&self) -> vk::ImageAspectFlags {
        use vk::ImageAspectFlags as Aspect;
        match self.format {
            Format::D16_UNORM | Format::X8_D24_UNORM_PACK32 | Format::D32_SFLOAT => Aspect::DEPTH,
            Format::S8_UINT => Aspect::STENCIL,
            Format::D16_UNORM_S8_UINT | Format::D24_UNORM_S8_UINT | Format::D32_SFLOAT_S8_UINT => {
                Aspect::DEPTH | Aspect::STENCIL
            }
            _ => Aspect::COLOR,
        }
    }

    pub fn level_extent(&self, level: u32) -> vk::Extent3D {
        let [width, height] = self.size.map(|side| (side >> level).max(1));
        vk::Extent2D { width, height }.into()
    }

    pub fn level(&self, level: u32) -> vk::ImageSubresourceLayers {
        vk::ImageSubresourceLayers::default()
            .aspect_mask(self.aspects())
            .mip_level(level)
            .layer_count(self.layers)
    }

    pub fn all_levels(&self) -> vk::ImageSubresourceRange {
        vk::ImageSubresourceRange::default()
            .aspect_mask(self.aspects())
            .level_count(self.levels)
            .layer_count(self.layers)
    }
}

/// The size of a texel or vertex attribute.
pub(crate) fn format_bytes(format: Format) -> Result<u32> {
    const RANGES: [(Format, Format, u32); 11] = [
        (Format::R8_UNORM, Format::R8_SRGB, 1),
        (Format::R8G8_UNORM, Format::R8G8_SRGB, 2),
        (Format::R8G8B8A8_UNORM, Format::A2B10G10R10_SINT_PACK32, 4),
        (Format::R16G16_UNORM, Format::R16G16_SFLOAT, 4),
        (Format::R16G16B16A16_UNORM, Format::R16G16B16A16_SFLOAT, 8),
        (Format::R32_UINT, Format::R32_SFLOAT, 4),
        (Format::R32G32_UINT, Format::R32G32_SFLOAT, 8),
        (Format::R32G32B32_UINT, Format::R32G32B32_SFLOAT, 12),
        (Format::R32G32B32A32_UINT, Format::R32G32B32A32_SFLOAT, 16),
        (Format::D16_UNORM, Format::D16_UNORM, 2),
        (Format::D32_SFLOAT, Format::D32_SFLOAT, 4),
    ];
    match RANGES.iter().find(|row| (row.0..=row.1).contains(&format)) {
        Some(row) => Ok(row.2),
        None => bail!("the client does not know the size of {format:?}"),
    }
}

/// The side in texels of a format's square blocks, and their size.
pub(crate) fn block_shape(format: Format) -> Result<(u32, u32)> {
    let within = |first, last| (first..=last).contains(&format);
    if within(Format::BC1_RGB_UNORM_BLOCK, Format::BC1_RGBA_SRGB_BLOCK)
        || within(Format::BC4_UNORM_BLOCK, Format::BC4_SNORM_BLOCK)
    {
        Ok((4, 8))
    } else if within(Format::BC2_UNORM_BLOCK, Format::BC7_SRGB_BLOCK) {
        Ok((4, 16))
    } else {
        Ok((1, format_bytes(format)?))
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Image {
    pub raw: vk::Image,
    pub view: vk::ImageView,
    pub info: ImageInfo,
}

impl Device {
    /// An image with undefined contents, which can be used for all that its format allows.
    pub fn image(&self, info: ImageInfo) -> Result<Image> {
        let raw = self.unbound_image(info, Default::default())?;
        // SAFETY: the image is new, and is bound to new memory that meets its requirements.
        unsafe {
            let needs = self.raw.get_image_memory_requirements(raw);
            let memory = self.allocate(needs, vk::MemoryAllocateFlags::empty())?;
            self.check(self.raw.bind_image_memory(raw, memory, 0))?;
        }
        self.general_image(raw, info)
    }

    pub(crate) fn unbound_image(
        &self,
        info: ImageInfo,
        flags: vk::ImageCreateFlags,
    ) -> Result<vk::Image> {
        let create_info = vk::ImageCreateInfo::default()
            .flags(flags)
            .image_type(vk::ImageType::TYPE_2D)
            .format(info.format)
            .extent(info.level_extent(0))
            .mip_levels(info.levels)
            .array_layers(info.layers)
            .samples(info.samples)
            .usage(self.usage(&info));
        // SAFETY: the image is new.
        unsafe {
            let created = self.raw.create_image(&create_info, None);
            self.own(created, ash::Device::destroy_image)
        }
    }

    /// Gives a new image its view and its layout.
    pub(crate) fn general_image(&self, raw: vk::Image, info: ImageInfo) -> Result<Image> {
        let image = self.view(raw, info)?;
        let layouts = [vk::ImageLayout::UNDEFINED, vk::ImageLayout::GENERAL];
        self.run(|commands| commands.transition(image, layouts))?;
        Ok(image)
    }

    pub(crate) fn view(&self, raw: vk::Image, info: ImageInfo) -> Result<Image> {
        let view_info = vk::ImageViewCreateInfo::default()
            .image(raw)
            .view_type(match info.layers {
                1 => vk::ImageViewType::TYPE_2D,
                _ => vk::ImageViewType::TYPE_2D_ARRAY,
            })
            .format(info.format)
            .subresource_range(info.all_levels());
        // SAFETY: the image has memory, and the view is new.
        let view = unsafe {
            let created = self.raw.create_image_view(&view_info, None);
            self.own(created, ash::Device::destroy_image_view)?
        };
        Ok(Image { raw, view, info })
    }

    pub fn usage(&self, info: &ImageInfo) -> Usage {
        let (instance, physical) = (&self.instance.raw, self.instance.physical_device);
        // SAFETY: the physical device is this instance's.
        let format =
            unsafe { instance.get_physical_device_format_properties(physical, info.format) };
        let mut features = format.optimal_tiling_features;
        if info.samples != vk::SampleCountFlags::TYPE_1 {
            features &= !Feature::STORAGE_IMAGE;
        }
        let allowed = USAGES.iter().filter(|row| features.contains(row.0));
        allowed.fold(info.usage, |usage, row| usage | row.1 & !info.unused)
    }

    /// A sampler that uses `filter` both within and between levels.
    pub fn sampler(&self, filter: vk::Filter, edge: vk::SamplerAddressMode) -> Result<vk::Sampler> {
        self.create_sampler(&sampler_info(filter, edge))
    }

    /// A repeating trilinear sampler that takes up to `ratio` samples along a pixel's footprint.
    pub fn anisotropic_sampler(&self, ratio: f32) -> Result<vk::Sampler> {
        let info = sampler_info(vk::Filter::LINEAR, vk::SamplerAddressMode::REPEAT)
            .anisotropy_enable(true)
            .max_anisotropy(ratio);
        self.create_sampler(&info)
    }

    /// A linear sampler that gives 1 where the reference is no deeper than the texel.
    pub fn shadow_sampler(&self) -> Result<vk::Sampler> {
        let info = sampler_info(vk::Filter::LINEAR, vk::SamplerAddressMode::CLAMP_TO_EDGE)
            .compare_enable(true)
            .compare_op(vk::CompareOp::LESS_OR_EQUAL);
        self.create_sampler(&info)
    }

    pub fn create_sampler(&self, info: &vk::SamplerCreateInfo) -> Result<vk::Sampler> {
        // SAFETY: the sampler is new.
        unsafe {
            self.own(
                self.raw.create_sampler(info, None),
                ash::Device::destroy_sampler,
            )
        }
    }
}

fn sampler_info(
    filter: vk::Filter,
    edge: vk::SamplerAddressMode,
) -> vk::SamplerCreateInfo<'static> {
    let mipmap_mode = match filter {
        vk::Filter::NEAREST => vk::SamplerMipmapMode::NEAREST,
        _ => vk::SamplerMipmapMode::LINEAR,
    };
    vk::SamplerCreateInfo::default()
        .mag_filter(filter)
        .min_filter(filter)
        .mipmap_mode(mipmap_mode)
        .address_mode_u(edge)
        .address_mode_v(edge)
        .address_mode_w(edge)
        .max_lod(vk::LOD_CLAMP_NONE)
}
