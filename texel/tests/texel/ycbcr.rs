use crate::harness::*;
use ash::vk::{self, ChromaLocation, Format as F, SamplerYcbcrModelConversion as Model};
use lanes::image::{Action, Flags, Operands};
use std::array;
use texel::{SamplerInfo, ViewInfo, YcbcrConversion};

pub fn conversion() -> YcbcrConversion {
    YcbcrConversion {
        model: Model::RGB_IDENTITY,
        range: vk::SamplerYcbcrRange::ITU_FULL,
        swizzle: vk::ComponentMapping::default(),
        chroma_offsets: [ChromaLocation::MIDPOINT; 2],
        chroma_filter: vk::Filter::NEAREST,
    }
}

/// An image of one row of four texels.
fn image(id: F, planes: &[&[u8]]) -> Image {
    let image = Image::new(id, [4, 1, 1], 1, 1);
    for (plane, bytes) in planes.iter().enumerate() {
        image.write(image.plane_base(plane), bytes);
    }
    image
}

/// The row's texels, scaled to bytes.
fn row(image: &Image, conversion: YcbcrConversion) -> [[f64; 4]; 4] {
    let info = ViewInfo {
        conversion: Some(conversion),
        ..image.flat()
    };
    let operands = Operands {
        coordinates: [floats(|lane| (lane as f32 + 0.5) / 4.0); 3],
        ..Operands::default()
    };
    // Vulkan allows a conversion no other address mode.
    let sampler = SamplerInfo {
        address_modes: [vk::SamplerAddressMode::CLAMP_TO_EDGE; 3],
        ..SamplerInfo::default()
    };
    let texels = run(
        &info,
        &sampler,
        operation(Action::Sample, Flags::LOD, 2),
        &operands,
    );
    array::from_fn(|index| lane(&texels, index).map(|value| (value * 255.0).round()))
}

#[test]
fn every_arrangement_reconstructs_the_same_chroma() {
    let images = [
        image(
            F::G8_B8_R8_3PLANE_420_UNORM,
            &[&[1, 2, 3, 4], &[0, 40], &[200, 100]],
        ),
        image(
            F::G8_B8R8_2PLANE_422_UNORM,
            &[&[1, 2, 3, 4], &[0, 200, 40, 100]],
        ),
        image(F::G8B8G8R8_422_UNORM, &[&[1, 0, 2, 200, 3, 40, 4, 100]]),
        image(F::B8G8R8G8_422_UNORM, &[&[0, 1, 200, 2, 40, 3, 100, 4]]),
    ];
    let cases = [
        (
            vk::Filter::NEAREST,
            ChromaLocation::MIDPOINT,
            [0.0, 0.0, 1.0, 1.0],
        ),
        (
            vk::Filter::LINEAR,
            ChromaLocation::MIDPOINT,
            [0.0, 0.25, 0.75, 1.0],
        ),
        (
            vk::Filter::LINEAR,
            ChromaLocation::COSITED_EVEN,
            [0.0, 0.5, 1.0, 1.0],
        ),
    ];
    for image in &images {
        for (chroma_filter, location, shares) in cases {
            let conversion = YcbcrConversion {
                chroma_filter,
                chroma_offsets: [location; 2],
                ..conversion()
            };
            let expected = array::from_fn(|x| {
                [
                    200.0 - 100.0 * shares[x],
                    x as f64 + 1.0,
                    40.0 * shares[x],
                    255.0,
                ]
            });
            assert_eq!(
                row(image, conversion),
                expected,
                "{:?}",
                image.layout.format
            );
        }
    }
}

#[test]
fn narrow_bt709_gives_black_white_red_and_blue() {
    let image = image(
        F::G8_B8_R8_3PLANE_444_UNORM,
        &[
            &[16, 235, 63, 32],
            &[128, 128, 102, 240],
            &[128, 128, 240, 118],
        ],
    );
    let conversion = YcbcrConversion {
        model: Model::YCBCR_709,
        range: vk::SamplerYcbcrRange::ITU_NARROW,
        ..conversion()
    };
    let expected = [[0, 0, 0, 255], [255; 4], [255, 0, 0, 255], [0, 0, 255, 255]];
    for (texel, expected) in row(&image, conversion).into_iter().zip(expected) {
        assert_near(texel, expected.map(f64::from), 1.0);
    }
}

#[test]
fn cosited_chroma_is_interpolated_down_a_column() {
    let image = Image::new(F::G8_B8R8_2PLANE_420_UNORM, [2, 4, 1], 1, 1);
    image.write(image.plane_base(1), &[0, 200, 40, 100]);
    let conversion = YcbcrConversion {
        chroma_filter: vk::Filter::LINEAR,
        chroma_offsets: [ChromaLocation::COSITED_EVEN; 2],
        ..conversion()
    };
    let cb = row(&image, conversion).map(|texel| texel[2]);
    assert_eq!(cb, [0.0, 20.0, 40.0, 40.0]);
}
