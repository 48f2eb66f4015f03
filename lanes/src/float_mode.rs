//! The thread's floating-point mode, which an application may have changed and new threads inherit.

use std::{arch::asm, marker::PhantomData};

/// While this lives, the thread rounds to nearest even, keeps denormals and traps on nothing.
///
/// On a thread that is in that mode already, it costs one read of the register.
pub struct FloatMode {
    other: Option<u32>,
    thread_bound: PhantomData<*const ()>,
}

impl FloatMode {
    #[inline]
    pub fn standard() -> Self {
        let other = Some(read()).filter(|mode| mode & !STATUS != STANDARD);
        if other.is_some() {
            write(STANDARD);
        }
        Self {
            other,
            thread_bound: PhantomData,
        }
    }
}

impl Drop for FloatMode {
    #[inline]
    fn drop(&mut self) {
        if let Some(mode) = self.other {
            write(mode);
        }
    }
}

const STANDARD: u32 = if cfg!(target_arch = "x86_64") {
    0x1f80
} else {
    0
};

/// The bits that only record exceptions. AArch64 has them in another register.
const STATUS: u32 = if cfg!(target_arch = "x86_64") {
    0x3f
} else {
    0
};

#[cfg(target_arch = "x86_64")]
#[inline]
fn read() -> u32 {
    let mut mode = 0;
    // SAFETY: the pointer is to a local.
    unsafe { asm!("stmxcsr [{}]", in(reg) &mut mode, options(nostack)) };
    mode
}

#[cfg(target_arch = "x86_64")]
#[cold]
fn write(mode: u32) {
    // SAFETY: `mode` is the default or came from the register.
    unsafe { asm!("ldmxcsr [{}]", in(reg) &mode, options(nostack)) };
}

#[cfg(target_arch = "aarch64")]
#[inline]
fn read() -> u32 {
    let mode: u64;
    // SAFETY: it only reads the register.
    unsafe { asm!("mrs {}, fpcr", out(reg) mode, options(nostack)) };
    mode as u32
}

#[cfg(target_arch = "aarch64")]
#[cold]
fn write(mode: u32) {
    // SAFETY: `mode` is the default or came from the register.
    unsafe { asm!("msr fpcr, {}", in(reg) u64::from(mode), options(nostack)) };
}
