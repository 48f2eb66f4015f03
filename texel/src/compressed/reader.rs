//! Finds the texels of 16 lanes in a sheet, by the rectangle of blocks around them.

use super::{
    decoder,
    sheet::{self, Lease, MAX_SPAN, Rectangle, Shape},
};
use crate::{
    Format, Texels,
    memory::{Rows, load_texels},
    native::{dot, shuffle, unzip},
    plane::{Level, Position},
    window, words,
};
use lanes::{Cpu, kernel, simd::u16x32, vector::*};

/// Lanes whose rectangle has more blocks are too scattered to be worth decoding all of it.
const MAX_BLOCKS: u32 = 40;
/// Scattered lanes are read in groups, within this many texels of one of them.
const GROUP_RADIUS: i32 = 20;
const RECIPROCAL_BITS: u32 = 20;

pub struct BlockReader {
    shape: Shape,
    /// Of a block's width and height, in fixed point.
    reciprocals: [u64; 2],
    texel_bytes: u32,
    read: unsafe fn(&Self, &Level, &Position, u16, &mut Texels),
}

/// Lanes in one layer, and the blocks around them. A point is a column and a row in one word.
struct Group<S: Simd> {
    points: u16x32<S>,
    /// The least column and the least row.
    least: u32,
    rectangle: Rectangle,
}

/// Where texels are in a sheet.
pub enum Decoded<S: Simd> {
    /// In these cells of a window.
    Window(Rows, I32<S>),
    /// At these offsets.
    Scattered(Rows, U32<S>),
}

impl BlockReader {
    /// `None` unless the format is compressed.
    pub fn new(cpu: Cpu, format: &'static Format) -> Option<Self> {
        Some(Self {
            shape: Shape::new(format, decoder(cpu, format.scheme()?)),
            reciprocals: (format.block_extent)
                .map(|size| (1u64 << RECIPROCAL_BITS).div_ceil(size.into())),
            texel_bytes: format.texel_bytes(),
            read: kernel!(cpu, |simd,
                                reader: &BlockReader,
                                level: &Level,
                                at: &Position,
                                mask: u16,
                                raw: &mut Texels| {
                // SAFETY: `read` vouches for the lanes.
                *raw = unsafe { reader.read_groups(simd, level, at, mask) };
            }),
        })
    }

    /// The raw decoded texels of the lanes in `mask`, and zeros in the others.
    ///
    /// # Safety
    /// Those lanes are inside a level of a live image.
    #[inline]
    pub unsafe fn read(&self, level: &Level, at: &Position, mask: u16, raw: &mut Texels) {
        // SAFETY: the caller vouches for the lanes.
        unsafe { (self.read)(self, level, at, mask, raw) };
    }

    /// Decodes the texels at some columns and rows of a layer, and those up to `reach` (0 or 1) after
    /// and below them, if they lie close together and the lease allows it.
    ///
    /// # Safety
    /// Those texels are inside a level of a live image.
    #[inline(always)]
    pub unsafe fn decode_around<S: Simd>(
        &self,
        level: &Level,
        [x, y]: [U32<S>; 2],
        layer: u32,
        reach: u32,
        lease: &mut Lease,
    ) -> Option<Decoded<S>> {
        let group = self.group(level, x | (y << 16), layer, reach);
        let Rectangle { first, last, .. } = group.rectangle;
        let (width, height) = (last[0] - first[0] + 1, last[1] - first[1] + 1);
        if width.max(height) > MAX_SPAN || width * height > MAX_BLOCKS {
            return None;
        }
        // SAFETY: the caller vouches for the texels, and so for the rectangle around them.
        let rows = unsafe { sheet::cover(x.simd, &self.shape, &group.rectangle, lease)? };
        if const { window::exists::<S>() } {
            let (least, [origin, period]) =
                (halves(group.least), self.placement(&group).map(halves));
            let corner = [least[0] - origin[0], least[1] - origin[1]];
            let within = [(x - least[0]).bitcast(), (y - least[1]).bitcast()];
            if corner[0] + window::SIDE <= period[0] + 1
                && corner[1] + window::SIDE <= period[1] + 1
                && let Some(cells) = window::cells_of(within, reach != 0)
            {
                let start =
                    (corner[0] * self.texel_bytes) as usize + corner[1] as usize * rows.pitch;
                let base = rows.base.wrapping_add(start);
                return Some(Decoded::Window(Rows { base, ..rows }, cells));
            }
        }
        Some(Decoded::Scattered(rows, self.offsets(&group, rows)))
    }

