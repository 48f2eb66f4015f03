//! Conditional rendering, and several draws in one command.

use crate::harness::{TestDevice, device};
use anyhow::Result;
use client::{
    Binding, Buffer, Graphics,
    ash::ext::multi_draw,
    vk::{self, ConditionalRenderingFlagsEXT as Flags},
};

fn predicates(device: &TestDevice, words: &[u32]) -> Result<Buffer> {
    let usage = vk::BufferUsageFlags::CONDITIONAL_RENDERING_EXT;
    let buffer = device.blank_buffer(size_of_val(words), usage)?;
    device.write(buffer, words)?;
    Ok(buffer)
}

#[test]
fn a_draw_runs_if_its_predicate_is_not_zero_or_else_is_inverted() -> Result<()> {
    let device = device()?;
    let (canvas, pass, pipeline) = device.columns()?;
    let buffer = predicates(&device, &[0, 1 << 24])?;
    let cases = [
        (0, Flags::empty()),
        (4, Flags::empty()),
        (0, Flags::INVERTED),
        (4, Flags::INVERTED),
    ];
    device.run(|commands| {
        commands.bind(pipeline).render(&pass, || {
            for (first, (offset, flags)) in (0..).step_by(6).zip(cases) {
                device.conditionally(commands, (buffer, offset), flags, || {
                    commands.draw(first..first + 6, 0..1)
                });
            }
            commands.draw(0..6, 2..3);
        })
    })?;
    assert_eq!(device.picture(canvas)?, "BRR.");
    Ok(())
}

#[test]
fn a_predicate_is_read_when_it_runs_and_discards_dispatches_but_not_transfers() -> Result<()> {
    let shader =
        glsl::compute("layout(binding = 0) buffer Data { uint runs; }; void main() { runs++; }");
    let device = device()?;
    let (runs, buffer) = (device.buffer(&[0_u32])?, predicates(&device, &[0])?);
    let pipeline = device.compute(&shader, &[Binding::Storage(runs)])?;
    device.run(|commands| {
        // The last predicate is beyond the buffer, and counts as zero.
        for offset in [0, 0, 0, 4] {
            device.conditionally(commands, (buffer, offset), Flags::empty(), || {
                commands.bind(pipeline).dispatch([1; 3]);
                commands.fill_buffer(buffer, 0..4, 1);
            });
        }
    })?;
    assert_eq!(device.read::<u32>(runs)?, [2]);
    Ok(())
}

#[test]
fn nested_secondaries_inherit_the_condition() -> Result<()> {
    let shader =
        glsl::compute("layout(binding = 0) buffer Data { uint runs; }; void main() { runs++; }");
    let device = device()?;
    let (runs, buffer) = (device.buffer(&[0_u32])?, predicates(&device, &[0, 1])?);
    let pipeline = device.compute(&shader, &[Binding::Storage(runs)])?;
    let inner =
        device.record_secondary(None, |commands| commands.bind(pipeline).dispatch([1; 3]))?;
    let outer = device.record_secondary(None, |commands| commands.execute(&[inner; 3]))?;
    device.run(|commands| {
        for offset in [0, 4] {
            device.conditionally(commands, (buffer, offset), Flags::empty(), || {
                commands.execute(&[outer])
            });
        }
    })?;
    assert_eq!(device.read::<u32>(runs)?, [3]);
    Ok(())
}

#[test]
fn each_of_several_draws_has_its_range_and_index() -> Result<()> {
    let vertex = glsl::vertex(
        "
        layout(location = 0, xfb_offset = 0) out int number;
        void main() { number = 100 * gl_DrawID + gl_VertexIndex; }",
    );
    let device = device()?;
    let (extension, indices) = (
        multi_draw::Device::new(&device.instance.raw, &device.raw),
        device.buffer(&[5_u32, 6, 7, 8])?,
    );
    let (functions, ranges) = (extension.fp(), [[1_u32, 3, 10], [0, 3, 20]]);
    let [numbers]: [Vec<i32>; 1] =
        device.captured(Graphics::new(&vertex, &[]), 64, |commands| {
            let raw = commands.indices(indices, vk::IndexType::UINT32).raw;
            // SAFETY: there are two ranges, 12 bytes apart.
            unsafe {
                (functions.cmd_draw_multi_ext)(raw, 2, ranges.as_ptr().cast(), 1, 0, 12);
                for shared in [std::ptr::null(), &50] {
                    (functions.cmd_draw_multi_indexed_ext)(
                        raw,
                        2,
                        ranges.as_ptr().cast(),
                        1,
                        0,
                        12,
                        shared,
                    );
                }
            }
        })?;
    let firsts = [1, 100, 16, 125, 56, 155];
    assert_eq!(
        numbers,
        firsts.map(|first| [first, first + 1, first + 2]).concat()
    );
    Ok(())
}
