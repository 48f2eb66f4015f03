//! Atomics that collide: each workgroup counts in shared memory, then adds its counts to a buffer.

use super::{Bound, Prepare, Workload};
use crate::{output::Tolerance, scenery::texture::Picture, subject::Frame};
use anyhow::Result;
use client::{Binding, Device};

const SIDE: u32 = 2048;
const BINS: usize = 256;
const PIXELS_PER_WORKGROUP: u32 = 1024;

pub const WORKLOAD: Workload = Workload {
    name: "histogram",
    description: "the brightness of 4 million pixels in 256 bins, with shared and buffer atomics",
    bound: Bound::Shaders,
    tolerance: Tolerance::EXACT,
    prepare: Prepare::Device(prepare),
};

const SHADER: &str = "
    layout(local_size_x = 256) in;
    layout(binding = 0) readonly buffer Pixels { uint pixels[]; };
    layout(binding = 1) buffer Histogram { uint histogram[256]; };
    shared uint counts[256];
    void main() {
        uint local = gl_LocalInvocationID.x;
        counts[local] = 0;
        barrier();
        for (uint row = 0; row < 4; row++) {
            uint pixel = pixels[(gl_WorkGroupID.x * 4 + row) * 256 + local];
            uint brightness = 54 * (pixel & 255) + 183 * (pixel >> 8 & 255) + 19 * (pixel >> 16 & 255);
            atomicAdd(counts[brightness >> 8], 1);
        }
        barrier();
        if (counts[local] != 0) atomicAdd(histogram[local], counts[local]);
    }";

fn prepare(device: &Device) -> Result<Frame> {
    let pixels = device.buffer(&Picture::tiles(SIDE, 0).texels)?;
    let histogram = device.buffer(&[0_u32; BINS])?;
    let pipeline = device.compute(
        &glsl::compute(SHADER),
        &[pixels, histogram].map(Binding::Storage),
    )?;
    Frame::replayed(device, histogram, |commands| {
        commands.fill_buffer(histogram, 0..histogram.size as u64, 0);
        commands
            .bind(pipeline)
            .dispatch([SIDE * SIDE / PIXELS_PER_WORKGROUP, 1, 1]);
    })
}
