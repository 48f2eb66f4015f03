//! External handles on their way in and out, for memory, fences and semaphores alike.

use crate::{Result, device::Device, system::shared_memory::SharedFile};
use ash::vk;
use std::{
    ffi::c_int,
    fmt::{Debug, Display},
    os::fd::IntoRawFd,
};

/// Reports why a handle cannot be imported.
pub fn refuse(device: &Device, handle: impl Display, cause: impl Display) -> vk::Result {
    device.fail(
        vk::Result::ERROR_INVALID_EXTERNAL_HANDLE,
        &format!("cannot import {handle}: {cause}"),
    )
}

pub fn expect_kind<Kind: PartialEq + Debug>(device: &Device, given: Kind, only: Kind) -> Result {
    match given == only {
        true => Ok(()),
        false => Err(refuse(
            device,
            format!("a handle of type {given:?}"),
            format!("the only type is {only:?}"),
        )),
    }
}

/// Gives the application a descriptor of its own. There is no file if the object cannot be exported.
pub fn export(device: &Device, file: Option<&SharedFile>, out: &mut c_int) -> Result {
    let file = file.ok_or_else(|| {
        device.fail(
            vk::Result::ERROR_UNKNOWN,
            "cannot export an object that was not created with this handle type",
        )
    })?;
    let descriptor = file.duplicate().map_err(|cause| {
        device.fail(
            vk::Result::ERROR_TOO_MANY_OBJECTS,
            &format!("cannot export a descriptor: {cause}"),
        )
    })?;
    *out = descriptor.into_raw_fd();
    Ok(())
}

/// An import that succeeds takes the application's descriptor, and one that fails leaves it open.
pub unsafe fn consume(descriptor: c_int) {
    libc::close(descriptor);
}
