//! The depth and stencil tests, early and late.

use crate::harness::*;
use ash::vk::{self, CompareOp, Format, StencilOp};
use lanes::interface::{Input, Output, Shader, Stage};
use raster::{Depth, PassInfo};
use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering},
};

const FORMATS: [Format; 3] = [
    Format::D16_UNORM,
    Format::X8_D24_UNORM_PACK32,
    Format::D32_SFLOAT,
];

fn testing(compare: CompareOp) -> Depth {
    Depth {
        test: true,
        write: true,
        compare,
        ..Depth::default()
    }
}

/// It may discard, and so makes the tests late.
fn discarding(keeps: fn(f32) -> bool) -> Shader {
    let mut shader = shader(
        Stage::Fragment,
        &[Input::FragCoord(0)],
        &[],
        move |inputs, _| keeps(f32::from_bits(inputs[0])),
    );
    shader.interface.fragment.discards = true;
    shader
}

fn samples_passed(scene: &mut Scene, pass: PassInfo, vertices: &[Vertex]) -> u64 {
    let (mut draw, counter) = (scene.make_draw(vertices), Arc::new(AtomicU64::new(0)));
    draw.occlusion = Some(counter.clone());
    scene.render(pass, |scene| scene.submit(draw));
    counter.load(Ordering::Relaxed)
}

fn depth_pass(image: &Image, clear: f32) -> PassInfo {
    PassInfo {
        depth: image.cleared([clear; 4]),
        ..image.pass(None)
    }
}

#[test]
fn every_comparison_works_in_every_format() {
    let mut scene = Scene::new();
    for (format, operation) in FORMATS
        .into_iter()
        .flat_map(|format| (0..8).map(move |operation| (format, operation)))
    {
        scene.state.depth = testing(CompareOp::from_raw(operation));
        for z in [0.2, 0.3, 0.4] {
            let passes = [
                false,
                z < 0.3,
                z == 0.3,
                z <= 0.3,
                z > 0.3,
                z != 0.3,
                z >= 0.3,
                true,
            ][operation as usize];
            let image = Image::new(format, 3, 1, 1);
            assert_eq!(
                samples_passed(&mut scene, depth_pass(&image, 0.3), &backdrop(z, [0.0; 4])),
                9 * u64::from(passes)
            );
        }
    }
}

#[test]
fn early_and_late_tests_agree() {
    let (mut random, mut scene) = (Random(8), Scene::new());
    let vertices = [(); 900].map(|()| {
        vertex(
            random.between(0.0, 9.0),
            random.between(0.0, 9.0),
            random.between(0.0, 1.0),
            [0.0; 4],
        )
    });
    scene.state.depth = testing(CompareOp::LESS);
    scene.state.stencil.front = vk::StencilOpState::default()
        .compare_op(CompareOp::ALWAYS)
        .write_mask(0xff);
    scene.state.stencil.back = scene
        .state
        .stencil
        .front
        .depth_fail_op(StencilOp::INCREMENT_AND_WRAP);
    scene.state.stencil.front.pass_op = StencilOp::INVERT;
    let shaders = [
        showing(&[]),
        discarding(|_| true),
        copying(
            Stage::Fragment,
            &[Input::FragCoord(2)],
            &[Output::FragDepth],
        ),
    ]
    .map(Arc::new);
    for (format, stencil_test) in FORMATS.into_iter().zip([true, false, true]) {
        scene.state.stencil.test = stencil_test;
        let [early, late, replaced] = shaders.clone().map(|shader| {
            scene.fragment = shader;
            let (depth, stencil) = (
                Image::new(format, 9, 1, 1),
                Image::new(Format::S8_UINT, 9, 1, 1),
            );
            let pass = PassInfo {
                stencil: stencil.loaded(),
                ..depth_pass(&depth, 1.0)
            };
            (
                samples_passed(&mut scene, pass, &vertices),
                depth.bytes().to_vec(),
                stencil.bytes().to_vec(),
            )
        });
        assert!(
            early.0 > 81 && early == late && early == replaced,
            "{format:?}"
        );
    }
}

#[test]
fn a_discarded_fragment_writes_depth_only_if_its_shader_asks_for_early_tests() {
    for early_tests in [false, true] {
        let (mut scene, image) = (Scene::new(), Image::new(Format::D32_SFLOAT, 2, 1, 1));
        let mut shader = discarding(|x| x < 1.0);
        shader.interface.fragment.early_tests = early_tests;
        (scene.fragment, scene.state.depth) = (Arc::new(shader), testing(CompareOp::LESS));
        let passed = samples_passed(
            &mut scene,
            depth_pass(&image, 1.0),
            &backdrop(0.5, [0.0; 4]),
        );
        let expected = if early_tests {
            (4, [0.5, 0.5])
        } else {
            (2, [0.5, 1.0])
        };
        assert_eq!(
            (passed, [0, 1].map(|x| image.get::<f32>(x, 0, 0))),
            expected
        );
    }
}

