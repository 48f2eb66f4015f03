//! Hidden fragments are not shaded, a solid fill is shaded once, and no result shows either.

use crate::harness::*;
use ash::vk::{self, BlendFactor, CompareOp, Format};
use lanes::interface::{Input, Shader, Stage};
use raster::{Blend, Depth, PassInfo};
use std::sync::{
    Arc,
    atomic::{AtomicU32, Ordering},
};

/// How many times a shader runs on an 8 x 8 image, if `cover` then draws over it.
fn invocations(writes_memory: bool, cover: fn(&mut Scene)) -> u32 {
    let (mut scene, image) = (Scene::new(), Image::floats(8));
    let count = Arc::new(AtomicU32::new(0));
    let counter = count.clone();
    let mut counting = shader(
        Stage::Fragment,
        &[Input::FragCoord(0)],
        &color_outputs(),
        move |_, _| {
            counter.fetch_add(1, Ordering::Relaxed);
            true
        },
    );
    counting.interface.writes_memory = writes_memory;
    scene.render(image.pass(image.loaded()), |scene| {
        let plain = std::mem::replace(&mut scene.fragment, Arc::new(counting));
        scene.draw(&backdrop(0.5, [0.0; 4]));
        scene.fragment = plain;
        cover(scene);
        scene.draw(&backdrop(0.5, [1.0; 4]));
    });
    count.load(Ordering::Relaxed)
}

#[test]
fn only_what_is_wholly_overwritten_goes_unshaded() {
    assert_eq!(invocations(false, |_| {}), 0);
    assert_eq!(invocations(true, |_| {}), 64);
    assert_eq!(
        invocations(false, |scene| scene.state.scissors[0] = rect(0, 0, 8, 5)),
        24
    );
    let without_alpha = |scene: &mut Scene| {
        scene.state.blend.attachments[0].color_write_mask = vk::ColorComponentFlags::from_raw(7)
    };
    assert_eq!(invocations(false, without_alpha), 64);
}

#[test]
fn a_solid_fill_is_shaded_once_and_blended_everywhere() {
    for (format, samples) in [
        (Format::R8G8B8A8_UNORM, 1),
        (Format::R8G8B8A8_UNORM, 4),
        (Format::R8G8_UNORM, 1),
    ] {
        let (mut scene, mut image) = (Scene::additive(), Image::new(format, 64, 1, samples));
        image.randomize(&mut Random(4));
        let (before, count) = (image.bytes().to_vec(), Arc::new(AtomicU32::new(0)));
        let counter = count.clone();
        let counting = move |inputs: &[u32], outputs: &mut [u32]| {
            counter.fetch_add(1, Ordering::Relaxed);
            outputs.copy_from_slice(inputs);
            true
        };
        scene.fragment = Arc::new(shader(
            Stage::Fragment,
            &color_inputs(SMOOTH),
            &color_outputs(),
            counting,
        ));
        scene.render(image.pass(image.loaded()), |scene| {
            scene.draw(&backdrop(0.5, [0.2; 4]))
        });
        assert_eq!(count.load(Ordering::Relaxed), 16);
        assert!(
            image
                .bytes()
                .iter()
                .copied()
                .eq(before.iter().map(|byte| byte.saturating_add(51)))
        );
    }
}

fn discarding() -> Shader {
    let mut shader = shader(
        Stage::Fragment,
        &color_inputs(SMOOTH),
        &color_outputs(),
        |inputs, outputs| {
            outputs.copy_from_slice(inputs);
            f32::from_bits(inputs[3]) > 0.5
        },
    );
    shader.interface.fragment.discards = true;
    shader
}

fn choose_state(scene: &mut Scene, random: &mut Random) {
    scene.fragment = Arc::new(match random.below(6) {
        0 => discarding(),
        _ => showing(&color_inputs(SMOOTH)),
    });
    scene.state.blend = Blend::default();
    match random.below(6) {
        0 => {
            scene.state.blend.attachments[0] =
                blending(BlendFactor::SRC_ALPHA, BlendFactor::ONE_MINUS_SRC_ALPHA)
        }
        1 => scene.state.blend.attachments[0].color_write_mask = vk::ColorComponentFlags::G,
        _ => {}
    }
    scene.state.multisample.sample_mask = [u32::MAX, u32::MAX, 0b0101][random.below(3) as usize];
    scene.state.depth = Depth {
        test: random.below(4) > 0,
        write: random.below(4) > 0,
        compare: CompareOp::LESS,
        ..Depth::default()
    };
}

#[test]
fn a_flush_after_every_triangle_changes_nothing() {
    for (seed, samples) in [(1, 1), (2, 1), (3, 4)] {
        let [together, apart] = [false, true].map(|flushes| {
            let (mut random, mut scene) = (Random(seed), Scene::new());
            let mut color = Image::new(Format::R8G8B8A8_UNORM, 70, 1, samples);
            let depth = Image::new(Format::D32_SFLOAT, 70, 1, samples);
            color.randomize(&mut random);
            let pass = PassInfo {
                depth: depth.cleared([1.0; 4]),
                ..color.pass(color.loaded())
            };
            scene.render(pass, |scene| {
                for _ in 0..40 {
                    choose_state(scene, &mut random);
                    let triangles = [(); 12].map(|()| {
                        let reach = [2.0, 6.0, 15.0, 50.0][random.below(4) as usize];
                        let centre = [(); 2].map(|()| random.between(30.0, 70.0));
                        [(); 3].map(|()| {
                            let [x, y] =
                                centre.map(|centre| centre + random.between(-reach, reach));
                            vertex(x, y, random.between(0.0, 1.0), random.color())
                        })
                    });
                    if !flushes {
                        scene.draw(triangles.as_flattened());
                        continue;
                    }
                    for triangle in &triangles {
                        scene.draw(triangle);
                        scene.renderer.flush();
                    }
                }
            });
            [color, depth].map(|image| image.bytes().to_vec())
        });
        assert!(together == apart, "seed {seed}");
    }
}
