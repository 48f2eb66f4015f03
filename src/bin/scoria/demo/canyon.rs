//! The basalt columns, and the river between them.
//!
//! The ground is a honeycomb. Each corner is moved a little, and its three cells agree on where, so
//! the columns are irregular and still fit together. A cell whose height is below zero is lava.

use super::{
    mesh::{Mesh, Vertex},
    noise::{hash, ramp, smooth},
};
use glam::{IVec2, Vec2, Vec3, Vec4, ivec2, vec2, vec3};
use std::array;

/// The honeycomb lies on a lattice whose steps are half a cell's width and half its radius.
const LATTICE: Vec2 = vec2(0.433, 0.25);
/// A cell's corners in lattice steps, anticlockwise from above.
const CORNERS: [IVec2; 6] = [
    ivec2(1, -1),
    ivec2(1, 1),
    ivec2(0, 2),
    ivec2(-1, 1),
    ivec2(-1, -1),
    ivec2(0, -2),
];
const ROWS: i32 = 150;
/// The width and depth of the worn edge around a column's top.
const BEVEL: f32 = 0.045;

#[derive(Default)]
pub struct Canyon {
    pub columns: Mesh,
    pub lava: Mesh,
}

impl Canyon {
    /// Goes from near to far, so that the depth test rejects most of what is hidden.
    pub fn new() -> Self {
        let mut canyon = Self::default();
        for row in 4..ROWS {
            let half_width = 9 + row * 2 / 3;
            for column in -half_width..=half_width {
                let cell = ivec2(2 * column + row % 2, 3 * row);
                match height(cell) {
                    top if top > 0.0 => canyon.add_column(cell, top),
                    _ => canyon.add_lava(cell),
                }
            }
        }
        canyon
    }

    fn add_lava(&mut self, cell: IVec2) {
        self.lava.polygon(outline(cell).map(|point| Vertex {
            position: vec3(point.x, 0.0, point.y),
            normal: Vec3::Y,
            detail: Vec4::new(
                point.x - river_middle(point.y),
                shore_distance(point),
                0.0,
                0.0,
            ),
        }));
    }

    fn add_column(&mut self, cell: IVec2, top: f32) {
        let outline = outline(cell);
        let middle = outline.iter().sum::<Vec2>() / 6.0;
        let slope = (vec2(hash(cell, 3), hash(cell, 4)) - 0.5) * 0.22;
        let up = vec3(-slope.x, 1.0, -slope.y).normalize();
        let on_top = |point: Vec2| vec3(point.x, top + slope.dot(point - middle), point.y);
        let face = outline.map(|point| on_top(point.move_towards(middle, BEVEL)));
        let rim = outline.map(|point| on_top(point) - Vec3::Y * BEVEL);
        let neighbours: [f32; 6] =
            array::from_fn(|side| height(cell + CORNERS[side] + CORNERS[(side + 1) % 6]).max(0.0));

        // `rock.frag` describes the detail.
        let vertex = |position: Vec3, normal, floor: f32| Vertex {
            position,
            normal,
            detail: Vec4::new(
                position.y - floor,
                hash(cell, 5),
                river_middle(position.z) - position.x,
                shore_distance(vec2(position.x, position.z)),
            ),
        };
        self.columns.polygon::<6>(array::from_fn(|corner| {
            let wall = neighbours[corner].max(neighbours[(corner + 5) % 6]) - top;
            vertex(face[corner], up, top - 1.2 * ramp(0.7, -0.2, wall) - 0.15)
        }));
        for (left, floor) in neighbours.into_iter().enumerate() {
            let right = (left + 1) % 6;
            let out = -(outline[right] - outline[left]).perp().normalize();
            let out = vec3(out.x, 0.0, out.y);
            let side = |position| vertex(position, out, floor);
            let edge = |position| vertex(position, up, floor - 0.4);
            self.columns.polygon([
                side(rim[left]),
                side(rim[right]),
                edge(face[right]),
                edge(face[left]),
            ]);
            // The neighbour's top may slope, so the side reaches a little below it.
            let foot = floor - 0.2;
            if foot < top {
                let [left, right] = [rim[left], rim[right]];
                self.columns
                    .polygon([left.with_y(foot), right.with_y(foot), right, left].map(side));
            }
        }
    }
}

fn outline(cell: IVec2) -> [Vec2; 6] {
    CORNERS.map(|step| {
        let corner = cell + step;
        corner.as_vec2() * LATTICE + (vec2(hash(corner, 0), hash(corner, 1)) - 0.5) * 0.24
    })
}

/// The x of the middle of the river, `z` along it.
pub fn river_middle(z: f32) -> f32 {
    let bend = |start, end| ramp(start, end, z);
    -2.0 + 4.6 * bend(6.0, 19.0) - 7.0 * bend(17.0, 36.0) + 8.0 * bend(34.0, 60.0)
        - 6.0 * bend(58.0, 85.0)
        + 12.0 * bend(80.0, 125.0)
}

/// How far a point is from the river's bank. It is negative in the river.
fn shore_distance(point: Vec2) -> f32 {
    let half_width = 2.5 + 0.8 * smooth(point * 0.3, 10) + 0.01 * point.y;
    (point.x - river_middle(point.y)).abs() - half_width
}

fn height(cell: IVec2) -> f32 {
    let point = cell.as_vec2() * LATTICE;
    let shore = shore_distance(point);
    let roughness = hash(cell, 2) - 0.5;
    let steps = 0.3 * shore.min(4.0) + (0.3 + 0.4 * ramp(0.0, 3.0, shore)) * roughness;
    let is_island = shore > -1.6 && hash(cell, 6) > 0.93;
    if shore < 0.0 {
        return if is_island {
            0.35 + 0.4 * roughness
        } else {
            -1.0
        };
    }

    // Each crag has a middle, a radius and a height.
    let crags = [
        (vec2(13.5, 21.0), 8.5, 9.5),
        (vec2(13.0, 38.0), 9.0, 7.0),
        (vec2(24.0, 60.0), 14.0, 8.0),
        (vec2(-12.5, 15.0), 7.0, 3.2),
        (vec2(-25.0, 42.0), 7.0, 4.0),
        (vec2(-12.0, 72.0), 6.0, 4.5),
    ];
    let ragged = 1.3 * smooth(point * 0.45, 11) + 0.9 * roughness;
    let crag = |(middle, radius, height): (Vec2, f32, f32)| {
        let inside = radius - point.distance(middle) + ragged;
        height * (0.45 * ramp(0.0, 1.6, inside) + 0.55 * ramp(1.0, radius * 0.8, inside))
    };
    let tallest = crags.map(crag).into_iter().fold(0.0, f32::max);
    let swell = 0.8 * smooth(point * 0.22, 12) * ramp(1.0, 5.0, shore);
    0.3 + steps.max(-0.15) + swell + tallest * ramp(0.0, 2.5, shore)
}
