//! The thread's floating-point mode, which an application may have changed and new threads inherit.

use std::{arch::asm, marker::PhantomData};

/// While this lives, the thread rounds to nearest even, keeps denormals and traps on nothing.
pub struct FloatMode {
    saved: u64,
    thread_bound: PhantomData<*const ()>,
}

impl FloatMode {
    pub fn standard() -> Self {
        Self {
            saved: exchange(STANDARD),
            thread_bound: PhantomData,
        }
    }
}

impl Drop for FloatMode {
    fn drop(&mut self) {
        exchange(self.saved);
    }
}

#[cfg(target_arch = "x86_64")]
const STANDARD: u64 = 0x1f80;

#[cfg(target_arch = "x86_64")]
fn exchange(mode: u64) -> u64 {
    let (mut old, new) = (0u32, mode as u32);
    // SAFETY: both pointers are to locals, and `mode` is the default or came from the register.
    unsafe {
        asm!("stmxcsr [{}]", "ldmxcsr [{}]", in(reg) &mut old, in(reg) &new, options(nostack))
    };
    old.into()
}

#[cfg(target_arch = "aarch64")]
const STANDARD: u64 = 0;

#[cfg(target_arch = "aarch64")]
fn exchange(mode: u64) -> u64 {
    let old;
    // SAFETY: `mode` is the default or came from the register.
    unsafe { asm!("mrs {}, fpcr", "msr fpcr, {}", out(reg) old, in(reg) mode, options(nostack)) };
    old
}
