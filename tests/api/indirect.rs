//! Draws and dispatches whose arguments are in a buffer.

use crate::harness::device;
use anyhow::Result;
use client::{Binding, vk};

/// Three draws of a column each, padded to a stride of 20 bytes.
const DRAWS: [[u32; 5]; 3] = [[6, 1, 0, 0, 99], [6, 1, 6, 1, 99], [6, 1, 18, 2, 99]];

/// Draws [`DRAWS`], with the count at `count_offset` in a buffer of one word.
fn counted(count: u32, count_offset: u64, most: u32) -> Result<String> {
    let device = device()?;
    let (canvas, pass, pipeline) = device.columns()?;
    let (draws, count) = (device.buffer(&DRAWS)?.raw, device.buffer(&[count])?.raw);
    device.run(|commands| {
        commands.bind(pipeline).render(&pass, || {
            // SAFETY: Scoria reads nothing beyond either buffer.
            unsafe {
                device.raw.cmd_draw_indirect_count(
                    commands.raw,
                    draws,
                    0,
                    count,
                    count_offset,
                    most,
                    20,
                )
            };
        })
    })?;
    device.picture(canvas)
}

#[test]
fn the_lesser_of_the_count_and_its_maximum_is_drawn() -> Result<()> {
    assert_eq!(
        [counted(0, 0, 3)?, counted(2, 0, 3)?, counted(3, 0, 1)?],
        ["....", "RG..", "R..."]
    );
    Ok(())
}

#[test]
fn arguments_and_counts_beyond_their_buffers_draw_nothing() -> Result<()> {
    assert_eq!(counted(u32::MAX, 0, u32::MAX)?, "RG.B");
    assert_eq!(
        [counted(3, 4, 3)?, counted(3, u64::MAX - 3, 3)?],
        ["...."; 2]
    );
    Ok(())
}

#[test]
fn indexed_arguments_are_read_when_the_draw_runs() -> Result<()> {
    let device = device()?;
    let (canvas, pass, pipeline) = device.columns()?;
    let indices = device.buffer(&Vec::from_iter(6..18_u16))?;
    let arguments = device.buffer(&[0_i32; 10])?;
    let commands = device.record(|commands| {
        commands.bind(pipeline).render(&pass, || {
            commands.indices(indices, vk::IndexType::UINT16);
            // SAFETY: the buffer holds two draws.
            unsafe {
                device
                    .raw
                    .cmd_draw_indexed_indirect(commands.raw, arguments.raw, 0, 2, 20)
            };
        })
    })?;
    device.write(arguments, &[[6, 1, 0, -6, 2], [6, 1, 6, 6, 1]])?;
    device.submit(commands)?;
    assert_eq!(device.picture(canvas)?, "B..G");
    Ok(())
}

#[test]
fn a_dispatch_takes_its_size_from_an_earlier_command_and_nothing_from_beyond_the_buffer()
-> Result<()> {
    let shader = glsl::compute(
        "
        layout(binding = 0) buffer Data { uint groups; };
        void main() { atomicAdd(groups, 1); }",
    );
    let device = device()?;
    let (total, sizes) = (device.buffer(&[0_u32])?, device.buffer(&[9_u32, 2, 0, 5])?);
    let pipeline = device.compute(&shader, &[Binding::Storage(total)])?;
    device.run(|commands| {
        commands.bind(pipeline).fill_buffer(sizes, 8..12, 3);
        for offset in [4, 8, 16, 1 << 40] {
            // SAFETY: Scoria reads nothing beyond the buffer.
            unsafe {
                device
                    .raw
                    .cmd_dispatch_indirect(commands.raw, sizes.raw, offset)
            };
        }
        commands.barrier();
    })?;
    assert_eq!(device.read::<u32>(total)?, [2 * 3 * 5]);
    Ok(())
}
