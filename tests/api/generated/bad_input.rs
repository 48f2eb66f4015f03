//! Counts, indices and addresses that are out of range.

use super::*;
use crate::harness::{PASS_THROUGH, VERTEX_COLOR, plain, random_words};
use client::Graphics;

#[test]
fn a_count_is_clamped_to_its_maximum_and_to_the_stream() -> Result<()> {
    let device = indirect_device()?;
    let sums = device.buffer(&[0_u32; 4])?;
    let pipeline = adder(&device, sums, 1)?;
    let mut sequences = Sequences {
        count_address: addressed(&device, &[u32::MAX])?.1,
        max_count: 2,
        // The last sequence lacks a word.
        ..Sequences::new(&device, &[sequence_index(0), DISPATCH], &[1; 11])?
    };
    sequences.run(pipeline)?;
    assert_eq!(device.read::<u32>(sums)?, [1, 1, 0, 0]);
    sequences.max_count = u32::MAX;
    sequences.run(pipeline)?;
    assert_eq!(device.read::<u32>(sums)?, [2, 2, 1, 0]);
    assert_reported(&device, "sequence 3 is skipped: it lies past the end");
    Ok(())
}

#[test]
fn a_missing_pipeline_or_an_oversized_dispatch_skips_only_its_sequence() -> Result<()> {
    let device = indirect_device()?;
    let sums = device.buffer(&[0_u32; 3])?;
    let pipeline = adder(&device, sums, 1)?;
    let set = Made::pipelines(&device, pipeline)?;
    for (round, (bad, cause)) in (1..).zip([
        ([3, 1, 1, 1], "0x3 names no pipeline"),
        ([u32::MAX, 1, 1, 1], "0xffffffff names no pipeline"),
        ([0, 1, u32::MAX, u32::MAX], "outside the limits"),
    ]) {
        let words = [[0, 1, 1, 1], bad, [0, 1, 1, 1], bad];
        let tokens = [PIPELINE, sequence_index(0), DISPATCH];
        let sequences = Sequences {
            set: set.raw,
            ..Sequences::new(&device, &tokens, words.as_flattened())?
        };
        sequences.run(pipeline)?;
        assert_eq!(device.read::<u32>(sums)?, [round, 0, round]);
        assert_reported(&device, cause);
    }
    Ok(())
}

#[test]
fn a_list_of_draws_ends_with_its_buffer() -> Result<()> {
    let device = indirect_device()?;
    let (_, list) = addressed(&device, &[[6_u32, 1, 0, 0], [6, 1, 6, 1], [6, 1, 18, 2]])?;
    let words = [
        with_address(list + 16, &[16, u32::MAX]),
        with_address(list, &[u32::MAX; 2]),
        with_address(0, &[16, 5]),
        with_address(u64::MAX - 3, &[16, 5]),
    ];
    let sequences = Sequences {
        max_draws: u32::MAX,
        ..Sequences::new(&device, &[DRAW_COUNT], &words.concat())?
    };
    assert_eq!(sequences.columns()?, "RG.B");
    assert_reported(&device, "sequence 3 is skipped: the address");
    Ok(())
}

#[test]
fn bad_indices_skip_their_draw() -> Result<()> {
    let device = indirect_device()?;
    let (_, indices) = addressed(&device, &Vec::from_iter(0..24_u32))?;
    for (address, kind, cause) in [
        (4096, 1, "0x1000 is not in a buffer"),
        (indices, 42, "42 is not an index type"),
        (indices + 2, 1, "not aligned"),
    ] {
        let words = [
            with_address(address, &[96, kind, 6, 1, 0, 0, 0]),
            // The indices past the buffer read as zero, and make no triangle.
            with_address(indices, &[u32::MAX, 1, 60_000, 1, 18, 0, 1]),
        ];
        let sequences = Sequences::new(&device, &[VULKAN_INDICES, DRAW_INDEXED], &words.concat())?;
        assert_eq!(sequences.columns()?, "...G");
        assert_reported(&device, cause);
    }
    Ok(())
}

#[test]
fn random_ranges_of_vertices_and_indices_stay_inside_their_buffers() -> Result<()> {
    const COUNT: usize = 2000;
    let device = indirect_device()?;
    let (_, data) = addressed(&device, &Vec::from_iter(random_words(1).take(256)))?;
    let mut random = random_words(2);
    let mut any = || random.next().unwrap() << 1 >> (random.next().unwrap() % 32);
    let mut words = Vec::new();
    for _ in 0..COUNT {
        words.extend(with_address(
            data + u64::from(any() % 1024),
            &[any(), any()],
        ));
        words.extend(with_address(
            data + u64::from(any() % 256 * 4),
            &[any(), any() % 2],
        ));
        words.extend([3, 1, any(), any(), any()]);
    }
    let sequences = Sequences::new(&device, &[VERTICES, VULKAN_INDICES, DRAW_INDEXED], &words)?;
    let graphics = Graphics {
        vertex: &glsl::vertex(PASS_THROUGH),
        fragment: &glsl::fragment(VERTEX_COLOR),
        attributes: &[vk::Format::R32G32B32A32_SFLOAT; 2],
        ..plain()
    };
    let pool = device.query_pool(
        vk::QueryPoolCreateInfo::default()
            .query_type(vk::QueryType::PIPELINE_STATISTICS)
            .pipeline_statistics(vk::QueryPipelineStatisticFlags::INPUT_ASSEMBLY_PRIMITIVES)
            .query_count(1),
    )?;
    device.render([4, 1], graphics, |commands| {
        commands.query(pool, 0, Default::default(), || sequences.execute(commands))
    })?;
    assert_eq!(device.query_results(pool, 1)?, [[COUNT as u64]]);
    Ok(())
}

#[test]
fn a_layout_that_cannot_run_is_refused() -> Result<()> {
    let device = indirect_device()?;
    for (tokens, cause) in [
        (&[][..], "one action"),
        (&[PIPELINE], "one action"),
        (&[DRAW, DRAW], "one action"),
        (&[Token(77, [0; 3], 1), DRAW], "type 77"),
        (&[Token(4, [32, 0, 0], 4), DRAW], "vertex binding 32"),
    ] {
        let error = Made::layout(&device, tokens).err().unwrap();
        assert!(format!("{error:#}").contains(cause), "{error:#}");
    }
    Ok(())
}
