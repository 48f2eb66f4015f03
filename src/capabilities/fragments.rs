//! Extensions about how many fragments are shaded, and what becomes of their coverage and colour.

use super::row::Row;
use crate::{instance::physical_device, pass::rate_map, record::dynamic_state};
use ash::vk;
use raster::{CELL_SIZE, MAX_COVERAGE_SAMPLES, Rate};

const fn square(side: u32) -> vk::Extent2D {
    vk::Extent2D {
        width: side,
        height: side,
    }
}

pub static ROWS: &[Row] = &[
    Row::device("VK_EXT_post_depth_coverage", 1),
    Row::device("VK_KHR_fragment_shading_rate", 2)
        .commands(commands! {
            PFN_vkGetPhysicalDeviceFragmentShadingRatesKHR / 3 => physical_device::shading_rates,
            PFN_vkCmdSetFragmentShadingRateKHR / 3 => dynamic_state::set_shading_rate,
        })
        .features(&[features! {
            [vk::PhysicalDeviceFragmentShadingRateFeaturesKHR] {
                pipeline_fragment_shading_rate, primitive_fragment_shading_rate,
                attachment_fragment_shading_rate,
            }
        }])
        .properties(&[properties! {
            [vk::PhysicalDeviceFragmentShadingRatePropertiesKHR] {
                min_fragment_shading_rate_attachment_texel_size: square(CELL_SIZE),
                max_fragment_shading_rate_attachment_texel_size: square(rate_map::LARGEST_RATE_TEXEL),
                max_fragment_shading_rate_attachment_texel_size_aspect_ratio: rate_map::LARGEST_RATE_TEXEL / CELL_SIZE,
                primitive_fragment_shading_rate_with_multiple_viewports: vk::TRUE,
                layered_shading_rate_attachments: vk::TRUE,
                fragment_shading_rate_non_trivial_combiner_ops: vk::TRUE,
                max_fragment_size: square(Rate::LARGEST_SIDE),
                max_fragment_size_aspect_ratio: Rate::LARGEST_SIDE,
                max_fragment_shading_rate_coverage_samples: MAX_COVERAGE_SAMPLES,
                max_fragment_shading_rate_rasterization_samples: vk::SampleCountFlags::TYPE_8,
                fragment_shading_rate_with_shader_depth_stencil_writes: vk::TRUE,
                fragment_shading_rate_with_sample_mask: vk::TRUE,
                fragment_shading_rate_with_shader_sample_mask: vk::TRUE,
                fragment_shading_rate_with_conservative_rasterization: vk::TRUE,
                fragment_shading_rate_with_fragment_shader_interlock: vk::TRUE,
                fragment_shading_rate_with_custom_sample_locations: vk::TRUE,
                fragment_shading_rate_strict_multiply_combiner: vk::TRUE,
            }
        }]),
    Row::device("VK_EXT_fragment_density_map", 3)
        .features(&[features! {
            [vk::PhysicalDeviceFragmentDensityMapFeaturesEXT] {
                fragment_density_map, fragment_density_map_dynamic,
                fragment_density_map_non_subsampled_images,
            }
        }])
        .properties(&[
            properties! {
                [vk::PhysicalDeviceFragmentDensityMapPropertiesEXT] {
                    min_fragment_density_texel_size: square(CELL_SIZE),
                    max_fragment_density_texel_size: square(rate_map::LARGEST_DENSITY_TEXEL),
                    fragment_density_invocations: vk::FALSE,
                }
            },
            properties! {
                [vk::PhysicalDeviceDescriptorBufferDensityMapPropertiesEXT] {
                    combined_image_sampler_density_map_descriptor_size: size_of::<lanes::call::Descriptor>(),
                }
            },
        ]),
    Row::device("VK_EXT_legacy_dithering", 2).features(&[features! {
        [vk::PhysicalDeviceLegacyDitheringFeaturesEXT] {
            legacy_dithering,
        }
    }]),
    Row::device("VK_NV_fragment_coverage_to_color", 1),
    Row::device("VK_NV_representative_fragment_test", 2).features(&[features! {
        [vk::PhysicalDeviceRepresentativeFragmentTestFeaturesNV] {
            representative_fragment_test,
        }
    }]),
];
