//! The attachments that a run of draws renders to.

use crate::{Image, ImageInfo};
use ash::vk;

#[derive(Clone, Copy)]
pub struct Attachment {
    pub image: Image,
    clear: Option<vk::ClearValue>,
    resolve: Option<(Image, vk::ResolveModeFlags)>,
    store: bool,
}

impl Attachment {
    /// Starts with what the image holds.
    pub fn loaded(image: Image) -> Self {
        Self {
            image,
            clear: None,
            resolve: None,
            store: true,
        }
    }

    pub fn color(image: Image, clear: [f32; 4]) -> Self {
        let color = vk::ClearColorValue { float32: clear };
        Self {
            clear: Some(vk::ClearValue { color }),
            ..Self::loaded(image)
        }
    }

    /// Starts with this depth, and with a stencil of 0.
    pub fn depth(image: Image, clear: f32) -> Self {
        let depth_stencil = vk::ClearDepthStencilValue::default().depth(clear);
        Self {
            clear: Some(vk::ClearValue { depth_stencil }),
            ..Self::loaded(image)
        }
    }

    /// Ends by averaging each pixel's samples into `image`.
    pub fn resolved_to(self, image: Image) -> Self {
        self.resolved_by(vk::ResolveModeFlags::AVERAGE, image)
    }

    pub fn resolved_by(self, mode: vk::ResolveModeFlags, image: Image) -> Self {
        let resolve = Some((image, mode));
        Self { resolve, ..self }
    }

    /// Its own contents are not needed after the pass.
    pub fn discarded(self) -> Self {
        let store = false;
        Self { store, ..self }
    }

    pub(crate) fn rendering_info(&self) -> vk::RenderingAttachmentInfo<'static> {
        let mut info = vk::RenderingAttachmentInfo::default()
            .image_view(self.image.view)
            .image_layout(vk::ImageLayout::GENERAL);
        if let Some(value) = self.clear {
            info = info.load_op(vk::AttachmentLoadOp::CLEAR).clear_value(value);
        }
        if let Some((image, mode)) = self.resolve {
            info = info
                .resolve_mode(mode)
                .resolve_image_view(image.view)
                .resolve_image_layout(vk::ImageLayout::GENERAL);
        }
        if !self.store {
            info = info.store_op(vk::AttachmentStoreOp::DONT_CARE);
        }
        info
    }
}

/// At least one attachment, all of one size and sample count. Colours are numbered in their order.
#[derive(Clone)]
pub struct Pass {
    attachments: Vec<Attachment>,
    pub(crate) view_mask: u32,
    pub(crate) rates: Option<vk::RenderingFragmentShadingRateAttachmentInfoKHR<'static>>,
    pub(crate) densities: Option<vk::RenderingFragmentDensityMapAttachmentInfoEXT<'static>>,
}

impl Pass {
    pub fn new(attachments: &[Attachment]) -> Self {
        assert!(!attachments.is_empty(), "a pass needs an attachment");
        Self {
            attachments: attachments.to_vec(),
            view_mask: 0,
            rates: None,
            densities: None,
        }
    }

    /// Draws once to each layer whose bit is set.
    pub fn views(self, view_mask: u32) -> Self {
        Self { view_mask, ..self }
    }

    /// With a shading rate attachment, each of whose texels stands for so many pixels.
    pub fn rates(self, image: Image, [width, height]: [u32; 2]) -> Self {
        let info = vk::RenderingFragmentShadingRateAttachmentInfoKHR::default()
            .image_view(image.view)
            .image_layout(vk::ImageLayout::GENERAL)
            .shading_rate_attachment_texel_size(vk::Extent2D { width, height });
        let rates = Some(info);
        Self { rates, ..self }
    }

    /// With a fragment density map.
    pub fn densities(self, image: Image) -> Self {
        let info = vk::RenderingFragmentDensityMapAttachmentInfoEXT::default()
            .image_view(image.view)
            .image_layout(vk::ImageLayout::GENERAL);
        let densities = Some(info);
        Self { densities, ..self }
    }

    pub(crate) fn formats(&self, aspect: vk::ImageAspectFlags) -> impl Iterator<Item = vk::Format> {
        self.with_aspect(aspect)
            .map(|found| found.image.info.format)
    }

    pub(crate) fn first(&self) -> ImageInfo {
        self.attachments[0].image.info
    }

    pub(crate) fn with_aspect(
        &self,
        aspect: vk::ImageAspectFlags,
    ) -> impl Iterator<Item = &Attachment> {
        let attachments = self.attachments.iter();
        attachments.filter(move |attachment| attachment.image.info.aspects().contains(aspect))
    }

    pub fn area(&self) -> vk::Rect2D {
        let [width, height] = self.first().size;
        vk::Extent2D { width, height }.into()
    }
}
