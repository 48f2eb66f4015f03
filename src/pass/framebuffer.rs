//! `VkFramebuffer`.

use crate::{
    Result,
    boundary::{
        array::array,
        handle::{Create, object},
    },
    device::Device,
};
use ash::vk;

pub struct Framebuffer {
    /// Empty if it is imageless.
    pub views: Vec<vk::ImageView>,
    pub layers: u32,
    pub size: [u32; 2],
}

object!(Framebuffer, vk::Framebuffer);

impl Create for Framebuffer {
    type Info = vk::FramebufferCreateInfo<'static>;

    unsafe fn new(_device: &Device, info: &Self::Info) -> Result<Self> {
        let views = match info.flags.contains(vk::FramebufferCreateFlags::IMAGELESS) {
            true => Vec::new(),
            false => array(info.p_attachments, info.attachment_count).to_vec(),
        };
        Ok(Self {
            views,
            layers: info.layers,
            size: [info.width, info.height],
        })
    }
}
