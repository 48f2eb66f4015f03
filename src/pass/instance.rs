//! A render pass while it is being recorded.

use super::{
    framebuffer::Framebuffer,
    rate_map,
    render_pass::{RenderPass, Subpass},
    resolve,
};
use crate::{
    boundary::{array::array, chain, handle::Object},
    check::notes::{Note, Region},
    resource::{image::clear_channels, image_view::ImageView},
};
use ash::vk::{self, ImageAspectFlags as Aspect, ResolveModeFlags};
use raster::{Attachment, PassInfo, RateMap};
use texel::Surface;

/// Vulkan keeps the render pass and the views alive until recording ends.
pub struct PassInstance {
    pass: &'static RenderPass,
    views: Vec<&'static ImageView>,
    clear_values: Vec<vk::ClearValue>,
    area: vk::Rect2D,
    layers: u32,
    framebuffer_size: [u32; 2],
    pub subpass: usize,
}

impl PassInstance {
    pub unsafe fn new(info: &vk::RenderPassBeginInfo) -> Self {
        let framebuffer = Framebuffer::get(info.framebuffer);
        let views = match chain::find::<vk::RenderPassAttachmentBeginInfo>(info.p_next) {
            Some(imageless) if framebuffer.views.is_empty() => {
                array(imageless.p_attachments, imageless.attachment_count)
            }
            _ => &framebuffer.views,
        };
        let pass = RenderPass::get(info.render_pass);
        let clears = |aspect| {
            pass.attachments
                .iter()
                .any(|attachment| attachment.of(aspect).0 == vk::AttachmentLoadOp::CLEAR)
        };
        // With nothing to clear, the pointer is ignored.
        let clear_count = if clears(Aspect::COLOR) || clears(Aspect::STENCIL) {
            info.clear_value_count
        } else {
            0
        };
        Self {
            pass,
            views: views.iter().map(|&view| ImageView::get(view)).collect(),
            clear_values: array(info.p_clear_values, clear_count).to_vec(),
            area: info.render_area,
            layers: framebuffer.layers,
            framebuffer_size: framebuffer.size,
            subpass: 0,
        }
    }

