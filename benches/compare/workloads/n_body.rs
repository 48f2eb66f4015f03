//! Arithmetic alone: every body is pulled by every other.

use super::{Bound, Prepare, Workload};
use crate::{
    output::Tolerance,
    scenery::randoms,
    subject::{Frame, Native, Subject},
};
use anyhow::Result;
use client::{Binding, Device};
use lanes::{LANES, Word, kernel, vector::*};

const BODIES: u32 = 8192;
const SOFTENING: f32 = 0.01;

pub const WORKLOAD: Workload = Workload {
    name: "n-body",
    description: "the accelerations of 8,192 bodies, from all pairs",
    bound: Bound::Shaders,
    // A driver may approximate the inverse square root. The sums are of the order of 1.
    tolerance: Tolerance::floats(1e-4, 0.0),
    prepare: Prepare::DeviceOrNative(prepare, native),
};

const SHADER: &str = "
    layout(local_size_x = 64) in;
    layout(push_constant) uniform Constants { uint count; float softening; };
    layout(binding = 0) readonly buffer Bodies { vec4 bodies[]; };
    layout(binding = 1) writeonly buffer Accelerations { vec4 accelerations[]; };
    void main() {
        vec3 position = bodies[gl_GlobalInvocationID.x].xyz, sum = vec3(0);
        for (uint other = 0; other < count; other++) {
            vec4 body = bodies[other];
            vec3 offset = body.xyz - position;
            float nearness = inversesqrt(dot(offset, offset) + softening);
            sum += offset * (body.w * nearness * nearness * nearness);
        }
        accelerations[gl_GlobalInvocationID.x] = vec4(sum, 0);
    }";

/// A position and a mass.
type Body = [f32; 4];

fn bodies() -> Vec<Body> {
    let body = |[x, y, z, mass]: Body| [x, y, z, mass / BODIES as f32];
    (0..BODIES).map(randoms).map(body).collect()
}

fn prepare(device: &Device) -> Result<Frame> {
    let [bodies, accelerations] = [device.buffer(&bodies())?, device.buffer(&bodies())?];
    let bindings = [bodies, accelerations].map(Binding::Storage);
    let pipeline = device.compute(&glsl::compute(SHADER), &bindings)?;
    Frame::replayed(device, accelerations, |commands| {
        commands
            .bind(pipeline)
            .push(pipeline, [BODIES, SOFTENING.to_bits()])
            .dispatch([BODIES / 64, 1, 1]);
    })
}

fn native(native: Native) -> Box<dyn Subject> {
    let run = kernel!(
        native.cpu,
        |simd, bodies: &[Body], first: usize, accelerations: &mut [Body]| {
            for (own, results) in bodies[first..]
                .chunks(LANES)
                .zip(accelerations.chunks_mut(LANES))
            {
                let column =
                    |axis: usize| Word(std::array::from_fn(|lane| own[lane][axis].to_bits()));
                let position = [
                    column(0).f32(simd),
                    column(1).f32(simd),
                    column(2).f32(simd),
                ];
                for (axis, sums) in pull(simd, position, bodies).into_iter().enumerate() {
                    for (result, sum) in results.iter_mut().zip(sums.to_array()) {
                        result[axis] = sum;
                    }
                }
            }
        }
    );
    let bodies = bodies();
    native.filling(bodies.len(), move |first, part| run(&bodies, first, part))
}

#[inline(always)]
fn pull<S: Simd>(simd: S, [x, y, z]: [F32<S>; 3], bodies: &[Body]) -> [F32<S>; 3] {
    let mut sum = [F32::splat(simd, 0.0); 3];
    for body in bodies {
        let x = F32::splat(simd, body[0]) - x;
        let y = F32::splat(simd, body[1]) - y;
        let z = F32::splat(simd, body[2]) - z;
        let square = z.mul_add(z, y.mul_add(y, x.mul_add(x, F32::splat(simd, SOFTENING))));
        let nearness = F32::splat(simd, 1.0) / square.sqrt();
        let strength = nearness * body[3] * nearness * nearness;
        sum = [
            x.mul_add(strength, sum[0]),
            y.mul_add(strength, sum[1]),
            z.mul_add(strength, sum[2]),
        ];
    }
    sum
}
