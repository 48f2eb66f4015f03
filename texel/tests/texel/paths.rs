//! The ways to load texels depend on how lanes lie together, and must all give the same bits.

use crate::harness::*;
use ash::vk::{self, Format as F, ImageViewType as Type, SamplerAddressMode as Mode};
use lanes::{
    Cpu, Word,
    image::{Action, Flags, Operands},
};
use std::array;
use texel::{SamplerInfo, ViewInfo};

const FORMATS: [F; 19] = [
    F::R8_UNORM,
    F::R8G8_UNORM,
    F::R8G8B8_UNORM,
    F::R8G8B8A8_UNORM,
    F::B8G8R8A8_SRGB,
    F::R8G8B8A8_SINT,
    F::A2B10G10R10_UNORM_PACK32,
    F::B10G11R11_UFLOAT_PACK32,
    F::R16_SFLOAT,
    F::R16G16B16A16_SFLOAT,
    F::R16G16B16A16_UNORM,
    F::R32G32B32A32_SFLOAT,
    F::D16_UNORM,
    F::D32_SFLOAT,
    F::BC1_RGB_UNORM_BLOCK,
    F::BC5_SNORM_BLOCK,
    F::BC6H_UFLOAT_BLOCK,
    F::BC7_SRGB_BLOCK,
    F::ASTC_10X6_UNORM_BLOCK,
];

/// The column and the row of each lane: in a block of quads, in two rows, and in one.
const ARRANGEMENTS: [fn(usize) -> [usize; 2]; 3] = [
    |lane| [lane % 2 + lane / 4 % 2 * 2, lane / 2 % 2 + lane / 8 * 2],
    |lane| [lane % 8, lane / 8],
    |lane| [lane, 0],
];

/// Wider and higher than a sheet of decoded blocks.
fn image(id: F, random: &mut Random) -> Image {
    Image::new(id, [181, 150, 1], 6, 2).randomized(random)
}

/// The bits of one lane. Which NaN comes of arithmetic on two is up to the CPU.
fn bits(texels: &[Word; 4], lane: usize) -> [Option<u32>; 4] {
    texels.map(|word| Some(word.0[lane]).filter(|&bits| !f32::from_bits(bits).is_nan()))
}

/// One lane of `operands`, among others that are far from it and from each other.
fn among_strangers(
    operands: &Operands,
    lane: usize,
    mut stranger: impl FnMut() -> Word,
) -> Operands {
    let mut keep_lane = |word: Word| {
        let mut mixed = stranger();
        mixed.0[lane] = word.0[lane];
        mixed
    };
    Operands {
        coordinates: operands.coordinates.map(&mut keep_lane),
        layer: keep_lane(operands.layer),
        ..*operands
    }
}

#[test]
fn a_block_of_pixels_samples_as_each_does_among_strangers() {
    let mut random = Random(15);
    for image in FORMATS.map(|id| image(id, &mut random)) {
        for _ in 0..200 {
            let info = ViewInfo {
                levels: 0..random.pick(&[1, 6]),
                ..image.flat()
            };
            let sampler = SamplerInfo {
                address_modes: array::from_fn(|_| Mode::from_raw(random.pick(&[0, 0, 1, 2, 3]))),
                compare: vk::CompareOp::LESS,
                ..random.pick(&[linear_sampler(), linear_sampler(), SamplerInfo::default()])
            };
            let (step, start) = (random.pick(&[0.3, 1.0, 2.1]), random.floats(-0.1, 1.1));
            let at = |axis: usize, size: f32| {
                let first = (f32::from_bits(start.0[axis]) * size).floor() + 0.5;
                floats(|lane| (first + ARRANGEMENTS[0](lane)[axis] as f32 * step) / size)
            };
            let lod = random.pick(&[0.0, 0.4, 0.9]);
            let operands = Operands {
                coordinates: [at(0, 181.0), at(1, 150.0), Word::ZERO],
                layer: splat(1.0),
                lod: floats(|lane| lod * (1.0 + lane as f32 / 64.0)),
                reference: splat(0.5),
                ..Operands::default()
            };
            let mut flags = Flags::LOD | Flags::LAYER;
            flags.set(Flags::COMPARE, info.aspect == vk::ImageAspectFlags::DEPTH);
            let operation = operation(
                random.pick(&[Action::Sample, Action::Sample, Action::Gather]),
                flags,
                2,
            );
            let lane = random.below(16) as usize;
            let apart = among_strangers(&operands, lane, || random.floats(-0.25, 1.25));
            let [together, apart] = [operands, apart].map(|operands| {
                let at = |cpu| execute(&view(cpu, &info), &sampler, operation, u16::MAX, &operands);
                Vec::from_iter(Cpu::supported().map(|cpu| bits(&at(cpu), lane)))
            });
            let agree = together.iter().chain(&apart).all(|bits| *bits == apart[0]);
            assert!(
                agree,
                "{together:?} {apart:?} {:?} {operation:?} {sampler:?}",
                info.format
            );
        }
    }
}

