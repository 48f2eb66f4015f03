//! Atomics on 16-bit floats.

use crate::harness::device_with;
use anyhow::Result;
use client::{ash::ext, vk};

#[test]
fn atomics_on_halves_round_as_halves_and_leave_their_neighbours() -> Result<()> {
    let mut features = vk::PhysicalDeviceShaderAtomicFloat2FeaturesEXT::default()
        .shader_buffer_float16_atomics(true)
        .shader_buffer_float16_atomic_add(true)
        .shader_buffer_float16_atomic_min_max(true)
        .shader_shared_float16_atomics(true)
        .shader_shared_float16_atomic_add(true)
        .shader_shared_float16_atomic_min_max(true);
    let names = [
        ext::shader_atomic_float::NAME,
        ext::shader_atomic_float2::NAME,
    ];
    let device = device_with(&names, &mut [&mut features])?;
    let shader = "#extension GL_EXT_shader_atomic_float2 : require
        #extension GL_EXT_shader_explicit_arithmetic_types : require
        layout(local_size_x = 32) in;
        layout(binding = 0) buffer Data { float16_t data[]; };
        shared float16_t count;
        void main() {
            float16_t index = float16_t(gl_GlobalInvocationID.x);
            atomicExchange(count, 0.0hf);
            barrier();
            atomicAdd(count, 0.5hf);
            barrier();
            atomicAdd(data[0], 1.0hf);
            atomicMin(data[1], -index);
            atomicMax(data[3], index);
            atomicAdd(data[4], 1.0hf);
            atomicMax(data[5], atomicExchange(data[6], count));
            atomicAdd(data[7], 1.0hf);
        }";
    // Past 2048, adding 1 is a tie that goes to the even neighbour.
    let (zero, sixteen, two_thousand, stuck) = (0, 0x4c00, 0x67d0, 0x6800);
    let (highest, invocations, negative) = (0x5bf8, 0x5c00, 0x8000);
    let start: [u16; 7] = [zero, zero, 0x1234, zero, two_thousand, zero, zero];
    assert_eq!(
        device.transform(shader, &start, [8, 1, 1])?,
        [
            invocations,
            negative | highest,
            0x1234,
            highest,
            stuck,
            sixteen,
            sixteen
        ]
    );
    Ok(())
}
