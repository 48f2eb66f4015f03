//! Where the view volume ends in z, and what depth is clamped to.

use crate::harness::*;
use ash::vk::{CompareOp, Format};
use raster::{PassInfo, Rasterization};

const NOT_DRAWN: f32 = -9.0;

/// The depths along a ramp whose z is -1.75, -1.25, and so on to 1.75, in a viewport from 0.25 to
/// 0.75.
fn ramp(change: impl FnOnce(&mut Rasterization)) -> [f32; 8] {
    let (mut scene, image) = (Scene::new(), Image::new(Format::D32_SFLOAT, 8, 1, 1));
    change(&mut scene.state.rasterization);
    let (depth, viewport) = (&mut scene.state.depth, &mut scene.state.viewports[0]);
    (depth.test, depth.write, depth.compare) = (true, true, CompareOp::ALWAYS);
    (viewport.min_depth, viewport.max_depth) = (0.25, 0.75);
    let pass = PassInfo {
        depth: image.cleared([NOT_DRAWN; 4]),
        ..image.pass(None)
    };
    let corners = [[0.0, 0.0], [16.0, 0.0], [0.0, 16.0]];
    let triangle = corners.map(|[x, y]| vertex(x, y, x / 2.0 - 2.0, [0.0; 4]));
    scene.render(pass, |scene| scene.draw(&triangle));
    std::array::from_fn(|x| (image.get::<f32>(x as u32, 0, 0) * 1024.0).round() / 1024.0)
}

/// `depths` from column `first` on.
fn drawn(first: usize, depths: &[f32]) -> [f32; 8] {
    let mut row = [NOT_DRAWN; 8];
    row[first..][..depths.len()].copy_from_slice(depths);
    row
}

#[test]
fn the_view_volume_starts_at_zero_or_at_minus_w() {
    assert_eq!(ramp(|_| {}), drawn(4, &[0.375, 0.625]));
    assert_eq!(
        ramp(|state| state.negative_one_to_one = true),
        drawn(2, &[0.3125, 0.4375, 0.5625, 0.6875])
    );
}

#[test]
fn clipping_and_clamping_are_independent() {
    let with = |clip, clamp, range| {
        ramp(|state| {
            (state.depth_clip, state.depth_clamp, state.depth_clamp_range) = (clip, clamp, range)
        })
    };
    let range = Some([0.5, 0.875]);
    assert_eq!(
        with(false, false, range),
        [0.0, 0.0, 0.0, 0.125, 0.375, 0.625, 0.875, 1.0]
    );
    assert_eq!(
        with(false, true, None),
        [0.25, 0.25, 0.25, 0.25, 0.375, 0.625, 0.75, 0.75]
    );
    assert_eq!(
        with(false, true, range),
        [0.5, 0.5, 0.5, 0.5, 0.5, 0.625, 0.875, 0.875]
    );
    assert_eq!(with(true, true, range), drawn(4, &[0.5, 0.625]));
}
