//! What the random programs leave out: records, narrow and wide memory, atomics, images and more.

use super::{COMPILERS, Grid, Memory, ONE_BATCH, buffer_base, run};
use lanes::{
    Word,
    image::{Action, Flags, Operation},
};
use spirv_lower::ir::{
    Access, Address, Atomic, Binary, Builder, Compare, Conversion, Function, Type, Value,
};
use std::array;

fn word(value: impl Fn(u32) -> u32) -> Word {
    Word(array::from_fn(|lane| value(lane as u32)))
}

/// Runs one batch whose outputs are the values that `body` gives. Returns those and the buffer.
fn outputs<const N: usize>(
    buffer: &[u32],
    body: impl FnOnce(&mut Builder) -> [Value; N],
) -> ([Word; N], Vec<u32>) {
    let mut builder = Builder::new();
    for (index, value) in (0..).zip(body(&mut builder)) {
        builder.output(index, value);
    }
    let memory = Memory {
        buffer: buffer.to_vec(),
        records: vec![Word::ZERO; 1 + N],
    };
    let result = run(builder.finish(0, N as u32, true), ONE_BATCH, &memory);
    (
        array::from_fn(|index| result.records[1 + index]),
        result.buffer,
    )
}

/// `first + stride * lane` bytes into the buffer.
fn strided(builder: &mut Builder, first: u64, stride: u64, limit: Option<u32>) -> Address {
    let lane = builder.lane_index();
    let offset = builder.binary_constant(Binary::Mul, lane, stride);
    Address {
        base: buffer_base(builder),
        offset: builder.binary_constant(Binary::Add, offset, first),
        limit: limit.map(|limit| builder.u32(limit)),
    }
}

fn begin_if_lane_below(builder: &mut Builder, count: u32) {
    let (lane, count) = (builder.lane_index(), builder.u32(count));
    let is_below = builder.compare(Compare::ULt, lane, count);
    builder.begin_if(is_below);
}

#[test]
fn outputs_and_the_live_mask_change_only_in_active_lanes() {
    let text = "record 1 1
        block.0
          %0:bool = uge lane_index 5
          break.0 %0
          %1:i32 = mask
          write.output.0 %1 input.0
          write.live %1 false
        end.0";
    let record = |batch| [Word::splat(u32::MAX), Word::splat(batch), Word::splat(9)];
    let memory = Memory {
        buffer: Vec::new(),
        records: (0..4).flat_map(record).collect(),
    };
    let result = run(
        text.parse().unwrap(),
        Grid {
            groups: 2,
            batches: 2,
        },
        &memory,
    );
    for (batch, record) in (0..).zip(result.records.chunks(3)) {
        assert_eq!(record[0], word(|lane| if lane < 5 { 0 } else { u32::MAX }));
        assert_eq!(record[2], word(|lane| if lane < 5 { batch } else { 9 }));
    }
}

#[test]
fn each_component_is_checked_against_the_limit_at_every_width() {
    let bytes: Vec<u8> = (1..=200).collect();
    let buffer: Vec<u32> = bytemuck::pod_collect_to_vec(&bytes);
    for (width, first, stride) in [
        (1, 20, 3),
        (2, 1, 5),
        (4, 3, 16),
        (4, 2, 2),
        (8, 5, 7),
        (1, 49, 0),
        (2, 47, 0),
        (8, 35, 0),
    ] {
        let ([low, high], _) = outputs(&buffer, |builder| {
            let address = strided(builder, first, stride, Some(51));
            let second = builder.load(address, width as u32, Type::I64, 4, Access::Normal)[1];
            builder.split(second)
        });
        let (_, stored) = outputs(&[0; 50], |builder| {
            let (address, ones) = (
                strided(builder, first, stride, Some(51)),
                builder.constant(Type::I64, u64::MAX),
            );
            builder.store(address, width as u32, &[ones; 4]);
            []
        });
        let mut written = [0; 200];
        for lane in 0..16 {
            let start = (first + stride * lane as u64) as usize;
            let mut second = [0; 8];
            if start + 2 * width <= 51 {
                second[..width].copy_from_slice(&bytes[start + width..][..width]);
            }
            assert_eq!(
                [low.0[lane], high.0[lane]],
                bytemuck::cast::<_, [u32; 2]>(second)
            );
            let components = (0..4).map(|index| start + index * width);
            components
                .filter(|start| start + width <= 51)
                .for_each(|start| written[start..][..width].fill(255));
        }
        assert_eq!(bytemuck::cast_slice::<_, u8>(&stored), written);
    }
}

