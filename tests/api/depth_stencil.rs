//! The depth and stencil tests.

use crate::harness::{BLUE, CLEAR, GREEN, RED, band, device, plain, sketch};
use anyhow::Result;
use client::{
    Attachment, Graphics, ImageInfo, Pass,
    vk::{CompareOp, Format, StencilOp, StencilOpState},
};

#[test]
fn each_depth_comparison_passes_its_own_fragments() -> Result<()> {
    let device = device()?;
    let canvas = device.canvas([4, 1])?;
    let bands = [
        band(-1.0, -0.5, 0.125, RED),
        band(-0.5, 0.0, 0.25, GREEN),
        band(0.0, 0.5, 0.75, BLUE),
    ]
    .concat();
    for format in [Format::D16_UNORM, Format::D32_SFLOAT] {
        let depth = device.image(ImageInfo::new(format, [4, 1]))?;
        let pass = Pass::new(&[
            Attachment::color(canvas, CLEAR),
            Attachment::depth(depth, 0.25),
        ]);
        for (compare, row) in [
            (CompareOp::NEVER, "...."),
            (CompareOp::LESS, "R..."),
            (CompareOp::EQUAL, ".G.."),
            (CompareOp::LESS_OR_EQUAL, "RG.."),
            (CompareOp::GREATER, "..B."),
            (CompareOp::NOT_EQUAL, "R.B."),
            (CompareOp::GREATER_OR_EQUAL, ".GB."),
            (CompareOp::ALWAYS, "RGB."),
        ] {
            device.paint(
                &pass,
                &[(
                    Graphics {
                        depth: Some(compare),
                        ..plain()
                    },
                    &bands,
                )],
            )?;
            assert_eq!(
                sketch(&device.download(canvas)?, 4),
                [row],
                "{compare:?} on {format:?}"
            );
        }
    }
    Ok(())
}

#[test]
fn the_nearest_surface_stays_whatever_the_order() -> Result<()> {
    let device = device()?;
    let canvas = device.canvas([4, 1])?;
    let depth = device.image(ImageInfo::new(Format::D32_SFLOAT, [4, 1]))?;
    let pass = Pass::new(&[
        Attachment::color(canvas, CLEAR),
        Attachment::depth(depth, 1.0),
    ]);
    let bands = [
        band(-1.0, 0.0, 0.5, RED),
        band(-0.5, 0.5, 0.25, GREEN),
        band(-1.0, 1.0, 0.75, BLUE),
    ];
    device.paint(
        &pass,
        &[(
            Graphics {
                depth: Some(CompareOp::LESS),
                ..plain()
            },
            &bands.concat(),
        )],
    )?;
    assert_eq!(sketch(&device.download(canvas)?, 4), ["RGGB"]);
    assert_eq!(device.download::<f32>(depth)?, [0.5, 0.25, 0.25, 0.75]);
    Ok(())
}

#[test]
fn stencil_counts_passes_and_depth_failures_separately() -> Result<()> {
    let device = device()?;
    let canvas = device.canvas([4, 1])?;
    let planes = device.image(ImageInfo::new(Format::D32_SFLOAT_S8_UINT, [4, 1]))?;
    let pass = Pass::new(&[
        Attachment::color(canvas, CLEAR),
        Attachment::depth(planes, 0.5),
    ]);
    let keep = StencilOpState::default()
        .compare_mask(0xff)
        .write_mask(0xff);
    let count = keep
        .compare_op(CompareOp::ALWAYS)
        .pass_op(StencilOp::INCREMENT_AND_CLAMP)
        .depth_fail_op(StencilOp::DECREMENT_AND_WRAP);
    let counting = Graphics {
        stencil: Some(count),
        depth: Some(CompareOp::LESS),
        ..plain()
    };
    let marks = [
        band(-1.0, 0.0, 0.4, CLEAR),
        band(-0.5, 0.0, 0.3, CLEAR),
        band(0.0, 0.5, 0.9, CLEAR),
    ];
    let only = |value| Graphics {
        stencil: Some(keep.compare_op(CompareOp::EQUAL).reference(value)),
        ..plain()
    };
    let all = |color| band(-1.0, 1.0, 0.0, color);
    device.paint(
        &pass,
        &[
            (counting, &marks.concat()),
            (only(1), &all(RED)),
            (only(2), &all(GREEN)),
            (only(255), &all(BLUE)),
        ],
    )?;
    assert_eq!(sketch(&device.download(canvas)?, 4), ["RGB."]);
    Ok(())
}
