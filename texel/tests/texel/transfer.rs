use crate::harness::*;
use ash::vk::{Filter, Format as F};
use lanes::{Cpu, Workers};
use std::array;
use texel::{
    ImageLayout, Surface,
    transfer::{Engine, Region},
};

fn engine() -> Engine<'static> {
    Engine {
        cpu: Cpu::best(),
        workers: None,
    }
}

fn whole(image: &Image) -> [[i32; 3]; 2] {
    [[0; 3], image.layout.extent.map(|size| size as i32)]
}

fn blit(engine: Engine, source: &Image, destination: &Image, to: [[i32; 3]; 2], filter: Filter) {
    // SAFETY: both images are alive.
    unsafe {
        engine.blit(
            &source.surface(0),
            whole(source),
            &destination.surface(0),
            to,
            filter,
        )
    };
}

#[test]
fn a_copy_moves_whole_blocks_and_is_clipped() {
    let source = Image::new(F::BC1_RGB_UNORM_BLOCK, [10, 6, 1], 1, 1).randomized(&mut Random(10));
    let destination = Image::new(F::R32G32_UINT, [4, 2, 1], 1, 1);
    let region = Region {
        source: [4, 0, 0],
        destination: [1, 1, 0],
        extent: [u32::MAX; 3],
    };
    // SAFETY: both images are alive.
    unsafe { engine().copy(&source.surface(0), &destination.surface(0), &region) };
    let mut expected = vec![0; destination.bytes().len()];
    expected[40..56].copy_from_slice(&source.bytes()[8..24]);
    assert_eq!(destination.bytes(), expected);
}

#[test]
fn a_clear_fills_its_layers_and_nothing_else() {
    let image = Image::new(F::B8G8R8_UINT, [70, 2, 1], 1, 3);
    // SAFETY: the image is alive.
    unsafe { engine().clear(&image.surface(0).layer_range(1, 1), [1, 2, 3, 4]) };
    assert_eq!(
        image.bytes()[..1260],
        [[0; 3], [3, 2, 1], [0; 3]]
            .map(|texel| texel.repeat(140))
            .concat()
    );
}

#[test]
fn a_resolve_averages_in_linear_light_and_takes_the_first_integer() {
    for (id, expected) in [(F::R8_UNORM, 64), (F::R8_SRGB, 137), (F::R8_UINT, 255)] {
        let source = Image::with_layout(ImageLayout::new(format(id), [19, 1, 1], 1, 1, 4));
        source.write(source.plane_base(0), &[255; 19]);
        let destination = Image::new(id, [19, 1, 1], 1, 1);
        let region = Region {
            extent: [18, 1, 1],
            ..Region::default()
        };
        // SAFETY: both images are alive.
        unsafe { engine().resolve(&source.surface(0), &destination.surface(0), &region) };
        assert_eq!(destination.bytes()[16..19], [expected, expected, 0]);
    }
}

#[test]
fn a_blit_flips_converts_and_is_clipped() {
    let source = Image::new(F::R8G8B8A8_UNORM, [40, 3, 1], 1, 1).randomized(&mut Random(11));
    let destination = Image::new(F::B8G8R8A8_UNORM, [35, 3, 1], 1, 1);
    blit(
        engine(),
        &source,
        &destination,
        [[38, 3, 0], [-2, 0, 1]],
        Filter::NEAREST,
    );
    for [x, y, z] in positions([35, 3, 1]) {
        let [red, green, blue, alpha] = source.block(0, [37 - x, 2 - y, z]);
        assert_eq!(destination.block(0, [x, y, z]), [blue, green, red, alpha]);
    }
}

