//! Y'CbCr conversion, with implicit chroma reconstruction: luma and chroma are each filtered as an
//! image of their own, and the result is turned into RGB.

use crate::{
    Format, Sampler, SamplerInfo, Surface, Texels, View,
    format::Encoding,
    sample,
    view::{Shape, Swizzle},
};
use ash::vk::{self, SamplerYcbcrModelConversion as Model};
use lanes::{
    Cpu, Word,
    image::{Flags, Operands, Operation},
    kernel,
};

#[derive(Clone, Copy, Debug)]
pub struct YcbcrConversion {
    pub model: vk::SamplerYcbcrModelConversion,
    pub range: vk::SamplerYcbcrRange,
    pub swizzle: vk::ComponentMapping,
    pub chroma_offsets: [vk::ChromaLocation; 2],
    pub chroma_filter: vk::Filter,
}

/// Rows that give red, green and blue from Cr, Y', Cb and 1.
type Matrix = [[f32; 4]; 3];

/// Components that are stored side by side.
struct Source {
    view: View,
    subsampled: bool,
    /// For each of Cr, Y', Cb and alpha that it has, the view's channel.
    channels: [Option<usize>; 4],
}

pub(crate) struct Ycbcr {
    sources: Vec<Source>,
    /// What is added to a normalized coordinate to find subsampled chroma.
    chroma_shift: [f32; 2],
    chroma_filter: vk::Filter,
    swizzle: Swizzle,
    matrix: Option<Matrix>,
    shift: fn([f32; 2], &[Word; 3]) -> [Word; 3],
    transform: fn(&Matrix, &mut Texels),
}

impl Ycbcr {
    /// `planes` has the first level of each, which is all that such an image has.
    pub fn new(
        cpu: Cpu,
        format: &Format,
        conversion: &YcbcrConversion,
        planes: &[Surface],
    ) -> Self {
        let subsampling = format.chroma_subsampling();
        let source = |(surface, channels): (Surface, [Option<usize>; 4])| Source {
            view: View::of_surface(cpu, &surface, Shape::Flat),
            subsampled: subsampling != [0, 0] && channels[1].is_none(),
            channels,
        };
        let luma_size = [planes[0].width, planes[0].height];
        Self {
            sources: arrangement(format, planes)
                .into_iter()
                .map(source)
                .collect(),
            // A cosited sample lies half a luma texel before the centre of its chroma texel.
            chroma_shift: [0, 1].map(|axis| {
                let cosited = conversion.chroma_offsets[axis] == vk::ChromaLocation::COSITED_EVEN;
                if cosited && subsampling[axis] > 0 {
                    0.5 / luma_size[axis] as f32
                } else {
                    0.0
                }
            }),
            chroma_filter: conversion.chroma_filter,
            swizzle: Swizzle::new(cpu, conversion.swizzle, format),
            matrix: matrix(conversion, format.channel_bits()[1].max(8)),
            shift: kernel!(cpu, |simd, by: [f32; 2], at: &[Word; 3]| -> [Word; 3] {
                let (x, y) = (at[0].f32(simd) + by[0], at[1].f32(simd) + by[1]);
                [x.into(), y.into(), Word::ZERO]
            }),
            transform: kernel!(cpu, |simd, matrix: &Matrix, texels: &mut Texels| {
                let (cr, y, cb) = (
                    texels[0].f32(simd),
                    texels[1].f32(simd),
                    texels[2].f32(simd),
                );
                for (texel, row) in texels.iter_mut().zip(matrix) {
                    *texel = (cr * row[0] + y * row[1] + cb * row[2] + row[3]).into();
                }
            }),
        }
    }

    /// Takes the samples of a view that has a conversion.
    pub const ENTRY: sample::Entry = |view, sampler, operation, mask, operands| {
        if let Some(ycbcr) = &view.ycbcr {
            // SAFETY: the caller of an `Entry` vouches for the arguments.
            unsafe { ycbcr.sample(sampler, operation, mask, operands) };
            view.swizzle.apply(&mut operands.texel);
        }
    };

