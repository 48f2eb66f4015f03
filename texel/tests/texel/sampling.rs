use crate::harness::*;
use ash::vk::{self, Format as F, ImageViewType as Type, SamplerAddressMode as Mode};
use lanes::{
    Word,
    image::{Action, Flags, Operands},
};
use std::array;
use texel::{SamplerInfo, ViewInfo};

const MODES: [Mode; 5] = [
    Mode::REPEAT,
    Mode::MIRRORED_REPEAT,
    Mode::CLAMP_TO_EDGE,
    Mode::CLAMP_TO_BORDER,
    Mode::MIRROR_CLAMP_TO_EDGE,
];
const FILTERS: [vk::Filter; 2] = [vk::Filter::NEAREST, vk::Filter::LINEAR];
const BORDER: [f32; 4] = [1.0, 0.25, 0.0, 0.5];

/// The specification's texel filtering for one lane.
struct Reference<'a> {
    image: &'a Image,
    sampler: &'a SamplerInfo,
    operands: &'a Operands,
    axes: usize,
    lane: usize,
}

impl Reference<'_> {
    fn float(&self, word: &Word) -> f64 {
        f32::from_bits(word.0[self.lane]).into()
    }

    fn sample(&self) -> [f64; 4] {
        let lod = self.float(&self.operands.lod);
        let filter = if lod > 0.0 {
            self.sampler.min_filter
        } else {
            self.sampler.mag_filter
        };
        let mut level = lod.clamp(0.0, f64::from(self.image.layout.levels - 1));
        if self.sampler.mipmap_mode == vk::SamplerMipmapMode::NEAREST {
            level = (level + 0.5).ceil() - 1.0;
        }
        let mut taps = self.taps(level.floor() as u32, filter, 1.0 - level.fract());
        taps.extend(self.taps(level.ceil() as u32, filter, level.fract()));
        array::from_fn(|channel| {
            let weighted = taps.iter().filter(|(weight, _)| *weight > 0.0);
            let values = weighted.clone().map(|(_, texel)| texel[channel]);
            match self.sampler.reduction {
                vk::SamplerReductionMode::MIN => values.fold(f64::MAX, f64::min),
                vk::SamplerReductionMode::MAX => values.fold(f64::MIN, f64::max),
                _ => weighted
                    .map(|(weight, texel)| weight * texel[channel])
                    .sum(),
            }
        })
    }

    fn taps(&self, level: u32, filter: vk::Filter, share: f64) -> Vec<(f64, [f64; 4])> {
        let size = self.image.surface(level).blocks();
        let layer = self.float(&self.operands.layer).round_ties_even() as u32;
        let corner = |corner: usize| {
            let (mut weight, mut at) = (share, [Some(0), Some(0), Some(layer.min(size[2] - 1))]);
            for axis in 0..self.axes {
                let mut u = self.float(&self.operands.coordinates[axis]) * f64::from(size[axis]);
                u += f64::from(self.operands.offset[axis].0[self.lane] as i32);
                u = if filter == vk::Filter::LINEAR {
                    u - 0.5
                } else {
                    u.floor()
                };
                let (side, fraction) = ((corner >> axis & 1) as i32, u - u.floor());
                weight *= if side == 1 { fraction } else { 1.0 - fraction };
                at[axis] = wrap(
                    self.sampler.address_modes[axis],
                    u.floor() as i32 + side,
                    size[axis] as i32,
                );
            }
            (weight, self.texel(level, at))
        };
        (0..1 << self.axes).map(corner).collect()
    }

    fn texel(&self, level: u32, at: [Option<u32>; 3]) -> [f64; 4] {
        let mut texel = match at {
            [Some(x), Some(y), Some(z)] => decode(
                self.image.layout.format.id,
                self.image.block(level, [x, y, z]),
            ),
            _ => array::from_fn(
                |channel| match self.image.layout.format.channel_bits()[channel] {
                    0 => f64::from(channel == 3),
                    _ => BORDER[channel].into(),
                },
            ),
        };
        if self.sampler.compare != vk::CompareOp::ALWAYS {
            let reference = self.float(&self.operands.reference);
            let is_float = self.image.layout.format.id == F::D32_SFLOAT;
            let reference = if is_float {
                reference
            } else {
                reference.clamp(0.0, 1.0)
            };
            let passes = match self.sampler.compare {
                vk::CompareOp::LESS => reference < texel[0],
                vk::CompareOp::NOT_EQUAL => reference != texel[0],
                _ => reference >= texel[0],
            };
            texel = [passes.into(), 0.0, 0.0, 1.0];
        }
        texel
    }
}

fn wrap(mode: Mode, index: i32, size: i32) -> Option<u32> {
    let mirror = |n: i32| if n >= 0 { n } else { -(1 + n) };
    let wrapped = match mode {
        Mode::REPEAT => index.rem_euclid(size),
        Mode::MIRRORED_REPEAT => size - 1 - mirror(index.rem_euclid(2 * size) - size),
        Mode::CLAMP_TO_EDGE => index.clamp(0, size - 1),
        Mode::MIRROR_CLAMP_TO_EDGE => mirror(index).min(size - 1),
        _ => index,
    };
    (0..size).contains(&wrapped).then_some(wrapped as u32)
}

