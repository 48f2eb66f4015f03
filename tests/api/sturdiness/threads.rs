//! Eight threads create, submit and destroy on one device. `STRESS_SECONDS` lengthens it.

use super::{length, work::Work};
use crate::harness::{extended_device, random_words};
use anyhow::Result;
use std::{
    sync::Mutex,
    thread,
    time::{Duration, Instant},
};

const THREADS: u32 = 8;

#[test]
fn eight_threads_create_submit_and_destroy_at_once() -> Result<()> {
    let device = extended_device()?;
    let mut work = Work::new(&device, &Work::shaders())?;
    // SAFETY: an extended device has two queues.
    let second = unsafe { device.raw.get_device_queue(0, 1) };
    work.queues.push(Mutex::new(second));
    let end = Instant::now() + Duration::from_secs(length("STRESS_SECONDS", 0));
    let keep_busy = |seed| -> Result<u32> {
        let mut cycles = 0;
        for word in random_words(seed) {
            // Few constants, so that threads race to make, share and drop the same shaders.
            work.cycle(word % 23, word)?;
            cycles += 1;
            if cycles >= 40 && Instant::now() >= end {
                break;
            }
        }
        Ok(cycles)
    };
    let cycles = thread::scope(|scope| {
        let threads = Vec::from_iter((0..THREADS).map(|seed| scope.spawn(move || keep_busy(seed))));
        let results = threads.into_iter().map(|thread| thread.join().unwrap());
        results.sum::<Result<u32>>()
    })?;
    eprintln!("{cycles} cycles");
    Ok(())
}
