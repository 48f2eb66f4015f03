//! `--check`, `--timeout` and `debugPrintfEXT`: the driver's side of [watched](spirv_lower::check)
//! shaders. `docs/debugging.md` says what is reported.
//!
//! Shaders compare by themselves, and come here only when a comparison fails. That is either a
//! fault, which becomes one of the [`findings`], or a descriptor or address that has yet to be
//! approved. Destroying any resource withdraws all approvals.

mod answers;
mod contents;
pub mod entry_points;
mod findings;
mod memory;
pub mod notes;
mod objects;
mod print;
pub mod report;
pub mod time;

use crate::{
    Settings, acceleration, boundary::chain, capabilities::Enabled, instance::messenger::Messengers,
};
use ash::vk;
use findings::Findings;
use lanes::{Workers, interface::Interface};
use objects::{Objects, Quarantine};
use parking_lot::{Mutex, RwLock};
use spirv_lower::check::{self, APPROVAL_BITS, Signals, Sites, Watch};
use std::{
    collections::HashMap,
    sync::{
        Arc, OnceLock, Weak,
        atomic::{AtomicU64, Ordering},
    },
    time::Duration,
};

pub struct Checker {
    pub watch: Watch,
    pub timeout: Option<Duration>,
    /// Why the device was lost, for `VK_EXT_device_fault`.
    pub fault: OnceLock<String>,
    /// The device's.
    pub structures: Arc<acceleration::Directory>,
    allowances: Allowances,
    signals: Signals,
    /// Empty unless faults are watched for. They change only under the lock on the objects.
    approvals: Box<[AtomicU64]>,
    approved_slots: Mutex<Vec<usize>>,
    objects: RwLock<Objects>,
    quarantine: Mutex<Quarantine>,
    /// By the shader's ID, as are the owners.
    sites: RwLock<HashMap<u64, Arc<Sites>>>,
    owners: Mutex<HashMap<u64, notes::Owner>>,
    findings: Findings,
    latecomer: Mutex<Option<time::Latecomer>>,
    /// A shader that outlives its device keeps the checker, but must not keep the threads.
    workers: Weak<Workers>,
    messengers: Arc<Messengers>,
}

/// What a device has enabled that makes an access right which otherwise is not.
#[derive(Clone, Copy, Default)]
pub struct Allowances {
    robust_buffers: bool,
    robust_images: bool,
    null_descriptors: bool,
    /// A sampler may be embedded in a shader, and then is no object.
    heaps: bool,
}

impl Allowances {
    pub unsafe fn of(info: &vk::DeviceCreateInfo, enabled: &Enabled) -> Self {
        let robustness = chain::find::<vk::PhysicalDeviceRobustness2FeaturesEXT>(info.p_next);
        let robustness = robustness.copied().unwrap_or_default();
        Self {
            robust_buffers: robustness.robust_buffer_access2 != vk::FALSE,
            robust_images: robustness.robust_image_access2 != vk::FALSE,
            null_descriptors: robustness.null_descriptor != vk::FALSE,
            heaps: enabled.has_extension("VK_EXT_descriptor_heap"),
        }
    }
}

impl Checker {
    pub fn new(
        settings: &Settings,
        allowances: Allowances,
        workers: Weak<Workers>,
        messengers: Arc<Messengers>,
    ) -> Self {
        let entries = usize::from(settings.check) << APPROVAL_BITS;
        let approvals: Box<[_]> = (0..entries).map(|_| AtomicU64::new(0)).collect();
        Self {
            watch: settings.watch(),
            timeout: settings.timeout,
            fault: OnceLock::new(),
            structures: Arc::default(),
            allowances,
            signals: Signals {
                approvals: AtomicU64::new(approvals.as_ptr().expose_provenance() as u64),
                ..Signals::default()
            },
            approvals,
            approved_slots: Mutex::default(),
            objects: RwLock::default(),
            quarantine: Mutex::default(),
            sites: RwLock::default(),
            owners: Mutex::default(),
            findings: Findings::new(settings.report.clone(), messengers.clone()),
            latecomer: Mutex::default(),
            workers,
            messengers,
        }
    }

    /// Lines come in one order only if one thread prints them all.
    pub fn admit(&self, shader: &Interface) {
        if shader.prints
            && let Some(workers) = self.workers.upgrade()
        {
            workers.keep_order();
        }
    }

    /// Tells what has been found since the last call. It comes before the end of a submission shows.
    pub fn publish(&self) {
        self.findings.publish();
    }

    /// The device is being destroyed.
    pub fn close(&self) {
        self.findings.sum_up();
        self.quarantine.lock().release_all();
    }

    fn approve(&self, key: u64, entry: u64) {
        let slot = check::slot(key);
        if self.approvals[slot].swap(entry, Ordering::Relaxed) == 0 {
            self.approved_slots.lock().push(slot);
        }
    }

    /// Changes the objects, and withdraws all approvals if `change` says so.
    fn change_objects(&self, change: impl FnOnce(&mut Objects) -> bool) {
        let mut objects = self.objects.write();
        if change(&mut objects) {
            for slot in self.approved_slots.lock().drain(..) {
                self.approvals[slot].store(0, Ordering::Relaxed);
            }
        }
    }
}
