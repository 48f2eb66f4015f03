//! Scoria, a Vulkan driver that runs on the CPU.
//!
//! This crate is the part that knows Vulkan's handles and `pNext` chains. Each object has a file
//! that also holds its entry points, and [`capabilities`] is the table that names them all.
//!
//! # Safety
//! An `unsafe fn` here that states no contract of its own has Vulkan's: the handles, pointers and
//! counts that it is given, and those inside the structs, obey the specification's valid usage.

#![allow(
    unsafe_op_in_unsafe_fn,
    reason = "entry points share the one contract above"
)]

mod acceleration;
mod boundary;
mod cache;
mod capabilities;
mod capture;
mod check;
mod descriptor;
mod device;
mod generated;
mod instance;
mod pass;
mod pipeline;
mod present;
mod profile;
mod query;
mod queue;
mod record;
mod resource;
mod settings;
mod shader;
mod sparse;
mod sync;
mod system;
mod text;

pub use boundary::icd::vk_icdGetInstanceProcAddr;
pub use cache::disk::{CacheUsage, DiskCache};
pub use capabilities::API_VERSION;
pub use check::report::ReportFile;
pub use profile::restart_trace;
pub use settings::{CaptureSettings, Form, LogLevel, SETTINGS, Setting, Settings, is_on, path_in};

/// Builds with the same revision give the same bits for the same commands. It is raised only to
/// correct a wrong result, or for a large measured gain: see `docs/determinism.md`.
pub const OUTPUT_REVISION: u32 = 2;

/// The error is any code but `VK_SUCCESS`, so it may also be a status such as `VK_TIMEOUT`.
type Result<T = ()> = std::result::Result<T, ash::vk::Result>;
