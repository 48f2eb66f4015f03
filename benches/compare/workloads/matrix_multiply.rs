//! The textbook tiled product, as it is written for a GPU: shared memory, and barriers in a loop.

use super::{Bound, Prepare, Workload};
use crate::{output::Tolerance, scenery::random, subject::Frame};
use anyhow::Result;
use client::{Binding, Device};

const SIDE: u32 = 512;
const TILE: u32 = 16;

pub const WORKLOAD: Workload = Workload {
    name: "matrix-multiply",
    description: "two 512 x 512 matrices, in 16 x 16 tiles of shared memory",
    bound: Bound::Shaders,
    // A driver may fuse each multiply and add. The sums are of the order of 10.
    tolerance: Tolerance::floats(1e-4, 0.0),
    prepare: Prepare::Device(prepare),
};

const SHADER: &str = "
    const uint TILE = 16;
    layout(local_size_x = TILE, local_size_y = TILE) in;
    layout(push_constant) uniform Size { uint side; };
    layout(binding = 0) readonly buffer Left { float left[]; };
    layout(binding = 1) readonly buffer Right { float right[]; };
    layout(binding = 2) writeonly buffer Product { float product[]; };
    shared float left_tile[TILE][TILE], right_tile[TILE][TILE];

    void main() {
        uvec2 local = gl_LocalInvocationID.xy, global = gl_GlobalInvocationID.xy;
        float sum = 0;
        for (uint start = 0; start < side; start += TILE) {
            left_tile[local.y][local.x] = left[global.y * side + start + local.x];
            right_tile[local.y][local.x] = right[(start + local.y) * side + global.x];
            barrier();
            for (uint k = 0; k < TILE; k++) {
                sum += left_tile[local.y][k] * right_tile[k][local.x];
            }
            barrier();
        }
        product[global.y * side + global.x] = sum;
    }";

fn prepare(device: &Device) -> Result<Frame> {
    let matrix = |number: u32| {
        let element = |index| 2.0 * random(number * SIDE * SIDE + index) - 1.0;
        device.buffer(&(0..SIDE * SIDE).map(element).collect::<Vec<f32>>())
    };
    let [left, right, product] = [matrix(0)?, matrix(1)?, matrix(2)?];
    let bindings = [left, right, product].map(Binding::Storage);
    let pipeline = device.compute(&glsl::compute(SHADER), &bindings)?;
    Frame::replayed(device, product, |commands| {
        commands
            .bind(pipeline)
            .push(pipeline, SIDE)
            .dispatch([SIDE / TILE, SIDE / TILE, 1]);
    })
}
