//! The shader stages before rasterization. Each takes and gives a [`Stream`](super::stream::Stream).

mod vertex;

pub use vertex::VertexStage;
