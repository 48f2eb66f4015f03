//! Shading rate attachments and fragment density maps, as the rasterizer takes them.

use crate::{
    boundary::{chain, handle::Object},
    resource::image_view::ImageView,
};
use ash::vk::{self, ImageAspectFlags as Aspect};
use raster::RateMap;

pub const LARGEST_RATE_TEXEL: u32 = 32;
pub const LARGEST_DENSITY_TEXEL: u32 = 1024;

pub fn of_rates(view: &ImageView, texel_size: vk::Extent2D) -> Option<RateMap> {
    Some(RateMap {
        surface: view.attachment(Aspect::COLOR)?,
        texel_size: [texel_size.width, texel_size.height],
        holds_densities: false,
    })
}

/// The map is stretched over a framebuffer of `size`. Only views have layers of their own in it.
pub fn of_densities(view: &ImageView, size: [u32; 2], view_mask: u32) -> Option<RateMap> {
    let surface = view.attachment(Aspect::COLOR)?;
    let side = |pixels: u32, texels: u32| {
        (pixels / texels.max(1))
            .min(LARGEST_DENSITY_TEXEL)
            .next_power_of_two()
    };
    Some(RateMap {
        surface: match view_mask {
            0 => surface.layer_range(0, 1),
            _ => surface,
        },
        texel_size: [side(size[0], surface.width), side(size[1], surface.height)],
        holds_densities: true,
    })
}

pub unsafe fn of_rendering(info: &vk::RenderingInfo) -> Option<RateMap> {
    let rates = chain::find::<vk::RenderingFragmentShadingRateAttachmentInfoKHR>(info.p_next)
        .and_then(|rates| {
            let view = ImageView::optional(rates.image_view)?;
            of_rates(view, rates.shading_rate_attachment_texel_size)
        });
    rates.or_else(|| {
        let map = chain::find::<vk::RenderingFragmentDensityMapAttachmentInfoEXT>(info.p_next)?;
        let vk::Rect2D { offset, extent } = info.render_area;
        let size = [
            extent.width.saturating_add_signed(offset.x),
            extent.height.saturating_add_signed(offset.y),
        ];
        of_densities(ImageView::optional(map.image_view)?, size, info.view_mask)
    })
}
