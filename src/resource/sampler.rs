//! `VkSampler` and `VkSamplerYcbcrConversion`.

use super::replay::Pinned;
use crate::{
    Result,
    boundary::{
        chain,
        handle::{Create, Object, object},
    },
    device::Device,
};
use ash::vk::{self, BorderColor};
use std::{ffi::c_void, sync::Arc};
use texel::{SamplerInfo, YcbcrConversion};

/// Shared with the set layouts in which it is immutable. It has a second copy if its descriptors can be
/// captured.
pub struct Sampler(pub Arc<texel::Sampler>, Option<Pinned<texel::Sampler>>);

object!(Sampler, vk::Sampler);

impl Create for Sampler {
    type Info = vk::SamplerCreateInfo<'static>;

    unsafe fn new(device: &Device, info: &Self::Info) -> Result<Self> {
        let is_captured =
            (info.flags).contains(vk::SamplerCreateFlags::DESCRIPTOR_BUFFER_CAPTURE_REPLAY_EXT);
        let pinned = is_captured.then(|| Pinned::new(device, info.p_next, Self::state(info)));
        Ok(Self(Arc::new(Self::state(info)), pinned.transpose()?))
    }
}

impl Sampler {
    /// What its descriptors hold.
    pub fn address(&self) -> u64 {
        std::ptr::from_ref(self.1.as_deref().unwrap_or(&self.0)) as u64
    }

    pub unsafe fn state(info: &vk::SamplerCreateInfo) -> texel::Sampler {
        let reduction = chain::find::<vk::SamplerReductionModeCreateInfo>(info.p_next);
        texel::Sampler::new(&SamplerInfo {
            mag_filter: info.mag_filter,
            min_filter: info.min_filter,
            mipmap_mode: info.mipmap_mode,
            address_modes: [
                info.address_mode_u,
                info.address_mode_v,
                info.address_mode_w,
            ],
            lod_bias: info.mip_lod_bias,
            max_anisotropy: if info.anisotropy_enable == vk::FALSE {
                1.0
            } else {
                info.max_anisotropy
            },
            compare: match info.compare_enable {
                vk::FALSE => vk::CompareOp::ALWAYS,
                _ => info.compare_op,
            },
            min_lod: info.min_lod,
            max_lod: info.max_lod,
            border: border(info),
            unnormalized: info.unnormalized_coordinates != vk::FALSE,
            seamless: !(info.flags).contains(vk::SamplerCreateFlags::NON_SEAMLESS_CUBE_MAP_EXT),
            reduction: reduction.map_or(vk::SamplerReductionMode::WEIGHTED_AVERAGE, |chained| {
                chained.reduction_mode
            }),
        })
    }
}

/// The view brings the format and the swizzle, so the chain's word on those is not needed.
unsafe fn border(info: &vk::SamplerCreateInfo) -> [u32; 4] {
    let one = 1f32.to_bits();
    match info.border_color {
        BorderColor::FLOAT_CUSTOM_EXT | BorderColor::INT_CUSTOM_EXT => {
            chain::find::<vk::SamplerCustomBorderColorCreateInfoEXT>(info.p_next)
                .map_or([0; 4], |custom| custom.custom_border_color.uint32)
        }
        BorderColor::FLOAT_OPAQUE_BLACK => [0, 0, 0, one],
        BorderColor::INT_OPAQUE_BLACK => [0, 0, 0, 1],
        BorderColor::FLOAT_OPAQUE_WHITE => [one; 4],
        BorderColor::INT_OPAQUE_WHITE => [1; 4],
        _ => [0; 4],
    }
}

/// A sampler and its view name the same conversion, and it is the view that carries it out.
pub struct Conversion(YcbcrConversion);

object!(Conversion, vk::SamplerYcbcrConversion);

impl Create for Conversion {
    type Info = vk::SamplerYcbcrConversionCreateInfo<'static>;

    unsafe fn new(_device: &Device, info: &Self::Info) -> Result<Self> {
        Ok(Self(YcbcrConversion {
            model: info.ycbcr_model,
            range: info.ycbcr_range,
            swizzle: info.components,
            chroma_offsets: [info.x_chroma_offset, info.y_chroma_offset],
            chroma_filter: info.chroma_filter,
        }))
    }
}

impl Conversion {
    pub unsafe fn in_chain(next: *const c_void) -> Option<YcbcrConversion> {
        let info = chain::find::<vk::SamplerYcbcrConversionInfo>(next)?;
        Some(Self::optional(info.conversion)?.0)
    }
}
