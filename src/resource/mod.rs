//! Memory, and the buffers, images, views and samplers that give it meaning.

mod bound_transfer;
pub mod buffer;
mod bytes;
pub mod directory;
pub mod external;
pub mod heap;
pub mod host_copy;
pub mod image;
pub mod image_view;
pub mod indirect_copy;
pub mod memory;
pub mod replay;
pub mod sampler;
pub mod transfer;

pub use bytes::Bytes;
