//! Setup for conservative rasterization: every primitive becomes the convex hull of its corners.
//!
//! A clipped triangle stays in one piece. Along the seams of a fan, overestimation would shade
//! pixels twice, and underestimation would leave holes. Snapping can bend a polygon's short edges
//! any way, and the hull leaves out those that would cut it. A primitive with no area needs no case
//! of its own either: its hull has two edges, or none.

use super::{
    setup::{Identity, Outline, ScreenVertex, Setup},
    triangle::{front_facing, unculled},
};
use crate::{
    primitive::{HullEdge, Planes, Primitive, SUBPIXEL_BITS, SUBPIXELS, Shape},
    rect::Rect,
    shuffle::Four,
};
use smallvec::SmallVec;

/// In subpixels.
type Point = [i32; 2];
type Points = SmallVec<[Point; 8]>;

impl Setup<'_> {
    /// The first vertex has the flat values.
    pub fn add_conservative_polygon(&mut self, polygon: &[ScreenVertex], mut identity: Identity) {
        self.clipped_primitives += 1;
        let points: Points = polygon.iter().map(ScreenVertex::point).collect();
        let fan_area = |second: usize| doubled_area(points[0], points[second], points[second + 1]);
        let fan = 1..polygon.len() - 1;
        let area: i64 = fan.clone().map(fan_area).sum();
        let rasterization = &self.state.rasterization;
        let front = front_facing(rasterization, (area > 0).into(), (area < 0).into());
        if unculled(rasterization, front) & 1 == 0 {
            return;
        }
        identity.front = front != 0;

        // All triangles of the fan lie in the same planes, and the largest gives them best.
        let largest = fan.max_by_key(|&second| fan_area(second) * area.signum());
        let (vertices, planes) = match largest.filter(|_| area != 0) {
            Some(second) => {
                let corners = [polygon[0], polygon[second], polygon[second + 1]];
                let planes = triangle_planes(&corners, fan_area(second) as f32);
                (corners.map(|corner| corner.number), planes)
            }
            None => {
                let position = self.vertices.position(identity.provoking);
                let provoking = self.viewports[identity.viewport].project_one(position);
                let planes = Planes::constant(provoking.unwrap_or(polygon[0].projected));
                ([identity.provoking; 3], planes)
            }
        };
        if rasterization.depth_bias_enable {
            identity.depth_bias = self.polygon_depth_bias(planes.depth_steps, polygon);
        }
        let outline = Outline {
            shape: Shape::Hull,
            corners: Default::default(),
            planes,
            vertices,
            stipple_phase: 0,
        };
        self.add_hull(&points, outline, &identity);
    }

    /// A line of no length is a square of its width, with the values of its provoking vertex.
    pub fn add_degenerate_line(&mut self, ends: [ScreenVertex; 2], identity: &Identity) {
        let rasterization = &self.state.rasterization;
        let vertex = ends[usize::from(rasterization.provoking_vertex_last)];
        let radius = (rasterization.clamped_line_width() * SUBPIXELS as f32 / 2.0 + 0.5) as i32;
        let [x, y] = vertex.point();
        let corners = [[-1, -1], [1, -1], [1, 1], [-1, 1]]
            .map(|[across, down]| [x + across * radius, y + down * radius]);
        let outline = Outline {
            shape: Shape::Hull,
            corners,
            planes: Planes::constant(vertex.projected),
            vertices: [vertex.number; 3],
            stipple_phase: 0,
        };
        if rasterization.overestimation().is_some() {
            self.add_hull(&corners, outline, identity);
        }
    }

    /// `points` take the place of the outline's shape and corners.
    pub fn add_hull(&mut self, points: &[Point], mut outline: Outline, identity: &Identity) {
        let extra = self.state.rasterization.overestimation().unwrap_or(0);
        // A pixel counts even if only its border is touched.
        let [(left, right), (top, bottom)] = [0, 1].map(|axis| {
            let widen = |(low, high): (i32, i32), point: &Point| {
                (low.min(point[axis]), high.max(point[axis]))
            };
            let (low, high) = points.iter().fold((i32::MAX, i32::MIN), widen);
            (
                (low - extra - 1) >> SUBPIXEL_BITS,
                ((high + extra) >> SUBPIXEL_BITS) + 1,
            )
        });
        let (hull, first) = (convex_hull(points), self.hull_edges.len());
        for (index, &[x, y]) in hull.iter().enumerate() {
            let [next_x, next_y] = hull[(index + 1) % hull.len()];
            let edge: HullEdge = [[x, y], [y - next_y, next_x - x]];
            self.hull_edges.push(bytemuck::cast(edge));
        }
        outline.shape = Shape::Hull;
        let words = [first as i32, hull.len() as i32, 0, 0, 0, 0];
        let pixels = Rect::new(left, top, right, bottom);
        self.add_primitive(words, outline, pixels, identity);
    }
}

/// Moves the edges of a slice's `primitives` to the end of their chunk's varyings. Until the slice
/// is set up, the clipper needs that end for its vertices.
pub fn store_edges(edges: &mut Vec<Four>, primitives: &mut [Primitive], varyings: &mut Vec<Four>) {
    for primitive in primitives {
        primitive.outline[0] += varyings.len() as i32;
    }
    varyings.append(edges);
}

/// Positive if the corners run clockwise.
fn doubled_area(a: Point, b: Point, c: Point) -> i64 {
    let [x1, y1, x2, y2] = [b[0] - a[0], b[1] - a[1], c[0] - a[0], c[1] - a[1]].map(i64::from);
    x1 * y2 - x2 * y1
}

/// The corners in clockwise order, by Andrew's monotone chain. One point alone gives none.
fn convex_hull(points: &[Point]) -> Points {
    let mut sorted = Points::from_slice(points);
    sorted.sort_unstable();
    sorted.dedup();
    let mut hull = Points::new();
    for _ in 0..2 {
        let start = hull.len();
        for &point in &sorted {
            while let [.., before, last] = hull[start..]
                && doubled_area(before, last, point) <= 0
            {
                hull.pop();
            }
            hull.push(point);
        }
        // The other chain starts with it.
        hull.pop();
        sorted.reverse();
    }
    hull
}

/// The same bits as [`super::triangle`] gives, so that depth does not depend on the mode.
fn triangle_planes(corners: &[ScreenVertex; 3], doubled_area: f32) -> Planes {
    let [a, b, c] = corners.map(|corner| corner.projected);
    let scale = SUBPIXELS as f32 / doubled_area;
    let first = [(c[1] - a[1]) * scale, (a[0] - c[0]) * scale];
    let second = [(a[1] - b[1]) * scale, (b[0] - a[0]) * scale];
    Planes {
        depth_steps: [0, 1].map(|axis| (b[2] - a[2]) * first[axis] + (c[2] - a[2]) * second[axis]),
        w_ratios: [b[3] / a[3], c[3] / a[3]],
        weight_steps: [first, second],
        ..Planes::constant(a)
    }
}
