//! The counter of a fence or semaphore, which an import replaces for good or for a while.

use super::Counter;
use crate::{Result, boundary::external, device::Device, system::shared_memory::Label};
use ash::vk;
use parking_lot::Mutex;
use std::ffi::c_int;

pub struct Payload {
    /// Keeps a descriptor of one kind of object from being imported into another.
    label: &'static Label,
    counters: Mutex<Counters>,
}

struct Counters {
    permanent: Counter,
    temporary: Option<Counter>,
}

impl Payload {
    pub fn new(
        device: &Device,
        label: &'static Label,
        value: u64,
        is_exportable: bool,
    ) -> Result<Self> {
        let permanent = match is_exportable {
            false => Counter::default(),
            true => Counter::shared(label).map_err(|cause| {
                let cause = format!("cannot make the file that an export needs: {cause}");
                device.fail(vk::Result::ERROR_OUT_OF_HOST_MEMORY, &cause)
            })?,
        };
        permanent.set(value);
        Ok(Self {
            label,
            counters: Mutex::new(Counters {
                permanent,
                temporary: None,
            }),
        })
    }

    /// Uses the counter that is in effect.
    pub fn with<T>(&self, use_it: impl FnOnce(&Counter) -> T) -> T {
        let counters = self.counters.lock();
        use_it(counters.temporary.as_ref().unwrap_or(&counters.permanent))
    }

    /// Restores the permanent counter, and gives the one that stood in for it.
    pub fn take_temporary(&self) -> Option<Counter> {
        self.counters.lock().temporary.take()
    }

    pub fn export(&self, device: &Device, is_opaque: bool, out: &mut c_int) -> Result {
        let counter = self.with(Counter::clone);
        external::export(device, counter.file().filter(|_| is_opaque), out)
    }

    pub unsafe fn import(&self, device: &Device, descriptor: c_int, is_temporary: bool) -> Result {
        let counter = Counter::import(descriptor, self.label)
            .map_err(|cause| external::refuse(device, format!("descriptor {descriptor}"), cause))?;
        external::consume(descriptor);
        let mut counters = self.counters.lock();
        if is_temporary {
            counters.temporary = Some(counter);
        } else {
            counters.permanent = counter;
            counters.temporary = None;
        }
        Ok(())
    }
}
