//! Beginning and ending passes, by dynamic rendering or with a render pass object.

use super::{CommandBuffer, command::Command, dynamic_state};
use crate::{
    boundary::{array::array, chain, handle::Object, newer},
    pass::{instance::PassInstance, rate_map, resolve},
    resource::{
        image::{aspects, clear_channels},
        image_view::ImageView,
    },
};
use ash::vk::{self, ImageAspectFlags as Aspect, RenderingFlags};
use raster::{Attachment, ClearTarget, PassInfo};

/// A suspended pass is stored whole and loaded again, and is resolved only when it finally ends. A
/// custom resolve is a pass of its own, so the one before is stored whole too.
unsafe fn attachment(
    info: Option<&vk::RenderingAttachmentInfo>,
    aspect: Aspect,
    rendering: &vk::RenderingInfo,
) -> Option<Attachment> {
    let (info, flags) = (info?, rendering.flags);
    let surface = |view| ImageView::optional(view)?.attachment(aspect);
    let goes_on = flags.intersects(RenderingFlags::SUSPENDING | newer::RENDERING_CUSTOM_RESOLVE);
    let clears =
        info.load_op == vk::AttachmentLoadOp::CLEAR && !flags.contains(RenderingFlags::RESUMING);
    let own = surface(info.image_view)?;
    let resolved = match info.resolve_mode {
        vk::ResolveModeFlags::NONE => None,
        _ if has_implicit_samples(info, rendering) => Some(own),
        _ if goes_on => None,
        _ => surface(info.resolve_image_view),
    };
    let resolve_flags = chain::find::<newer::RenderingAttachmentFlagsInfo>(info.p_next)
        .map_or(0, |chained| chained.flags);
    Some(Attachment {
        surface: own,
        clear: clears.then(|| clear_channels(&info.clear_value, aspect)),
        store: goes_on || info.store_op == vk::AttachmentStoreOp::STORE,
        resolve: resolved.map(|to| (resolve::destination(to, resolve_flags), info.resolve_mode)),
    })
}

unsafe fn has_implicit_samples(
    attachment: &vk::RenderingAttachmentInfo,
    rendering: &vk::RenderingInfo,
) -> bool {
    let is_single_sampled = |view: &ImageView| {
        let aspects = [Aspect::COLOR, Aspect::DEPTH, Aspect::STENCIL].into_iter();
        let mut surfaces = aspects.filter_map(|aspect| view.attachment(aspect));
        surfaces.any(|surface| surface.samples == 1)
    };
    resolve::implicit_samples(rendering.p_next, rendering.flags).is_some_and(|it| it.count > 1)
        && ImageView::optional(attachment.image_view).is_some_and(is_single_sampled)
}

/// What takes an attachment's place in a custom resolve.
unsafe fn custom_resolve_target(
    info: Option<&vk::RenderingAttachmentInfo>,
    aspect: Aspect,
) -> Option<Attachment> {
    let info = info.filter(|info| {
        info.image_view != vk::ImageView::null() && info.resolve_mode == newer::RESOLVE_MODE_CUSTOM
    })?;
    Some(Attachment {
        surface: ImageView::optional(info.resolve_image_view)?.attachment(aspect)?,
        clear: None,
        store: true,
        resolve: None,
    })
}

/// Shaders need no barrier to see what a load cleared. They read attachments from memory, except
/// for input attachments with implicit samples.
unsafe fn shaders_may_read_clear(
    attachment: &vk::RenderingAttachmentInfo,
    rendering: &vk::RenderingInfo,
) -> bool {
    let is_input =
        |view: &ImageView| view.may_be_input && !has_implicit_samples(attachment, rendering);
    let is_readable = |view: &ImageView| match attachment.image_layout {
        vk::ImageLayout::GENERAL => is_input(view) || view.may_feed_back,
        vk::ImageLayout::RENDERING_LOCAL_READ_KHR => is_input(view),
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
    let pass = PassInfo {
        area: info.render_area,
        layers: info.layer_count,
        view_mask: info.view_mask,
        rate_map: rate_map::of_rendering(info),
        dithers: (info.flags).contains(RenderingFlags::ENABLE_LEGACY_DITHERING_EXT),
        colors: std::array::from_fn(|slot| attachment(colors.get(slot), Aspect::COLOR, info)),
        depth: attachment(depth, Aspect::DEPTH, info),
        stencil: attachment(stencil, Aspect::STENCIL, info),
        implicit_samples: resolve::implicit_samples(info.p_next, info.flags),
    };
    buffer.draft.custom_resolve = info
        .flags
        .contains(newer::RENDERING_CUSTOM_RESOLVE)
        .then(|| {
            Box::new(PassInfo {
                colors: std::array::from_fn(|slot| {
                    custom_resolve_target(colors.get(slot), Aspect::COLOR)
                }),
                depth: custom_resolve_target(depth, Aspect::DEPTH),
                stencil: custom_resolve_target(stencil, Aspect::STENCIL),
                implicit_samples: None,
                ..pass.clone()
            })
        });
    buffer.push(Command::BeginPass(Box::new(pass)));
    let mut attachments = colors.iter().chain(depth).chain(stencil);
    if attachments.any(|attachment| shaders_may_read_clear(attachment, info)) {
        buffer.push(Command::Barrier);
    }
}

pub fn begin_custom_resolve(
    buffer: &mut CommandBuffer,
    _info: *const vk::BaseInStructure<'static>,
) {
    match buffer.draft.custom_resolve.take() {
        Some(pass) => buffer.push(Command::BeginPass(pass)),
        None => buffer.fail(
            vk::Result::ERROR_UNKNOWN,
            "a custom resolve begins once, in a rendering that was begun in the same command \
             buffer with VK_RENDERING_CUSTOM_RESOLVE_BIT_EXT",
        ),
    }
}

pub fn end_rendering(buffer: &mut CommandBuffer) {
    buffer.draft.custom_resolve = None;
    buffer.end_pass();
}

pub fn end_rendering2(buffer: &mut CommandBuffer, _info: *const vk::BaseInStructure<'static>) {
    end_rendering(buffer);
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
