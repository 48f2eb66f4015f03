//! Triangle setup, 16 at a time: facing, culling, bounds and planes.

use super::setup::{Identity, Setup};
use crate::{
    Rasterization,
    primitive::{Face, Primitive, SUBPIXEL_BITS, SUBPIXELS, Shape},
    rect::Rect,
    shuffle::{Four, deinterleave, fours, interleave, interleave_floats, join, lanes_of, set_bits},
};
use ash::vk;
use lanes::{LANES, Word, kernel, vector::*};

/// A triangle within the guard band. Its first vertex has the flat values.
#[derive(Clone, Copy, Default)]
pub struct Triangle {
    vertices: [u32; 3],
    id: u32,
    layer: u16,
}

/// One corner of 16 triangles.
#[derive(Clone, Copy)]
struct Corner<S: Simd> {
    x: F32<S>,
    y: F32<S>,
    depth: F32<S>,
    inverse_w: F32<S>,
}

/// Of the lanes that are `clockwise` on the screen and those that are not, the ones that face
/// front.
#[inline(always)]
pub fn front_facing(rasterization: &Rasterization, clockwise: u16, counter_clockwise: u16) -> u16 {
    match rasterization.front_face {
        vk::FrontFace::CLOCKWISE => clockwise,
        _ => counter_clockwise,
    }
}

/// The lanes that culling keeps.
#[inline(always)]
pub fn unculled(rasterization: &Rasterization, front: u16) -> u16 {
    let keep = |face, lanes| {
        if rasterization.cull_mode.contains(face) {
            0
        } else {
            lanes
        }
    };
    keep(vk::CullModeFlags::FRONT, front) | keep(vk::CullModeFlags::BACK, !front)
}

impl Setup<'_> {
    #[inline(always)]
    pub fn add_triangle(&mut self, vertices: [u32; 3], identity: &Identity) {
        if identity.viewport != self.triangle_viewport {
            self.set_up_triangles();
            self.triangle_viewport = identity.viewport;
        }
        let Identity { id, layer, .. } = *identity;
        self.triangles.push(Triangle {
            vertices,
            id,
            layer,
        });
    }

    /// Turns the waiting triangles into primitives.
    pub fn set_up_triangles(&mut self) {
        let mut triangles = std::mem::take(self.triangles);
        let count = triangles.len();
        self.clipped_primitives += count as u64;
        // The padding has no area, so it is culled.
        triangles.resize(count.next_multiple_of(LANES), Triangle::default());
        kernel!(
            self.pass.cpu,
            |simd, setup: &mut Setup, triangles: &[Triangle]| {
                for batch in triangles.as_chunks().0 {
                    setup.set_up_batch(simd, batch);
                }
            }
        )(self, &triangles);
        triangles.clear();
        *self.triangles = triangles;
    }

    #[inline(always)]
    fn set_up_batch<S: Simd>(&mut self, simd: S, batch: &[Triangle; LANES]) {
        let projected = self.vertices.projected();
        let corners = [
            load_corner(simd, projected, batch, 0),
            load_corner(simd, projected, batch, 1),
            load_corner(simd, projected, batch, 2),
        ];
        let rasterization = &self.state.rasterization;
        let area = doubled_area(&corners);
        let (clockwise, counter_clockwise) =
            (lanes_of(area.simd_gt(0.0)), lanes_of(area.simd_lt(0.0)));
        let front = front_facing(rasterization, clockwise, counter_clockwise);
        let scissor = self.viewports[self.triangle_viewport].scissor;
        let (bounds, on_screen) = bounds(&corners, self.pattern.margin, scissor);
        let kept = (clockwise | counter_clockwise) & unculled(rasterization, front) & on_screen;
        if kept == 0 {
            return;
        }

        let [a, b, c] = corners;
        let x = interleave(wind_clockwise([a.x, b.x, c.x], area));
        let y = interleave(wind_clockwise([a.y, b.y, c.y], area));
        let planes = planes(&corners, area);
        let first = self.chunk.primitives.len();
        let segment = self.chunk.segments.len() as u16;
        let mut lanes = set_bits(kept.into());
        // A range has a known length, so each primitive is built in its place.
        self.chunk
            .primitives
            .extend((0..kept.count_ones()).map(|_| {
                let lane = lanes.next().unwrap_or(0) % LANES;
                let Triangle {
                    vertices,
                    id,
                    layer,
                } = batch[lane];
                Primitive {
                    x: bytemuck::cast(fours(&x)[lane]),
                    y: bytemuck::cast(fours(&y)[lane]),
                    planes: bytemuck::cast([
                        fours(&planes[0])[lane],
                        fours(&planes[1])[lane],
                        fours(&planes[2])[lane],
                    ]),
                    vertices: [
                        self.vertices.varyings_of(vertices[0]),
                        self.vertices.varyings_of(vertices[1]),
                        self.vertices.varyings_of(vertices[2]),
                    ],
                    id,
                    bounds: bytemuck::cast([bounds[0].0[lane], bounds[1].0[lane]]),
                    layer,
                    segment,
                    stipple_phase: 0,
                    shape: Shape::Triangle,
                    face: Face::new(self.triangle_viewport, front >> lane & 1 != 0),
                }
            }));
        if rasterization.depth_bias_enable {
            let largest: Word = max(max(a.depth.abs(), b.depth.abs()), c.depth.abs()).into();
            for (index, lane) in (first..).zip(set_bits(kept.into())) {
                let steps = self.chunk.primitives[index].planes.depth_steps;
                self.chunk.primitives[index].planes.origin[2] +=
                    self.depth_bias(steps, f32::from_bits(largest.0[lane]));
            }
        }
    }
}

