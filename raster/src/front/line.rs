//! Line setup: every kind of line becomes a parallelogram.
//!
//! A line that is x-major meets a pixel's diamond exactly when, at the centre of the pixel's
//! column, it is within half a pixel of the centre. So a Bresenham line is a band of its width in
//! the minor direction, cut to whole columns. The specification breaks ties by moving the line by
//! (-ε, -ε²), which is the top-left rule.

use super::setup::{Identity, Outline, ScreenVertex, Setup};
use crate::{
    primitive::{Planes, STIPPLE_PHASE_SCALE, SUBPIXEL_BITS, SUBPIXELS, Shape},
    rect::Rect,
};
use ash::vk::LineRasterizationModeKHR as LineMode;

const HALF_PIXEL: i32 = SUBPIXELS / 2;
const UNIT: f64 = SUBPIXELS as f64;

/// What differs between the kinds of line.
struct Stroke {
    shape: Shape,
    /// From an end to its corners, in subpixels: sideways, and outwards along the line.
    across: [i32; 2],
    overhang: [i32; 2],
    /// The steps of the second weight.
    measure: [f32; 2],
    /// The major axis, and the pixels to draw along it.
    span: Option<(usize, i32, i32)>,
    /// What the stipple counter is ahead by at the origin, and what the line adds to it.
    stipple_lead: f32,
    stipple_length: f32,
}

impl Setup<'_> {
    pub fn add_line(&mut self, [start, end]: [ScreenVertex; 2], identity: &Identity) {
        let rasterization = &self.state.rasterization;
        let [from, to] = [start.point(), end.point()];
        if from == to {
            if rasterization.is_conservative() {
                self.add_degenerate_line([start, end], identity);
            }
            return;
        }
        let width = rasterization.clamped_line_width();
        let stroke = match rasterization.line_mode {
            _ if rasterization.is_conservative() => rectangle(from, to, width, Shape::Hull),
            LineMode::BRESENHAM => bresenham(from, to, (width + 0.5) as i32),
            LineMode::RECTANGULAR_SMOOTH => rectangle(from, to, width, Shape::SmoothLine),
            _ => rectangle(from, to, width, Shape::Parallelogram),
        };
        let corner = |end: [i32; 2], along: i32, side: i32| {
            [0, 1]
                .map(|axis| end[axis] + along * stroke.overhang[axis] + side * stroke.across[axis])
        };
        let outline = Outline {
            shape: stroke.shape,
            corners: [
                corner(from, -1, -1),
                corner(to, 1, -1),
                corner(to, 1, 1),
                corner(from, -1, 1),
            ],
            planes: planes(&start, &end, stroke.measure),
            vertices: [start.number, end.number, start.number],
            stipple_phase: self.advance_stipple(&stroke),
        };
        // With no margin the bounds hold every pixel that the corners touch.
        let Rect {
            left,
            top,
            right,
            bottom,
        } = outline.pixels(0);
        let pixels = match stroke.span {
            Some((0, left, right)) => Rect::new(left, top - 1, right, bottom + 1),
            Some((_, top, bottom)) => Rect::new(left - 1, top, right + 1, bottom),
            None => Rect::new(left, top, right, bottom),
        };
        self.add_outline(outline, pixels, identity);
    }

    /// Returns the phase at the line's origin.
    fn advance_stipple(&mut self, stroke: &Stroke) -> u16 {
        if !self.state.rasterization.line_stipple_enable {
            return 0;
        }
        let period = u16::BITS as f32 * self.state.rasterization.stipple_factor();
        let counter = &mut self.chunk.stipple_counter;
        let phase = (*counter + stroke.stipple_lead).rem_euclid(period);
        *counter = (*counter + stroke.stipple_length) % period;
        (phase * STIPPLE_PHASE_SCALE + 0.5) as u16
    }
}

/// The first weight is a pixel's projection onto the line.
fn planes(start: &ScreenVertex, end: &ScreenVertex, measure: [f32; 2]) -> Planes {
    let [x, y, depth, inverse_w] = start.projected;
    let delta = [0, 1].map(|axis| f64::from(end.projected[axis] - start.projected[axis]));
    let scale = UNIT / (delta[0] * delta[0] + delta[1] * delta[1]);
    let steps = delta.map(|delta| (delta * scale) as f32);
    Planes {
        depth,
        depth_steps: steps.map(|step| step * (end.projected[2] - depth)),
        inverse_w,
        origin: [x / UNIT as f32, y / UNIT as f32],
        w_ratios: [end.projected[3] / inverse_w, 1.0],
        weight_steps: [steps, measure],
    }
}

fn rectangle(from: [i32; 2], to: [i32; 2], width: f32, shape: Shape) -> Stroke {
    let [x, y] = [0, 1].map(|axis| f64::from(to[axis] - from[axis]));
    let length = (x * x + y * y).sqrt();
    let (direction, normal) = ([x / length, y / length], [-y / length, x / length]);
    // A smooth line fades out over the half pixel around its rectangle.
    let fringe = if shape == Shape::SmoothLine { 0.5 } else { 0.0 };
    let snap = |pixels: f64| (pixels * UNIT).round_ties_even() as i32;
    Stroke {
        shape,
        across: normal.map(|normal| snap(normal * (f64::from(width) / 2.0 + fringe))),
        overhang: direction.map(|direction| snap(direction * fringe)),
        measure: normal.map(|normal| normal as f32),
        span: None,
        stipple_lead: 0.0,
        stipple_length: (length / UNIT) as f32,
    }
}

fn bresenham(from: [i32; 2], to: [i32; 2], width: i32) -> Stroke {
    let major = usize::from((to[1] - from[1]).abs() > (to[0] - from[0]).abs());
    let direction = (to[major] - from[major]).signum();
    let [first, last] = [from, to].map(|mut point| {
        point[1 - major] -= (width - 1) * HALF_PIXEL;
        next_exit(point, major, direction)
    });
    let (mut across, mut measure) = ([0; 2], [0.0; 2]);
    across[1 - major] = [direction, -direction][major] * width * HALF_PIXEL;
    measure[major] = direction as f32;
    let to_first_centre = direction * (first * SUBPIXELS + HALF_PIXEL - from[major]);
    Stroke {
        shape: Shape::BresenhamLine,
        across,
        overhang: [0; 2],
        measure,
        span: Some(match direction {
            1 => (major, first, last),
            _ => (major, last + 1, first + 1),
        }),
        stipple_lead: 0.5 - to_first_centre as f32 / UNIT as f32,
        stipple_length: ((last - first) * direction).max(0) as f32,
    }
}

/// The column or row of the next diamond that a line leaves, going on from `point`.
fn next_exit(point: [i32; 2], major: usize, direction: i32) -> i32 {
    let pixel = point.map(|value| (value - 1) >> SUBPIXEL_BITS);
    let offset = [0, 1].map(|axis| point[axis] - pixel[axis] * SUBPIXELS - HALF_PIXEL);
    let distance = offset[0].abs() + offset[1].abs();
    let in_diamond = distance < HALF_PIXEL || (distance == HALF_PIXEL && offset[0] > 0);
    let past_centre = (offset[major] > 0) == (direction > 0);
    pixel[major]
        + if past_centre && !in_diamond {
            direction
        } else {
            0
        }
}
