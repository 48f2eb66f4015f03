//! Makes sure of the stack that compiling needs, whatever thread the application calls on.

use std::{cell::Cell, io, panic, thread};

/// What the passes and back ends need, none of which recurses. It is also enough for the front end,
/// up to [`BASE_NESTING`].
pub const BASE_BYTES: usize = 512 << 10;
pub const BASE_NESTING: usize = 48;
/// Enough for a module that is nested to every limit.
pub const MOST_BYTES: usize = 6 << 20;

/// Runs `work` here if this stack has `bytes` left, and otherwise on a thread of its own.
pub fn with_room<T: Send>(bytes: usize, work: impl FnOnce() -> T + Send) -> io::Result<T> {
    if room() >= bytes {
        return Ok(work());
    }
    thread::scope(|scope| {
        let outcome = builder().spawn_scoped(scope, work)?.join();
        Ok(outcome.unwrap_or_else(|panic| panic::resume_unwind(panic)))
    })
}

/// For a thread that can compile anything.
pub fn builder() -> thread::Builder {
    let builder = thread::Builder::new().name("scoria-compile".into());
    builder.stack_size(MOST_BYTES + (2 << 20))
}

/// Zero on a stack that is not the thread's own, such as a fiber's.
fn room() -> usize {
    thread_local!(static BOUNDS: Cell<Option<[usize; 2]>> = const { Cell::new(None) });
    let [low, high] = BOUNDS.get().unwrap_or_else(bounds);
    BOUNDS.set(Some([low, high]));
    let here = (&raw const low).addr();
    if (low..high).contains(&here) {
        here - low
    } else {
        0
    }
}

#[cfg(target_os = "linux")]
fn bounds() -> [usize; 2] {
    let mut attributes = std::mem::MaybeUninit::uninit();
    let (mut low, mut size) = (std::ptr::null_mut(), 0);
    // SAFETY: the attributes are read and destroyed only if they have been filled in.
    unsafe {
        if libc::pthread_getattr_np(libc::pthread_self(), attributes.as_mut_ptr()) == 0 {
            libc::pthread_attr_getstack(attributes.as_ptr(), &mut low, &mut size);
            libc::pthread_attr_destroy(attributes.as_mut_ptr());
        }
    }
    [low.addr(), low.addr() + size]
}

#[cfg(not(target_os = "linux"))]
fn bounds() -> [usize; 2] {
    [0; 2]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn work_moves_to_another_thread_only_from_a_short_stack() {
        let stays = |stack_bytes| {
            let id = || thread::current().id();
            let ask = move || with_room(BASE_BYTES, id).unwrap() == id();
            let thread = thread::Builder::new().stack_size(stack_bytes).spawn(ask);
            thread.unwrap().join().unwrap()
        };
        assert_eq!([128 << 10, 1 << 20].map(stays), [false, true]);
    }
}
