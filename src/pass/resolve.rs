//! What render pass objects and dynamic rendering both say about samples that end in one.

use crate::{
    boundary::{chain, newer},
    system::budget,
};
use ash::vk;
use raster::ImplicitSamples;
use std::ffi::c_void;
use texel::Surface;

/// The samples that the chain of a subpass or a rendering gives to single-sampled attachments.
pub unsafe fn implicit_samples(
    next: *const c_void,
    flags: vk::RenderingFlags,
) -> Option<ImplicitSamples> {
    let info = chain::find::<vk::MultisampledRenderToSingleSampledInfoEXT>(next)?;
    (info.multisampled_render_to_single_sampled_enable != vk::FALSE).then_some(ImplicitSamples {
        count: info.rasterization_samples.as_raw(),
        resumes: flags.contains(vk::RenderingFlags::RESUMING),
        suspends: flags.contains(vk::RenderingFlags::SUSPENDING),
        has_room: |bytes| budget::promise(bytes).is_ok(),
    })
}

/// A resolve attachment as the rasterizer is to see it, given an attachment's flags.
pub fn destination(surface: Surface, flags: vk::Flags) -> Surface {
    match flags & newer::ATTACHMENT_SKIP_TRANSFER_FUNCTION {
        0 => surface,
        _ => surface.without_transfer_function(),
    }
}
