//! What every other crate of Scoria shares: 16-lane vectors, the choice of instruction set, the
//! worker threads, and the contract between compiled shaders and the code that calls them.

pub mod call;
mod cpu;
mod float_mode;
pub mod image;
pub mod interface;
pub mod ray;
pub mod vector;
mod workers;

pub use cpu::{Cpu, CpuLevel};
pub use fearless_simd as simd;
pub use float_mode::FloatMode;
pub use vector::Word;
pub use workers::Workers;

/// The invocations in a batch, which is also the subgroup size on every CPU.
pub const LANES: usize = 16;

/// Every allocation of device memory is followed by this many readable bytes, so that a kernel may
/// fetch a narrow texel or attribute with a wider load.
pub const READ_PADDING: usize = 64;
