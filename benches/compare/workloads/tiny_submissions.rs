//! A test suite's inner loop: record a little work, submit it, and wait for its fence.

use super::{Bound, Prepare, Workload};
use crate::{
    output::Tolerance,
    scenery::{self, FULL_SCREEN},
    subject::Frame,
};
use anyhow::Result;
use client::{Attachment, Binding, Device, Graphics, ImageInfo, Pass, vk};

const SUBMISSIONS: u32 = 5000;
const SIDE: u32 = 32;

pub const WORKLOAD: Workload = Workload {
    name: "tiny-submissions",
    description: "5,000 submissions, each recorded and waited for: 64 invocations, or a 32 x 32 draw read back",
    bound: Bound::Latency,
    tolerance: Tolerance::bytes(1, 0.0),
    prepare: Prepare::Device(prepare),
};

const FRAGMENT: &str = "
    layout(push_constant) uniform Case { uint number; };
    layout(location = 0) in vec2 place;
    layout(location = 0) out vec4 color;
    void main() { color = vec4(place, (number & 255) / 255.0, 1); }";

const COMPUTE: &str = "
    layout(local_size_x = 64) in;
    layout(push_constant) uniform Case { uint number; };
    layout(binding = 0) buffer Results { uint results[]; };
    void main() { results[gl_GlobalInvocationID.x] = number * gl_GlobalInvocationID.x; }";

fn prepare(device: &Device) -> Result<Frame> {
    let target = scenery::attachment(
        device,
        ImageInfo::new(vk::Format::R8G8B8A8_UNORM, [SIDE; 2]),
    )?;
    let pass = Pass::new(&[Attachment::color(target, [0.0; 4])]);
    let (vertex, fragment) = (glsl::vertex(FULL_SCREEN), glsl::fragment(FRAGMENT));
    let drawing = device.graphics(&pass, Graphics::new(&vertex, &fragment))?;
    let results = device.buffer(&[0_u32; (SIDE * SIDE) as usize])?;
    let computing = device.compute(&glsl::compute(COMPUTE), &[Binding::Storage(results)])?;
    let (buffer, fence) = (device.record(|_| ())?, device.fence()?);
    Ok(Frame::new(results, move |device| {
        for number in 0..SUBMISSIONS {
            device.record_again(buffer, |commands| {
                if number % 2 == 0 {
                    commands.render(&pass, || {
                        commands
                            .bind(drawing)
                            .push(drawing, number)
                            .draw(0..3, 0..1)
                    });
                    commands.copy_to_buffer(target, 0, results);
                } else {
                    commands
                        .bind(computing)
                        .push(computing, number)
                        .dispatch([1; 3]);
                }
            })?;
            device.submit_with_fence(buffer, fence)?;
        }
        Ok(())
    }))
}
