//! The clocks that shaders read.

use crate::harness::device_with;
use anyhow::Result;
use client::{ash::khr, vk};

fn monotonic_nanoseconds() -> u64 {
    let mut time = libc::timespec::default();
    // SAFETY: the pointer is to a struct of the right type.
    unsafe { libc::clock_gettime(libc::CLOCK_MONOTONIC, &mut time) };
    time.tv_sec as u64 * 1_000_000_000 + time.tv_nsec as u64
}

#[test]
fn both_clocks_advance_with_the_hosts_monotonic_time() -> Result<()> {
    let mut features = vk::PhysicalDeviceShaderClockFeaturesKHR::default()
        .shader_subgroup_clock(true)
        .shader_device_clock(true);
    let device = device_with(&[khr::shader_clock::NAME], &mut [&mut features])?;
    let shader = "#extension GL_ARB_shader_clock : require
        #extension GL_EXT_shader_realtime_clock : require
        #extension GL_ARB_gpu_shader_int64 : require
        layout(binding = 0) buffer Times { uint64_t times[]; };
        void main() {
            for (int index = 0; index < times.length(); index += 4) {
                times[index] = clockARB();
                times[index + 1] = packUint2x32(clock2x32ARB());
                times[index + 2] = clockRealtimeEXT();
                times[index + 3] = packUint2x32(clockRealtime2x32EXT());
            }
        }";
    let before = monotonic_nanoseconds();
    let times = device.transform(shader, &[0_u64; 400], [1; 3])?;
    assert!(
        [&[before], &times[..], &[monotonic_nanoseconds()]]
            .concat()
            .is_sorted()
    );
    assert!((0..4).all(|form| times[form] < times[396 + form]));
    Ok(())
}
