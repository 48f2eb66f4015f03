//! Clipping, for the few primitives that cross a plane, and polygon modes.
//!
//! It works in doubles on positions and weights alone, and makes varyings only for the vertices
//! that are left. Planes are taken in one order, and an edge is always cut from its inside end, so
//! two triangles that share an edge cut it at the same points.

use super::{
    setup::{Identity, ScreenVertex, Setup},
    triangle::{front_facing, unculled},
    vertex::outcode,
    viewport::GUARD_BAND,
};
use crate::{primitive::SUBPIXELS, program::Basis, shuffle::set_bits};
use ash::vk;
use lanes::interface::Interpolation;
use smallvec::SmallVec;

/// Each of 18 planes adds at most one corner to a convex polygon.
const MAX_CORNERS: usize = 21;

type Polygon = SmallVec<[Corner; MAX_CORNERS]>;

#[derive(Clone, Copy)]
struct Corner {
    position: [f64; 4],
    /// Of the primitive's own vertices.
    weights: [f64; 3],
    /// The edge from here to the next corner is drawn in line mode. The border of the screen is
    /// not.
    starts_edge: bool,
}

impl Corner {
    /// The point between two corners where a distance falls to zero.
    fn between((inside, above): (&Self, f64), (outside, below): (&Self, f64)) -> Self {
        let share = above / (above - below);
        let mix = |from: f64, to: f64| from + (to - from) * share;
        Self {
            position: std::array::from_fn(|axis| {
                mix(inside.position[axis], outside.position[axis])
            }),
            weights: std::array::from_fn(|vertex| {
                mix(inside.weights[vertex], outside.weights[vertex])
            }),
            starts_edge: true,
        }
    }
}

/// A half-space: the corners whose distance is not negative.
enum Plane {
    Position([f64; 4]),
    /// A clip distance at each of the primitive's vertices.
    Distances([f64; 3]),
}

impl Plane {
    fn distance(&self, corner: &Corner) -> f64 {
        match self {
            Self::Position(factors) => dot(factors, &corner.position),
            Self::Distances(distances) => dot(distances, &corner.weights),
        }
    }

    fn cut(&self, polygon: &Polygon, draws_cut: bool) -> Polygon {
        let mut kept = Polygon::new();
        for (index, corner) in polygon.iter().enumerate() {
            let next = &polygon[(index + 1) % polygon.len()];
            let (here, there) = ((corner, self.distance(corner)), (next, self.distance(next)));
            if here.1 >= 0.0 {
                kept.push(*corner);
            }
            if here.1 >= 0.0 && there.1 < 0.0 {
                kept.push(Corner {
                    starts_edge: draws_cut,
                    ..Corner::between(here, there)
                });
            } else if here.1 < 0.0 && there.1 >= 0.0 {
                kept.push(Corner {
                    starts_edge: corner.starts_edge,
                    ..Corner::between(there, here)
                });
            }
        }
        // Rounding can make a sliver cross a plane more than twice.
        kept.truncate(MAX_CORNERS);
        kept
    }
}

fn dot<const N: usize>(left: &[f64; N], right: &[f64; N]) -> f64 {
    left.iter()
        .zip(right)
        .map(|(left, right)| left * right)
        .sum()
}