fn decode(id: F, bytes: [u8; 8]) -> [f64; 4] {
    let [a, b, c, d, ..] = bytes.map(|byte| f64::from(byte) / 255.0);
    let word = u32::from_le_bytes(array::from_fn(|index| bytes[index]));
    let short = |index: usize| {
        f64::from(u16::from_le_bytes([bytes[2 * index], bytes[2 * index + 1]])) / 65_535.0
    };
    match id {
        F::R8_UNORM => [a, 0.0, 0.0, 1.0],
        F::R8G8_UNORM => [a, b, 0.0, 1.0],
        F::R8G8B8_UNORM => [a, b, c, 1.0],
        F::R8G8B8A8_UNORM => [a, b, c, d],
        F::B8G8R8A8_SRGB => [srgb_to_linear(c), srgb_to_linear(b), srgb_to_linear(a), d],
        F::X8_D24_UNORM_PACK32 => [f64::from(word & 0xff_ffff) / 16_777_215.0; 4],
        F::D32_SFLOAT => [f32::from_bits(word).into(); 4],
        _ => array::from_fn(short),
    }
}

fn check_against_reference(id: F, view_type: Type, random: &mut Random) {
    let (extent, layers, axes) = match view_type {
        Type::TYPE_1D_ARRAY => ([13, 1, 1], 3, 1),
        Type::TYPE_3D => ([5, 8, 6], 1, 3),
        _ => ([11, 6, 1], 3, 2),
    };
    let mut image = Image::new(id, extent, 4, layers).randomized(random);
    if id == F::D32_SFLOAT {
        image =
            image.painted(|level, [x, y, z]| [((level + x * 3 + y * 5 + z) % 8) as f32 / 8.0; 4]);
    }
    let compares = format(id).aspects == vk::ImageAspectFlags::DEPTH;
    // Bytes are filtered with 14-bit weights, and sRGB by a polynomial.
    let tolerance = match id {
        F::B8G8R8A8_SRGB => 5e-4,
        F::R8G8B8A8_UNORM | F::R8_UNORM => 2e-4,
        _ => 1e-5,
    };
    for _ in 0..150 {
        let comparisons = [
            vk::CompareOp::LESS,
            vk::CompareOp::NOT_EQUAL,
            vk::CompareOp::GREATER_OR_EQUAL,
        ];
        let sampler = SamplerInfo {
            mag_filter: random.pick(&FILTERS),
            min_filter: random.pick(&FILTERS),
            mipmap_mode: vk::SamplerMipmapMode::from_raw(random.pick(&[0, 1])),
            reduction: vk::SamplerReductionMode::from_raw(random.pick(&[0, 0, 0, 0, 1, 2])),
            address_modes: array::from_fn(|_| random.pick(&MODES)),
            compare: [vk::CompareOp::ALWAYS, random.pick(&comparisons)][usize::from(compares)],
            border: BORDER.map(f32::to_bits),
            ..SamplerInfo::default()
        };
        let mut operands = Operands {
            coordinates: array::from_fn(|_| random.floats(-1.5, 2.5)),
            layer: random.floats(-1.0, 4.0),
            lod: random.floats(-1.0, 4.0),
            reference: random.floats(-0.25, 1.25),
            ..Operands::default()
        };
        let mut flags = Flags::LOD | Flags::LAYER;
        flags.set(Flags::COMPARE, compares);
        if random.below(3) == 0 {
            flags |= Flags::OFFSET;
            operands.offset = array::from_fn(|_| Word::splat(random.below(64).wrapping_sub(32)));
        }
        let sample = operation(Action::Sample, flags, axes as u8);
        let texels = run(&image.view_info(view_type), &sampler, sample, &operands);
        for index in 0..16 {
            let reference = Reference {
                image: &image,
                sampler: &sampler,
                operands: &operands,
                axes,
                lane: index,
            };
            assert_near(lane(&texels, index), reference.sample(), tolerance);
        }
    }
}

#[test]
fn colors_are_filtered_as_specified() {
    let mut random = Random(3);
    for id in [
        F::R8G8B8A8_UNORM,
        F::B8G8R8A8_SRGB,
        F::R16G16B16A16_UNORM,
        F::R8_UNORM,
        F::R8G8_UNORM,
        F::R8G8B8_UNORM,
    ] {
        for view_type in [Type::TYPE_1D_ARRAY, Type::TYPE_2D_ARRAY, Type::TYPE_3D] {
            check_against_reference(id, view_type, &mut random);
        }
    }
}

