//! The clock of timestamp queries, and its calibration against the host's.

use crate::{
    Result,
    boundary::array::{array, array_mut, enumerate},
};
use ash::vk::{self, TimeDomainKHR as Domain};

const DOMAINS: [Domain; 3] = [
    Domain::DEVICE,
    Domain::CLOCK_MONOTONIC,
    Domain::CLOCK_MONOTONIC_RAW,
];

fn nanoseconds(clock: libc::clockid_t) -> u64 {
    // SAFETY: the struct holds only integers, and the call fills it.
    let time = unsafe {
        let mut time: libc::timespec = std::mem::zeroed();
        libc::clock_gettime(clock, &mut time);
        time
    };
    time.tv_sec as u64 * 1_000_000_000 + time.tv_nsec as u64
}

/// The device's time, which is the host's monotonic clock. So all queues share it, and it is never
/// zero, which stands for another view.
pub fn timestamp() -> u64 {
    nanoseconds(libc::CLOCK_MONOTONIC)
}

pub unsafe fn domains(_device: vk::PhysicalDevice, count: &mut u32, out: *mut Domain) -> Result {
    enumerate(&DOMAINS, count, out)
}

pub unsafe fn calibrate(
    _device: vk::Device,
    count: u32,
    infos: *const vk::CalibratedTimestampInfoKHR,
    out: *mut u64,
    max_deviation: &mut u64,
) -> Result {
    let start = timestamp();
    let mut end = start;
    for (info, time) in array(infos, count).iter().zip(array_mut(out, count)) {
        *time = start;
        if info.time_domain == Domain::CLOCK_MONOTONIC_RAW {
            *time = nanoseconds(libc::CLOCK_MONOTONIC_RAW);
            end = timestamp();
        }
    }
    // Readings that agree may still be one tick apart.
    *max_deviation = end - start + 1;
    Ok(())
}
