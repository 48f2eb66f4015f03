//! The decoders, against known blocks and against the `texture2ddecoder` crate.

use crate::harness::*;
use ash::vk::Format as F;
use lanes::{
    Cpu, Word,
    image::{Action, Flags, Operands},
};
use std::array;
use texel::{Format, Numeric, SamplerInfo};
use texture2ddecoder as peer;

/// Reads a block's texels from the second column and row of blocks of an image.
fn decode(id: F, block: &[u8]) -> Vec<[f64; 4]> {
    let [width, height] = format(id).block_extent;
    let image = Image::new(id, [2 * width, 2 * height, 1], 1, 1);
    image.write(image.surface(0).block_address([1, 1, 0], 0), block);
    let view = view(Cpu::best(), &image.flat());
    let at: Vec<_> = positions([width, height, 1])
        .map(|[x, y, _]| [x + width, y + height, 0])
        .collect();
    let read = |at: &[[u32; 3]]| {
        let coordinates =
            array::from_fn(|axis| Word(array::from_fn(|lane| at[lane % at.len()][axis])));
        let operands = Operands {
            coordinates,
            ..Operands::default()
        };
        let texels = execute(
            &view,
            &SamplerInfo::default(),
            operation(Action::Read, Flags::empty(), 2),
            u16::MAX,
            &operands,
        );
        (0..at.len()).map(move |index| lane(&texels, index))
    };
    at.chunks(16).flat_map(read).collect()
}

fn from_bgra(texel: u32) -> [f64; 4] {
    let [blue, green, red, alpha] = texel.to_le_bytes();
    [red, green, blue, alpha].map(|byte| f64::from(byte) / 255.0)
}

fn any_block(random: &mut Random) -> [u8; 16] {
    array::from_fn(|_| random.bits() as u8)
}

#[test]
fn etc2_and_bc_agree_with_another_decoder() {
    type Decoder = fn(&[u8], &mut [u32]);
    let cases: [(F, Decoder, f64); 7] = [
        (
            F::ETC2_R8G8B8_UNORM_BLOCK,
            peer::decode_etc2_rgb_block,
            0.01,
        ),
        (
            F::ETC2_R8G8B8A8_UNORM_BLOCK,
            peer::decode_etc2_rgba8_block,
            0.01,
        ),
        (
            F::ETC2_R8G8B8A1_UNORM_BLOCK,
            peer::decode_etc2_rgba1_block,
            0.01,
        ),
        (F::BC1_RGB_UNORM_BLOCK, peer::decode_bc1_block, 1.1),
        (F::BC4_UNORM_BLOCK, peer::decode_bc4_block, 1.0),
        (F::BC5_UNORM_BLOCK, peer::decode_bc5_block, 1.0),
        (F::BC7_UNORM_BLOCK, peer::decode_bc7_block, 0.01),
    ];
    let mut random = Random(7);
    for (id, decoder, tolerance) in cases {
        for _ in 0..1000 {
            let (block, mut expected) = (any_block(&mut random), [0xff00_0000; 16]);
            decoder(&block, &mut expected);
            for (texel, mut expected) in decode(id, &block).into_iter().zip(expected) {
                // The other decoder leaves a colour in punched-through texels, which must be black.
                if id == F::ETC2_R8G8B8A1_UNORM_BLOCK && expected >> 24 == 0 {
                    expected = 0;
                }
                assert_near(texel, from_bgra(expected), tolerance / 255.0);
            }
        }
    }
}

#[test]
fn bc1_to_bc3_agree_with_a_third_decoder() {
    type Decoder = fn(&[u8], &mut [u8], usize);
    let cases: [(F, Decoder); 3] = [
        (F::BC1_RGBA_UNORM_BLOCK, bcdec_rs::bc1),
        (F::BC2_UNORM_BLOCK, bcdec_rs::bc2),
        (F::BC3_UNORM_BLOCK, bcdec_rs::bc3),
    ];
    let mut random = Random(19);
    for (id, decoder) in cases.repeat(500) {
        let (block, mut expected) = (any_block(&mut random), [0; 64]);
        decoder(&block, &mut expected, 16);
        for (texel, bytes) in decode(id, &block).into_iter().zip(expected.as_chunks().0) {
            assert_near(
                texel,
                bytes.map(|byte| f64::from(byte) / 255.0),
                1.01 / 255.0,
            );
        }
    }
}

#[test]
fn eac_keeps_eleven_bits() {
    // The base is 100, the multiplier 2, and the first texel steps by -3 and the others by 14.
    let block = [100, 0x20, 0x1f, 0xff, 0xff, 0xff, 0xff, 0xff];
    let unsigned = decode(F::EAC_R11_UNORM_BLOCK, &block);
    assert_near(unsigned[0], [756.0 / 2047.0, 0.0, 0.0, 1.0], 2e-5);
    assert_near(unsigned[1], [1028.0 / 2047.0, 0.0, 0.0, 1.0], 2e-5);
    let signed = decode(
        F::EAC_R11G11_SNORM_BLOCK,
        &[block, [0x80, 0, 0xff, 0, 0, 0, 0, 0]].concat(),
    );
    assert_near(
        signed[0],
        [752.0 / 1023.0, -1002.0 / 1023.0, 0.0, 1.0],
        4e-5,
    );
}

