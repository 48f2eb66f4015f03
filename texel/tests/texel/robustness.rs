//! Properties that hold for every format, view, sampler and operand.

use crate::harness::*;
use ash::vk::{self, ImageViewType as Type};
use lanes::{
    Cpu, Word,
    image::{Action, Flags, Operands},
};
use proptest::{prelude::*, test_runner::RngSeed};
use std::array;
use texel::{Format, SamplerInfo, ViewInfo, YcbcrConversion};

fn wild_word(random: &mut Random) -> Word {
    Word(array::from_fn(|_| {
        let special = random.pick(&[f32::NAN, f32::INFINITY, -f32::MAX, -1e-30, -0.0, 1.0, 3e9]);
        let choices = [
            special.to_bits(),
            random.bits(),
            random.below(4),
            random.floats(-1.0, 2.0).0[0],
        ];
        random.pick(&choices)
    }))
}

fn wild_operands(random: &mut Random) -> Operands {
    let mut word = || wild_word(random);
    Operands {
        texel: [Word::ZERO; 4],
        coordinates: array::from_fn(|_| word()),
        layer: word(),
        lod: word(),
        reference: word(),
        min_lod: word(),
        sample: word(),
        offset: array::from_fn(|_| word()),
        gradients: array::from_fn(|_| array::from_fn(|_| word())),
    }
}

fn any_sampler(random: &mut Random) -> SamplerInfo {
    SamplerInfo {
        mag_filter: vk::Filter::from_raw(random.pick(&[0, 1])),
        min_filter: vk::Filter::from_raw(random.pick(&[0, 1])),
        mipmap_mode: vk::SamplerMipmapMode::from_raw(random.pick(&[0, 1])),
        address_modes: array::from_fn(|_| vk::SamplerAddressMode::from_raw(random.below(5) as i32)),
        max_anisotropy: random.pick(&[1.0, 1.0, 4.0]),
        compare: vk::CompareOp::from_raw(random.below(8) as i32),
        unnormalized: random.below(8) == 0,
        seamless: random.below(4) != 0,
        reduction: vk::SamplerReductionMode::from_raw(random.pick(&[0, 0, 0, 1, 2])),
        ..SamplerInfo::default()
    }
}

/// Which NaN comes of arithmetic on two is up to the CPU.
fn canonical(bits: u32) -> u32 {
    if f32::from_bits(bits).is_nan() {
        u32::MAX
    } else {
        bits
    }
}

fn check(format: &'static Format, random: &mut Random) {
    let size = random.pick(&[1, 2, 7, 12]);
    let (view_type, extent, layers) = random.pick(&[
        (Type::TYPE_1D_ARRAY, [size, 1, 1], 2),
        (Type::TYPE_2D, [size, 5, 1], 1),
        (Type::TYPE_2D_ARRAY, [3, size, 1], 2),
        (Type::TYPE_3D, [size, 2, 3], 1),
        (Type::CUBE_ARRAY, [size, size, 1], 12),
    ]);
    let image = Image::new(format.id, extent, 1 + random.below(3), layers).randomized(random);
    let conversion = format.is_ycbcr().then_some(YcbcrConversion {
        chroma_filter: vk::Filter::LINEAR,
        ..crate::ycbcr::conversion()
    });
    let info = ViewInfo {
        conversion,
        min_lod: random.pick(&[0.0, 0.0, 0.0, 0.5, 1.25, 99.0, f32::NAN]),
        ..image.view_info(view_type)
    };
    let (sampler, operands) = (any_sampler(random), wild_operands(random));
    let action = random.pick(&[
        Action::Sample,
        Action::Sample,
        Action::Gather,
        Action::Read,
        Action::QueryLod,
    ]);
    let operation = operation(
        action,
        Flags::from_bits_retain((random.bits() & random.bits()) as u8),
        3,
    );
    let all = execute(
        &view(Cpu::best(), &info),
        &sampler,
        operation,
        u16::MAX,
        &operands,
    );
    for cpu in Cpu::supported() {
        let mask = (random.bits() & random.bits()) as u16;
        let some = execute(&view(cpu, &info), &sampler, operation, mask, &operands);
        for lane in (0..16).filter(|lane| mask >> lane & 1 != 0) {
            let [some, all] = [some, all].map(|texels| texels.map(|word| canonical(word.0[lane])));
            assert_eq!(
                some, all,
                "{format:?} {view_type:?} {cpu:?} {operation:?} {sampler:?}"
            );
        }
    }
}

fn config() -> ProptestConfig {
    ProptestConfig {
        cases: 40,
        rng_seed: RngSeed::Fixed(6),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// Formats with kernels of their own, which get more cases.
const SPECIALIZED: [vk::Format; 4] = [
    vk::Format::R8G8B8A8_UNORM,
    vk::Format::B8G8R8A8_SRGB,
    vk::Format::D16_UNORM,
    vk::Format::D32_SFLOAT,
];

proptest! {
    #![proptest_config(config())]

    #[test]
    fn a_lane_gets_the_same_bits_whatever_the_cpu_and_the_mask(seed: u64) {
        let mut random = Random(seed);
        for format in Format::all().iter().chain(SPECIALIZED.map(format).repeat(25)) {
            check(format, &mut random);
        }
    }
}