#[test]
fn rows_columns_and_blocks_in_one_level_sample_as_each_lane_does_among_strangers() {
    let mut random = Random(20);
    let in_a_column: fn(usize) -> [usize; 2] = |lane| [0, lane];
    for image in FORMATS.map(|id| Image::new(id, [40, 36, 1], 1, 1).randomized(&mut random)) {
        for arrangement in [ARRANGEMENTS[0], ARRANGEMENTS[2], in_a_column].repeat(40) {
            let sampler = SamplerInfo {
                address_modes: [Mode::from_raw(random.below(4) as i32); 3],
                compare: vk::CompareOp::LESS,
                unnormalized: random.below(2) == 0,
                ..random.pick(&[linear_sampler(), linear_sampler(), SamplerInfo::default()])
            };
            let step = random.pick(&[0.5, 1.0, 1.0, 2.0]);
            let mut at = |axis: usize, size: f32| {
                let first = random.below(30) as f32 + random.pick(&[0.0, 0.3, 0.5]);
                let unit = if sampler.unnormalized { 1.0 } else { size };
                floats(|lane| (first + arrangement(lane)[axis] as f32 * step) / unit)
            };
            let operands = Operands {
                coordinates: [at(0, 40.0), at(1, 36.0), Word::ZERO],
                reference: splat(0.5),
                ..Operands::default()
            };
            let (info, mut flags) = (image.flat(), Flags::LOD);
            flags.set(Flags::COMPARE, info.aspect == vk::ImageAspectFlags::DEPTH);
            let sample = operation(Action::Sample, flags, 2);
            let lane = random.pick(&[0, 1, 6, 7, 8, 11, 15, 15]);
            let apart = among_strangers(&operands, lane, || random.floats(-0.25, -0.1));
            for view in Cpu::supported().map(|cpu| view(cpu, &info)) {
                let [together, apart] = [operands, apart].map(|operands| {
                    bits(&execute(&view, &sampler, sample, u16::MAX, &operands), lane)
                });
                assert_eq!(together, apart, "{:?} {sampler:?}", info.format);
            }
        }
    }
}

#[test]
fn the_last_column_and_row_sample_as_they_do_among_strangers() {
    let mut random = Random(19);
    let sample = operation(Action::Sample, Flags::LOD, 2);
    for (id, unnormalized) in FORMATS.into_iter().flat_map(|id| [(id, false), (id, true)]) {
        let image = Image::new(id, [16, 8, 1], 1, 1).randomized(&mut random);
        let sampler = SamplerInfo {
            address_modes: [Mode::CLAMP_TO_BORDER; 3],
            unnormalized,
            ..linear_sampler()
        };
        let size = if unnormalized { [16.0, 8.0] } else { [1.0; 2] };
        for (axis, last) in [(0, 15.5 / 16.0), (1, 7.5 / 8.0)] {
            let mut operands = Operands::default();
            operands.coordinates[axis] = splat(last * size[axis]);
            operands.coordinates[1 - axis] =
                random.floats(0.1 * size[1 - axis], 0.9 * size[1 - axis]);
            let apart = among_strangers(&operands, 3, || random.floats(-0.25, 0.0));
            for view in Cpu::supported().map(|cpu| view(cpu, &image.flat())) {
                let [together, apart] = [operands, apart].map(|operands| {
                    bits(&execute(&view, &sampler, sample, u16::MAX, &operands), 3)
                });
                assert_eq!(together, apart, "{id:?} {sampler:?}");
            }
        }
    }
}