#[test]
fn strided_floats_move_with_every_count_of_components() {
    let start: Vec<u32> = (0..200).collect();
    for (count, stride) in [(1, 1), (1, 3), (2, 1), (2, 2), (3, 3), (4, 1), (4, 5)] {
        let (_, buffer) = outputs(&start, |builder| {
            let [from, to] = [0, 400].map(|first| strided(builder, first, 4 * stride as u64, None));
            let mut values = builder.load(from, 4, Type::F32, count as u32, Access::Normal);
            values.reverse();
            builder.store(to, 4, &values);
            []
        });
        let mut expected = start.clone();
        for first in (0..16).map(|lane| lane * stride) {
            expected.copy_within(first..first + count, 100 + first);
            expected[100 + first..][..count].reverse();
        }
        assert_eq!(
            buffer, expected,
            "{count} components at a stride of {stride} words"
        );
    }
}

#[test]
fn inactive_lanes_do_not_follow_their_pointers() {
    let ([loaded], _) = outputs(&[7, 8, 9], |builder| {
        let (result, lane) = (builder.variable(Type::I32), builder.lane_index());
        let lane = builder.convert(Conversion::Unsigned, lane, Type::I64);
        let (mut address, far) = (
            strided(builder, 0, 4, None),
            builder.binary_constant(Binary::UDiv, lane, 3),
        );
        let far = builder.binary_constant(Binary::Shl, far, 50);
        address.base = builder.binary(Binary::Add, address.base, far);
        begin_if_lane_below(builder, 3);
        let value = builder.load(address, 4, Type::I32, 1, Access::Invariant)[0];
        builder.set(result, value);
        builder.end_if();
        [builder.get(result)]
    });
    assert_eq!(loaded.0[..4], [7, 8, 9, 0]);
}

#[test]
fn atomics_run_in_lane_order_and_within_the_limit() {
    let ([sums, swaps], buffer) = outputs(&[100, 3, 0, 0, 55], |builder| {
        let (lane, one) = (
            builder.lane_index(),
            builder.constant(Type::F64, 1f64.to_bits()),
        );
        let [sum, swap, float, outside] =
            [0, 4, 8, 16].map(|first| strided(builder, first, 0, Some(16)));
        let next = builder.binary_constant(Binary::Add, lane, 1);
        builder.atomic(Atomic::FAdd, float, Type::F64, one, None);
        builder.atomic(Atomic::Exchange, outside, Type::I32, lane, None);
        [
            builder.atomic(Atomic::Add, sum, Type::I32, lane, None),
            builder.atomic(Atomic::CompareExchange, swap, Type::I32, next, Some(lane)),
        ]
    });
    assert_eq!(sums, word(|lane| 100 + (0..lane).sum::<u32>()));
    assert_eq!(swaps, word(|lane| lane.max(3)));
    assert_eq!(buffer, [220, 16, 0, (16f64.to_bits() >> 32) as u32, 55]);
}

#[test]
fn a_barrier_shows_every_batch_the_others_stores_and_each_group_starts_from_zero() {
    let text = "record 0 1
        shared_bytes 192
        %0:i32 = mask
        %1:i32 = mul batch_index 16
        %2:i32 = add %1 lane_index
        %3:i32 = mul %2 4
        %4:i32 = add %2 group_index
        %5:i32 = atomic.add.1x4.limited %0 shared 192 %3 %4 0
        barrier
        %6:i32 = sub 188 %3
        %7:i32 = load.normal.1x4.limited %0 shared 192 %6
        %8:i32 = part.0 %7
        %9:i32 = add %8 %5
        write.output.0 %0 %9";
    let memory = Memory {
        buffer: Vec::new(),
        records: vec![Word::ZERO; 12],
    };
    let result = run(
        text.parse().unwrap(),
        Grid {
            groups: 2,
            batches: 3,
        },
        &memory,
    );
    for (index, record) in (0..).zip(result.records.chunks(2)) {
        assert_eq!(
            record[1],
            word(|lane| 47 - (index % 3 * 16 + lane) + index / 3)
        );
    }
}

