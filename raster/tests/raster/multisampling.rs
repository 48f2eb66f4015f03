//! Sample masks, sample shading and resolves.

use crate::harness::*;
use ash::vk::{Format, ResolveModeFlags};
use lanes::interface::{Input, Interpolation, Output, Sampling, Stage};
use raster::{Attachment, PassInfo};
use std::sync::Arc;

/// The four samples of pixel (1, 1).
fn samples(scene: &mut Scene, vertices: &[Vertex]) -> [[f32; 4]; 4] {
    let image = Image::new(Format::R32G32B32A32_SFLOAT, 2, 1, 4);
    scene.render(image.pass(image.loaded()), |scene| scene.draw(vertices));
    [0, 1, 2, 3].map(|sample| image.get(1, 1, sample))
}

/// Covers the right half of pixel (1, 1), which has samples 1 and 3. Its colour is x.
fn right_half() -> [Vertex; 3] {
    [[1.5, -8.0], [9.5, 0.0], [1.5, 8.0]].map(|[x, y]| vertex(x, y, 0.5, [x; 4]))
}

#[test]
fn inputs_are_sampled_where_their_decorations_say() {
    let mut scene = Scene::new();
    let at = |sampling| color_inputs(Interpolation::Perspective(sampling))[0];
    let inputs = [
        at(Sampling::Center),
        at(Sampling::Centroid),
        Input::FragCoord(1),
        Input::SampleMask,
    ];
    scene.fragment = Arc::new(showing(&inputs));
    assert_eq!(
        samples(&mut scene, &right_half())[3],
        [1.5, 1.875, 1.5, f32::from_bits(0b1010)]
    );

    let mut shader = showing(&[
        at(Sampling::Sample),
        Input::SampleId,
        Input::FragCoord(1),
        Input::SampleMask,
    ]);
    shader.interface.fragment.per_sample = true;
    scene.fragment = Arc::new(shader);
    let [first, _, _, last] = samples(&mut scene, &right_half());
    assert_eq!(
        [first, last],
        [
            [0.0; 4],
            [1.625, f32::from_bits(3), 1.875, f32::from_bits(0b1000)]
        ]
    );
}

#[test]
fn masks_and_alpha_take_samples_away() {
    let mut scene = Scene::new();
    let outputs = [color_outputs()[3], Output::SampleMask];
    scene.fragment = Arc::new(shader(Stage::Fragment, &[], &outputs, |_, outputs| {
        outputs.copy_from_slice(&[0.75f32.to_bits(), 0b1101]);
        true
    }));
    let mut alphas = |change: fn(&mut raster::Multisample)| {
        change(&mut scene.state.multisample);
        samples(&mut scene, &backdrop(0.5, [0.0; 4])).map(|color| color[3])
    };
    assert_eq!(
        alphas(|state| state.sample_mask = 0b1110),
        [0.0, 0.0, 0.75, 0.75]
    );
    assert_eq!(
        alphas(|state| state.alpha_to_coverage = true),
        [0.0, 0.0, 0.75, 0.0]
    );
    assert_eq!(
        alphas(|state| state.alpha_to_one = true),
        [0.0, 0.0, 1.0, 0.0]
    );
}

#[test]
fn each_resolve_mode_reduces_the_samples() {
    let (mut random, mut scene) = (Random(9), Scene::new());
    type Reduce = fn([f64; 4]) -> f64;
    let average: Reduce = |samples| samples.iter().sum::<f64>() / 4.0;
    let cases: [(Format, ResolveModeFlags, Reduce); 6] = [
        (Format::B8G8R8A8_UNORM, ResolveModeFlags::AVERAGE, average),
        (Format::R8G8_UNORM, ResolveModeFlags::AVERAGE, average),
        (Format::R8_UINT, ResolveModeFlags::AVERAGE, |samples| {
            samples[0]
        }),
        (Format::S8_UINT, ResolveModeFlags::SAMPLE_ZERO, |samples| {
            samples[0]
        }),
        (Format::S8_UINT, ResolveModeFlags::MIN, |samples| {
            samples.into_iter().fold(255.0, f64::min)
        }),
        (Format::S8_UINT, ResolveModeFlags::MAX, |samples| {
            samples.into_iter().fold(0.0, f64::max)
        }),
    ];
    for (format, mode, reduce) in cases {
        let (mut image, resolved) = (Image::new(format, 70, 1, 4), Image::new(format, 70, 1, 1));
        image.randomize(&mut random);
        let attachment = image.loaded().map(|loaded| Attachment {
            resolve: Some((resolved.surface, mode)),
            ..loaded
        });
        let pass = match format {
            Format::S8_UINT => PassInfo {
                stencil: attachment,
                ..image.pass(None)
            },
            _ => image.pass(attachment),
        };
        scene.render(pass, |_| {});
        for (x, y) in image.pixels() {
            for (byte, &actual) in resolved.texel(x, y, 0).iter().enumerate() {
                assert_near(
                    actual.into(),
                    reduce([0, 1, 2, 3].map(|sample| image.texel(x, y, sample)[byte].into())),
                    0.5,
                );
            }
        }
    }
}
