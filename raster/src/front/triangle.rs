//! Triangle setup, 16 at a time: facing, culling, bounds, edges and planes.

use super::{
    footprint::{Reach, is_small, misses_all_centres, small_edges},
    setup::{Identity, Setup},
};
use crate::{
    Rasterization,
    primitive::{Details, Face, GEOMETRY_FOURS, SUBPIXELS, Shape},
    shuffle::{Four, deinterleave, fours, interleave, interleave_floats, join, lanes_of, set_bits},
};
use ash::vk;
use lanes::{LANES, Word, kernel, vector::*};

/// Triangles within the guard band of one viewport. The first corner has the flat values.
#[derive(Clone, Copy)]
pub struct Triangles<'a> {
    pub corners: &'a [[u32; 3]],
    pub ids: &'a [u32],
    /// Empty if all go to the layer of their view.
    pub layers: &'a [u16],
    pub viewport: usize,
}

/// The triangles that came through clipping, and wait to be set up together.
#[derive(Default)]
pub struct Waiting {
    corners: Vec<[u32; 3]>,
    ids: Vec<u32>,
    layers: Vec<u16>,
    viewport: usize,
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
    pub fn add_triangle(&mut self, corners: [u32; 3], identity: &Identity) {
        if identity.viewport != self.waiting.viewport {
            self.set_up_waiting();
            self.waiting.viewport = identity.viewport;
        }
        self.waiting.corners.push(corners);
        self.waiting.ids.push(identity.id);
        self.waiting.layers.push(identity.layer);
    }

    pub fn set_up_waiting(&mut self) {
        if self.waiting.ids.is_empty() {
            return;
        }
        let mut waiting = std::mem::take(self.waiting);
        self.set_up_triangles(&Triangles {
            corners: &waiting.corners,
            ids: &waiting.ids,
            layers: &waiting.layers,
            viewport: waiting.viewport,
        });
        waiting.corners.clear();
        waiting.ids.clear();
        waiting.layers.clear();
        *self.waiting = waiting;
    }

    /// Turns triangles into primitives.
    pub fn set_up_triangles(&mut self, triangles: &Triangles) {
        self.clipped_primitives += triangles.ids.len() as u64;
        kernel!(
            self.pass.cpu,
            |simd, setup: &mut Setup, triangles: &Triangles| {
                // The padding has no area, so it is culled.
                let mut padded = [[0; 3]; LANES];
                for (batch, corners) in triangles.corners.chunks(LANES).enumerate() {
                    let corners = match corners.as_array() {
                        Some(whole) => whole,
                        None => {
                            padded[..corners.len()].copy_from_slice(corners);
                            &padded
                        }
                    };
                    setup.set_up_batch(simd, triangles, batch * LANES, corners);
                }
            }
        )(self, triangles);
    }

    /// `batch` has the corners of the triangles from `first` on.
    #[inline(always)]
    fn set_up_batch<S: Simd>(
        &mut self,
        simd: S,
        triangles: &Triangles,
        first: usize,
        batch: &[[u32; 3]; LANES],
    ) {
        let projected = self.vertices.projected();
        let corners = load_corners(simd, projected, batch);
        let [a, b, c] = corners;
        let rasterization = &self.state.rasterization;
        let area = doubled_area(&corners);
        let (clockwise, counter_clockwise) =
            (lanes_of(area.simd_gt(0.0)), lanes_of(area.simd_lt(0.0)));
        let front = front_facing(rasterization, clockwise, counter_clockwise);
        let scissor = self.viewports[triangles.viewport].scissor;
        let x = Reach::new([a.x, b.x, c.x], self.margin, [scissor.left, scissor.right]);
        let y = Reach::new([a.y, b.y, c.y], self.margin, [scissor.top, scissor.bottom]);
        let on_screen = lanes_of(x.start.simd_lt(x.end) & y.start.simd_lt(y.end));
        let mut kept = (clockwise | counter_clockwise) & unculled(rasterization, front) & on_screen;
        if kept == 0 {
            return;
        }

        let is_small = is_small(x, y);
        let mut outline = clockwise_corners(&corners, area);
        let edges = small_edges(outline);
        if self.margin == SUBPIXELS / 2 {
            kept &= !lanes_of(is_small & misses_all_centres(&edges, x, y));
            if kept == 0 {
                return;
            }
        }
        for (word, edge) in outline.iter_mut().zip(edges) {
            *word = is_small.select(edge, *word);
        }
        let bounds = [x.start | (y.start << 16), x.end | (y.end << 16)];
        let planes = self.planes(&corners, area);
        let geometry: [[Word; 4]; GEOMETRY_FOURS] = [
            interleave_integers([outline[0], outline[1], outline[2], outline[3]]),
            interleave_integers([outline[4], outline[5], bounds[0], bounds[1]]),
            planes[0],
            planes[1],
            planes[2],
        ];
        let (small, segment) = (lanes_of(is_small), self.chunk.segments.len() as u16);
        let (layout, view) = (self.vertices.varying_layout(), self.view as u16);
        let primitives = &mut self.chunk.primitives;
        primitives.reserve(LANES);
        let (start, spare) = (primitives.len(), primitives.spare_capacity_mut());
        let (viewport, ids, layers) = (triangles.viewport, triangles.ids, triangles.layers);
        for (place, lane) in spare[..LANES].iter_mut().zip(set_bits(kept.into())) {
            let (place, lane) = (place.as_mut_ptr(), lane % LANES);
            let [a, b, c] = batch[lane];
            let details = Details {
                vertices: [layout.offset(a), layout.offset(b), layout.offset(c)],
                id: ids.get(first + lane).copied().unwrap_or(0),
                layer: layers.get(first + lane).copied().unwrap_or(view),
                segment,
                stipple_phase: 0,
                shape: match small >> lane & 1 {
                    0 => Shape::Triangle,
                    _ => Shape::SmallTriangle,
                },
                face: Face::new(viewport, front >> lane & 1 != 0),
            };
            // A whole `Primitive` would be built on the stack, and its copy would wait for that.
            // SAFETY: the geometry is the plain numbers that a primitive starts with.
            unsafe {
                for (row, values) in geometry.iter().enumerate() {
                    place.cast::<Four>().add(row).write(fours(values)[lane]);
                }
                (&raw mut (*place).details).write(details);
            }
        }
        // SAFETY: the loop wrote one primitive for each lane that is kept.
        unsafe { primitives.set_len(start + kept.count_ones() as usize) };
    }

