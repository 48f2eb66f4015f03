//! The floating-point mode of an awkward application.

use std::{arch::asm, thread};

/// Runs `work` on a thread that rounds towards zero and flushes denormals. On x86-64, it also traps
/// on invalid operations, division by zero and overflow.
pub fn in_odd_float_mode<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    let run = || {
        enter();
        work()
    };
    thread::scope(|scope| scope.spawn(run).join())
        .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

#[cfg(target_arch = "x86_64")]
fn enter() {
    // SAFETY: the thread runs only the corpus, whose own arithmetic is exact.
    unsafe { asm!("ldmxcsr [{}]", in(reg) &0xf940_u32, options(nostack)) };
}

#[cfg(target_arch = "aarch64")]
fn enter() {
    // SAFETY: the thread runs only the corpus, whose own arithmetic is exact.
    unsafe { asm!("msr fpcr, {}", in(reg) 0x03c8_0000_u64, options(nostack)) };
}
