//! Sleeping on a word that other processes may have mapped too.

use std::{sync::atomic::AtomicU32, time::Duration};

/// Sleeps while the word is `seen`, for at most `limit`. It may return early.
pub fn wait(word: &AtomicU32, seen: u32, limit: Duration) {
    let limit = libc::timespec {
        tv_sec: limit.as_secs() as _,
        tv_nsec: limit.subsec_nanos().into(),
    };
    // SAFETY: the call only reads the word and the limit.
    unsafe {
        libc::syscall(
            libc::SYS_futex,
            word.as_ptr(),
            libc::FUTEX_WAIT,
            seen,
            &raw const limit,
        )
    };
}

pub fn wake_all(word: &AtomicU32) {
    // SAFETY: the call uses only the word's address.
    unsafe { libc::syscall(libc::SYS_futex, word.as_ptr(), libc::FUTEX_WAKE, i32::MAX) };
}
