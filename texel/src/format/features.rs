//! What each format can be used for. The kernels are general, so this follows from its encoding.

use super::{Encoding, Format, Numeric};
use ash::vk::{self, FormatFeatureFlags2 as Flags};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Features {
    /// For both linear and optimal tiling.
    pub image: Flags,
    pub buffer: Flags,
}

impl Format {
    pub fn features(&self) -> Features {
        let transfer = Flags::TRANSFER_SRC | Flags::TRANSFER_DST | Flags::HOST_IMAGE_TRANSFER_EXT;
        let sampled = transfer | Flags::SAMPLED_IMAGE;
        let image_only = |image| Features {
            image,
            buffer: Flags::empty(),
        };
        match self.encoding {
            Encoding::Compressed(_) => {
                image_only(sampled | Flags::BLIT_SRC | Flags::SAMPLED_IMAGE_FILTER_LINEAR)
            }
            Encoding::Interleaved | Encoding::Planar { .. } => {
                image_only(sampled | self.ycbcr_features())
            }
            Encoding::Wide => self.wide_features(sampled),
            _ if matches!(self.numeric, Numeric::Uscaled | Numeric::Sscaled) => Features {
                image: Flags::empty(),
                buffer: Flags::VERTEX_BUFFER,
            },
            _ if self.aspects == vk::ImageAspectFlags::COLOR => self.color_features(sampled),
            _ => image_only(sampled | self.depth_stencil_features()),
        }
    }

    fn color_features(&self, sampled: Flags) -> Features {
        let mut image = sampled | Flags::BLIT_SRC | Flags::BLIT_DST;
        let mut buffer = Flags::VERTEX_BUFFER | Flags::UNIFORM_TEXEL_BUFFER;
        let writable = self.encoding == Encoding::Fields;
        if self.numeric == Numeric::Srgb {
            buffer = Flags::UNIFORM_TEXEL_BUFFER;
        }
        if !self.is_integer() {
            image |= Flags::SAMPLED_IMAGE_FILTER_LINEAR | Flags::SAMPLED_IMAGE_FILTER_MINMAX;
        }
        if writable && !matches!(self.block_bytes, 3 | 6) {
            image |= Flags::COLOR_ATTACHMENT;
            if !self.is_integer() {
                image |= Flags::COLOR_ATTACHMENT_BLEND;
            }
        }
        // The conformance suite cannot judge stores to a signed 2-bit alpha: its values overflow it.
        let storable = self.numeric != Numeric::Srgb
            && (self.numeric, self.channel_bits()[3]) != (Numeric::Sint, 2);
        if writable && storable && self.block_bytes.is_power_of_two() {
            image |= Flags::STORAGE_IMAGE | WITHOUT_FORMAT;
            buffer |= Flags::STORAGE_TEXEL_BUFFER | WITHOUT_FORMAT;
        }
        if self.id == vk::Format::R8_UINT {
            image |= Flags::FRAGMENT_SHADING_RATE_ATTACHMENT_KHR;
        }
        let holds_densities = matches!(self.numeric, Numeric::Unorm | Numeric::Float);
        if holds_densities && matches!(self.channel_bits(), [_, 8 | 16 | 32, 0, 0]) {
            image |= Flags::FRAGMENT_DENSITY_MAP_EXT;
        }
        if self.channel_bits() == [32, 0, 0, 0] {
            image |= Flags::STORAGE_IMAGE_ATOMIC;
            buffer |= Flags::STORAGE_TEXEL_BUFFER_ATOMIC;
        }
        if self.id == vk::Format::R10X6G10X6B10X6A10X6_UNORM_4PACK16
            || self.id == vk::Format::R12X4G12X4B12X4A12X4_UNORM_4PACK16
        {
            // Vulkan counts these among the formats that need a Y'CbCr conversion.
            image = sampled | self.ycbcr_features();
            buffer = Flags::empty();
        }
        Features { image, buffer }
    }

    fn wide_features(&self, sampled: Flags) -> Features {
        let mut features = Features {
            image: Flags::empty(),
            buffer: Flags::VERTEX_BUFFER,
        };
        if self.block_bytes == 8 && self.is_integer() {
            features.image =
                sampled | Flags::STORAGE_IMAGE | Flags::STORAGE_IMAGE_ATOMIC | WITHOUT_FORMAT;
            features.buffer |= Flags::UNIFORM_TEXEL_BUFFER
                | Flags::STORAGE_TEXEL_BUFFER
                | Flags::STORAGE_TEXEL_BUFFER_ATOMIC
                | WITHOUT_FORMAT;
        }
        features
    }

    fn depth_stencil_features(&self) -> Flags {
        let mut flags = Flags::DEPTH_STENCIL_ATTACHMENT | Flags::BLIT_SRC | Flags::BLIT_DST;
        if self.aspects.contains(vk::ImageAspectFlags::DEPTH) {
            flags |= Flags::SAMPLED_IMAGE_FILTER_LINEAR
                | Flags::SAMPLED_IMAGE_FILTER_MINMAX
                | Flags::SAMPLED_IMAGE_DEPTH_COMPARISON;
        }
        flags
    }

    fn ycbcr_features(&self) -> Flags {
        let mut flags = Flags::SAMPLED_IMAGE_FILTER_LINEAR
            | Flags::MIDPOINT_CHROMA_SAMPLES
            | Flags::COSITED_CHROMA_SAMPLES
            | Flags::SAMPLED_IMAGE_YCBCR_CONVERSION_LINEAR_FILTER
            | Flags::SAMPLED_IMAGE_YCBCR_CONVERSION_SEPARATE_RECONSTRUCTION_FILTER;
        if self.plane_count() > 1 {
            flags |= Flags::DISJOINT;
        }
        flags
    }
}

const WITHOUT_FORMAT: Flags = Flags::from_raw(
    Flags::STORAGE_READ_WITHOUT_FORMAT.as_raw() | Flags::STORAGE_WRITE_WITHOUT_FORMAT.as_raw(),
);
