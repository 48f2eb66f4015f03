//! Structs, flags and commands about render passes and resolves.

use ash::vk::{self, Bool32, TaggedStructure};
use std::ffi::c_void;

tagged! {
    PhysicalDeviceMultisampledRenderToSwapchainFeatures = 1_000_616_000 {
        multisampled_render_to_swapchain: Bool32,
    }
    PhysicalDeviceCustomResolveFeatures = 1_000_628_000 { custom_resolve: Bool32 }
    CustomResolveCreateInfo = 1_000_628_002 {
        custom_resolve: Bool32,
        color_attachment_count: u32,
        p_color_attachment_formats: *const vk::Format,
        depth_attachment_format: vk::Format,
        stencil_attachment_format: vk::Format,
    }
    RenderingAttachmentFlagsInfo = 1_000_630_002 { flags: vk::Flags }
    ResolveImageModeInfo = 1_000_630_004 {
        flags: vk::Flags,
        resolve_mode: vk::ResolveModeFlags,
        stencil_resolve_mode: vk::ResolveModeFlags,
    }
}

pub const RENDERING_CUSTOM_RESOLVE: vk::RenderingFlags = vk::RenderingFlags::from_raw(1 << 7);
pub const RESOLVE_MODE_CUSTOM: vk::ResolveModeFlags = vk::ResolveModeFlags::from_raw(1 << 5);

/// Of an attachment description, and of a rendering attachment.
pub const ATTACHMENT_SKIP_TRANSFER_FUNCTION: vk::Flags = 1 << 1;
pub const RESOLVE_IMAGE_SKIP_TRANSFER_FUNCTION: vk::Flags = 1;

// The optional struct of each has no members.

#[allow(non_camel_case_types, reason = "the name is Vulkan's")]
pub type PFN_vkCmdBeginCustomResolveEXT =
    unsafe extern "system" fn(vk::CommandBuffer, *const vk::BaseInStructure<'static>);

#[allow(non_camel_case_types, reason = "the name is Vulkan's")]
pub type PFN_vkCmdEndRendering2KHR =
    unsafe extern "system" fn(vk::CommandBuffer, *const vk::BaseInStructure<'static>);

#[cfg(test)]
mod tests {
    use super::*;
    use std::mem::offset_of;

    #[test]
    fn layouts_match_the_c_header() {
        // A 16-byte header, two words and a pointer.
        assert_eq!(
            offset_of!(CustomResolveCreateInfo, depth_attachment_format),
            16 + 8 + 8
        );
        assert_eq!(offset_of!(ResolveImageModeInfo, stencil_resolve_mode), 24);
    }
}
