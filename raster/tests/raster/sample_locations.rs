//! Custom sample locations.

use crate::harness::*;
use ash::vk::{CompareOp, Format};
use lanes::interface::{Interpolation, Sampling};
use raster::PassInfo;
use std::sync::Arc;

const FLOATS: Format = Format::R32G32B32A32_SFLOAT;

fn place_samples(scene: &mut Scene, locations: &[[u8; 2]]) {
    scene.state.multisample.custom_locations = true;
    scene.state.multisample.locations[..locations.len()].copy_from_slice(locations);
}

#[test]
fn coverage_follows_the_locations() {
    let (mut random, mut scene) = (Random(12), Scene::new());
    for round in 0..400 {
        let samples = 1 << (round % 4);
        let locations = [(); 8].map(|()| [(); 2].map(|()| random.below(16) as u8));
        place_samples(&mut scene, &locations);
        let [left, top] = [(); 2].map(|()| random.below(48));
        let [right, bottom] = [left, top].map(|start| start + 1 + random.below(1 << (round % 9)));
        let corners = [[left, top], [right, top], [left, bottom], [right, bottom]];
        let quad = [0, 1, 2, 2, 1, 3].map(|corner| {
            let [x, y] = corners[corner].map(|sixteenths| sixteenths as f32 / 16.0);
            vertex(x, y, 0.5, [1.0; 4])
        });
        let image = Image::new(FLOATS, 20, 1, samples);
        scene.render(image.pass(image.loaded()), |scene| scene.draw(&quad));
        for (x, y) in image.pixels() {
            for (sample, location) in locations[..samples as usize].iter().enumerate() {
                let inside = (left..right).contains(&(16 * x + u32::from(location[0])))
                    && (top..bottom).contains(&(16 * y + u32::from(location[1])));
                assert_eq!(image.get::<f32>(x, y, sample), f32::from(inside));
            }
        }
    }
}

#[test]
fn depth_and_inputs_are_taken_at_each_draws_locations() {
    let mut scene = Scene::new();
    let (color, depth) = (
        Image::new(FLOATS, 2, 1, 2),
        Image::new(Format::D32_SFLOAT, 2, 1, 2),
    );
    let state = &mut scene.state.depth;
    (state.test, state.write, state.compare) = (true, true, CompareOp::ALWAYS);
    let input = |sampling| color_inputs(Interpolation::Perspective(sampling))[0];
    let mut per_sample = showing(&[input(Sampling::Sample)]);
    per_sample.interface.fragment.per_sample = true;
    let ramp = [[0.0, 0.0], [8.0, 0.0], [0.0, 8.0]].map(|[x, y]| vertex(x, y, x / 8.0, [x; 4]));
    let pass = PassInfo {
        depth: depth.loaded(),
        ..color.pass(color.loaded())
    };
    scene.render(pass, |scene| {
        scene.fragment = Arc::new(per_sample);
        place_samples(scene, &[[0, 3], [4, 15]]);
        scene.draw(&ramp);
        scene.fragment = Arc::new(showing(&[input(Sampling::Centroid)]));
        scene.state.scissors[0] = rect(0, 1, 2, 1);
        place_samples(scene, &[[14, 0], [10, 1]]);
        scene.draw(&ramp);
    });
    let samples = |image: &Image, y| [0, 1].map(|sample| image.get::<f32>(1, y, sample));
    assert_eq!(
        [samples(&color, 0), samples(&color, 1)],
        [[1.0, 1.25], [1.75, 1.75]]
    );
    assert_eq!(samples(&depth, 0), [1.0 / 8.0, 1.25 / 8.0]);
    assert_eq!(samples(&depth, 1), [1.875 / 8.0, 1.625 / 8.0]);
}
