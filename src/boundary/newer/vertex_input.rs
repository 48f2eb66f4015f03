//! `VK_EXT_legacy_vertex_attributes` and `VK_EXT_primitive_restart_index`.

#![allow(
    non_camel_case_types,
    reason = "prototypes are named as `ash` names them"
)]

use ash::vk::{self, Bool32, TaggedStructure};
use std::ffi::c_void;

tagged! {
    PhysicalDeviceLegacyVertexAttributesFeatures = 1_000_495_000 { legacy_vertex_attributes: Bool32 }
    PhysicalDeviceLegacyVertexAttributesProperties = 1_000_495_001 {
        native_unaligned_performance: Bool32,
    }
    PhysicalDevicePrimitiveRestartIndexFeatures = 1_000_678_000 { primitive_restart_index: Bool32 }
}

pub type PFN_vkCmdSetPrimitiveRestartIndexEXT = unsafe extern "system" fn(vk::CommandBuffer, u32);

#[cfg(test)]
mod tests {
    use super::*;
    use std::mem::offset_of;

    #[test]
    fn layouts_match_the_c_header() {
        // Each is a 16-byte header and a padded boolean.
        let offsets = [
            offset_of!(
                PhysicalDeviceLegacyVertexAttributesFeatures,
                legacy_vertex_attributes
            ),
            offset_of!(
                PhysicalDeviceLegacyVertexAttributesProperties,
                native_unaligned_performance
            ),
            offset_of!(
                PhysicalDevicePrimitiveRestartIndexFeatures,
                primitive_restart_index
            ),
        ];
        assert_eq!(offsets, [16; 3]);
        assert_eq!(size_of::<PhysicalDevicePrimitiveRestartIndexFeatures>(), 24);
    }
}
