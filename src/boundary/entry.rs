//! Turns an ordinary Rust function into a Vulkan entry point.
//!
//! The function takes references where Vulkan has pointers and handles, and returns a [`Result`].
//! `adaptN` wraps one of N parameters in a C function that converts them and stops panics. It is
//! given Vulkan's own prototype, so a wrong parameter does not compile. The function runs in the
//! standard floating-point mode, whatever mode the application's thread is in.

use super::handle::Object;
use crate::{Result, record::CommandBuffer};
use ash::vk;
use lanes::FloatMode;
use std::{
    mem,
    panic::{AssertUnwindSafe, catch_unwind},
};

#[derive(Clone, Copy)]
pub struct EntryPoint {
    pub scope: Scope,
    pub address: unsafe extern "system" fn(),
}

/// What an entry point is dispatched on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scope {
    Global,
    Instance,
    PhysicalDevice,
    Device,
}

/// The type of an entry point's first parameter, which decides its scope.
pub trait FirstParameter: Sized {
    const SCOPE: Scope = Scope::Device;

    unsafe fn note_panic(self) {}
}

impl FirstParameter for vk::Device {}
impl FirstParameter for vk::Queue {}
impl FirstParameter for vk::CommandBuffer {
    /// Recording has no result until it ends.
    #[cold]
    unsafe fn note_panic(self) {
        let cause = "a command was not recorded because of an internal error";
        CommandBuffer::get_mut(self).fail(vk::Result::ERROR_UNKNOWN, cause);
    }
}
impl FirstParameter for vk::Instance {
    const SCOPE: Scope = Scope::Instance;
}
impl FirstParameter for vk::PhysicalDevice {
    const SCOPE: Scope = Scope::PhysicalDevice;
}
impl<T> FirstParameter for *const T {
    const SCOPE: Scope = Scope::Global;
}
impl<T> FirstParameter for *mut T {
    const SCOPE: Scope = Scope::Global;
}

/// A parameter that can be made from the C value `Raw`.
pub trait Parameter<Raw> {
    unsafe fn from_raw(raw: Raw) -> Self;
}

impl<T> Parameter<T> for T {
    unsafe fn from_raw(raw: T) -> Self {
        raw
    }
}

impl<T> Parameter<*const T> for &T {
    unsafe fn from_raw(raw: *const T) -> Self {
        &*raw
    }
}

impl<T> Parameter<*const T> for Option<&T> {
    unsafe fn from_raw(raw: *const T) -> Self {
        raw.as_ref()
    }
}

impl<T> Parameter<*mut T> for &mut T {
    unsafe fn from_raw(raw: *mut T) -> Self {
        &mut *raw
    }
}

impl Parameter<vk::Bool32> for bool {
    unsafe fn from_raw(raw: vk::Bool32) -> Self {
        raw != vk::FALSE
    }
}

/// A function's result, which C sees as `Raw`.
pub trait Outcome<Raw> {
    const AFTER_PANIC: Raw;
    fn into_raw(self) -> Raw;
}

impl Outcome<vk::Result> for Result {
    const AFTER_PANIC: vk::Result = vk::Result::ERROR_UNKNOWN;
    fn into_raw(self) -> vk::Result {
        self.err().unwrap_or(vk::Result::SUCCESS)
    }
}

macro_rules! plain_outcomes {
    ($($type:ty = $after_panic:expr),*) => {$(
        impl Outcome<$type> for $type {
            const AFTER_PANIC: Self = $after_panic;
            fn into_raw(self) -> Self {
                self
            }
        }
    )*};
}

plain_outcomes!(() = (), u32 = 0, u64 = 0, vk::PFN_vkVoidFunction = None);

macro_rules! adapters {
    ($($adapt:ident: $($name:ident $raw:ident),*;)*) => {$(
        /// `target` is a closure that captures nothing and returns the function: as a type of no
        /// size, it can be named by a generic C function, which an `unsafe fn` cannot.
        #[allow(non_snake_case, reason = "each value is named after its type")]
        pub const fn $adapt<Target, $($name: Parameter<$raw>, $raw,)* Out: Outcome<RawOut>, RawOut>(
            _prototype: Option<unsafe extern "system" fn($($raw),*) -> RawOut>,
            _target: Target,
        ) -> EntryPoint
        where
            Target: Fn() -> unsafe fn($($name),*) -> Out + Copy,
            R1: FirstParameter,
            $($raw: Copy,)*
        {
            unsafe extern "system" fn call<Target, $($name: Parameter<$raw>, $raw,)* Out: Outcome<RawOut>, RawOut>(
                $($name: $raw),*
            ) -> RawOut
            where
                Target: Fn() -> unsafe fn($($name),*) -> Out,
                R1: FirstParameter,
                $($raw: Copy,)*
            {
                let _mode = FloatMode::standard();
                let function = mem::zeroed::<Target>()();
                let run = || function($(<$name as Parameter<$raw>>::from_raw($name)),*).into_raw();
                catch_unwind(AssertUnwindSafe(run)).unwrap_or_else(|_| {
                    ($($name,)*).0.note_panic();
                    Out::AFTER_PANIC
                })
            }
            assert!(size_of::<Target>() == 0);
            let typed: unsafe extern "system" fn($($raw),*) -> RawOut =
                call::<Target, $($name, $raw,)* Out, RawOut>;
            EntryPoint {
                scope: R1::SCOPE,
                // SAFETY: the application casts the address back to the prototype before calling it.
                address: unsafe { mem::transmute_copy(&typed) },
            }
        }
    )*};
}

adapters! {
    adapt1: A R1;
    adapt2: A R1, B R2;
    adapt3: A R1, B R2, C R3;
    adapt4: A R1, B R2, C R3, D R4;
    adapt5: A R1, B R2, C R3, D R4, E R5;
    adapt6: A R1, B R2, C R3, D R4, E R5, F R6;
    adapt7: A R1, B R2, C R3, D R4, E R5, F R6, G R7;
    adapt8: A R1, B R2, C R3, D R4, E R5, F R6, G R7, H R8;
    adapt10: A R1, B R2, C R3, D R4, E R5, F R6, G R7, H R8, I R9, J R10;
    adapt11: A R1, B R2, C R3, D R4, E R5, F R6, G R7, H R8, I R9, J R10, K R11;
}