#[test]
fn values_move_between_lanes() {
    let sources = [1, 0, 3, 2, 15, 0, 7, 8, 4, 4, 9, 9, 12, 13, 14, 15];
    let ([swizzled, reversed, broadcast, flags], _) = outputs(&[21], |builder| {
        let (lane, address) = (builder.lane_index(), strided(builder, 0, 0, None));
        let square = builder.binary(Binary::Mul, lane, lane);
        let (mirror, nine) = (
            builder.binary_constant(Binary::Xor, lane, 31),
            builder.u32(9),
        );
        let chosen = builder.load(address, 4, Type::I32, 1, Access::Normal)[0];
        let wide = builder.join([lane, square], Type::F64);
        let (wide, is_low) = (
            builder.shuffle(wide, mirror),
            builder.compare(Compare::ULt, lane, nine),
        );
        [
            builder.swizzle(square, sources),
            builder.split(wide)[1],
            builder.shuffle(square, chosen),
            builder.swizzle(is_low, sources),
        ]
    });
    assert_eq!(
        swizzled,
        word(|lane| u32::from(sources[lane as usize]).pow(2))
    );
    assert_eq!(reversed, word(|lane| (15 - lane).pow(2)));
    assert_eq!(broadcast, Word::splat(25));
    assert_eq!(
        flags,
        word(|lane| if sources[lane as usize] < 9 {
            u32::MAX
        } else {
            0
        })
    );
}

#[test]
fn an_image_is_called_once_for_each_descriptor() {
    let operation = Operation {
        action: Action::Sample,
        flags: Flags::LOD,
        dimensions: 1,
        component: 0,
    };
    for (view_bits, masks) in [(0, [0xffff; 2]), (1, [0x5555, 0xaaaa])] {
        let (texel, _) = outputs(&[], |builder| {
            let (lane, sampler) = (builder.lane_index(), builder.constant(Type::I64, 77));
            let view = builder.binary_constant(Binary::And, lane, view_bits.into());
            let view = builder.convert(Conversion::Unsigned, view, Type::I64);
            builder
                .image(operation, view, sampler, &[(4, lane)], &[Type::I32; 4])
                .into_inner()
                .unwrap()
        });
        let (moved, masks) = (
            word(|lane| lane + (lane & view_bits)),
            word(|lane| masks[lane as usize % 2]),
        );
        assert_eq!(
            texel,
            [
                moved,
                Word::splat(77),
                masks,
                Word::splat(operation.to_bits())
            ]
        );
    }
}

#[test]
fn tables_read_zero_past_their_end() {
    let (words, _) = outputs(&[], |builder| {
        let lane = builder.lane_index();
        [&[5, 6][..], &[7, 8, 9]].map(|words| {
            let table = builder.table(words);
            builder.table_load(table, lane, Type::I32)
        })
    });
    assert_eq!(
        [&words[0].0[..4], &words[1].0[..4]],
        [[5, 6, 0, 0], [7, 8, 9, 0]]
    );
}

#[test]
fn deep_nesting_compiles_on_a_small_stack() {
    let nested = || {
        outputs(&[], |builder| {
            let depth = builder.variable(Type::I32);
            for level in 0..300 {
                begin_if_lane_below(builder, 300 - level);
                let level = builder.u32(level);
                builder.set(depth, level);
            }
            (0..300).for_each(|_| builder.end_if());
            [builder.get(depth)]
        })
    };
    let thread = std::thread::Builder::new()
        .stack_size(128 << 10)
        .spawn(nested);
    assert_eq!(thread.unwrap().join().unwrap().0, [word(|lane| 299 - lane)]);
}

#[test]
fn a_malformed_function_is_an_error_that_names_the_cause() {
    let compile = |function: Function| {
        COMPILERS[0]
            .1
            .compile(function, "main")
            .err()
            .unwrap()
            .to_string()
    };
    let mut builder = Builder::new();
    let (integer, float) = (builder.lane_index(), builder.f32(1.0));
    builder.binary(Binary::Add, integer, float);
    assert_eq!(
        compile(builder.finish(0, 0, false)),
        "shader main cannot be compiled: `add` cannot take (i32, f32) and give i32"
    );
}
