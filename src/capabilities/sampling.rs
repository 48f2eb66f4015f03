//! Extensions about samplers and image views.

use super::{
    limits::*,
    row::{Row, Vulkan11Features, Vulkan12Features, Vulkan12Properties},
};
use crate::{
    boundary::handle::{create, destroy},
    resource::sampler::Conversion,
};
use ash::vk;

pub static ROWS: &[Row] = &[
    Row::device("VK_KHR_sampler_mirror_clamp_to_edge", 3)
        .promoted(2)
        .features(&[features! {
            [Vulkan12Features] {
                sampler_mirror_clamp_to_edge,
            }
        }]),
    Row::device("VK_EXT_sampler_filter_minmax", 2)
        .promoted(2)
        .features(&[features! {
            [Vulkan12Features] {
                sampler_filter_minmax,
            }
        }])
        .properties(&[properties! {
            [vk::PhysicalDeviceSamplerFilterMinmaxProperties, Vulkan12Properties] {
                filter_minmax_single_component_formats: vk::TRUE,
                filter_minmax_image_component_mapping: vk::TRUE,
            }
        }]),
    Row::device("VK_KHR_sampler_ycbcr_conversion", 14)
        .promoted(1)
        .commands(commands! {
            PFN_vkCreateSamplerYcbcrConversion / 4 => create::<Conversion>,
            PFN_vkDestroySamplerYcbcrConversion / 3 => destroy::<Conversion>,
        })
        .features(&[features! {
            [vk::PhysicalDeviceSamplerYcbcrConversionFeatures, Vulkan11Features] {
                sampler_ycbcr_conversion,
            }
        }]),
    Row::device("VK_EXT_custom_border_color", 12)
        .features(&[features! {
            [vk::PhysicalDeviceCustomBorderColorFeaturesEXT] {
                custom_border_colors, custom_border_color_without_format,
            }
        }])
        .properties(&[properties! {
            [vk::PhysicalDeviceCustomBorderColorPropertiesEXT] {
                max_custom_border_color_samplers: LIMITS.max_sampler_allocation_count,
            }
        }]),
    Row::device("VK_EXT_border_color_swizzle", 1).features(&[features! {
        [vk::PhysicalDeviceBorderColorSwizzleFeaturesEXT] {
            border_color_swizzle, border_color_swizzle_from_image,
        }
    }]),
    Row::device("VK_EXT_non_seamless_cube_map", 1).features(&[features! {
        [vk::PhysicalDeviceNonSeamlessCubeMapFeaturesEXT] {
            non_seamless_cube_map,
        }
    }]),
    Row::device("VK_EXT_image_2d_view_of_3d", 1).features(&[features! {
        [vk::PhysicalDeviceImage2DViewOf3DFeaturesEXT] {
            image2_d_view_of3_d, sampler2_d_view_of3_d,
        }
    }]),
    Row::device("VK_EXT_image_sliced_view_of_3d", 1).features(&[features! {
        [vk::PhysicalDeviceImageSlicedViewOf3DFeaturesEXT] {
            image_sliced_view_of3_d,
        }
    }]),
    Row::device("VK_EXT_image_view_min_lod", 1).features(&[features! {
        [vk::PhysicalDeviceImageViewMinLodFeaturesEXT] {
            min_lod,
        }
    }]),
];
