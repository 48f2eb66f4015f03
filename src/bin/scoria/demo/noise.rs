//! Randomness that depends only on where it is asked for.

use glam::{FloatExt, IVec2, Vec2};

/// A number from 0 to 1 for each cell of a grid. Each `channel` gives an unrelated one.
pub fn hash(cell: IVec2, channel: u32) -> f32 {
    let mix = |state: u32, word: u32| {
        let product = (state ^ word).wrapping_mul(0x9e37_79b1);
        product ^ product >> 15
    };
    let words = [cell.x as u32, cell.y as u32, channel, 0];
    (words.into_iter().fold(0x5c02_1a00, mix) >> 8) as f32 / (1 << 24) as f32
}

/// Rises smoothly from 0 at `start` to 1 at `end`.
pub fn ramp(start: f32, end: f32, value: f32) -> f32 {
    let t = ((value - start) / (end - start)).clamp(0.0, 1.0);
    t * t * (3.0 - 2.0 * t)
}

/// Rolls between -1 and 1, with about one feature in each unit square.
pub fn smooth(point: Vec2, channel: u32) -> f32 {
    let corner = point.floor();
    let [across, up] = (point - corner).to_array().map(|part| ramp(0.0, 1.0, part));
    let at = |x, y| hash(corner.as_ivec2() + IVec2::new(x, y), channel);
    let row = |y| at(0, y).lerp(at(1, y), across);
    row(0).lerp(row(1), up) * 2.0 - 1.0
}

/// Sharp crests at four scales, from 0 to about 1.
pub fn ridges(point: Vec2, channel: u32) -> f32 {
    let octave = |scale: f32| (1.0 - smooth(point * scale + scale, channel).abs()) / scale;
    [1.0, 2.1, 4.3, 8.7].map(octave).iter().sum::<f32>() * 0.55
}