#[test]
fn halving_and_resolving_long_rows_take_the_mean_in_linear_light() {
    let ids = [
        F::B8G8R8A8_UNORM,
        F::R8G8B8A8_SRGB,
        F::R16G16B16A16_SFLOAT,
        F::R32G32B32A32_SFLOAT,
    ];
    let value = |[x, y, _]: [u32; 3]| {
        [0, 1, 2, 3].map(|channel| ((x * 7 + y * 3 + channel * 5) % 16) as f32 / 15.0)
    };
    for (id, tolerance) in ids.into_iter().zip([0.002, 0.005, 0.0005, 1e-6]) {
        let source = Image::new(id, [300, 4, 1], 1, 1).painted(|_, at| value(at));
        let [halved, resolved, floats] = [[150, 2, 1], [300, 1, 1], [300, 4, 1]].map(|extent| {
            Image::new(
                if extent[1] == 4 {
                    F::R32G32B32A32_SFLOAT
                } else {
                    id
                },
                extent,
                1,
                1,
            )
        });
        blit(engine(), &source, &halved, whole(&halved), Filter::LINEAR);
        blit(
            engine(),
            &source,
            &floats,
            [[0, 4, 0], [300, 0, 1]],
            Filter::LINEAR,
        );
        // Its four rows are also the four samples of one.
        let rows = source.surface(0);
        let samples = Surface {
            height: 1,
            samples: 4,
            sample_pitch: rows.row_pitch,
            ..rows
        };
        let region = Region {
            extent: [300, 1, 1],
            ..Region::default()
        };
        // SAFETY: both images are alive.
        unsafe { engine().resolve(&samples, &resolved.surface(0), &region) };
        let mean = |four: [[u32; 3]; 4]| {
            array::from_fn(|channel| {
                four.map(|at| source.texel(at)[channel]).iter().sum::<f64>() / 4.0
            })
        };
        for at @ [x, y, _] in positions([150, 2, 1]) {
            let square = [0, 1, 2, 3].map(|corner| [2 * x + corner % 2, 2 * y + corner / 2, 0]);
            assert_near(halved.texel(at), mean(square), tolerance);
            let x = x + 150 * y;
            assert_near(
                resolved.texel([x, 0, 0]),
                mean([0, 1, 2, 3].map(|y| [x, y, 0])),
                tolerance,
            );
            assert_eq!(floats.texel([x, y, 0]), source.texel([x, 3 - y, 0]));
        }
    }
}

#[test]
fn halving_a_volume_averages_eight_texels() {
    let source = Image::new(F::R16_SFLOAT, [4, 4, 4], 1, 1)
        .painted(|_, [x, y, z]| [(x + 10 * y + 100 * z) as f32; 4]);
    let destination = Image::new(F::R32_SFLOAT, [2, 2, 2], 1, 1);
    blit(
        engine(),
        &source,
        &destination,
        whole(&destination),
        Filter::LINEAR,
    );
    for at @ [x, y, z] in positions([2; 3]) {
        assert_eq!(
            f32::from_le_bytes(destination.block(0, at)),
            (2 * (x + 10 * y + 100 * z)) as f32 + 55.5
        );
    }
}

#[test]
fn an_unscaled_blit_keeps_depths_and_srgb_codes() {
    for id in [F::X8_D24_UNORM_PACK32, F::R8G8B8A8_SRGB] {
        let source = Image::new(id, [64, 32, 1], 1, 1).randomized(&mut Random(12));
        let destination = Image::new(id, [64, 32, 1], 1, 1);
        blit(
            engine(),
            &source,
            &destination,
            whole(&destination),
            Filter::NEAREST,
        );
        assert!(
            positions([64, 32, 1]).all(|at| source.block::<3>(0, at) == destination.block(0, at))
        );
    }
}

#[test]
fn a_large_blit_is_the_same_on_any_cpu_and_with_workers() {
    let source = Image::new(F::BC3_SRGB_BLOCK, [90, 50, 1], 1, 1).randomized(&mut Random(13));
    let workers = Workers::new(3).unwrap();
    let result = |engine| {
        let destination = Image::new(F::R5G6B5_UNORM_PACK16, [600, 40, 1], 1, 1);
        blit(
            engine,
            &source,
            &destination,
            whole(&destination),
            Filter::LINEAR,
        );
        destination.bytes()
    };
    let alone = result(engine());
    assert!(alone.iter().any(|&byte| byte != 0));
    for cpu in Cpu::supported() {
        assert!(
            result(Engine {
                cpu,
                workers: Some(&workers)
            }) == alone,
            "{cpu:?}"
        );
    }
}