#[test]
fn stencil_operations_respect_the_write_mask() {
    let mut scene = Scene::new();
    scene.state.stencil.test = true;
    for (stored, write_mask) in [(0u8, 0xffu8), (255, 0xff), (0x5a, 0x0f)] {
        let results = [
            stored,
            0,
            0x37,
            stored.saturating_add(1),
            stored.saturating_sub(1),
            !stored,
            stored.wrapping_add(1),
            stored.wrapping_sub(1),
        ];
        for (operation, result) in (0..).zip(results) {
            let face = vk::StencilOpState::default()
                .compare_op(CompareOp::NEVER)
                .reference(0x137);
            scene.state.stencil.back = face
                .fail_op(StencilOp::from_raw(operation))
                .write_mask(write_mask.into());
            let image = Image::new(Format::S8_UINT, 2, 1, 1);
            let pass = PassInfo {
                stencil: image.cleared([f32::from_bits(stored.into()); 4]),
                ..image.pass(None)
            };
            assert_eq!(
                samples_passed(&mut scene, pass, &backdrop(0.5, [0.0; 4])),
                0
            );
            assert_eq!(
                image.texel(1, 1, 0),
                [result & write_mask | stored & !write_mask]
            );
        }
    }
}

#[test]
fn depth_bounds_test_the_stored_depth() {
    let (mut scene, image) = (Scene::new(), Image::new(Format::D16_UNORM, 2, 1, 1));
    scene.state.depth = Depth {
        bounds_test: true,
        bounds: [0.2, 0.4],
        ..Depth::default()
    };
    let passed = [0.1, 0.3, 0.5].map(|stored| {
        samples_passed(
            &mut scene,
            depth_pass(&image, stored),
            &backdrop(0.9, [0.0; 4]),
        )
    });
    assert_eq!(passed, [0, 4, 0]);
}

#[test]
fn depth_is_biased_and_then_clamped() {
    let (mut scene, image) = (Scene::new(), Image::new(Format::D32_SFLOAT, 1, 1, 1));
    let slope = [[0.5, -8.0, 0.25], [8.5, 8.0, 0.5], [-7.5, 8.0, 0.0]]
        .map(|[x, y, z]| vertex(x, y, z, [0.0; 4]));
    let mut depth = |change: fn(&mut raster::DrawState)| {
        scene.state.depth = testing(CompareOp::ALWAYS);
        change(&mut scene.state);
        samples_passed(&mut scene, depth_pass(&image, 1.0), &slope);
        image.get::<f32>(0, 0, 0)
    };
    assert_eq!(
        depth(|state| state.rasterization.depth_bias_slope = 2.0),
        0.25
    );
    assert_eq!(
        depth(|state| state.rasterization.depth_bias_enable = true),
        0.25 + 2.0 / 32.0
    );
    assert_eq!(
        depth(|state| state.rasterization.depth_bias_constant = 1024.0),
        0.3125 + 1.0 / 16384.0
    );
    assert_eq!(
        depth(|state| state.rasterization.depth_bias_clamp = 0.03125),
        0.28125
    );
    let narrow = |state: &mut raster::DrawState| {
        state.rasterization.depth_clamp = true;
        state.viewports[0].max_depth = 1.0 / 16384.0;
        state.rasterization.depth_bias_slope = 1e6;
    };
    assert_eq!(depth(narrow), 1.0 / 16384.0);
}

#[test]
fn one_unit_of_bias_separates_every_unorm_sample() {
    let slope = [[0.0, 0.0, 0.3], [256.0, 0.0, 0.9], [0.0, 256.0, 0.37]]
        .map(|[x, y, z]| vertex(x, y, z, [0.0; 4]));
    for format in [Format::D16_UNORM, Format::X8_D24_UNORM_PACK32] {
        let (mut scene, image) = (Scene::new(), Image::new(format, 128, 1, 1));
        scene.state.depth = testing(CompareOp::LESS);
        samples_passed(&mut scene, depth_pass(&image, 1.0), &slope);
        scene.state.rasterization.depth_bias_enable = true;
        scene.state.rasterization.depth_bias_constant = -1.0;
        let pass = PassInfo {
            depth: image.loaded(),
            ..image.pass(None)
        };
        assert_eq!(
            samples_passed(&mut scene, pass, &slope),
            128 * 128,
            "{format:?}"
        );
    }
}
