//! Transform feedback, its queries, and draws of what it captured.

use crate::harness::{TestDevice, device, plain};
use anyhow::Result;
use bytemuck::Pod;
use client::{Attachment, Buffer, Commands, Graphics, Pass, vk};

const NUMBERED: &str = "
    layout(location = 0, xfb_offset = 0) out int number;
    void main() { number = gl_VertexIndex; gl_PointSize = 1; }";

/// What buffers hold where nothing was captured.
const UNTOUCHED: i32 = -77;

impl TestDevice {
    /// What `draws` append to each of some buffers that have room for so many words.
    pub fn captured<T: Pod, const BUFFERS: usize>(
        &self,
        graphics: Graphics,
        words: usize,
        draws: impl FnOnce(&Commands),
    ) -> Result<[Vec<T>; BUFFERS]> {
        let targets = (0..BUFFERS).map(|_| self.feedback_buffer(&vec![UNTOUCHED; words]));
        let targets = targets.collect::<Result<Vec<_>>>()?;
        let counters = self.feedback_buffer(&[0; BUFFERS])?;
        self.with_pipeline(graphics, |commands| {
            self.capture(commands, &targets, counters, || draws(commands))
        })?;
        let mut results = [const { Vec::new() }; BUFFERS];
        for (index, bytes) in self.read::<u32>(counters)?.into_iter().enumerate() {
            results[index] = self.read(targets[index])?;
            results[index].truncate(bytes as usize / size_of::<T>());
        }
        Ok(results)
    }

    fn feedback_buffer(&self, words: &[i32]) -> Result<Buffer> {
        let usage = vk::BufferUsageFlags::TRANSFORM_FEEDBACK_BUFFER_EXT
            | vk::BufferUsageFlags::TRANSFORM_FEEDBACK_COUNTER_BUFFER_EXT;
        let buffer = self.blank_buffer(size_of_val(words), usage)?;
        self.write(buffer, words)?;
        Ok(buffer)
    }

    /// Records `draws` in a pass whose picture does not matter.
    fn with_pipeline(&self, graphics: Graphics, draws: impl FnOnce(&Commands)) -> Result<()> {
        let pass = Pass::new(&[Attachment::color(self.canvas([1, 1])?, [0.0; 4])]);
        let pipeline = self.graphics(&pass, graphics)?;
        self.run(|commands| commands.render(&pass, || draws(commands.bind(pipeline))))
    }
}

#[test]
fn outputs_go_to_their_offsets_and_leave_the_gaps_alone() -> Result<()> {
    let vertex = glsl::vertex(
        "
        struct Mixed { int narrow; double wide; };
        layout(location = 0, xfb_buffer = 0, xfb_stride = 32, xfb_offset = 8) out Mixed mixed;
        layout(location = 2, xfb_buffer = 1) out Block { layout(xfb_offset = 4) ivec2 pair; } blocks[2];
        void main() {
            mixed = Mixed(gl_VertexIndex, packDouble2x32(uvec2(3, 4)));
            blocks[0].pair = ivec2(5, 6);
            blocks[1].pair = ivec2(7, 8);
            gl_PointSize = 1;
        }",
    );
    let graphics = Graphics {
        topology: vk::PrimitiveTopology::POINT_LIST,
        ..Graphics::new(&vertex, &[])
    };
    let [mixed, first, second]: [Vec<i32>; 3] =
        device()?.captured(graphics, 64, |commands| commands.draw(9..11, 0..1))?;
    let gap = UNTOUCHED;
    let of_vertex = |number| [gap, gap, number, gap, 3, 4, gap, gap];
    assert_eq!(mixed, [of_vertex(9), of_vertex(10)].concat());
    assert_eq!(
        [first, second],
        [[gap, 5, 6].repeat(2), [gap, 7, 8].repeat(2)]
    );
    Ok(())
}

#[test]
fn a_full_buffer_takes_only_whole_primitives_and_the_queries_tell() -> Result<()> {
    let device = device()?;
    let pool = |kind| {
        let info = vk::QueryPoolCreateInfo::default().query_type(kind);
        device.query_pool(info.query_count(1))
    };
    let stream = pool(vk::QueryType::TRANSFORM_FEEDBACK_STREAM_EXT)?;
    let generated = pool(vk::QueryType::PRIMITIVES_GENERATED_EXT)?;
    let (target, counter) = (
        device.feedback_buffer(&[UNTOUCHED; 8])?,
        device.feedback_buffer(&[0])?,
    );
    let flags = vk::QueryControlFlags::empty();
    device.with_pipeline(Graphics::new(&glsl::vertex(NUMBERED), &[]), |commands| {
        commands.query(generated, 0, flags, || {
            commands.draw(0..6, 0..1);
            commands.query(stream, 0, flags, || {
                device.capture(commands, &[target], counter, || {
                    commands.draw(0..30_000, 0..1)
                })
            })
        })
    })?;
    assert_eq!(
        device.read::<i32>(target)?,
        [0, 1, 2, 3, 4, 5, UNTOUCHED, UNTOUCHED]
    );
    assert_eq!(device.read::<u32>(counter)?, [24]);
    assert_eq!(device.query_results(stream, 1)?, [[2, 10_000]]);
    assert_eq!(device.query_results(generated, 1)?, [[10_002]]);
    Ok(())
}

#[test]
fn capture_resumes_at_its_counter_unless_that_is_beyond_the_buffer() -> Result<()> {
    let (device, vertex) = (device()?, glsl::vertex(NUMBERED));
    for (position, expected) in [(4, [9, 0, 1, 2]), (8, [9; 4]), (-4, [9; 4])] {
        let (target, counter) = (
            device.feedback_buffer(&[9; 4])?,
            device.feedback_buffer(&[position])?,
        );
        device.with_pipeline(Graphics::new(&vertex, &[]), |commands| {
            device.capture(commands, &[target], counter, || commands.draw(0..3, 0..1))
        })?;
        assert_eq!(device.read::<i32>(target)?, expected);
    }
    Ok(())
}

#[test]
fn a_byte_count_draws_the_whole_vertices_after_its_offset() -> Result<()> {
    let (device, vertex) = (device()?, glsl::vertex(NUMBERED));
    let graphics = Graphics {
        vertex: &vertex,
        topology: vk::PrimitiveTopology::POINT_LIST,
        ..plain()
    };
    let (counter, extension) = (device.buffer(&[0, 50])?.raw, device.transform_feedback());
    for (place, skipped, stride, count) in
        [(4, 8, 12, 3), (4, 60, 4, 0), (4, 0, 0, 0), (8, 0, 4, 0)]
    {
        let draw = extension.fp().cmd_draw_indirect_byte_count_ext;
        let [numbers]: [Vec<i32>; 1] = device.captured(graphics, 64, |commands| {
            // SAFETY: Scoria reads nothing beyond the buffer.
            unsafe { draw(commands.raw, 1, 0, counter, place, skipped, stride) }
        })?;
        assert_eq!(numbers, Vec::from_iter(0..count));
    }
    Ok(())
}
