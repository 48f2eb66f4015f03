use crate::harness::*;
use ash::vk::{self, Format as F};
use lanes::{
    Cpu, Word,
    image::{Action, Flags, Operands},
};
use std::{array, ptr};
use texel::{ImageLayout, SamplerInfo, View, ViewInfo};

fn act(info: &ViewInfo, action: Action, flags: Flags, operands: &Operands) -> [Word; 4] {
    run(
        info,
        &SamplerInfo::default(),
        operation(action, flags, 2),
        operands,
    )
}

/// Lanes go from x = -1 upwards.
fn row(y: u32) -> Operands {
    let x = Word(array::from_fn(|lane| (lane as u32).wrapping_sub(1)));
    Operands {
        coordinates: [x, Word::splat(y), Word::ZERO],
        ..Operands::default()
    }
}

#[test]
fn writes_change_only_their_own_texels_and_reads_outside_give_zero() {
    let image = Image::new(F::R8G8B8_UINT, [3, 2, 1], 1, 1);
    let operands = Operands {
        texel: [Word::LANE_INDEX, Word::splat(7), Word::splat(9), Word::ZERO],
        ..row(0)
    };
    let write = operation(Action::Write, Flags::empty(), 2);
    execute(
        &view(Cpu::best(), &image.flat()),
        &SamplerInfo::default(),
        write,
        !0b100,
        &operands,
    );
    assert_eq!(image.bytes()[..12], [1, 7, 9, 0, 0, 0, 3, 7, 9, 0, 0, 0]);
    let texels = act(&image.flat(), Action::Read, Flags::empty(), &row(0));
    assert_eq!(texels[0].0[..6], [0, 1, 0, 3, 0, 0]);
    assert_eq!(texels[3], Word::splat(1));
}

#[test]
fn a_view_counts_levels_and_layers_from_its_own_first() {
    let image = Image::new(F::R32G32B32A32_SFLOAT, [16, 8, 1], 4, 4)
        .painted(|level, [x, y, z]| [x, y, z, level].map(|value| value as f32));
    let info = ViewInfo {
        levels: 1..3,
        layers: 1..3,
        ..image.flat()
    };
    let operands = Operands {
        layer: Word::splat(1),
        lod: Word(array::from_fn(|lane| lane as u32 % 3)),
        ..row(1)
    };
    let texels = act(&info, Action::Read, Flags::LOD | Flags::LAYER, &operands);
    assert_eq!(lane(&texels, 4), [3.0, 1.0, 2.0, 2.0]);
    assert_eq!(lane(&texels, 6), [5.0, 1.0, 2.0, 1.0]);
    assert_eq!([2, 7].map(|index| lane(&texels, index)), [[0.0; 4]; 2]);
    let sizes = act(&info, Action::QuerySize, Flags::LOD, &operands);
    assert_eq!(sizes.map(|word| word.0[1]), [4, 2, 1, 2]);
    assert_eq!(
        act(&info, Action::QueryCounts, Flags::empty(), &operands)[..2],
        [2, 1].map(Word::splat)
    );
}

#[test]
fn samples_and_the_stencil_aspect_have_memory_of_their_own() {
    let image = Image::with_layout(ImageLayout::new(
        format(F::D32_SFLOAT_S8_UINT),
        [2, 1, 1],
        1,
        1,
        4,
    ));
    image.write(image.plane_base(1), &[1, 2, 3, 4, 5, 6, 7, 8, 9, 9]);
    let info = ViewInfo {
        aspect: vk::ImageAspectFlags::STENCIL,
        ..image.flat()
    };
    let operands = Operands {
        sample: Word::LANE_INDEX,
        ..Operands::default()
    };
    assert_eq!(
        act(&info, Action::Read, Flags::SAMPLE, &operands)[0].0[..5],
        [1, 3, 5, 7, 0]
    );
}

#[test]
fn a_texel_buffer_gives_addresses_within_its_elements_only() {
    let image = Image::new(F::R64_UINT, [4, 1, 1], 1, 1);
    let base = image.plane_base(0);
    // SAFETY: the image has more elements than the view.
    let view = unsafe { View::buffer(Cpu::best(), format(F::R64_UINT), base, 2) };
    let address = operation(Action::Address, Flags::empty(), 1);
    let [low, high, ..] = execute(&view, &SamplerInfo::default(), address, u16::MAX, &row(5));
    let addresses: [_; 4] =
        array::from_fn(|lane| low.0[lane] as usize | (high.0[lane] as usize) << 32);
    assert_eq!(addresses, [0, base.addr(), base.addr() + 8, 0]);
}

#[test]
fn a_null_view_reads_zeros() {
    for action in [
        Action::Sample,
        Action::Read,
        Action::Address,
        Action::QuerySize,
    ] {
        let mut operands = Operands {
            texel: [Word::LANE_INDEX; 4],
            ..Operands::default()
        };
        let operation = operation(action, Flags::empty(), 2);
        // SAFETY: null descriptors are allowed.
        unsafe { texel::execute(ptr::null(), ptr::null(), operation, 0xffff, &mut operands) };
        assert_eq!(operands.texel, [Word::ZERO; 4]);
    }
}

#[test]
fn a_point_sample_of_srgb_equals_a_fetch() {
    let image = Image::new(F::R8G8B8A8_SRGB, [16, 1, 1], 1, 1)
        .painted(|_, [x, _, _]| [x as f32 / 300.0; 4]);
    let at = |x| Operands {
        coordinates: [x, Word::ZERO, Word::ZERO],
        ..Operands::default()
    };
    let centers = floats(|lane| (lane as f32 + 0.5) / 16.0);
    assert_eq!(
        act(&image.flat(), Action::Sample, Flags::LOD, &at(centers)),
        act(
            &image.flat(),
            Action::Read,
            Flags::LOD,
            &at(Word::LANE_INDEX)
        )
    );
}
