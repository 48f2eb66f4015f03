//! The way from a [watched](spirv_lower::check) shader to the driver.

use super::{Exchange, Request};
use lanes::Word;
use spirv_lower::check::{MAX_WORDS, Signals, Sites};
use std::{mem::offset_of, ptr, slice};

/// Where in the exchange a question's words lie, in place of all that other kernels take.
pub const WORDS: usize = offset_of!(Exchange, values);
/// The answer takes the place of the first.
pub const ANSWER: usize = WORDS;

const _: () = assert!(WORDS + size_of::<[Word; MAX_WORDS]>() <= size_of::<Exchange>());

pub struct Event<'a> {
    /// The ID that the shader was checked with.
    pub shader: u64,
    /// What [`Sites::decode`] takes.
    pub sites: &'a [u8],
    pub site: usize,
    pub mask: u32,
    /// Those that the question does not have hold anything.
    pub words: &'a [Word; MAX_WORDS],
}

pub trait Observer: Send + Sync {
    fn signals(&self) -> &Signals;

    /// Gives the answer. It must not panic.
    ///
    /// # Safety
    /// The event comes from a shader that is running.
    unsafe fn answer(&self, event: &Event) -> u32;
}

/// # Safety
/// The request's base is a table of sites, and the exchange's `runtime` is live.
pub unsafe fn ask(exchange: &mut Exchange, request: &Request) {
    let header = request.base as *const [u32; Sites::HEADER_WORDS];
    // SAFETY: the caller vouches for the table and the runtime, and the words lie in the exchange.
    let answer = unsafe {
        let [low, high, length] = *header;
        let event = Event {
            shader: u64::from(high) << 32 | u64::from(low),
            sites: slice::from_raw_parts(header.add(1).cast(), length as usize),
            site: request.limit as usize,
            mask: request.mask,
            words: &*ptr::from_ref(exchange).byte_add(WORDS).cast(),
        };
        let observer = (*exchange.runtime).observer.get();
        observer.map_or(0, |observer| observer.answer(&event))
    };
    exchange.values[0].narrow()[0] = answer;
}
