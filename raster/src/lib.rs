//! Scoria's tiled rasterizer: primitives to pixels.
//!
//! A [`Renderer`] queues the draws of a pass. The *front end* cuts them into jobs, and each job
//! fills a chunk with primitives that are set up and sorted into tiles. The *back end* then takes
//! each tile through all its primitives while the tile is in cache. Both run on all workers, and
//! neither lets the division of work change a result.

mod back;
mod bins;
mod chunk;
mod command;
mod front;
mod invoke;
mod pass;
mod primitive;
mod program;
mod rate;
mod rect;
mod renderer;
mod samples;
mod shuffle;
mod state;
mod stopwatch;
mod viewport_state;

pub use back::is_read_from_tile;
pub use command::*;
pub use program::Program;
pub use rate::{CELL_SIZE, Combiner, MAX_COVERAGE_SAMPLES, Rate, RateMap};
pub use renderer::Renderer;
pub use state::*;
pub use stopwatch::Stopwatch;
pub use viewport_state::*;