    #[inline(always)]
    unsafe fn read_groups<S: Simd>(
        &self,
        simd: S,
        level: &Level,
        at: &Position,
        mut mask: u16,
    ) -> Texels {
        let ([x, y, layer], mut raw) = (at, [U32::splat(simd, 0); 4]);
        while mask != 0 {
            let lane = mask.trailing_zeros() as usize;
            let mut near =
                Mask::from_bitmask(simd, mask.into()) & layer.u32(simd).simd_eq(layer.0[lane]);
            for axis in [x, y] {
                near &= (axis.i32(simd) - axis.0[lane] as i32)
                    .abs()
                    .simd_le(GROUP_RADIUS);
            }
            let spare = U32::splat(simd, x.0[lane] | y.0[lane] << 16);
            let points = near.select(x.u32(simd) | (y.u32(simd) << 16), spare);
            let group = self.group(level, points, layer.0[lane], 0);
            // SAFETY: the caller vouches for the lanes, and the sheet holds their texels.
            unsafe {
                // Nothing stands in the way of a new lease.
                if let Some(rows) =
                    sheet::cover(simd, &self.shape, &group.rectangle, &mut Lease::default())
                {
                    let [low, high, ..] = load_texels::<S, 2>(
                        rows.base,
                        self.offsets(&group, rows),
                        self.texel_bytes,
                    );
                    (raw[0], raw[1]) = (near.select(low, raw[0]), near.select(high, raw[1]));
                }
            }
            mask &= !(near.to_bitmask() as u16);
        }
        words(raw)
    }

    #[inline(always)]
    fn group<S: Simd>(&self, level: &Level, points: U32<S>, layer: u32, reach: u32) -> Group<S> {
        let [least, most] = bounds(points);
        Group {
            points: points.bitcast(),
            least,
            rectangle: Rectangle {
                base: (level.base).wrapping_add(layer as usize * level.layer_pitch as usize),
                row_pitch: level.row_pitch,
                first: self.block_of(least),
                last: self.block_of(most + reach * 0x1_0001),
            },
        }
    }

    #[inline(always)]
    fn block_of(&self, point: u32) -> [u32; 2] {
        let ([x, y], [across, down]) = (halves(point), self.reciprocals);
        [
            ((u64::from(x) * across) >> RECIPROCAL_BITS) as u32,
            ((u64::from(y) * down) >> RECIPROCAL_BITS) as u32,
        ]
    }

    /// The point at the sheet's first texel, in the repeat that has the group's least, and the size
    /// of the sheet.
    #[inline(always)]
    fn placement<S: Simd>(&self, group: &Group<S>) -> [u32; 2] {
        let ([width, height], side) = (self.shape.format.block_extent, self.shape.side);
        let [left, top] = group.rectangle.first;
        let origin = ((left & !(side - 1)) * width) | ((top & !(side - 1)) * height) << 16;
        [origin, side * (width | height << 16)]
    }

    /// Where the group's texels are in its sheet.
    #[inline(always)]
    fn offsets<S: Simd>(&self, group: &Group<S>, sheet: Rows) -> U32<S> {
        let (simd, [origin, period]) = (group.points.simd, self.placement(group));
        let points = group.points - U32::splat(simd, origin).bitcast::<u16x32<S>>();
        let points = points.min(points - U32::splat(simd, period).bitcast::<u16x32<S>>());
        let steps = U32::splat(simd, self.texel_bytes | (sheet.pitch as u32) << 16);
        dot(points.bitcast(), steps).bitcast()
    }
}

#[inline(always)]
fn halves(point: u32) -> [u32; 2] {
    [point & 0xffff, point >> 16]
}

/// The least and the most of each half of the lanes. The least complement gives the most.
#[inline(always)]
fn bounds<S: Simd>(points: U32<S>) -> [u32; 2] {
    let [even, odd] = unzip(points, !points);
    let pairs = even.bitcast::<u16x32<S>>().min(odd.bitcast::<u16x32<S>>());
    let swapped = shuffle::<S, 0b10_11_00_01>(pairs.bitcast(), pairs.bitcast());
    let (low, high) = pairs.min(swapped.bitcast::<u16x32<S>>()).split();
    let (low, high) = low.min(high).split();
    let least = low.min(high).bitcast::<lanes::simd::u32x4<S>>();
    [least[0], !least[2]]
}
