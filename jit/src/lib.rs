//! Lane IR to machine code.
//!
//! Cranelift's vectors stop at 128 bits, so a varying value is four of them, or eight for a 64-bit
//! type. What has no short form there, such as a gather, calls an ahead-of-time kernel.

mod code;
mod emit;
mod kernels;
mod scratch;
mod target;

pub use code::Code;

use kernels::Runtime;
use lanes::Cpu;
use scratch::Layout;
use spirv_lower::{
    ir,
    passes::{self, Program},
};
use std::{io, sync::Arc};
use target::Target;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("shader {name} is not well formed: {cause}")]
    Malformed { name: String, cause: ir::Error },
    #[error("code generation failed for {name}: {cause}")]
    Generation { name: String, cause: String },
    #[error("cannot map memory for compiled code: {0}")]
    Memory(#[from] io::Error),
}

/// Compiles shaders for one CPU level. Any number of threads may use it at once.
pub struct Compiler {
    target: Target,
    runtime: Arc<Runtime>,
}

impl Compiler {
    pub fn new(cpu: Cpu) -> Result<Self, Error> {
        let target = Target::new(cpu)?;
        let runtime = Arc::new(Runtime::new(cpu, &target)?);
        Ok(Self { target, runtime })
    }

    /// Runs the passes, then generates code. `name` appears in errors.
    pub fn compile(&self, function: ir::Function, name: &str) -> Result<Code, Error> {
        self.compile_program(&passes::optimize(function), name)
    }

    pub fn compile_program(&self, program: &Program, name: &str) -> Result<Code, Error> {
        let function = program.function();
        function.verify().map_err(|cause| Error::Malformed {
            name: name.into(),
            cause,
        })?;
        let layout = Layout::of(program);
        let machine_code = self
            .target
            .compile(emit::shader(program, &layout, &self.target), name)?;
        Ok(Code::load(
            &machine_code,
            &function.storage().tables,
            layout,
            self.runtime.clone(),
        )?)
    }
}

#[cfg(test)]
mod tests;