#[inline(always)]
fn load_corner<S: Simd>(
    simd: S,
    projected: &[Four],
    batch: &[Triangle; LANES],
    corner: usize,
) -> Corner<S> {
    let mut rows = [U32::splat(simd, 0); 4];
    for (row, triangles) in rows.iter_mut().zip(batch.as_chunks::<4>().0) {
        let vertex = |lane: usize| &projected[triangles[lane].vertices[corner] as usize];
        *row = join(simd, [vertex(0), vertex(1), vertex(2), vertex(3)]);
    }
    let [x, y, depth, inverse_w] = deinterleave(rows);
    Corner {
        x: x.bitcast(),
        y: y.bitcast(),
        depth: depth.bitcast(),
        inverse_w: inverse_w.bitcast(),
    }
}

/// Positive if the corners run clockwise. Doubles hold the products exactly, so the sign is exact.
#[inline(always)]
fn doubled_area<S: Simd>([a, b, c]: &[Corner<S>; 3]) -> F32<S> {
    let (x1, y1) = ((b.x - a.x).widen(), (b.y - a.y).widen());
    let (x2, y2) = ((c.x - a.x).widen(), (c.y - a.y).widen());
    (x1.0 * y2.0 - x2.0 * y1.0).narrow(x1.1 * y2.1 - x2.1 * y1.1)
}

/// The two halves of [`Primitive::bounds`], and the lanes in which they hold any pixel.
#[inline(always)]
fn bounds<S: Simd>([a, b, c]: &[Corner<S>; 3], margin: i32, scissor: Rect) -> ([Word; 2], u16) {
    let (left, right) = pixel_range([a.x, b.x, c.x], margin);
    let (top, bottom) = pixel_range([a.y, b.y, c.y], margin);
    let (left, right) = (left.max(scissor.left), right.min(scissor.right));
    let (top, bottom) = (top.max(scissor.top), bottom.min(scissor.bottom));
    let halves = [(left | (top << 16)).into(), (right | (bottom << 16)).into()];
    (halves, lanes_of(left.simd_lt(right) & top.simd_lt(bottom)))
}

#[inline(always)]
fn pixel_range<S: Simd>([a, b, c]: [F32<S>; 3], margin: i32) -> (I32<S>, I32<S>) {
    let low: I32<S> = min(min(a, b), c).to_int();
    let high: I32<S> = max(max(a, b), c).to_int();
    (
        (low + (margin - 1)) >> SUBPIXEL_BITS,
        (high + (SUBPIXELS - 1 - margin)) >> SUBPIXEL_BITS,
    )
}

#[inline(always)]
fn wind_clockwise<S: Simd>([a, b, c]: [F32<S>; 3], area: F32<S>) -> [U32<S>; 4] {
    let clockwise = area.simd_gt(0.0);
    let first = a.to_int::<I32<S>>().bitcast();
    let second = clockwise.select(b, c).to_int::<I32<S>>().bitcast();
    let third = clockwise.select(c, b).to_int::<I32<S>>().bitcast();
    [first, second, third, first]
}

/// The three [`Four`]s of [`crate::primitive::Planes`], for each lane.
#[inline(always)]
fn planes<S: Simd>([a, b, c]: &[Corner<S>; 3], area: F32<S>) -> [[Word; 4]; 3] {
    let unit = SUBPIXELS as f32;
    let scale = F32::splat(area.simd, unit) / area;
    let (first_x, first_y) = ((c.y - a.y) * scale, (a.x - c.x) * scale);
    let (second_x, second_y) = ((a.y - b.y) * scale, (b.x - a.x) * scale);
    let (first_depth, second_depth) = (b.depth - a.depth, c.depth - a.depth);
    let depth_x = first_depth * first_x + second_depth * second_x;
    let depth_y = first_depth * first_y + second_depth * second_y;
    [
        interleave_floats([a.x * (1.0 / unit), a.y * (1.0 / unit), a.depth, a.inverse_w]),
        interleave_floats([first_x, first_y, second_x, second_y]),
        interleave_floats([depth_x, depth_y, b.inverse_w, c.inverse_w]),
    ]
}
