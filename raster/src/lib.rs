//! Scoria's tiled rasterizer: primitives to pixels.

mod command;
mod program;
mod state;

pub use command::*;
pub use program::Program;
pub use state::*;
