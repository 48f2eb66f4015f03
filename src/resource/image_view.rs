//! `VkImageView`.

use super::{
    image::{self, Image, known_format},
    replay::Pinned,
    sampler::Conversion,
};
use crate::{
    Result,
    boundary::{
        array::remaining,
        chain,
        handle::{Create, Object, object},
    },
    device::Device,
    sparse::Sparse,
};
use ash::vk::{self, ImageAspectFlags as Aspect};
use std::ops::Range;
use texel::{Surface, View, ViewInfo};

pub struct ImageView {
    /// What shaders see.
    view: View,
    /// What they see of it as a storage image, if that differs. Only then do slices count, and a
    /// least level of detail does not.
    storage: Option<Box<View>>,
    /// The two again, if their descriptors can be captured.
    pinned: Option<Pinned<[View; 2]>>,
    pub may_be_input: bool,
    /// Shaders may read it in any way while it is an attachment.
    pub may_feed_back: bool,
    // What render passes see, which has all of the format's aspects whatever the view's mask.
    color: Option<Surface>,
    depth: Option<Surface>,
    stencil: Option<Surface>,
}

object!(ImageView, vk::ImageView);

impl Create for ImageView {
    type Info = vk::ImageViewCreateInfo<'static>;

    unsafe fn new(device: &Device, info: &Self::Info) -> Result<Self> {
        let image = Image::get(info.image);
        if image.plane_bases[0].is_null() {
            return Err(device.fail(
                vk::Result::ERROR_UNKNOWN,
                "a view needs an image that is bound to memory",
            ));
        }
        let format = known_format(device, info.format)?;
        let range = info.subresource_range;
        let aspect = image::aspects(range.aspect_mask)
            .next()
            .unwrap_or(Aspect::COLOR);
        let levels = remaining(range.base_mip_level, range.level_count, image.levels);
        let layers = match info.view_type {
            vk::ImageViewType::TYPE_3D => 0..1,
            _ => remaining(
                range.base_array_layer,
                range.layer_count,
                image.surface(aspect, levels.start).layers,
            ),
        };
        let attachment = |aspect| {
            let level = image.surface(aspect, levels.start);
            level.layer_range(layers.start, layers.len() as u32)
        };
        let has = |aspect| format.aspects.contains(aspect);
        let is_color = !has(Aspect::DEPTH) && !has(Aspect::STENCIL) && format.plane_count() == 1;
        let shader_view = |slices: Option<Range<u32>>, min_lod| {
            let first_layer = slices.as_ref().unwrap_or(&layers).start;
            let described = ViewInfo {
                layout: &image.layout,
                plane_bases: image.plane_bases,
                view_type: info.view_type,
                format,
                aspect,
                levels: levels.clone(),
                layers: layers.clone(),
                slices,
                min_lod,
                swizzle: info.components,
                conversion: Conversion::in_chain(info.p_next),
            };
            let (cpu, view) = (
                device.context.cpu,
                View::image(device.context.cpu, &described),
            );
            match &image.sparse {
                Some(Sparse::Copied(image)) => {
                    view.partly_resident(cpu, image.residency.clone(), levels.start, first_layer)
                }
                _ => view,
            }
        };
        let min_lod = chain::find::<vk::ImageViewMinLodCreateInfoEXT>(info.p_next)
            .map_or(0.0, |chained| chained.min_lod);
        let slices = chain::find::<vk::ImageViewSlicedCreateInfoEXT>(info.p_next)
            .map(|sliced| remaining(sliced.slice_offset, sliced.slice_count, u32::MAX));
        let pin = || {
            let views = [shader_view(None, min_lod), shader_view(slices.clone(), 0.0)];
            Pinned::new(device, info.p_next, views)
        };
        let is_captured =
            (info.flags).contains(vk::ImageViewCreateFlags::DESCRIPTOR_BUFFER_CAPTURE_REPLAY_EXT);
        Ok(Self {
            pinned: is_captured.then(pin).transpose()?,
            may_be_input: image.usage.contains(vk::ImageUsageFlags::INPUT_ATTACHMENT),
            may_feed_back: image
                .usage
                .contains(vk::ImageUsageFlags::ATTACHMENT_FEEDBACK_LOOP_EXT),
            color: is_color.then(|| attachment(aspect).reinterpret(format)),
            depth: has(Aspect::DEPTH).then(|| attachment(Aspect::DEPTH)),
            stencil: has(Aspect::STENCIL).then(|| attachment(Aspect::STENCIL)),
            view: shader_view(None, min_lod),
            storage: (slices.is_some() || min_lod > 0.0)
                .then(|| Box::new(shader_view(slices, 0.0))),
        })
    }
}

impl ImageView {
    /// What shaders see through any descriptor but a storage image's.
    pub fn sampled(&self) -> &View {
        self.pinned.as_ref().map_or(&self.view, |views| &views[0])
    }

    /// What shaders see through a storage image descriptor.
    pub fn storage(&self) -> &View {
        match (&self.storage, &self.pinned) {
            (None, _) => self.sampled(),
            (Some(_), Some(views)) => &views[1],
            (Some(view), None) => view,
        }
    }

    /// The view as an attachment, if its format has the aspect.
    pub fn attachment(&self, aspect: Aspect) -> Option<Surface> {
        match aspect {
            Aspect::DEPTH => self.depth,
            Aspect::STENCIL => self.stencil,
            _ => self.color,
        }
    }
}
