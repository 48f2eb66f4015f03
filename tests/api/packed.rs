//! Structs and entry points that `ash` lacks. A struct is packed from its members by C's rules, so
//! that a test shares no definition with the driver.

use client::{Device, vk};
use std::{ffi::CStr, mem};

/// The members so far, and their size.
#[derive(Default)]
pub struct Packer(pub Vec<u64>, usize);

impl Packer {
    pub fn push<T: Copy>(&mut self, member: T) {
        let offset = self.1.next_multiple_of(align_of::<T>());
        self.1 = offset + size_of::<T>();
        self.0.resize(self.1.div_ceil(8), 0);
        // SAFETY: there is room, and no member is aligned to more than 8 bytes.
        unsafe {
            self.0
                .as_mut_ptr()
                .byte_add(offset)
                .cast::<T>()
                .write(member)
        };
    }
}

/// The 64-bit words of a struct with a tag and no chain. An array of structs is their `concat`.
macro_rules! packed {
    ($tag:expr; $($member:expr),* $(,)?) => {{
        let mut packer = $crate::packed::Packer::default();
        packer.push::<i32>($tag);
        packer.push(0_u64);
        $(packer.push($member);)*
        packer.0
    }};
}
pub(crate) use packed;

/// # Safety
/// `F` is the entry point's prototype.
pub unsafe fn entry_point<F>(device: &Device, name: &CStr) -> F {
    let (instance, handle) = (&device.instance.raw, device.raw.handle());
    // SAFETY: the device is this instance's, and the caller vouches for the type.
    unsafe {
        let address = instance.get_device_proc_addr(handle, name.as_ptr());
        mem::transmute_copy(&address.unwrap_or_else(|| panic!("no {name:?}")))
    }
}

/// Calls an entry point, whose prototype is that of the arguments.
macro_rules! call {
    (@type $argument:expr) => { _ };
    ($device:expr, $name:literal($($argument:expr),* $(,)?) $(-> $result:ty)?) => {{
        // SAFETY: the test gives what the registry's prototype takes.
        unsafe {
            let function: unsafe extern "system" fn($(call!(@type $argument)),*) $(-> $result)? =
                $crate::packed::entry_point($device, $name);
            function($($argument),*)
        }
    }};
}
pub(crate) use call;

/// A feature struct that asks for its first two features.
#[repr(C)]
pub struct TwoFeatures(i32, usize, [vk::Bool32; 2]);

// SAFETY: it begins as every struct of a chain does.
unsafe impl vk::ExtendsDeviceCreateInfo for TwoFeatures {}

pub fn features(tag: i32) -> TwoFeatures {
    TwoFeatures(tag, 0, [vk::TRUE; 2])
}

/// It asks for only the first.
pub fn first_feature(tag: i32) -> TwoFeatures {
    TwoFeatures(tag, 0, [vk::TRUE, vk::FALSE])
}