#[test]
fn depths_are_compared_and_then_filtered() {
    let mut random = Random(4);
    for id in [F::D16_UNORM, F::X8_D24_UNORM_PACK32, F::D32_SFLOAT] {
        for view_type in [Type::TYPE_1D_ARRAY, Type::TYPE_2D_ARRAY] {
            check_against_reference(id, view_type, &mut random);
        }
    }
}

/// An image whose texels hold their level's number.
fn numbered_levels() -> Image {
    Image::new(F::R32_SFLOAT, [64, 32, 1], 7, 1).painted(|level, _| [level as f32; 4])
}

#[test]
fn each_quad_takes_its_level_from_its_longer_derivative() {
    let steps = [0.5f32, 1.0, 3.0, 16.0];
    let x = floats(|lane| (lane & 1) as f32 * 0.25 / 64.0);
    let y = floats(|lane| (lane >> 1 & 1) as f32 * steps[lane / 4] / 32.0);
    let operands = Operands {
        coordinates: [x, y, x],
        lod: splat(1.0),
        min_lod: splat(1.0),
        ..Operands::default()
    };
    let image = numbered_levels();
    let sampler = SamplerInfo {
        lod_bias: -0.5,
        max_lod: 4.0,
        ..linear_sampler()
    };
    let at = |action, flags| {
        run(
            &image.flat(),
            &sampler,
            operation(action, flags, 2),
            &operands,
        )
    };
    let (plain, query) = (
        at(Action::Sample, Flags::empty()),
        at(Action::QueryLod, Flags::empty()),
    );
    let biased = at(Action::Sample, Flags::BIAS | Flags::MIN_LOD);
    for index in 0..16 {
        let lod = f64::from(steps[index / 4]).log2() - 0.5;
        assert_near(lane(&plain, index), [lod.max(0.0), 0.0, 0.0, 1.0], 0.004);
        assert_near(lane(&query, index), [lod.max(0.0), lod, 0.0, 0.0], 0.004);
        assert_near(
            lane(&biased, index),
            [(lod + 1.0).clamp(1.0, 4.0), 0.0, 0.0, 1.0],
            0.004,
        );
    }
}

#[test]
fn anisotropy_takes_a_finer_level_and_averages_along_the_longer_axis() {
    let operands = Operands {
        coordinates: [splat(0.5), splat(0.5 / 32.0), Word::ZERO],
        gradients: [
            [8.0 / 64.0, 0.0, 0.0].map(splat),
            [0.0, 1.0 / 32.0, 0.0].map(splat),
        ],
        ..Operands::default()
    };
    let sample = |image: &Image, max_anisotropy| {
        let sampler = SamplerInfo {
            max_anisotropy,
            ..linear_sampler()
        };
        lane(
            &run(
                &image.flat(),
                &sampler,
                operation(Action::Sample, Flags::GRADIENTS, 2),
                &operands,
            ),
            0,
        )[0]
    };
    assert_eq!(
        [1.0, 2.0, 16.0].map(|limit| sample(&numbered_levels(), limit)),
        [3.0, 2.0, 0.0]
    );
    let dot = Image::new(F::R32_SFLOAT, [64, 32, 1], 1, 1)
        .painted(|_, at| [f32::from(at == [28, 0, 0]); 4]);
    assert!((sample(&dot, 16.0) - 0.125).abs() < 1e-6);
}

#[test]
fn gathers_come_in_order_and_after_the_swizzle() {
    let image = Image::new(F::R32G32_SFLOAT, [4, 4, 1], 1, 1)
        .painted(|_, [x, y, _]| [0.0, (10 * y + x) as f32, 0.0, 0.0]);
    let swizzle = vk::ComponentMapping::default().r(vk::ComponentSwizzle::G);
    let operands = Operands {
        coordinates: [0.5, 1.0, 0.0].map(splat),
        ..Operands::default()
    };
    let gather = operation(Action::Gather, Flags::empty(), 2);
    let four = run(
        &ViewInfo {
            swizzle,
            ..image.flat()
        },
        &SamplerInfo::default(),
        gather,
        &operands,
    );
    assert_eq!(lane(&four, 5), [1.0, 2.0, 32.0, 31.0]);
}

#[test]
fn unnormalized_coordinates_count_texels_and_an_unweighted_infinity_is_ignored() {
    let image = Image::new(F::R32_SFLOAT, [4, 1, 1], 1, 1)
        .painted(|_, [x, ..]| [[2.0, 4.0, f32::INFINITY, 0.0][x as usize]; 4]);
    let sampler = SamplerInfo {
        unnormalized: true,
        address_modes: [Mode::CLAMP_TO_EDGE; 3],
        ..linear_sampler()
    };
    let operands = Operands {
        coordinates: [floats(|lane| lane as f32 / 2.0); 3],
        ..Operands::default()
    };
    let texels = run(
        &image.flat(),
        &sampler,
        operation(Action::Sample, Flags::LOD, 2),
        &operands,
    );
    assert_eq!(
        [0, 1, 2, 3].map(|index| lane(&texels, index)[0]),
        [2.0, 2.0, 3.0, 4.0]
    );
}
