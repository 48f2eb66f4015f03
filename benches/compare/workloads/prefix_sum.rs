//! Barriers with little between them: each workgroup scans a block, and the blocks' totals are
//! scanned in turn and added back.

use super::{Bound, Prepare, Workload};
use crate::{output::Tolerance, scenery::random, subject::Frame};
use anyhow::Result;
use client::{Binding, Device};

const BLOCK: u32 = 256;
/// The number of values at each level.
const COUNTS: [u32; 3] = [2 << 20, (2 << 20) / BLOCK, (2 << 20) / BLOCK / BLOCK];

pub const WORKLOAD: Workload = Workload {
    name: "prefix-sum",
    description: "2 million integers, scanned in shared memory in three levels",
    bound: Bound::Shaders,
    tolerance: Tolerance::EXACT,
    prepare: Prepare::Device(prepare),
};

const SCAN: &str = "
    layout(local_size_x = 256) in;
    layout(push_constant) uniform Size { uint count; };
    layout(binding = 0) readonly buffer Values { uint values[]; };
    layout(binding = 1) writeonly buffer Sums { uint sums[]; };
    layout(binding = 2) writeonly buffer Totals { uint totals[]; };
    shared uint block[256];
    void main() {
        uint local = gl_LocalInvocationID.x, global = gl_GlobalInvocationID.x;
        block[local] = global < count ? values[global] : 0;
        barrier();
        for (uint reach = 1; reach < 256; reach *= 2) {
            uint earlier = 0;
            if (local >= reach) earlier = block[local - reach];
            barrier();
            block[local] += earlier;
            barrier();
        }
        if (global < count) sums[global] = block[local];
        if (local == 255) totals[gl_WorkGroupID.x] = block[local];
    }";

const CARRY: &str = "
    layout(local_size_x = 256) in;
    layout(binding = 0) buffer Sums { uint sums[]; };
    layout(binding = 1) readonly buffer Carries { uint carries[]; };
    void main() {
        if (gl_WorkGroupID.x > 0) sums[gl_GlobalInvocationID.x] += carries[gl_WorkGroupID.x - 1];
    }";

fn prepare(device: &Device) -> Result<Frame> {
    let buffer = |count| {
        let values = (0..count).map(|index| (100.0 * random(index)) as u32);
        device.buffer(&values.collect::<Vec<_>>())
    };
    let (scan, carry) = (glsl::compute(SCAN), glsl::compute(CARRY));
    let (mut steps, mut levels) = (Vec::new(), Vec::new());
    let mut values = buffer(COUNTS[0])?;
    for count in COUNTS {
        let (sums, totals) = (buffer(count)?, buffer(count.div_ceil(BLOCK))?);
        let bindings = [values, sums, totals].map(Binding::Storage);
        steps.push((device.compute(&scan, &bindings)?, count));
        levels.push(sums);
        values = totals;
    }
    for level in (0..COUNTS.len() - 1).rev() {
        let bindings = [levels[level], levels[level + 1]].map(Binding::Storage);
        steps.push((device.compute(&carry, &bindings)?, COUNTS[level]));
    }
    Frame::replayed(device, levels[0], |commands| {
        for (pipeline, count) in steps {
            commands
                .bind(pipeline)
                .push(pipeline, count)
                .dispatch([count.div_ceil(BLOCK), 1, 1]);
        }
    })
}