#[test]
fn bc6h_and_signed_bc4_decode_known_blocks() {
    // One region with plain 10-bit endpoints. The first has full red, the largest half.
    let block = (0b00011u128 | 0x3ff << 5).to_le_bytes();
    assert_eq!(
        decode(F::BC6H_UFLOAT_BLOCK, &block)[5],
        [65_504.0, 0.0, 0.0, 1.0]
    );
    let texels = decode(F::BC4_SNORM_BLOCK, &[127, 0x80, 0b010_001, 0, 0, 0, 0, 0]);
    assert_eq!(texels[0], [-1.0, 0.0, 0.0, 1.0]);
    assert_near(texels[1], [5.0 / 7.0, 0.0, 0.0, 1.0], 2e-5);
}

const MAGENTA: [f64; 4] = [1.0, 0.0, 1.0, 1.0];

/// Compares an ASTC block with the other decoder's bytes, unless it is illegal or constant.
fn compare_astc(format: &Format, block: [u8; 16], tolerance: f64) -> bool {
    let ([width, height], texels) = (format.block_extent, decode(format.id, &block));
    if texels.contains(&MAGENTA) || u128::from_le_bytes(block) & 0x1ff == 0x1fc {
        return false;
    }
    let mut expected = [0; 144];
    peer::decode_astc_block(&block, width as usize, height as usize, &mut expected);
    for (texel, expected) in texels.into_iter().zip(expected) {
        assert_near(
            texel.map(|value| value.min(1.0)),
            from_bgra(expected),
            tolerance / 255.0,
        );
    }
    true
}

#[test]
fn ldr_astc_agrees_with_another_decoder() {
    let is_astc = |format: &&Format| {
        format!("{format:?}").starts_with("ASTC") && format.numeric == Numeric::Unorm
    };
    let mut random = Random(8);
    for format in Format::all().iter().filter(is_astc) {
        // The other decoder rounds to bytes, and a half is cut short by up to an eighth of one.
        let legal = (0..6000).filter(|_| compare_astc(format, any_block(&mut random), 0.64));
        assert!(
            legal.count() > 100,
            "too few blocks of {format:?} were legal"
        );
    }
}

#[test]
fn hdr_astc_agrees_with_another_decoder() {
    let mut random = Random(14);
    for mode in [2, 3, 7, 8, 11, 14, 15] {
        for _ in 0..1000 {
            // One partition and 16 weights of 2 bits leave whole bytes for the endpoints.
            let mut block = u128::from_le_bytes(any_block(&mut random)) << 17 | mode << 13 | 0x42;
            // The other decoder gets negative corrections in the fifth and sixth wrong.
            block &= !(0x7070 << (17 + 32));
            assert!(compare_astc(
                format(F::ASTC_4X4_SFLOAT_BLOCK),
                block.to_le_bytes(),
                1.0
            ));
        }
    }
    // Red is 1 at both ends. Green is 0x40 lower at the second, and a correction of -8, scaled by
    // 8, restores it at the first, where the weights are.
    let block =
        u128::from(u64::from_le_bytes([0xf0, 0, 8, 0, 0x78, 0, 0, 0])) << 17 | 11 << 13 | 0x42;
    assert_eq!(
        decode(F::ASTC_4X4_SFLOAT_BLOCK, &block.to_le_bytes())[0],
        [1.0; 4]
    );
}

#[test]
fn astc_void_extents_are_constant_and_hdr_needs_a_float_format() {
    let block = 0xffff_0000_3333_ffff_ffff_ffff_ffff_fdfc_u128;
    // 0x3333 / 65536, cut to the 11 significant bits of a half.
    assert_eq!(
        decode(F::ASTC_6X5_UNORM_BLOCK, &block.to_le_bytes())[29],
        [1.0, f64::from(0x3330) / 65536.0, 0.0, 1.0]
    );
    assert_near(
        decode(F::ASTC_6X5_SRGB_BLOCK, &block.to_le_bytes())[29],
        [1.0, srgb_to_linear(0.2), 0.0, 1.0],
        1e-7,
    );
    let halves = 0x3c00_c000_0000_4500_ffff_ffff_ffff_fffc_u128.to_le_bytes();
    assert_eq!(
        decode(F::ASTC_6X5_SFLOAT_BLOCK, &halves)[29],
        [5.0, 0.0, -2.0, 1.0]
    );
    for illegal in [block | 0x200, 0] {
        assert_eq!(
            decode(F::ASTC_6X5_UNORM_BLOCK, &illegal.to_le_bytes()),
            [MAGENTA; 30]
        );
    }
}

#[test]
fn the_cache_tells_formats_apart_and_any_bytes_decode() {
    let mut random = Random(9);
    for _ in 0..300 {
        let block = match random.below(3) {
            0 => array::from_fn(|_| random.pick(&[0, 0xff, 0x80, 0x7f])),
            _ => any_block(&mut random),
        };
        let formats = Format::all().iter().filter(|format| format.is_compressed());
        let forwards: Vec<_> = formats
            .clone()
            .map(|format| decode(format.id, &block))
            .collect();
        let backwards = formats.rev().map(|format| decode(format.id, &block));
        assert!(backwards.eq(forwards.into_iter().rev()));
    }
}