#[test]
fn anisotropic_lanes_in_every_level_get_what_they_get_alone() {
    let mut random = Random(16);
    let sampler = SamplerInfo {
        max_anisotropy: 16.0,
        ..linear_sampler()
    };
    for id in [F::R8G8B8A8_UNORM, F::R16G16B16A16_UNORM, F::BC3_UNORM_BLOCK] {
        let image = Image::new(id, [256, 256, 1], 9, 1).randomized(&mut random);
        let view = view(Cpu::best(), &image.view_info(Type::TYPE_2D));
        let width = floats(|lane| (1 << (lane / 2)) as f32 / 200.0);
        let length = floats(|lane| (1 << (lane / 2)) as f32 / 13.0);
        let operands = Operands {
            coordinates: array::from_fn(|_| random.floats(0.25, 0.75)),
            gradients: [[length, width, width], [Word::ZERO, width, width]],
            ..Operands::default()
        };
        let sample = operation(Action::Sample, Flags::GRADIENTS, 2);
        let all = execute(&view, &sampler, sample, u16::MAX, &operands);
        for lane in 0..16 {
            let alone = execute(&view, &sampler, sample, 1 << lane, &operands);
            assert_eq!(bits(&all, lane), bits(&alone, lane), "{id:?}");
        }
    }
}

#[test]
fn runs_of_texels_are_read_and_written_as_scattered_ones_are() {
    let mut random = Random(17);
    for (id, arrangement) in FORMATS
        .into_iter()
        .flat_map(|id| ARRANGEMENTS.map(|each| (id, each)))
    {
        let image = image(id, &mut random);
        let (info, sampler) = (image.flat(), SamplerInfo::default());
        let [read, write] =
            [Action::Read, Action::Write].map(|action| operation(action, Flags::empty(), 2));
        for _ in 0..8 {
            let start = [random.below(185), random.below(152), 0];
            let at = |axis: usize| {
                Word(array::from_fn(|lane| {
                    start[axis] + arrangement(lane)[axis % 2] as u32
                }))
            };
            let operands = Operands {
                coordinates: array::from_fn(at),
                texel: array::from_fn(|_| random.floats(0.0, 1.0)),
                ..Operands::default()
            };
            let view = view(Cpu::best(), &info);
            let (together, before) = (run(&info, &sampler, read, &operands), image.bytes());
            let lane = random.below(16) as usize;
            let apart = among_strangers(&operands, lane, || {
                Word(array::from_fn(|_| random.below(200)))
            });
            assert_eq!(
                bits(&together, lane),
                bits(&run(&info, &sampler, read, &apart), lane),
                "{id:?}"
            );

            execute(&view, &sampler, write, u16::MAX, &operands);
            let at_once = image.bytes();
            image.write(image.plane_base(0), &before);
            (0..16).for_each(|lane| _ = execute(&view, &sampler, write, 1 << lane, &operands));
            assert!(at_once == image.bytes(), "{id:?}");
        }
    }
}

#[test]
fn decoded_blocks_follow_the_image_and_wrap_around_their_sheet() {
    let mut random = Random(18);
    for id in [
        F::BC1_RGBA_UNORM_BLOCK,
        F::BC7_UNORM_BLOCK,
        F::ETC2_R8G8B8_UNORM_BLOCK,
    ] {
        let mut image = Image::new(id, [256, 256, 1], 1, 1);
        for _ in 0..3 {
            image = image.randomized(&mut random);
            for corner in [[127, 127], [127, 20], [20, 127], [20, 148]] {
                let between = |axis: usize| splat((corner[axis] + 1) as f32 / 256.0);
                let mut operands = Operands {
                    coordinates: [between(0), between(1), Word::ZERO],
                    ..Operands::default()
                };
                let sample = operation(Action::Sample, Flags::empty(), 2);
                let mean = lane(&run(&image.flat(), &linear_sampler(), sample, &operands), 0);
                for (axis, first) in corner.into_iter().enumerate() {
                    let at = |lane| first + ARRANGEMENTS[0](lane % 4)[axis] as u32;
                    operands.coordinates[axis] = Word(array::from_fn(at));
                }
                // A new thread has decoded nothing.
                let (view, read) = (
                    view(Cpu::best(), &image.flat()),
                    operation(Action::Read, Flags::empty(), 2),
                );
                let fresh = || execute(&view, &linear_sampler(), read, u16::MAX, &operands);
                let four = std::thread::scope(|scope| scope.spawn(fresh).join().unwrap());
                let sum =
                    |channel: usize| (0..4).map(|index| lane(&four, index)[channel]).sum::<f64>();
                assert_near(mean, array::from_fn(|channel| sum(channel) / 4.0), 1e-6);
            }
        }
    }
}