    /// The three [`Four`]s of [`crate::primitive::Planes`], for each lane.
    #[inline(always)]
    fn planes<S: Simd>(&self, [a, b, c]: &[Corner<S>; 3], area: F32<S>) -> [[Word; 4]; 3] {
        let unit = SUBPIXELS as f32;
        let scale = F32::splat(area.simd, unit) / area;
        let (first_x, first_y) = ((c.y - a.y) * scale, (a.x - c.x) * scale);
        let (second_x, second_y) = ((a.y - b.y) * scale, (b.x - a.x) * scale);
        let (first_depth, second_depth) = (b.depth - a.depth, c.depth - a.depth);
        let depth_x = first_depth * first_x + second_depth * second_x;
        let depth_y = first_depth * first_y + second_depth * second_y;
        let mut depth = a.depth;
        if self.state.rasterization.depth_bias_enable {
            let largest = max(max(a.depth.abs(), b.depth.abs()), c.depth.abs());
            depth += self.depth_bias([depth_x, depth_y], largest);
        }
        let ratios = [b.inverse_w / a.inverse_w, c.inverse_w / a.inverse_w];
        [
            interleave_floats([depth, depth_x, depth_y, a.inverse_w]),
            interleave_floats([a.x * (1.0 / unit), a.y * (1.0 / unit), ratios[0], ratios[1]]),
            interleave_floats([first_x, first_y, second_x, second_y]),
        ]
    }
}

#[inline(always)]
fn interleave_integers<S: Simd>([a, b, c, d]: [I32<S>; 4]) -> [Word; 4] {
    interleave::<S>([a.bitcast(), b.bitcast(), c.bitcast(), d.bitcast()])
}

#[inline(always)]
fn load_corners<S: Simd>(simd: S, projected: &[Four], batch: &[[u32; 3]; LANES]) -> [Corner<S>; 3] {
    let mut highest = U32::splat(simd, 0);
    for numbers in batch.as_flattened().as_chunks().0 {
        highest = highest.max(U32::load_array_ref(simd, numbers));
    }
    assert!(
        highest.simd_lt(projected.len() as u32).all_true(),
        "a primitive has only vertices that were shaded"
    );
    // SAFETY: that checked all 48 numbers at once.
    unsafe {
        [
            load_corner(simd, projected, batch, 0),
            load_corner(simd, projected, batch, 1),
            load_corner(simd, projected, batch, 2),
        ]
    }
}

/// # Safety
/// Every number in `batch` is within `projected`.
#[inline(always)]
unsafe fn load_corner<S: Simd>(
    simd: S,
    projected: &[Four],
    batch: &[[u32; 3]; LANES],
    corner: usize,
) -> Corner<S> {
    let mut rows = [U32::splat(simd, 0); 4];
    for (row, triangles) in rows.iter_mut().zip(batch.as_chunks::<4>().0) {
        // SAFETY: the caller vouches for the number.
        let vertex =
            |lane: usize| unsafe { projected.get_unchecked(triangles[lane][corner] as usize) };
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

/// The x and y of each corner, in clockwise order.
#[inline(always)]
fn clockwise_corners<S: Simd>([a, b, c]: &[Corner<S>; 3], area: F32<S>) -> [I32<S>; 6] {
    let clockwise = area.simd_gt(0.0);
    [
        a.x.to_integer(),
        a.y.to_integer(),
        clockwise.select(b.x, c.x).to_integer(),
        clockwise.select(b.y, c.y).to_integer(),
        clockwise.select(c.x, b.x).to_integer(),
        clockwise.select(c.y, b.y).to_integer(),
    ]
}
