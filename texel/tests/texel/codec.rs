use crate::harness::*;
use ash::vk::{self, Format as F};
use lanes::{Cpu, Word};
use std::array;
use texel::{Codec, Format, ImageLayout, Numeric};

fn unpack(cpu: Cpu, format: &'static Format, raw: [Word; 4]) -> [Word; 4] {
    let mut channels = [Word::ZERO; 4];
    Codec::new(cpu, format).unpack(&raw, &mut channels);
    channels
}

fn pack(cpu: Cpu, format: &'static Format, channels: [Word; 4]) -> [Word; 4] {
    let mut raw = [Word::ZERO; 4];
    Codec::new(cpu, format).pack(&channels, &mut raw);
    raw
}

fn plain_formats() -> impl Iterator<Item = &'static Format> {
    let is_plain = |format: &&Format| format.plane_count() == 1 && format.block_extent == [1, 1];
    Format::all().iter().filter(is_plain)
}

#[test]
fn every_format_is_found_and_the_core_ones_are_in_order() {
    for (row, number) in Format::all().iter().zip(1..) {
        assert!(std::ptr::eq(format(row.id), row));
        assert!(number > 184 || row.id.as_raw() == number);
    }
    assert_eq!(Format::of(F::UNDEFINED), None);
}

#[test]
fn channels_lie_where_the_names_say() {
    let cases = [
        (F::R5G6B5_UNORM_PACK16, [1.0, 0.0, 0.0, 1.0], 0xf800),
        (F::A1B5G5R5_UNORM_PACK16_KHR, [1.0, 0.0, 0.0, 1.0], 0x801f),
        (F::A4R4G4B4_UNORM_PACK16, [0.2, 0.4, 0.6, 1.0], 0xf369),
        (F::B8G8R8_UNORM, [1.0, 0.2, 0.0, 1.0], 0xff_3300),
        (F::B8G8R8A8_UNORM, [1.0, 0.2, 0.0, 0.4], 0x66ff_3300),
        (F::A8_UNORM_KHR, [0.0, 0.0, 0.0, 0.2], 0x33),
        (F::R8G8_SNORM, [-1.0, 1.0, 0.0, 1.0], 0x7f81),
        (
            F::A2R10G10B10_SSCALED_PACK32,
            [-512.0, 1.0, 0.0, -2.0],
            0xa000_0400,
        ),
        (F::R10X6_UNORM_PACK16, [1.0, 0.0, 0.0, 1.0], 0xffc0),
        (F::X8_D24_UNORM_PACK32, [1.0, 0.0, 0.0, 1.0], 0xff_ffff),
        (
            F::B10G11R11_UFLOAT_PACK32,
            [1.0, 65024.0, 0.5, 1.0],
            0x3c0 | 0x7bf << 11 | 0x1c0 << 22,
        ),
        (
            F::E5B9G9R9_UFLOAT_PACK32,
            [1.0, 0.5, 0.0, 1.0],
            256 | 128 << 9 | 16 << 27,
        ),
    ];
    for (id, channels, raw) in cases {
        assert_eq!(
            pack(Cpu::best(), format(id), channels.map(splat))[0].0[0],
            raw,
            "{id:?}"
        );
        let unpacked = unpack(Cpu::best(), format(id), [Word::splat(raw); 4]);
        assert_near(lane(&unpacked, 0), channels.map(f64::from), 1e-7);
    }
}

#[test]
fn packing_clamps_and_turns_nan_into_zero() {
    let packed = |id, channels: [u32; 4]| Codec::new(Cpu::best(), format(id)).pack_one(channels)[0];
    let wild = [f32::NAN, 1e30, -1e30, 0.5].map(f32::to_bits);
    assert_eq!(packed(F::R8G8B8A8_UNORM, wild), 0x8000_ff00);
    assert_eq!(packed(F::R8G8B8A8_SNORM, wild), 0x4081_7f00);
    assert_eq!(
        packed(F::R8G8B8A8_SINT, [300, -300i32 as u32, 1, 0]),
        0x0001_807f
    );
    assert_eq!(
        packed(F::B10G11R11_UFLOAT_PACK32, wild),
        0x7e0 | 0x7bf << 11
    );
}

