//! The value behind a fence, semaphore or event, which lives in this process or in a shared file.

use crate::system::{
    futex,
    shared_memory::{Label, SharedFile, SharedPages},
};
use std::{
    io,
    os::fd::RawFd,
    sync::{
        Arc,
        atomic::{AtomicU32, AtomicU64, Ordering},
    },
    time::Duration,
};

/// A value that threads wait on. Whoever may have ended a wait calls [`super::Monitor::notify`].
#[derive(Clone)]
pub struct Counter(Arc<Place>);

enum Place {
    Own(Words),
    Shared(SharedPages, SharedFile),
}

/// Any bits are valid, so another process can only make a wait end early or late. A change to this
/// layout needs a new version in the labels of fences and semaphores.
#[derive(Default)]
#[repr(C)]
struct Words {
    value: AtomicU64,
    /// For a binary semaphore, how many signals have been submitted.
    submitted: AtomicU64,
    /// Counts a shared counter's signals, for threads to sleep on.
    signals: AtomicU32,
}

impl Default for Counter {
    fn default() -> Self {
        Self(Arc::new(Place::Own(Words::default())))
    }
}

impl Counter {
    /// A counter at zero that can be exported.
    pub fn shared(label: &Label) -> io::Result<Self> {
        Self::in_file(SharedFile::new(label, size_of::<Words>() as u64)?)
    }

    pub fn import(descriptor: RawFd, label: &Label) -> io::Result<Self> {
        Self::in_file(SharedFile::open(
            descriptor,
            label,
            size_of::<Words>() as u64,
        )?)
    }

    fn in_file(file: SharedFile) -> io::Result<Self> {
        Ok(Self(Arc::new(Place::Shared(file.map()?, file))))
    }

    pub fn file(&self) -> Option<&SharedFile> {
        match &*self.0 {
            Place::Own(_) => None,
            Place::Shared(_, file) => Some(file),
        }
    }

    fn words(&self) -> &Words {
        match &*self.0 {
            Place::Own(words) => words,
            // SAFETY: the pages are large enough, and every access to them is atomic.
            Place::Shared(pages, _) => unsafe { &*pages.start().cast() },
        }
    }

    pub fn get(&self) -> u64 {
        self.words().value.load(Ordering::Acquire)
    }

    /// Wakes no thread that sleeps on a shared counter.
    pub fn set(&self, value: u64) {
        self.words().value.store(value, Ordering::Release);
    }

    pub fn at(&self, value: u64) -> Point {
        Point {
            counter: self.clone(),
            value,
        }
    }

    /// Submits a binary semaphore's next signal.
    pub fn next_signal(&self) -> Point {
        let earlier = self.words().submitted.fetch_add(1, Ordering::AcqRel);
        self.at(earlier.wrapping_add(1))
    }

    pub fn latest_signal(&self) -> Point {
        self.at(self.words().submitted.load(Ordering::Acquire))
    }
}

/// A value for a counter to reach.
#[derive(Clone)]
pub struct Point {
    counter: Counter,
    value: u64,
}

impl Point {
    pub fn is_reached(&self) -> bool {
        self.counter.get() >= self.value
    }

    pub fn reach(&self) {
        let words = self.counter.words();
        words.value.fetch_max(self.value, Ordering::AcqRel);
        if self.is_shared() {
            words.signals.fetch_add(1, Ordering::Release);
            futex::wake_all(&words.signals);
        }
    }

    /// Whether another device may reach it.
    pub(super) fn is_shared(&self) -> bool {
        self.counter.file().is_some()
    }

    /// Sleeps until a shared counter's next signal, unless the point is reached.
    pub(super) fn sleep(&self, limit: Duration) {
        let signals = &self.counter.words().signals;
        let seen = signals.load(Ordering::Acquire);
        if !self.is_reached() {
            futex::wait(signals, seen, limit);
        }
    }
}