    unsafe fn sample(
        &self,
        sampler: &Sampler,
        mut operation: Operation,
        mask: u16,
        operands: &mut Operands,
    ) {
        operation.flags -= Flags::OFFSET | Flags::COMPARE;
        let chroma_sampler = Sampler::new(&SamplerInfo {
            mag_filter: self.chroma_filter,
            min_filter: self.chroma_filter,
            max_anisotropy: 1.0,
            ..sampler.info
        });
        let mut chroma = Operands {
            coordinates: (self.shift)(self.chroma_shift, &operands.coordinates),
            layer: operands.layer,
            ..Operands::default()
        };
        let mut texels = [Word::splat(1f32.to_bits()); 4];
        for source in &self.sources {
            let (sampler, operands) = if source.subsampled {
                (&chroma_sampler, &mut chroma)
            } else {
                (sampler, &mut *operands)
            };
            // SAFETY: each source is a part of the caller's view.
            unsafe { sample::execute(&source.view, sampler, operation, mask, operands) };
            for (texel, channel) in texels.iter_mut().zip(source.channels) {
                *texel = channel.map_or(*texel, |channel| operands.texel[channel]);
            }
        }
        operands.texel = texels;
        let texels = &mut operands.texel;
        self.swizzle.apply(texels);
        if let Some(matrix) = &self.matrix {
            (self.transform)(matrix, texels);
        }
    }
}

/// The image as ordinary ones, each with the channels that hold Cr, Y', Cb and alpha.
fn arrangement(format: &Format, planes: &[Surface]) -> Vec<(Surface, [Option<usize>; 4])> {
    let luma = |channel| [None, Some(channel), None, None];
    match *planes {
        [y, cb, cr] => vec![
            (y, luma(0)),
            (cb, [None, None, Some(0), None]),
            (cr, [Some(0), None, None, None]),
        ],
        [y, chroma] => vec![(y, luma(0)), (chroma, [Some(1), None, Some(0), None])],
        _ if format.encoding == Encoding::Interleaved => {
            // Each half of a block has one texel's luma, and the whole block has their chroma.
            let [_, whole] = interleaved_as(format.channel_bits()[1]);
            let place = |field: usize| {
                usize::from(format.fields[field].offset) / (2 * format.block_bytes as usize)
            };
            vec![
                (without_interleaving(planes[0]), luma(place(1))),
                (
                    planes[0].reinterpret(whole),
                    [Some(place(0)), None, Some(place(2)), None],
                ),
            ]
        }
        _ => vec![(planes[0], [0, 1, 2, 3].map(Some))],
    }
}

/// Texels that share their chroma, as ordinary ones of two channels.
pub(crate) fn without_interleaving(surface: Surface) -> Surface {
    match surface.format.encoding {
        Encoding::Interleaved => Surface {
            format: interleaved_as(surface.format.channel_bits()[1])[0],
            ..surface
        },
        _ => surface,
    }
}

/// The formats with two and four channels of this width.
fn interleaved_as(bits: u8) -> [&'static Format; 2] {
    use vk::Format as Id;
    let ids = match bits {
        8 => [Id::R8G8_UNORM, Id::R8G8B8A8_UNORM],
        10 => [
            Id::R10X6G10X6_UNORM_2PACK16,
            Id::R10X6G10X6B10X6A10X6_UNORM_4PACK16,
        ],
        12 => [
            Id::R12X4G12X4_UNORM_2PACK16,
            Id::R12X4G12X4B12X4A12X4_UNORM_4PACK16,
        ],
        _ => [Id::R16G16_UNORM, Id::R16G16B16A16_UNORM],
    };
    ids.map(|id| Format::of(id).expect("the table has these formats"))
}

/// Range expansion followed by the colour model, unless the texels are RGB already.
fn matrix(conversion: &YcbcrConversion, bits: u8) -> Option<Matrix> {
    let rows = match conversion.model {
        Model::YCBCR_IDENTITY => [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]],
        Model::YCBCR_601 => model(0.299, 0.114),
        Model::YCBCR_709 => model(0.2126, 0.0722),
        Model::YCBCR_2020 => model(0.2627, 0.0593),
        _ => return None,
    };
    // The codes of the range are given for 8 bits, and scale up from there.
    let (largest, step) = (((1u64 << bits) - 1) as f64, (1u64 << (bits - 8)) as f64);
    let (black, luma_span, chroma_span) = match conversion.range {
        vk::SamplerYcbcrRange::ITU_NARROW => (16.0 * step, 219.0 * step, 224.0 * step),
        _ => (0.0, largest, largest),
    };
    Some(rows.map(|[cr, y, cb]| {
        let [cr, y, cb] = [cr / chroma_span, y / luma_span, cb / chroma_span];
        let constant = -(y * black + (cr + cb) * 128.0 * step);
        [cr * largest, y * largest, cb * largest, constant].map(|entry| entry as f32)
    }))
}

/// The inverse of the model in which red and blue have these shares of luma.
fn model(red: f64, blue: f64) -> [[f64; 3]; 3] {
    let (green, from_cr, from_cb) = (1.0 - red - blue, 2.0 - 2.0 * red, 2.0 - 2.0 * blue);
    [
        [from_cr, 1.0, 0.0],
        [-from_cr * red / green, 1.0, -from_cb * blue / green],
        [0.0, 1.0, from_cb],
    ]
}