#[test]
fn every_cpu_gives_the_same_bits_and_values_survive_a_round_trip() {
    let mut random = Random(1);
    for format in plain_formats() {
        for _ in 0..16 {
            let noise = array::from_fn(|_| random.word());
            let channels = unpack(Cpu::best(), format, noise);
            let again = unpack(Cpu::best(), format, pack(Cpu::best(), format, channels));
            assert_eq!(again, channels, "{format:?}");
            for cpu in Cpu::supported() {
                assert_eq!(unpack(cpu, format, noise), channels, "{format:?} {cpu:?}");
                for input in [noise, channels] {
                    assert_eq!(
                        pack(cpu, format, input),
                        pack(Cpu::best(), format, input),
                        "{format:?} {cpu:?}"
                    );
                }
            }
        }
    }
}

#[test]
fn halves_agree_with_the_half_crate() {
    let mut random = Random(2);
    for cpu in Cpu::supported() {
        for first in (0..0x1_0000).step_by(16) {
            let halves = Word(array::from_fn(|lane| first + lane as u32));
            let exact = floats(|lane| half::f16::from_bits(halves.0[lane] as u16).to_f32());
            assert_eq!(unpack(cpu, format(F::R16_SFLOAT), [halves; 4])[0], exact);
            let between = Word(
                exact
                    .0
                    .map(|bits| bits + random.pick(&[0, 0xfff, 0x1000, 0x1001])),
            );
            let rounded = between
                .0
                .map(|bits| half::f16::from_f32(f32::from_bits(bits)).to_bits().into());
            assert_eq!(
                pack(cpu, format(F::R16_SFLOAT), [between; 4])[0],
                Word(rounded)
            );
        }
    }
}

#[test]
fn srgb_follows_its_curve_and_rounds_to_the_nearest_code() {
    for code in 0..256 {
        let linear = |shift: f64| srgb_to_linear((f64::from(code) + shift) / 255.0);
        let channels = unpack(Cpu::best(), format(F::R8_SRGB), [Word::splat(code); 4]);
        assert_near(lane(&channels, 0), [linear(0.0), 0.0, 0.0, 1.0], 1e-7);
        let near = floats(|lane| linear([-0.49, 0.49][lane % 2]) as f32);
        assert_eq!(
            pack(Cpu::best(), format(F::R8_SRGB), [near; 4])[0],
            Word::splat(code)
        );
    }
}

#[test]
fn fetch_reads_zero_bytes_outside_the_mask() {
    let data: Vec<f32> = (0..80).map(|index| index as f32).collect();
    let offsets = Word(array::from_fn(|lane| {
        if lane == 0 {
            u32::MAX
        } else {
            lane as u32 * 12
        }
    }));
    for cpu in Cpu::supported() {
        let (codec, mut channels) = (
            Codec::new(cpu, format(F::R32G32B32_SFLOAT)),
            [Word::ZERO; 4],
        );
        // SAFETY: the lanes in the mask are inside the data, with room to spare.
        unsafe { codec.fetch(data.as_ptr().cast(), &offsets, 0xfffe, &mut channels) };
        assert_eq!(lane(&channels, 0), [0.0, 0.0, 0.0, 1.0]);
        assert_eq!(lane(&channels, 13), [39.0, 40.0, 41.0, 1.0]);
    }
}

#[test]
fn features_follow_the_numeric_type() {
    for format in Format::all() {
        let image = format.features().image;
        let filters = image.contains(vk::FormatFeatureFlags2::SAMPLED_IMAGE_FILTER_LINEAR);
        assert!(!(format.is_integer() && filters), "{format:?}");
        let stores = image.contains(vk::FormatFeatureFlags2::STORAGE_IMAGE);
        assert!(!(stores && (format.is_compressed() || format.numeric == Numeric::Srgb)));
    }
}

#[test]
fn subresources_do_not_overlap_and_larger_images_take_more() {
    let layout = ImageLayout::new(format(F::D24_UNORM_S8_UINT), [300, 7, 1], 9, 3, 1);
    for plane in 0..2 {
        let mut end = 0;
        for [layer, level, _] in positions([3, 9, 1]) {
            let subresource = layout.subresource(plane, level, layer);
            assert!(subresource.offset >= end);
            end = subresource.offset + subresource.size;
        }
        assert!(end <= layout.plane_size(plane));
    }
    let size = |extent| ImageLayout::new(format(F::R8G8B8_UNORM), extent, 1, 1, 1).size();
    assert!((1..2000).map(|width| size([width, 5, 1])).is_sorted());
    assert!(size([u32::MAX; 3]) > 1 << 60);
}
