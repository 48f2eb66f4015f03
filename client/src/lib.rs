//! A small Vulkan 1.3 client for the demo, tests and benchmarks. It runs on any [`Driver`], with or
//! without a loader.
//!
//! It trades control for brevity:
//!
//! - A [`Device`] owns all that it creates, so buffers, images and pipelines are plain `Copy` values.
//! - Every image stays in the `GENERAL` layout, and a full barrier follows every pass, dispatch and
//!   transfer.
//! - A pipeline has one descriptor set, and 128 bytes of push constants for all of its stages.
//!
//! For anything else, [`Device::raw`] is the `ash` device. The client does not validate: its caller
//! must still keep Vulkan's rules, such as using an object only with the device that made it.

mod buffer;
mod commands;
mod descriptors;
mod device;
mod driver;
mod image;
mod instance;
mod pass;
mod pipeline;
mod query;
mod rays;
mod sparse;
mod stages;
mod structure;
mod swapchain;
mod transfer;

pub use ash::{self, vk};
pub use buffer::Buffer;
pub use commands::Commands;
pub use descriptors::{Binding, Set};
pub use device::{Device, Features};
pub use driver::Driver;
pub use image::{Image, ImageInfo};
pub use instance::Instance;
pub use pass::{Attachment, Pass};
pub use pipeline::{Bases, Graphics, Pipeline, blend};
pub use rays::{HANDLE_BYTES, HitGroup, RECORD_BYTES, RayPipeline, RayShaders};
pub use structure::{Placement, Shape, Structure};
pub use swapchain::{PresentOption, Swapchain};
