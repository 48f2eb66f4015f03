//! Which formats and images the physical device supports. Both tilings have the same layout, and so
//! the same features.

use crate::{
    Result,
    acceleration::build::vertex_format,
    boundary::{chain, newer},
    capabilities::limits::{LIMITS, MAX_IMAGE_BYTES, SAMPLE_COUNTS},
    resource::external,
    sparse::standard_shape,
};
use ash::vk::{
    self, FormatFeatureFlags2 as Feature, ImageCreateFlags as Flag, ImageUsageFlags as Usage,
};
use texel::Format;

const NOT_SUPPORTED: vk::Result = vk::Result::ERROR_FORMAT_NOT_SUPPORTED;
const ATTACHMENT: Feature = Feature::from_raw(
    Feature::COLOR_ATTACHMENT.as_raw() | Feature::DEPTH_STENCIL_ATTACHMENT.as_raw(),
);

/// Each usage, with the features of which it needs one.
const USAGE_NEEDS: [(Usage, Feature); 12] = [
    (Usage::TRANSFER_SRC, Feature::TRANSFER_SRC),
    (Usage::TRANSFER_DST, Feature::TRANSFER_DST),
    (Usage::SAMPLED, Feature::SAMPLED_IMAGE),
    (Usage::STORAGE, Feature::STORAGE_IMAGE),
    (Usage::COLOR_ATTACHMENT, Feature::COLOR_ATTACHMENT),
    (
        Usage::DEPTH_STENCIL_ATTACHMENT,
        Feature::DEPTH_STENCIL_ATTACHMENT,
    ),
    (Usage::TRANSIENT_ATTACHMENT, ATTACHMENT),
    (Usage::INPUT_ATTACHMENT, ATTACHMENT),
    (Usage::ATTACHMENT_FEEDBACK_LOOP_EXT, ATTACHMENT),
    (
        Usage::FRAGMENT_SHADING_RATE_ATTACHMENT_KHR,
        Feature::FRAGMENT_SHADING_RATE_ATTACHMENT_KHR,
    ),
    (
        Usage::FRAGMENT_DENSITY_MAP_EXT,
        Feature::FRAGMENT_DENSITY_MAP_EXT,
    ),
    (Usage::HOST_TRANSFER_EXT, Feature::HOST_IMAGE_TRANSFER_EXT),
];

fn features(id: vk::Format) -> [Feature; 2] {
    Format::of(id).map_or_else(Default::default, |format| {
        let builds = vertex_format(id).map(|_| Feature::ACCELERATION_STRUCTURE_VERTEX_BUFFER_KHR);
        let image = format.features().image;
        let copies =
            (image.contains(Feature::TRANSFER_DST)).then_some(newer::COPY_IMAGE_INDIRECT_DST);
        [
            image | copies.unwrap_or_default(),
            format.features().buffer | builds.unwrap_or_default(),
        ]
    })
}

pub fn properties(_device: vk::PhysicalDevice, id: vk::Format, out: &mut vk::FormatProperties) {
    // The older flags are the low 31 bits of the newer.
    let [image, buffer] = features(id)
        .map(|flags| vk::FormatFeatureFlags::from_raw(flags.as_raw() as u32 & i32::MAX as u32));
    *out = vk::FormatProperties {
        linear_tiling_features: image,
        optimal_tiling_features: image,
        buffer_features: buffer,
    };
}

pub unsafe fn properties2(
    device: vk::PhysicalDevice,
    id: vk::Format,
    out: &mut vk::FormatProperties2,
) {
    properties(device, id, &mut out.format_properties);
    if let Some(wide) = chain::find_mut::<vk::FormatProperties3>(out.p_next) {
        [wide.optimal_tiling_features, wide.buffer_features] = features(id);
        wide.linear_tiling_features = wide.optimal_tiling_features;
    }
    // Every attachment is resolved in its tile.
    if let Some(resolve) = chain::find_mut::<vk::SubpassResolvePerformanceQueryEXT>(out.p_next) {
        resolve.optimal = features(id)[0].intersects(ATTACHMENT).into();
    }
}

pub unsafe fn image_properties(
    device: vk::PhysicalDevice,
    format: vk::Format,
    ty: vk::ImageType,
    tiling: vk::ImageTiling,
    usage: Usage,
    flags: Flag,
    out: &mut vk::ImageFormatProperties,
) -> Result {
    let info = vk::PhysicalDeviceImageFormatInfo2 {
        format,
        ty,
        tiling,
        usage,
        flags,
        ..Default::default()
    };
    let mut wrapped = vk::ImageFormatProperties2::default();
    let result = image_properties2(device, &info, &mut wrapped);
    *out = wrapped.image_format_properties;
    result
}

