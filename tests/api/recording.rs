//! Command buffers that are recorded again, and dispatches with no barrier between them.

use crate::harness::device;
use anyhow::Result;
use client::Binding;

const SHADER: &str = "
    layout(local_size_x = 2) in;
    layout(push_constant) uniform Place { uint first; };
    layout(binding = 0) buffer Data { uint data[]; };
    layout(binding = 1) uniform Term { uint term; };
    void main() { data[first + gl_GlobalInvocationID.x] += term + gl_NumWorkGroups.x; }";

#[test]
fn dispatches_that_no_barrier_separates_each_run_their_own_grid() -> Result<()> {
    let (device, grids) = (device()?, [3, 0, 700, 1, 0]);
    let data = device.buffer(&[0_u32; 2 * 704])?;
    let bindings = [
        Binding::Storage(data),
        Binding::Uniform(device.buffer(&[1_u32])?),
    ];
    let pipeline = device.compute(&glsl::compute(SHADER), &bindings)?;
    device.run(|commands| {
        let mut first = 0;
        for groups in grids {
            commands.bind(pipeline).push(pipeline, first);
            // SAFETY: the command buffer is recording.
            unsafe { commands.device.cmd_dispatch(commands.raw, groups, 1, 1) };
            first += 2 * groups;
        }
        commands.barrier();
    })?;
    let expected = grids.map(|groups| vec![1 + groups; 2 * groups as usize]);
    assert_eq!(device.read::<u32>(data)?, expected.concat());
    Ok(())
}

#[test]
fn a_buffer_that_is_recorded_again_keeps_nothing_of_its_old_bindings() -> Result<()> {
    let device = device()?;
    let data = device.buffer(&[0_u32; 2 * 600])?;
    let terms: Vec<_> = (0..600_u32).map(|term| [term; 64]).collect();
    let bindings = [
        Binding::Storage(data),
        Binding::DynamicUniform(device.buffer(&terms)?, 4),
    ];
    let pipeline = device.compute(&glsl::compute(SHADER), &bindings)?;
    let (set, buffer) = (device.set(&bindings)?, device.record(|_| ())?);
    let mut expected = vec![[0; 2]; 600];
    for count in [400, 3, 0, 600, 500] {
        device.record_again(buffer, |commands| {
            for step in 0..count {
                let term = count - 1 - step;
                commands
                    .bind(pipeline)
                    .bind_set(pipeline, set, &[256 * term]);
                commands.push(pipeline, 2 * step).dispatch([1; 3]);
                expected[step as usize] = expected[step as usize].map(|sum| sum + term + 1);
            }
        })?;
        device.submit(buffer)?;
        assert_eq!(device.read::<[u32; 2]>(data)?, expected);
    }
    Ok(())
}
