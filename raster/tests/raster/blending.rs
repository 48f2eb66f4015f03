//! Blending and logic operations, against the specification's tables.

use crate::harness::*;
use ash::vk::{self, BlendFactor, BlendOp, Format};
use lanes::interface::{Output, Stage};
use std::sync::Arc;

type Color = [f64; 4];

fn factor(
    factor: BlendFactor,
    [source, second, destination, constant]: [Color; 4],
    channel: usize,
) -> f64 {
    let [s, s1, d, c] = [source, second, destination, constant].map(|color| color[channel]);
    let [sa, s1a, da, ca] = [source, second, destination, constant].map(|color| color[3]);
    let saturate = if channel == 3 { 1.0 } else { sa.min(1.0 - da) };
    let pairs =
        |values: &[f64]| Vec::from_iter(values.iter().flat_map(|value| [*value, 1.0 - value]));
    [
        pairs(&[0.0, s, d, sa, da, c, ca]),
        vec![saturate],
        pairs(&[s1, s1a]),
    ]
    .concat()[factor.as_raw() as usize]
}

fn blend(
    state: &vk::PipelineColorBlendAttachmentState,
    operands: [Color; 4],
    channel: usize,
) -> f64 {
    let (source_factor, destination_factor, operation) = match channel {
        3 => (
            state.src_alpha_blend_factor,
            state.dst_alpha_blend_factor,
            state.alpha_blend_op,
        ),
        _ => (
            state.src_color_blend_factor,
            state.dst_color_blend_factor,
            state.color_blend_op,
        ),
    };
    let (source, destination) = (operands[0][channel], operands[2][channel]);
    let left = source * factor(source_factor, operands, channel);
    let right = destination * factor(destination_factor, operands, channel);
    let results = [
        left + right,
        left - right,
        right - left,
        source.min(destination),
        source.max(destination),
    ];
    match state.color_write_mask.as_raw() >> channel & 1 {
        0 => destination,
        _ => results[operation.as_raw() as usize],
    }
}

#[test]
fn every_factor_and_operation_matches_the_specification() {
    let (mut random, mut scene) = (Random(6), Scene::new());
    for round in 0..1500 {
        let (format, order) = [
            (Format::R8G8B8A8_UNORM, Some([0, 1, 2, 3])),
            (Format::B8G8R8A8_UNORM, Some([2, 1, 0, 3])),
            (Format::R32G32B32A32_SFLOAT, None),
        ][round % 3];
        // Half the rounds keep to what the specialized kernel does.
        let factors = if round % 2 == 0 {
            vec![0, 1, 6, 7]
        } else {
            Vec::from_iter(0..19)
        };
        let [a, b, c, d] = [(); 4]
            .map(|()| BlendFactor::from_raw(factors[random.below(factors.len() as u32) as usize]));
        let [e, f] =
            [(); 2].map(|()| BlendOp::from_raw(random.below(5 * (round as u32 % 2)) as i32));
        let mask = vk::ColorComponentFlags::from_raw(random.below(24).min(15));
        let state = blending(a, b)
            .src_alpha_blend_factor(c)
            .dst_alpha_blend_factor(d);
        let state = state
            .color_blend_op(e)
            .alpha_blend_op(f)
            .color_write_mask(mask);
        let [source, second, constant] =
            [(); 3].map(|()| random.color().map(|value| value * 1.4 - 0.2));
        let destination = [(); 4].map(|()| random.below(256) as f32 / 255.0);

        (
            scene.state.blend.attachments[0],
            scene.state.blend.constants,
        ) = (state, constant);
        let outputs = [color_outputs(), [0, 1, 2, 3].map(Output::SecondColor)];
        scene.fragment = Arc::new(shader(
            Stage::Fragment,
            &[],
            outputs.as_flattened(),
            move |_, outputs| {
                outputs.copy_from_slice(bytemuck::cast_slice(&[source, second]));
                true
            },
        ));
        let image = Image::new(format, 3, 1, 1);
        scene.render(image.pass(image.cleared(destination)), |scene| {
            scene.draw(&backdrop(0.5, [0.0; 4]))
        });

        let limit = |value: f64| {
            if order.is_some() {
                value.clamp(0.0, 1.0)
            } else {
                value
            }
        };
        let operands = [source, second, destination, constant]
            .map(|color| color.map(|value| limit(value.into())));
        for channel in 0..4 {
            let expected = limit(blend(&state, operands, channel));
            match order {
                Some(order) => assert_near(
                    image.texel(2, 2, 0)[order[channel]].into(),
                    expected * 255.0,
                    0.52,
                ),
                None => assert_near(image.color(2, 2)[channel], expected, 1e-6),
            }
        }
    }
}

