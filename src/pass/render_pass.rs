//! `VkRenderPass`. Layouts and dependencies are not kept, since subpasses run strictly in turn.

use super::resolve::implicit_samples;
use crate::{
    Result,
    boundary::{
        array::array,
        chain,
        handle::{Allocator, Object, object},
    },
};
use ash::vk::{self, ImageAspectFlags as Aspect};
use raster::ImplicitSamples;

pub struct RenderPass {
    pub attachments: Vec<Operations>,
    pub subpasses: Vec<Subpass>,
    pub density_map: Option<usize>,
}

object!(RenderPass, vk::RenderPass);

/// What happens to an attachment at its first and last use.
pub struct Operations {
    pub flags: vk::AttachmentDescriptionFlags,
    main: (vk::AttachmentLoadOp, vk::AttachmentStoreOp),
    stencil: (vk::AttachmentLoadOp, vk::AttachmentStoreOp),
}

impl Operations {
    pub fn of(&self, aspect: Aspect) -> (vk::AttachmentLoadOp, vk::AttachmentStoreOp) {
        if aspect == Aspect::STENCIL {
            self.stencil
        } else {
            self.main
        }
    }
}

/// Attachments are named by their index in the render pass.
pub struct Subpass {
    pub view_mask: u32,
    /// With the size of its texels.
    pub rate_attachment: Option<(usize, vk::Extent2D)>,
    pub dithers: bool,
    pub inputs: Vec<Option<usize>>,
    pub colors: Vec<Option<usize>>,
    pub resolves: Vec<Option<usize>>,
    pub depth_stencil: Option<usize>,
    pub depth_stencil_resolve: Option<DepthStencilResolve>,
    pub implicit_samples: Option<ImplicitSamples>,
}

#[derive(Clone, Copy)]
pub struct DepthStencilResolve {
    /// Implicit samples need none.
    pub attachment: Option<usize>,
    pub depth_mode: vk::ResolveModeFlags,
    pub stencil_mode: vk::ResolveModeFlags,
}

impl Subpass {
    /// The attachments that draws write.
    pub fn targets(&self) -> impl Iterator<Item = usize> {
        self.colors
            .iter()
            .copied()
            .flatten()
            .chain(self.depth_stencil)
    }

    pub fn uses(&self, attachment: usize) -> bool {
        let others = self.inputs.iter().chain(&self.resolves).copied().flatten();
        let resolve = self
            .depth_stencil_resolve
            .and_then(|resolve| resolve.attachment);
        self.targets()
            .chain(others)
            .chain(self.rate_attachment.map(|(attachment, _)| attachment))
            .chain(resolve)
            .any(|used| used == attachment)
    }

    /// Without multiview, all layers count as one view.
    pub fn views(&self) -> u32 {
        self.view_mask.max(1)
    }
}

fn index(attachment: u32) -> Option<usize> {
    (attachment != vk::ATTACHMENT_UNUSED).then_some(attachment as usize)
}

/// Reads either version of `VkRenderPassCreateInfo`, which share these fields but no type.
macro_rules! describe {
    ($info:expr) => {{
        let attachments = array($info.p_attachments, $info.attachment_count)
            .iter()
            .map(|attachment| Operations {
                flags: attachment.flags,
                main: (attachment.load_op, attachment.store_op),
                stencil: (attachment.stencil_load_op, attachment.stencil_store_op),
            });
        let subpasses = array($info.p_subpasses, $info.subpass_count)
            .iter()
            .map(|subpass| {
                let [inputs, colors, resolves, depth_stencil] = [
                    array(subpass.p_input_attachments, subpass.input_attachment_count),
                    array(subpass.p_color_attachments, subpass.color_attachment_count),
                    array(
                        subpass.p_resolve_attachments,
                        subpass.color_attachment_count,
                    ),
                    array(subpass.p_depth_stencil_attachment, 1),
                ]
                .map(|references| Vec::from_iter(references.iter().map(|to| index(to.attachment))));
                Subpass {
                    view_mask: 0,
                    rate_attachment: None,
                    dithers: (subpass.flags)
                        .contains(vk::SubpassDescriptionFlags::ENABLE_LEGACY_DITHERING_EXT),
                    inputs,
                    colors,
                    resolves,
                    depth_stencil: depth_stencil.first().copied().flatten(),
                    depth_stencil_resolve: None,
                    implicit_samples: None,
                }
            });
        RenderPass {
            attachments: attachments.collect(),
            subpasses: subpasses.collect(),
            density_map: chain::find::<vk::RenderPassFragmentDensityMapCreateInfoEXT>($info.p_next)
                .and_then(|map| index(map.fragment_density_map_attachment.attachment)),
        }
    }};
}

pub unsafe fn create(
    _device: vk::Device,
    info: &vk::RenderPassCreateInfo,
    allocator: Allocator,
    out: &mut vk::RenderPass,
) -> Result {
    let mut pass = describe!(info);
    if let Some(multiview) = chain::find::<vk::RenderPassMultiviewCreateInfo>(info.p_next) {
        for (subpass, &mask) in pass
            .subpasses
            .iter_mut()
            .zip(array(multiview.p_view_masks, multiview.subpass_count))
        {
            subpass.view_mask = mask;
        }
    }
    *out = pass.into_handle(allocator)?;
    Ok(())
}

pub unsafe fn create2(
    _device: vk::Device,
    info: &vk::RenderPassCreateInfo2,
    allocator: Allocator,
    out: &mut vk::RenderPass,
) -> Result {
    let mut pass = describe!(info);
    for (subpass, description) in pass
        .subpasses
        .iter_mut()
        .zip(array(info.p_subpasses, info.subpass_count))
    {
        subpass.view_mask = description.view_mask;
        subpass.rate_attachment = chain::find::<vk::FragmentShadingRateAttachmentInfoKHR>(
            description.p_next,
        )
        .and_then(|rates| {
            let reference = rates.p_fragment_shading_rate_attachment.as_ref()?;
            Some((
                index(reference.attachment)?,
                rates.shading_rate_attachment_texel_size,
            ))
        });
        subpass.depth_stencil_resolve = chain::find::<vk::SubpassDescriptionDepthStencilResolve>(
            description.p_next,
        )
        .map(|resolve| DepthStencilResolve {
            attachment: (resolve.p_depth_stencil_resolve_attachment.as_ref())
                .and_then(|reference| index(reference.attachment)),
            depth_mode: resolve.depth_resolve_mode,
            stencil_mode: resolve.stencil_resolve_mode,
        });
        subpass.implicit_samples = implicit_samples(description.p_next, Default::default());
    }
    *out = pass.into_handle(allocator)?;
    Ok(())
}

/// Any render area is as efficient as another.
pub fn granularity<Subject>(_device: vk::Device, _subject: Subject, out: &mut vk::Extent2D) {
    *out = vk::Extent2D {
        width: 1,
        height: 1,
    };
}
