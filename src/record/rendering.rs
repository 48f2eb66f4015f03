//! Beginning and ending passes, by dynamic rendering or with a render pass object.

use super::{CommandBuffer, command::Command, dynamic_state};
use crate::{
    boundary::{array::array, handle::Object},
    pass::{instance::PassInstance, rate_map},
    resource::{
        image::{aspects, clear_channels},
        image_view::ImageView,
    },
};
use ash::vk::{self, ImageAspectFlags as Aspect, RenderingFlags};
use raster::{Attachment, ClearTarget, PassInfo};

/// A suspended pass is stored whole and loaded again, and is resolved only when it finally ends.
unsafe fn attachment(
    info: Option<&vk::RenderingAttachmentInfo>,
    aspect: Aspect,
    flags: RenderingFlags,
) -> Option<Attachment> {
    let info = info?;
    let surface = |view| ImageView::optional(view)?.attachment(aspect);
    let suspending = flags.contains(RenderingFlags::SUSPENDING);
    let clears =
        info.load_op == vk::AttachmentLoadOp::CLEAR && !flags.contains(RenderingFlags::RESUMING);
    let resolves = info.resolve_mode != vk::ResolveModeFlags::NONE && !suspending;
    Some(Attachment {
        surface: surface(info.image_view)?,
        clear: clears.then(|| clear_channels(&info.clear_value, aspect)),
        store: suspending || info.store_op == vk::AttachmentStoreOp::STORE,
        resolve: resolves
            .then(|| surface(info.resolve_image_view))
            .flatten()
            .map(|target| (target, info.resolve_mode)),
    })
}

/// Shaders read attachments from memory, and need no barrier to see what a load cleared.
unsafe fn shaders_may_read_clear(attachment: &vk::RenderingAttachmentInfo) -> bool {
    let is_readable = |view: &ImageView| match attachment.image_layout {
        vk::ImageLayout::GENERAL => view.may_be_input || view.may_feed_back,
        vk::ImageLayout::RENDERING_LOCAL_READ_KHR => view.may_be_input,
        layout => layout == vk::ImageLayout::ATTACHMENT_FEEDBACK_LOOP_OPTIMAL_EXT,
    };
    attachment.load_op == vk::AttachmentLoadOp::CLEAR
        && ImageView::optional(attachment.image_view).is_some_and(is_readable)
}

pub unsafe fn begin_rendering(buffer: &mut CommandBuffer, info: &vk::RenderingInfo) {
    dynamic_state::set_output_locations(buffer, None);
    buffer.note_rendering(info);
    let colors = array(info.p_color_attachments, info.color_attachment_count);
    let (depth, stencil) = (
        info.p_depth_attachment.as_ref(),
        info.p_stencil_attachment.as_ref(),
    );
    buffer.push(Command::BeginPass(Box::new(PassInfo {
        area: info.render_area,
        layers: info.layer_count,
        view_mask: info.view_mask,
        rate_map: rate_map::of_rendering(info),
        dithers: (info.flags).contains(RenderingFlags::ENABLE_LEGACY_DITHERING_EXT),
        colors: std::array::from_fn(|slot| attachment(colors.get(slot), Aspect::COLOR, info.flags)),
        depth: attachment(depth, Aspect::DEPTH, info.flags),
        stencil: attachment(stencil, Aspect::STENCIL, info.flags),
    })));
    let mut attachments = colors.iter().chain(depth).chain(stencil);
    if attachments.any(|attachment| shaders_may_read_clear(attachment)) {
        buffer.push(Command::Barrier);
    }
}

pub fn end_rendering(buffer: &mut CommandBuffer) {
    buffer.end_pass();
}

/// Input attachments are read through their descriptors, whatever their indices.
pub fn set_input_indices(
    _buffer: vk::CommandBuffer,
    _mapping: *const vk::RenderingInputAttachmentIndexInfoKHR,
) {
}

fn begin_subpass(buffer: &mut CommandBuffer, instance: PassInstance) {
    buffer.note_subpass(&instance);
    for pass in instance.clearing_passes() {
        buffer.push(Command::BeginPass(Box::new(pass)));
        buffer.push(Command::EndPass);
    }
    buffer.push(Command::BeginPass(Box::new(instance.drawing_pass())));
    buffer.draft.render_pass = Some(instance);
}

// Each of these serves both versions of its command, whose other parameters say nothing of use.

pub unsafe fn begin_render_pass<Begin>(
    buffer: &mut CommandBuffer,
    info: &vk::RenderPassBeginInfo,
    _begin: Begin,
) {
    begin_subpass(buffer, PassInstance::new(info));
}

pub fn next_subpass<Begin>(buffer: &mut CommandBuffer, _begin: Begin) {
    if let Some(mut instance) = buffer.draft.render_pass.take() {
        buffer.end_pass();
        instance.subpass += 1;
        begin_subpass(buffer, instance);
    }
}

pub fn next_subpass2(
    buffer: &mut CommandBuffer,
    begin: &vk::SubpassBeginInfo,
    _end: &vk::SubpassEndInfo,
) {
    next_subpass(buffer, begin);
}

pub fn end_render_pass(buffer: &mut CommandBuffer) {
    buffer.draft.render_pass = None;
    buffer.end_pass();
}

pub fn end_render_pass2(buffer: &mut CommandBuffer, _end: &vk::SubpassEndInfo) {
    end_render_pass(buffer);
}

pub unsafe fn clear_attachments(
    buffer: &mut CommandBuffer,
    count: u32,
    clears: *const vk::ClearAttachment,
    rect_count: u32,
    rects: *const vk::ClearRect,
) {
    for clear in array(clears, count) {
        for aspect in aspects(clear.aspect_mask) {
            let channels = clear_channels(&clear.clear_value, aspect);
            let target = match aspect {
                Aspect::DEPTH => ClearTarget::Depth(f32::from_bits(channels[0])),
                Aspect::STENCIL => ClearTarget::Stencil(channels[0]),
                _ if clear.color_attachment == vk::ATTACHMENT_UNUSED => continue,
                _ => ClearTarget::Color(clear.color_attachment as usize, channels),
            };
            for rect in array(rects, rect_count) {
                let layers =
                    rect.base_array_layer..rect.base_array_layer.saturating_add(rect.layer_count);
                buffer.push(Command::ClearAttachment {
                    target,
                    rect: rect.rect,
                    layers,
                });
            }
        }
    }
}