impl Setup<'_> {
    /// `planes` are the outcode bits to clip against.
    pub fn clip_triangle(&mut self, vertices: [u32; 3], planes: u32, identity: Identity) {
        let mut polygon: Polygon = (0..3).map(|corner| self.corner(vertices, corner)).collect();
        for bit in set_bits(planes) {
            let draws_cut = 1 << bit & (outcode::SIDES | outcode::GUARD_BAND) == 0;
            polygon = self
                .plane(bit, vertices, &identity)
                .cut(&polygon, draws_cut);
        }
        if polygon.len() < 3 {
            return;
        }
        let placed = polygon
            .iter()
            .map(|corner| self.place(corner, vertices, &identity));
        let Some(placed) = placed.collect::<Option<SmallVec<[_; MAX_CORNERS]>>>() else {
            return;
        };
        if self.state.rasterization.polygon_mode != vk::PolygonMode::FILL {
            self.outline_polygon(&polygon, &placed, vertices, identity);
        } else if self.state.rasterization.is_conservative() {
            self.add_conservative_polygon(&placed, identity);
        } else {
            for pair in placed[1..].windows(2) {
                self.add_triangle(
                    [placed[0].number, pair[0].number, pair[1].number],
                    &identity,
                );
            }
        }
    }

    /// The third of `vertices` repeats the first.
    pub fn clip_line(&mut self, vertices: [u32; 3], planes: u32, identity: &Identity) {
        // Only a line whose first vertex has the flat values can keep its vertices.
        if planes == 0 && identity.provoking == vertices[0] {
            self.clipped_primitives += 1;
            return self.add_line(
                [0, 1].map(|end| self.screen_vertex(vertices[end])),
                identity,
            );
        }
        let mut ends = [0, 1].map(|end| self.corner(vertices, end));
        for bit in set_bits(planes) {
            let plane = self.plane(bit, vertices, identity);
            let [start, end] = ends.each_ref().map(|end| (end, plane.distance(end)));
            match (start.1 >= 0.0, end.1 >= 0.0) {
                (true, true) => {}
                (true, false) => ends[1] = Corner::between(start, end),
                (false, true) => ends[0] = Corner::between(end, start),
                (false, false) => return,
            }
        }
        if let [Some(start), Some(end)] = ends.map(|end| self.place(&end, vertices, identity)) {
            self.clipped_primitives += 1;
            self.add_line([start, end], identity);
        }
    }

    /// The point is in the view volume, so only the guard band is left to check.
    pub fn clip_point(&mut self, vertex: u32, planes: u32, identity: &Identity) {
        self.clipped_primitives += 1;
        let mut centre = self.screen_vertex(vertex);
        if planes != 0 {
            let position = self.vertices.position(vertex);
            match self.viewports[identity.viewport].project_one(position) {
                Some(projected) => centre.projected = projected,
                None => return,
            }
        }
        self.add_point(centre, vertex, identity);
    }

    fn corner(&self, vertices: [u32; 3], corner: usize) -> Corner {
        Corner {
            position: self.vertices.position(vertices[corner]).map(f64::from),
            weights: std::array::from_fn(|vertex| f64::from(vertex == corner)),
            starts_edge: true,
        }
    }

    /// The plane of an outcode bit.
    fn plane(&self, bit: usize, vertices: [u32; 3], identity: &Identity) -> Plane {
        let viewport = &self.viewports[identity.viewport];
        let view_volume = [
            [1.0, 0.0, 0.0, 1.0],
            [-1.0, 0.0, 0.0, 1.0],
            [0.0, 1.0, 0.0, 1.0],
            [0.0, -1.0, 0.0, 1.0],
            [0.0, 0.0, 1.0, -f64::from(viewport.near_plane)],
            [0.0, 0.0, -1.0, 1.0],
        ];
        if let Some(&factors) = view_volume.get(bit) {
            return Plane::Position(factors);
        }
        if let Some(distance) = bit.checked_sub(outcode::FIRST_CLIP_DISTANCE as usize) {
            let slot = Some(self.program.outputs.clip_distances[distance]);
            return Plane::Distances(vertices.map(|vertex| {
                let distance = f32::from_bits(self.vertices.output(vertex, slot));
                distance.clamp(f32::MIN, f32::MAX).into()
            }));
        }
        let (axis, side) = (bit / 2 % 2, bit % 2);
        let sign = if side == 0 { 1.0 } else { -1.0 };
        let mut factors = [0.0; 4];
        factors[axis] = sign * f64::from(viewport.scale[axis]);
        factors[3] = sign * (f64::from(viewport.offset[axis]) - f64::from(GUARD_BAND[side]));
        for (axis, &scaling) in viewport.w_scaling.iter().flatten().enumerate() {
            factors[axis] += factors[3] * f64::from(scaling);
        }
        Plane::Position(factors)
    }

    /// Makes a vertex at a corner. `None` if the corner is at the eye.
    fn place(
        &mut self,
        corner: &Corner,
        vertices: [u32; 3],
        identity: &Identity,
    ) -> Option<ScreenVertex> {
        let position = corner.position.map(|value| value as f32);
        let viewport = &self.viewports[identity.viewport];
        let projected = viewport.project_one(position)?;
        let number = self.vertices.append(projected, &mut self.chunk.varyings);
        let screen_weights: [f64; 3] = std::array::from_fn(|vertex| {
            let w = viewport.scaled_w(self.vertices.position(vertices[vertex]).map(f64::from));
            corner.weights[vertex] * w / viewport.scaled_w(corner.position)
        });
        let (varyings, layout) = (&mut self.chunk.varyings, self.vertices.varying_layout());
        for (index, group) in self.program.groups.iter().enumerate() {
            let place_of = |vertex| layout.start(vertex) as usize + index;
            let values = vertices.map(|vertex| varyings[place_of(vertex)]);
            let mix = |weights: &[f64; 3]| {
                std::array::from_fn(|component| {
                    let values = values.map(|value| f32::from_bits(value[component]).into());
                    (dot(weights, &values) as f32).to_bits()
                })
            };
            varyings[place_of(number)] = match group.basis {
                Basis::Value(Interpolation::Flat) => varyings[place_of(identity.provoking)],
                Basis::Value(Interpolation::Linear(_)) | Basis::LinearPlane(_) => {
                    mix(&screen_weights)
                }
                _ => mix(&corner.weights),
            };
        }
        Some(ScreenVertex { number, projected })
    }

    /// Draws a polygon's edges or vertices, with the facing and the depth bias of the polygon.
    fn outline_polygon(
        &mut self,
        polygon: &[Corner],
        placed: &[ScreenVertex],
        vertices: [u32; 3],
        mut identity: Identity,
    ) {
        self.clipped_primitives += 1;
        let rasterization = &self.state.rasterization;
        let [normal_x, normal_y, area] = normal(placed);
        let front = front_facing(rasterization, (area > 0.0).into(), (area < 0.0).into());
        if unculled(rasterization, front) & 1 == 0 {
            return;
        }
        identity.front = front != 0;
        if rasterization.depth_bias_enable {
            let step = |normal: f64| {
                if area == 0.0 {
                    0.0
                } else {
                    (normal / area) as f32 * SUBPIXELS as f32
                }
            };
            identity.depth_bias = self.polygon_depth_bias([step(normal_x), step(normal_y)], placed);
        }
        for (index, corner) in polygon.iter().enumerate() {
            if rasterization.polygon_mode == vk::PolygonMode::POINT {
                if let Some(own) = corner.weights.iter().position(|&weight| weight == 1.0) {
                    self.add_point(placed[index], vertices[own], &identity);
                }
            } else if corner.starts_edge {
                self.add_line(
                    [placed[index], placed[(index + 1) % placed.len()]],
                    &identity,
                );
            }
        }
    }
}

/// A normal of a polygon on the screen, by Newell's method. Its z is positive if it runs clockwise.
fn normal(polygon: &[ScreenVertex]) -> [f64; 3] {
    let mut normal = [0.0; 3];
    for (index, vertex) in polygon.iter().enumerate() {
        let here = vertex.projected.map(f64::from);
        let next = polygon[(index + 1) % polygon.len()]
            .projected
            .map(f64::from);
        for (axis, sum) in normal.iter_mut().enumerate() {
            let (u, v) = ((axis + 1) % 3, (axis + 2) % 3);
            *sum += (here[u] - next[u]) * (here[v] + next[v]);
        }
    }
    normal
}
