//! Y'CbCr conversion. Chroma is reconstructed explicitly at each luma texel, which is then turned
//! into RGB. So to a filter, such a view is an ordinary image.

use crate::{Format, Texels, format::Encoding, memory::permute, plane::Plane, view::Swizzle};
use ash::vk::{self, SamplerYcbcrModelConversion as Model};
use lanes::{Cpu, Word, kernel, vector::*};

#[derive(Clone, Copy, Debug)]
pub struct YcbcrConversion {
    pub model: vk::SamplerYcbcrModelConversion,
    pub range: vk::SamplerYcbcrRange,
    pub swizzle: vk::ComponentMapping,
    pub chroma_offsets: [vk::ChromaLocation; 2],
    pub chroma_filter: vk::Filter,
    /// Makes no difference, because reconstruction is always explicit.
    pub explicit_reconstruction: bool,
}

/// Rows that give red, green and blue from Cr, Y', Cb and 1.
type Matrix = [[f32; 4]; 3];

/// The two chroma samples around each texel along one axis.
struct Neighbors {
    /// In the coordinates of the plane that holds them.
    indices: [Word; 2],
    /// The share of the second.
    weight: Word,
}

pub(crate) struct Ycbcr {
    /// The planes after the first.
    chroma: Vec<Plane>,
    interleaved: bool,
    subsampling: [u8; 2],
    /// Along each axis that is interpolated, how many quarters of a sample chroma lies after luma.
    shifts: [Option<i32>; 2],
    swizzle: Swizzle,
    matrix: Option<Matrix>,
    neighbors: fn(&Ycbcr, &Plane, usize, &Word, &Word) -> Neighbors,
    accumulate: fn([&Neighbors; 2], [usize; 2], [&Word; 2], &mut Texels),
    choose_luma: fn(&Word, &mut Texels),
    transform: fn(&Matrix, &mut Texels),
}

impl Ycbcr {
    pub fn new(
        cpu: Cpu,
        format: &Format,
        conversion: &YcbcrConversion,
        chroma: Vec<Plane>,
    ) -> Self {
        let subsampling = format.chroma_subsampling();
        let shifts = [0, 1].map(|axis| {
            let interpolated =
                subsampling[axis] > 0 && conversion.chroma_filter != vk::Filter::NEAREST;
            let midpoint = conversion.chroma_offsets[axis] == vk::ChromaLocation::MIDPOINT;
            interpolated.then_some(midpoint.into())
        });
        Self {
            chroma,
            interleaved: format.encoding == Encoding::Interleaved,
            subsampling,
            shifts,
            swizzle: Swizzle::new(conversion.swizzle, format),
            matrix: matrix(conversion, format.channel_bits()[1].max(8)),
            neighbors: kernel!(cpu, |simd,
                                     ycbcr: &Ycbcr,
                                     plane: &Plane,
                                     axis: usize,
                                     level: &Word,
                                     index: &Word|
             -> Neighbors {
                let size = permute(&plane.levels.size[axis], level.i32(simd));
                ycbcr.locate(axis, index.i32(simd), size)
            }),
            accumulate: kernel!(
                cpu,
                |simd,
                 axes: [&Neighbors; 2],
                 sides: [usize; 2],
                 sample: [&Word; 2],
                 texels: &mut Texels| {
                    let mut weight = F32::splat(simd, 1.0);
                    for (axis, side) in axes.into_iter().zip(sides) {
                        let second = axis.weight.f32(simd);
                        weight *= if side == 0 { -second + 1.0 } else { second };
                    }
                    texels[0] = (texels[0].f32(simd) + sample[0].f32(simd) * weight).into();
                    texels[2] = (texels[2].f32(simd) + sample[1].f32(simd) * weight).into();
                }
            ),
            choose_luma: kernel!(cpu, |simd, x: &Word, texels: &mut Texels| {
                let even = (x.u32(simd) & 1).simd_eq(0);
                texels[1] = even.select(texels[1].u32(simd), texels[3].u32(simd)).into();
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

    /// `size` is that of the plane that holds chroma.
    #[inline(always)]
    fn locate<S: Simd>(&self, axis: usize, index: I32<S>, size: I32<S>) -> Neighbors {
        let halvings = u32::from(self.subsampling[axis]);
        let quarters = match self.shifts[axis] {
            Some(shift) => index + index - shift,
            None => index >> halvings << 2,
        };
        // An interleaved plane is addressed in luma texels.
        let doublings = if self.interleaved { halvings } else { 0 };
        let first = quarters >> 2;
        Neighbors {
            indices: [
                (first << doublings).max(0).min(size - 1).into(),
                ((first + 1) << doublings).min(size - 1).into(),
            ],
            weight: ((quarters & 3).to_float::<F32<S>>() * 0.25).into(),
        }
    }

    /// # Safety
    /// The image is alive, `luma` is its first plane, and every lane is inside its level.
    pub unsafe fn read(&self, luma: &Plane, level: &Word, at: [&Word; 3], texels: &mut Texels) {
        // SAFETY: the caller vouches for the coordinates.
        unsafe { luma.read(level, at, u16::MAX, texels) };
        if self.interleaved || !self.chroma.is_empty() {
            if self.interleaved {
                (self.choose_luma)(at[0], texels);
            } else {
                texels[1] = texels[0];
            }
            *texels = [
                Word::ZERO,
                texels[1],
                Word::ZERO,
                Word::splat(1f32.to_bits()),
            ];
            // SAFETY: as above.
            unsafe { self.add_chroma(self.chroma.first().unwrap_or(luma), level, at, texels) };
        }
        self.swizzle.apply(texels);
        if let Some(matrix) = &self.matrix {
            (self.transform)(matrix, texels);
        }
    }

    unsafe fn add_chroma(&self, plane: &Plane, level: &Word, at: [&Word; 3], texels: &mut Texels) {
        let [columns, rows] =
            [0, 1].map(|axis| (self.neighbors)(self, plane, axis, level, at[axis]));
        let [across, down] = self.shifts.map(|shift| 1 + usize::from(shift.is_some()));
        let (mut first, mut second) = ([Word::ZERO; 4], [Word::ZERO; 4]);
        for [x, y] in (0..down).flat_map(|y| (0..across).map(move |x| [x, y])) {
            let at = [&columns.indices[x], &rows.indices[y], at[2]];
            // SAFETY: the neighbours are clamped to the chroma planes, which have one size.
            let cr_and_cb = unsafe {
                plane.read(level, at, u16::MAX, &mut first);
                match &self.chroma[..] {
                    [] => [&first[0], &first[2]],
                    [_] => [&first[1], &first[0]],
                    [_, cr, ..] => {
                        cr.read(level, at, u16::MAX, &mut second);
                        [&second[0], &first[0]]
                    }
                }
            };
            (self.accumulate)([&columns, &rows], [x, y], cr_and_cb, texels);
        }
    }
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
