//! Sockets that a window system's library owns.

use std::{marker::PhantomData, mem, os::fd::RawFd, ptr, time::Duration};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Readiness {
    Quiet,
    Readable,
    Closed,
}

/// Waits at most `limit` for something to read. It may return early.
pub fn poll(socket: RawFd, limit: Duration) -> Readiness {
    let mut entry = libc::pollfd {
        fd: socket,
        events: libc::POLLIN,
        revents: 0,
    };
    let limit = libc::timespec {
        tv_sec: limit.as_secs() as _,
        tv_nsec: limit.subsec_nanos().into(),
    };
    // SAFETY: there is one entry, and no signal mask.
    unsafe { libc::ppoll(&mut entry, 1, &limit, ptr::null()) };
    match entry.revents {
        0 => Readiness::Quiet,
        libc::POLLIN => Readiness::Readable,
        _ => Readiness::Closed,
    }
}

/// Whether it can carry descriptors.
pub fn is_local(socket: RawFd) -> bool {
    let mut address = libc::sockaddr {
        sa_family: 0,
        sa_data: [0; 14],
    };
    let mut size = size_of_val(&address) as libc::socklen_t;
    // SAFETY: the call writes no more than `size` bytes.
    let is_known = unsafe { libc::getsockname(socket, &mut address, &mut size) } == 0;
    is_known && i32::from(address.sa_family) == libc::AF_UNIX
}

/// While this lives, its thread can write to a closed socket without `SIGPIPE` ending the program.
pub struct NoPipeSignal {
    was_blocked: bool,
    _on_one_thread: PhantomData<*const ()>,
}

fn pipe_signal() -> libc::sigset_t {
    // SAFETY: the set is emptied before it is used.
    unsafe {
        let mut set = mem::zeroed();
        libc::sigemptyset(&mut set);
        libc::sigaddset(&mut set, libc::SIGPIPE);
        set
    }
}

impl NoPipeSignal {
    pub fn new() -> Self {
        let mut before = pipe_signal();
        // SAFETY: both sets are valid.
        let was_blocked = unsafe {
            libc::pthread_sigmask(libc::SIG_BLOCK, &pipe_signal(), &mut before);
            libc::sigismember(&before, libc::SIGPIPE) == 1
        };
        Self {
            was_blocked,
            _on_one_thread: PhantomData,
        }
    }
}

impl Drop for NoPipeSignal {
    fn drop(&mut self) {
        if !self.was_blocked {
            let at_once = libc::timespec {
                tv_sec: 0,
                tv_nsec: 0,
            };
            // SAFETY: the set is valid. The first call takes the signal, if one is pending.
            unsafe {
                libc::sigtimedwait(&pipe_signal(), ptr::null_mut(), &at_once);
                libc::pthread_sigmask(libc::SIG_UNBLOCK, &pipe_signal(), ptr::null_mut());
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::{
        io::{self, Write},
        sync::atomic::{AtomicU32, Ordering::Relaxed},
    };

    #[test]
    fn only_a_guarded_write_to_a_closed_pipe_raises_no_signal() {
        static SIGNALS: AtomicU32 = AtomicU32::new(0);
        extern "C" fn count(_signal: i32) {
            SIGNALS.fetch_add(1, Relaxed);
        }
        // SAFETY: the handler touches only an atomic.
        unsafe { libc::signal(libc::SIGPIPE, count as *const () as usize) };
        let (_, mut writer) = io::pipe().unwrap();
        let guard = NoPipeSignal::new();
        assert!(writer.write(&[0]).is_err());
        drop(guard);
        assert_eq!(SIGNALS.load(Relaxed), 0);
        assert!(writer.write(&[0]).is_err());
        assert_eq!(SIGNALS.load(Relaxed), 1);
    }
}
