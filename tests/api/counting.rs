//! Atomic additions whose results are unused, which each thread gathers before it applies them.

use crate::harness::{device, random_words};
use anyhow::Result;
use client::Binding;

#[test]
fn every_addition_arrives_once_and_none_past_the_end() -> Result<()> {
    let shader = "
        layout(local_size_x = 50) in;
        layout(binding = 0) buffer Values { uint values[]; };
        layout(binding = 1) buffer Bins { uint bins[]; };
        void main() {
            uint value = values[gl_GlobalInvocationID.x];
            if (value % 7 == 0) return;
            atomicAdd(bins[value % 6000], value);
            atomicAdd(bins[0], gl_WorkGroupID.y);
        }";
    let (device, values) = (device()?, Vec::from_iter(random_words(5).take(20_000)));
    for length in [100, 5000] {
        let mut expected = vec![9_u32; length];
        let bins = device.buffer(&expected)?;
        let bindings = [device.buffer(&values)?, bins].map(Binding::Storage);
        let pipeline = device.compute(&glsl::compute(shader), &bindings)?;
        device.run(|commands| commands.bind(pipeline).dispatch([400, 2, 1]))?;
        for value in values.iter().filter(|&value| value % 7 != 0) {
            if let Some(bin) = expected.get_mut(*value as usize % 6000) {
                *bin = bin.wrapping_add(value.wrapping_mul(2));
            }
            expected[0] = expected[0].wrapping_add(1);
        }
        assert_eq!(device.read::<u32>(bins)?, expected);
    }
    Ok(())
}

#[test]
fn an_invocation_sees_its_own_addition_through_another_binding() -> Result<()> {
    let shader = "
        layout(local_size_x = 20) in;
        layout(binding = 0) buffer Bins { uint bins[]; };
        layout(binding = 1) buffer Alias { uint alias[]; };
        void main() {
            atomicAdd(bins[gl_LocalInvocationIndex], 2);
            alias[gl_LocalInvocationIndex] *= 10;
        }";
    let device = device()?;
    let bins = device.buffer(&[1_u32; 20])?;
    let pipeline = device.compute(&glsl::compute(shader), &[Binding::Storage(bins); 2])?;
    device.run(|commands| commands.bind(pipeline).dispatch([1; 3]))?;
    assert_eq!(device.read::<u32>(bins)?, [30; 20]);
    Ok(())
}