    fn current(&self) -> &'static Subpass {
        &self.pass.subpasses[self.subpass]
    }

    /// The current subpass.
    pub fn drawing_pass(&self) -> PassInfo {
        let subpass = self.current();
        let color = |slot: usize| {
            let index = (*subpass.colors.get(slot)?)?;
            let mode = if self.surface(index, Aspect::COLOR)?.format.is_integer() {
                ResolveModeFlags::SAMPLE_ZERO
            } else {
                ResolveModeFlags::AVERAGE
            };
            let resolved = subpass.resolves.get(slot).copied().flatten();
            self.resolving_target(index, Aspect::COLOR, resolved, mode)
        };
        let depth_or_stencil = |aspect| {
            let (resolved, mode) = match subpass.depth_stencil_resolve {
                Some(resolve) if aspect == Aspect::DEPTH => {
                    (resolve.attachment, resolve.depth_mode)
                }
                Some(resolve) => (resolve.attachment, resolve.stencil_mode),
                None => (None, ResolveModeFlags::NONE),
            };
            self.resolving_target(subpass.depth_stencil?, aspect, resolved, mode)
        };
        PassInfo {
            rate_map: self.rate_map(),
            dithers: subpass.dithers,
            colors: std::array::from_fn(color),
            depth: depth_or_stencil(Aspect::DEPTH),
            stencil: depth_or_stencil(Aspect::STENCIL),
            implicit_samples: subpass.implicit_samples,
            ..self.empty_pass(subpass.view_mask)
        }
    }

    /// Passes that carry out the clears that are due now, but cannot be part of the drawing pass.
    pub fn clearing_passes(&self) -> impl Iterator<Item = PassInfo> {
        let subpass = self.current();
        let due = (0..self.views.len()).filter(|&index| {
            subpass.uses(index) && self.fresh_views(index) != 0 && !self.clears_in_pass(index)
        });
        due.filter_map(|index| {
            let cleared = |aspect| {
                Some(Attachment {
                    surface: self.surface(index, aspect)?,
                    clear: Some(self.clear(index, aspect)?),
                    store: true,
                    resolve: None,
                })
            };
            let mut pass = self.empty_pass(subpass.view_mask & self.fresh_views(index));
            [pass.colors[0], pass.depth, pass.stencil] =
                [Aspect::COLOR, Aspect::DEPTH, Aspect::STENCIL].map(cleared);
            (pass.colors[0].is_some() || pass.depth.is_some() || pass.stencil.is_some())
                .then_some(pass)
        })
    }

    /// What the checker is told before the current subpass, and after it. An attachment is loaded
    /// in the first subpass that uses it, for each view, and stored in the last.
    pub fn notes(&self) -> [Vec<Note>; 2] {
        let (subpass, mut notes) = (self.current(), [Vec::new(), Vec::new()]);
        let region = |view_mask| Region {
            area: self.area,
            layers: self.layers,
            view_mask,
        };
        let used = (self.views.iter().enumerate()).filter(|&(index, _)| subpass.uses(index));
        for (index, view) in used {
            let mut later = self.pass.subpasses[self.subpass + 1..].iter();
            let (fresh, is_last) = (self.fresh_views(index), !later.any(|it| it.uses(index)));
            let is_target = subpass.targets().any(|target| target == index);
            for aspect in [Aspect::COLOR, Aspect::DEPTH, Aspect::STENCIL] {
                let (load, store) = self.pass.attachments[index].of(aspect);
                if fresh != 0 && (is_target || load == vk::AttachmentLoadOp::DONT_CARE) {
                    notes[0].extend(region(subpass.view_mask & fresh).loading(view, aspect, load));
                }
                if is_last {
                    notes[1].extend(region(subpass.view_mask).storing(view, aspect, store));
                }
            }
        }
        notes
    }

    fn empty_pass(&self, view_mask: u32) -> PassInfo {
        PassInfo {
            area: self.area,
            layers: self.layers,
            view_mask,
            rate_map: None,
            dithers: false,
            colors: Default::default(),
            depth: None,
            stencil: None,
            implicit_samples: None,
        }
    }

    fn rate_map(&self) -> Option<RateMap> {
        let subpass = self.current();
        if let Some((index, texel_size)) = subpass.rate_attachment {
            return rate_map::of_rates(self.views.get(index)?, texel_size);
        }
        let view = self.views.get(self.pass.density_map?)?;
        rate_map::of_densities(view, self.framebuffer_size, subpass.view_mask)
    }

    fn surface(&self, index: usize, aspect: Aspect) -> Option<Surface> {
        self.views.get(index)?.attachment(aspect)
    }

    fn target(&self, index: usize, aspect: Aspect) -> Option<Attachment> {
        let used_later = self.pass.subpasses[self.subpass + 1..]
            .iter()
            .any(|later| later.uses(index));
        Some(Attachment {
            surface: self.surface(index, aspect)?,
            clear: self
                .clear(index, aspect)
                .filter(|_| self.clears_in_pass(index)),
            store: used_later
                || self.pass.attachments[index].of(aspect).1 == vk::AttachmentStoreOp::STORE,
            resolve: None,
        })
    }

    /// An attachment with implicit samples is its own resolve attachment.
    fn resolving_target(
        &self,
        index: usize,
        aspect: Aspect,
        resolved: Option<usize>,
        mode: ResolveModeFlags,
    ) -> Option<Attachment> {
        let target = self.target(index, aspect)?;
        let is_implicit = self.current().implicit_samples.is_some() && target.surface.samples == 1;
        let resolved = if is_implicit { Some(index) } else { resolved };
        let resolve = resolved
            .filter(|_| mode != ResolveModeFlags::NONE)
            .and_then(|resolved| {
                let surface = self.surface(resolved, aspect)?;
                let flags = self.pass.attachments[resolved].flags.as_raw();
                Some((resolve::destination(surface, flags), mode))
            });
        Some(Attachment { resolve, ..target })
    }

    fn clear(&self, index: usize, aspect: Aspect) -> Option<[u32; 4]> {
        let value = self.clear_values.get(index)?;
        (self.pass.attachments[index].of(aspect).0 == vk::AttachmentLoadOp::CLEAR)
            .then(|| clear_channels(value, aspect))
    }

    /// The views of the current subpass in which no earlier one used the attachment.
    fn fresh_views(&self, index: usize) -> u32 {
        let earlier = self.pass.subpasses[..self.subpass]
            .iter()
            .filter(|earlier| earlier.uses(index));
        earlier.fold(self.current().views(), |fresh, earlier| {
            fresh & !earlier.views()
        })
    }

    /// A pass clears all of its views or none, and only in its tiles, which a shader cannot read.
    fn clears_in_pass(&self, index: usize) -> bool {
        let subpass = self.current();
        self.fresh_views(index) == subpass.views()
            && subpass.targets().any(|target| target == index)
            && !subpass.inputs.contains(&Some(index))
            && !self.views[index].may_feed_back
    }
}
