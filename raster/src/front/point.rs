//! Point setup: a square around the vertex.

use super::setup::{Identity, Outline, ScreenVertex, Setup};
use crate::primitive::{Planes, SUBPIXELS, Shape};

const MAX_POINT_SIZE: f32 = 256.0;

impl Setup<'_> {
    /// `shaded` is the vertex that has the point size.
    pub fn add_point(&mut self, centre: ScreenVertex, shaded: u32, identity: &Identity) {
        let size = f32::from_bits(
            self.vertices
                .output(shaded, self.program.outputs.point_size),
        );
        let size = if size >= 1.0 {
            size.min(MAX_POINT_SIZE)
        } else {
            1.0
        };
        let unit = SUBPIXELS as f32;
        let radius = (size * unit / 2.0 + 0.5) as i32;
        let [x, y, depth, inverse_w] = centre.projected;
        let (left, right) = (x as i32 - radius, x as i32 + radius);
        let (top, bottom) = (y as i32 - radius, y as i32 + radius);
        let step = unit / (2 * radius) as f32;
        let outline = Outline {
            shape: Shape::Parallelogram,
            corners: [[left, top], [right, top], [right, bottom], [left, bottom]],
            planes: Planes {
                depth,
                depth_steps: [0.0; 2],
                inverse_w,
                origin: [left as f32 / unit, top as f32 / unit],
                w_ratios: [1.0; 2],
                weight_steps: [[step, 0.0], [0.0, step]],
            },
            vertices: [centre.number; 3],
            stipple_phase: 0,
        };
        let pixels = outline.pixels(self.margin);
        self.add_outline(outline, pixels, identity);
    }
}