pub unsafe fn image_properties2(
    _device: vk::PhysicalDevice,
    info: &vk::PhysicalDeviceImageFormatInfo2,
    out: &mut vk::ImageFormatProperties2,
) -> Result {
    out.image_format_properties = Default::default();
    let handle = chain::find::<vk::PhysicalDeviceExternalImageFormatInfo>(info.p_next)
        .filter(|handle| !handle.handle_type.is_empty());
    let is_sparse = info.flags.contains(Flag::SPARSE_BINDING);
    let sharing = handle.and_then(|handle| external::properties(handle.handle_type, is_sparse));
    if let Some(external) = chain::find_mut::<vk::ExternalImageFormatProperties>(out.p_next) {
        external.external_memory_properties = sharing.unwrap_or_default();
    }
    if let Some(conversion) =
        chain::find_mut::<vk::SamplerYcbcrConversionImageFormatProperties>(out.p_next)
    {
        conversion.combined_image_sampler_descriptor_count = 1;
    }
    if let Some(subsampled) = chain::find_mut::<newer::SubsampledImageFormatProperties>(out.p_next)
    {
        subsampled.descriptor_count = 1;
    }
    if let Some(host) = chain::find_mut::<vk::HostImageCopyDevicePerformanceQueryEXT>(out.p_next) {
        host.optimal_device_access = vk::TRUE;
        host.identical_memory_layout = vk::TRUE;
    }
    if handle.is_some() && sharing.is_none() {
        return Err(NOT_SUPPORTED);
    }
    let stencil = chain::find::<vk::ImageStencilUsageCreateInfo>(info.p_next);
    let usage = info.usage | stencil.map_or_else(Usage::empty, |stencil| stencil.stencil_usage);
    let format = Format::of(info.format).ok_or(NOT_SUPPORTED)?;
    if !allows(format, info, usage) {
        return Err(NOT_SUPPORTED);
    }
    out.image_format_properties = image_limits(format, info);
    Ok(())
}

fn allows(
    format: &'static Format,
    info: &vk::PhysicalDeviceImageFormatInfo2,
    usage: Usage,
) -> bool {
    let own = format.features().image;
    let viewed = match info.flags.contains(Flag::EXTENDED_USAGE) {
        true => {
            view_formats(format, info.flags).fold(own, |all, other| all | other.features().image)
        }
        false => own,
    };
    let met = USAGE_NEEDS
        .iter()
        .filter(|(_, needs)| viewed.intersects(*needs));
    let usable = met.fold(Usage::empty(), |all, (usage, _)| all | *usage);
    let has_blocks =
        info.tiling == vk::ImageTiling::OPTIMAL && standard_shape(format, info.ty, 1).is_some();
    let unsupported = match has_blocks {
        true => Flag::PROTECTED,
        false => Flag::PROTECTED | Flag::SPARSE_RESIDENCY,
    };
    let shape_allowed = match info.ty {
        vk::ImageType::TYPE_2D => true,
        vk::ImageType::TYPE_1D => !format.is_ycbcr() && !format.is_compressed(),
        _ => !format.is_ycbcr(),
    };
    !own.is_empty()
        && usable.contains(usage)
        && !info.flags.intersects(unsupported)
        && shape_allowed
}

/// The formats that a view of the image may have.
fn view_formats(format: &'static Format, flags: Flag) -> impl Iterator<Item = &'static Format> {
    let is_color = |format: &Format| format.aspects.contains(vk::ImageAspectFlags::COLOR);
    let fits = move |plane: &Format, other: &Format| {
        let as_texel = flags.contains(Flag::BLOCK_TEXEL_VIEW_COMPATIBLE) && !other.is_compressed();
        plane.block_bytes == other.block_bytes
            && (plane.block_extent == other.block_extent || as_texel)
    };
    Format::all().iter().filter(move |other| {
        let mut planes = (0..format.plane_count()).map(|plane| format.plane_format(plane));
        other.plane_count() == 1
            && is_color(other)
            && planes.any(|plane| is_color(plane) && fits(plane, other))
    })
}

fn image_limits(
    format: &Format,
    info: &vk::PhysicalDeviceImageFormatInfo2,
) -> vk::ImageFormatProperties {
    let ([width, height, depth], max_array_layers) = match info.ty {
        vk::ImageType::TYPE_1D => (
            [LIMITS.max_image_dimension1_d, 1, 1],
            LIMITS.max_image_array_layers,
        ),
        vk::ImageType::TYPE_2D => (
            [
                LIMITS.max_image_dimension2_d,
                LIMITS.max_image_dimension2_d,
                1,
            ],
            LIMITS.max_image_array_layers,
        ),
        // A slice may be as large as any 2D image.
        _ => (
            [
                LIMITS.max_image_dimension2_d,
                LIMITS.max_image_dimension2_d,
                LIMITS.max_image_dimension3_d,
            ],
            1,
        ),
    };
    let multisampled = info.ty == vk::ImageType::TYPE_2D
        && info.tiling == vk::ImageTiling::OPTIMAL
        && !info.flags.contains(Flag::CUBE_COMPATIBLE)
        && !format.is_ycbcr()
        && format.features().image.intersects(ATTACHMENT);
    vk::ImageFormatProperties {
        max_extent: vk::Extent3D {
            width,
            height,
            depth,
        },
        max_mip_levels: if format.is_ycbcr() {
            1
        } else {
            width.ilog2() + 1
        },
        max_array_layers,
        sample_counts: if multisampled {
            SAMPLE_COUNTS
        } else {
            vk::SampleCountFlags::TYPE_1
        },
        max_resource_size: MAX_IMAGE_BYTES,
    }
}
