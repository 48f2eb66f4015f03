//! Blend equations and write masks.

use crate::harness::{Color, assert_close, band, device, plain};
use anyhow::Result;
use client::{
    Attachment, Graphics, ImageInfo, Pass, blend,
    vk::{
        BlendFactor as Factor, BlendOp, ColorComponentFlags, Format,
        PipelineColorBlendAttachmentState,
    },
};
use std::array;

const SOURCE: Color = [0.8, 0.2, 0.4, 0.6];
const DESTINATION: Color = [0.2, 0.6, 1.0, 0.4];

/// Checks a state against a formula of the source and destination channels, in floats and in bytes.
fn check(
    state: PipelineColorBlendAttachmentState,
    formula: fn(f32, f32, usize) -> f32,
) -> Result<()> {
    let device = device()?;
    let floats = device.canvas([1, 1])?;
    let bytes = device.image(ImageInfo::new(Format::R8G8B8A8_UNORM, [1, 1]))?;
    for target in [floats, bytes] {
        let draw = (
            Graphics {
                blend: Some(state),
                ..plain()
            },
            &band(-1.0, 1.0, 0.0, SOURCE)[..],
        );
        device.paint(
            &Pass::new(&[Attachment::color(target, DESTINATION)]),
            &[draw],
        )?;
    }
    let expected: Color =
        array::from_fn(|channel| formula(SOURCE[channel], DESTINATION[channel], channel));
    assert_close(&device.download(floats)?, &[expected], 1e-5);
    let bytes = device.download::<[u8; 4]>(bytes)?[0].map(f32::from);
    assert_close(
        &[bytes],
        &[expected.map(|value| 255.0 * value.clamp(0.0, 1.0))],
        1.0,
    );
    Ok(())
}

#[test]
fn factors_weigh_the_source_and_the_destination() -> Result<()> {
    let add = |source, destination| blend(source, BlendOp::ADD, destination);
    check(
        add(Factor::SRC_ALPHA, Factor::ONE_MINUS_SRC_ALPHA),
        |s, d, _| s * 0.6 + d * 0.4,
    )?;
    check(add(Factor::ONE, Factor::ONE), |s, d, _| s + d)?;
    check(add(Factor::DST_COLOR, Factor::ZERO), |s, d, _| s * d)?;
    check(
        add(Factor::ONE_MINUS_DST_ALPHA, Factor::ONE_MINUS_SRC_COLOR),
        |s, d, _| s * 0.6 + d * (1.0 - s),
    )
}

#[test]
fn operations_combine_them_and_min_and_max_ignore_the_factors() -> Result<()> {
    let with = |operation| blend(Factor::SRC_ALPHA, operation, Factor::ONE);
    check(with(BlendOp::SUBTRACT), |s, d, _| s * 0.6 - d)?;
    check(with(BlendOp::REVERSE_SUBTRACT), |s, d, _| d - s * 0.6)?;
    check(with(BlendOp::MIN), |s, d, _| s.min(d))?;
    check(with(BlendOp::MAX), |s, d, _| s.max(d))
}

#[test]
fn alpha_has_its_own_equation_and_masked_channels_are_kept() -> Result<()> {
    let state = blend(Factor::ONE, BlendOp::ADD, Factor::ZERO)
        .src_alpha_blend_factor(Factor::DST_ALPHA)
        .color_write_mask(ColorComponentFlags::G | ColorComponentFlags::A);
    check(state, |s, d, channel| [d, s, d, s * d][channel])
}
