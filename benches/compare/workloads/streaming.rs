//! One multiply and add for each 12 bytes of memory traffic.

use super::{Bound, Prepare, Workload};
use crate::{
    output::Tolerance,
    scenery::random,
    subject::{Frame, Native, Subject, in_huge_pages},
};
use anyhow::Result;
use client::{Binding, Device};
use lanes::{LANES, Word, kernel, vector::*};

const COUNT: u32 = 8 << 20;
const FACTOR: f32 = 1.7;

pub const WORKLOAD: Workload = Workload {
    name: "streaming",
    description: "a x + y over 8 million floats",
    bound: Bound::MemoryBandwidth,
    // A driver may fuse the multiply and add.
    tolerance: Tolerance::floats(1e-6, 0.0),
    prepare: Prepare::DeviceOrNative(prepare, native),
};

const SHADER: &str = "
    layout(local_size_x = 256) in;
    layout(push_constant) uniform Constants { float factor; uint count; };
    layout(binding = 0) readonly buffer X { float x[]; };
    layout(binding = 1) readonly buffer Y { float y[]; };
    layout(binding = 2) writeonly buffer Result { float result[]; };
    void main() {
        uint index = gl_GlobalInvocationID.x;
        if (index < count) result[index] = factor * x[index] + y[index];
    }";

fn array(number: u32) -> Vec<f32> {
    (number * COUNT..(number + 1) * COUNT).map(random).collect()
}

fn prepare(device: &Device) -> Result<Frame> {
    let buffer = |number| device.buffer(&array(number));
    let [x, y, result] = [buffer(0)?, buffer(1)?, buffer(2)?];
    let pipeline = device.compute(
        &glsl::compute(SHADER),
        &[x, y, result].map(Binding::Storage),
    )?;
    Frame::replayed(device, result, |commands| {
        commands
            .bind(pipeline)
            .push(pipeline, [FACTOR.to_bits(), COUNT])
            .dispatch([COUNT / 256, 1, 1]);
    })
}

fn native(native: Native) -> Box<dyn Subject> {
    let words = |number| bytemuck::pod_collect_to_vec::<f32, Word>(&array(number));
    let [x, y] = [0, 1].map(|number| in_huge_pages(&words(number)));
    let run = kernel!(
        native.cpu,
        |simd, x: &[Word], y: &[Word], result: &mut [Word]| {
            for ((x, y), result) in x.iter().zip(y).zip(result) {
                *result = F32::splat(simd, FACTOR)
                    .mul_add(x.f32(simd), y.f32(simd))
                    .into();
            }
        }
    );
    native.filling(COUNT as usize / LANES, move |first, part| {
        run(&x[first..], &y[first..], part)
    })
}