#[test]
fn srgb_and_halves_blend_as_the_general_kernel_does() {
    let (mut random, mut scene) = (Random(12), Scene::new());
    for round in 0..300 {
        let format = [Format::B8G8R8A8_SRGB, Format::R16G16B16A16_SFLOAT][round % 2];
        let factors =
            [(); 3].map(|()| BlendFactor::from_raw([0, 1, 6, 7][random.below(4) as usize]));
        let [source, destination] = [(); 2].map(|()| random.color().map(|value| value * 1.4 - 0.2));
        scene.state.blend.constants = [1.0; 4];
        // A constant factor of one means the same, but only the general kernel has it.
        let [special, general] = [BlendFactor::ONE, BlendFactor::CONSTANT_ALPHA].map(|one| {
            scene.state.blend.attachments[0] = blending(factors[0], factors[1])
                .src_alpha_blend_factor(one)
                .dst_alpha_blend_factor(factors[2]);
            let image = Image::new(format, 6, 1, 1);
            scene.render(image.pass(image.cleared(destination)), |scene| {
                scene.draw(&backdrop(0.5, source))
            });
            image
        });
        assert!(special.bytes() == general.bytes(), "{format:?} {factors:?}");
    }
}

#[test]
fn every_logic_operation_matches_the_specification() {
    let (s, d) = (0b1100u32, 0b1010u32);
    let table = [
        0,
        s & d,
        s & !d,
        s,
        !s & d,
        d,
        s ^ d,
        s | d,
        !(s | d),
        !(s ^ d),
        !d,
        s | !d,
        !s,
        !s | d,
        !(s & d),
        !0,
    ];
    let mut scene = Scene::new();
    scene.fragment = Arc::new(showing(&color_inputs(
        lanes::interface::Interpolation::Flat,
    )));
    scene.state.blend.logic_op_enable = true;
    for (operation, expected) in (0..).zip(table) {
        scene.state.blend.logic_op = vk::LogicOp::from_raw(operation);
        let image = Image::new(Format::R8_UINT, 2, 1, 1);
        let [source, destination] = [s, d].map(|bits| [f32::from_bits(bits); 4]);
        scene.render(image.pass(image.cleared(destination)), |scene| {
            scene.draw(&backdrop(0.5, source))
        });
        assert_eq!(image.texel(1, 1, 0), [expected as u8]);
    }
}

#[test]
fn overlapping_triangles_of_mixed_sizes_blend_in_order() {
    let (mut random, mut scene) = (Random(7), Scene::on(lanes::Cpu::best(), 3));
    scene.state.blend.attachments[0] =
        blending(BlendFactor::SRC_ALPHA, BlendFactor::ONE_MINUS_SRC_ALPHA);
    let triangles = [(); 1500].map(|()| {
        let (reach, color) = (
            [1.5, 1.5, 3.0, 9.0][random.below(4) as usize],
            random.color(),
        );
        let [x, y] = [(); 2].map(|()| random.between(60.0, 68.0));
        [(); 3].map(|()| {
            vertex(
                x + random.between(-reach, reach),
                y + random.between(-reach, reach),
                0.5,
                color,
            )
        })
    });
    for (format, samples) in [
        (Format::R8G8B8A8_UNORM, 1),
        (Format::R8G8B8A8_UNORM, 4),
        (Format::R16G16B16A16_SFLOAT, 2),
    ] {
        let [together, apart] = [(); 2].map(|()| Image::new(format, 80, 1, samples));
        scene.render(together.pass(together.loaded()), |scene| {
            scene.draw(triangles.as_flattened())
        });
        scene.render(apart.pass(apart.loaded()), |scene| {
            triangles.iter().for_each(|triangle| scene.draw(triangle))
        });
        assert!(together.bytes() == apart.bytes(), "{format:?}");
    }
}

#[test]
fn the_complement_of_a_negative_snorm_value_exceeds_one() {
    let (mut scene, image) = (Scene::new(), Image::new(Format::R8_SNORM, 1, 1, 1));
    scene.state.blend.attachments[0] =
        blending(BlendFactor::ONE_MINUS_DST_COLOR, BlendFactor::ZERO);
    scene.render(image.pass(image.cleared([-1.0; 4])), |scene| {
        scene.draw(&backdrop(0.5, [20.0 / 127.0; 4]))
    });
    assert_eq!(image.texel(0, 0, 0), [40]);
}
