//! Lane IR to machine code.
//!
//! Cranelift compiles every shader. Its vectors stop at 128 bits, so a varying value is four of them.
//! Where the CPU has AVX2 or AVX-512, an [`Executable`] that turns out hot is compiled again by the wide
//! back end, to the same bits. What has no short form in a back end calls an ahead-of-time kernel.

mod code;
mod cranelift;
mod disassembly;
mod executable;
mod kernels;
mod perf_map;
mod scratch;
pub mod stack;
mod statistics;
mod structure;
mod wide;

pub use code::Code;
pub use disassembly::MachineCounts;
pub use executable::{Executable, Widening};
pub use kernels::{Event, Observer};
pub use statistics::Statistics;

use code::{Detour, Generated, Object};
use cranelift::{Effort, Target};
use kernels::Runtime;
use lanes::Cpu;
use perf_map::PerfMap;
use scratch::Layout;
use serde::{Deserialize, Serialize};
use spirv_lower::{
    ir,
    passes::{self, Program},
};
use std::{
    any::Any,
    borrow::Cow,
    io,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
};

/// An estimate of what either back end takes at its peak: for each instruction of the longest piece,
/// and for each of the program.
const PIECE_BYTES: usize = 4 << 10;
const PROGRAM_BYTES: usize = 512;

/// Grants this many bytes until its result is dropped, or refuses them.
pub type Lender = fn(usize) -> io::Result<Box<dyn Any>>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("shader {name} cannot be compiled: {cause}")]
    Malformed { name: String, cause: ir::Error },
    #[error("code generation failed for {name}: {cause}")]
    Generation { name: String, cause: String },
    #[error("cannot get memory to compile or load code: {0}")]
    Memory(io::Error),
    #[error(
        "this process may not make memory executable, which compiled shaders need: {0}. \
         Look for MemoryDenyWriteExecute, PR_SET_MDWE, a seccomp filter or SELinux's execmem"
    )]
    Forbidden(io::Error),
    #[error("stored code cannot be read: {0}")]
    Unreadable(#[from] postcard::Error),
    #[error("stored code cannot be read: its workgroup size is out of range")]
    WorkgroupSize,
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::PermissionDenied => Self::Forbidden(error),
            _ => Self::Memory(error),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Backend {
    Cranelift,
    Wide,
}

/// Compiles shaders for one CPU level. Any number of threads may use it at once.
pub struct Compiler {
    cpu: Cpu,
    target: Target,
    runtime: Arc<Runtime>,
    perf_map: Option<PerfMap>,
    lender: Option<Lender>,
    hole_table: Arc<AtomicU64>,
}

impl Compiler {
    pub fn new(cpu: Cpu) -> Result<Self, Error> {
        let target = Target::new(cpu)?;
        let runtime = stack::with_room(stack::BASE_BYTES, || Runtime::new(cpu, &target))?;
        let runtime = Arc::new(runtime?);
        Ok(Self {
            cpu,
            target,
            runtime,
            perf_map: None,
            lender: None,
            hole_table: Arc::default(),
        })
    }

    /// From now on, tells `perf` the name and place of each shader.
    pub fn write_perf_map(&mut self) -> io::Result<()> {
        self.perf_map = Some(PerfMap::open()?);
        Ok(())
    }

    /// From now on, asks `lender` before a back end runs. A failed allocation would end the process.
    pub fn ask_for_memory(&mut self, lender: Lender) {
        self.lender = Some(lender);
    }

    /// Says whom watched shaders ask. It must come before any of them runs, and counts only once.
    pub fn report_to(&mut self, observer: Arc<dyn Observer>) {
        let signals = self.runtime.observer.get_or_init(|| observer).signals();
        let address = std::ptr::from_ref(signals).expose_provenance();
        self.runtime.signals.store(address, Ordering::Release);
    }

    /// While this is not zero, it is the address of a table by which [`Executable`]s [guard their
    /// writes](passes::guard). It is never any other.
    pub fn hole_table(&self) -> Arc<AtomicU64> {
        self.hole_table.clone()
    }

    /// Whether this CPU level has `backend`.
    pub fn has(&self, backend: Backend) -> bool {
        backend == Backend::Cranelift || wide::supports(self.cpu.level())
    }

    /// Runs the passes, then Cranelift. `name` appears in errors.
    pub fn compile(&self, function: ir::Function, name: &str) -> Result<Code, Error> {
        self.compile_program(&passes::optimize(function), name)
    }

    pub fn compile_program(&self, program: &Program, name: &str) -> Result<Code, Error> {
        self.compile_with(Backend::Cranelift, program, name)
    }

    pub fn compile_with(
        &self,
        backend: Backend,
        program: &Program,
        name: &str,
    ) -> Result<Code, Error> {
        self.generate(backend, Effort::Thorough, program, name, None)
    }

    /// The input that Cranelift is given, as text.
    pub fn cranelift_ir(&self, program: &Program) -> String {
        let layout = Layout::of(program);
        let functions = cranelift::functions(program, &layout, &self.target);
        functions.map(|function| function.to_string()).collect()
    }

    fn generate(
        &self,
        backend: Backend,
        effort: Effort,
        program: &Program,
        name: &str,
        detour: Option<Detour>,
    ) -> Result<Code, Error> {
        let function = program.function();
        function.verify().map_err(|cause| Error::Malformed {
            name: name.into(),
            cause,
        })?;
        let is_work = |&value: &ir::Value| !function[value].op.is_leaf();
        let pieces = program.pieces().into_iter();
        let longest = pieces.map(|it| it.values().filter(is_work).count()).max();
        let bytes = longest.unwrap_or(0) * PIECE_BYTES + function.value_count() * PROGRAM_BYTES;
        let _loan = self.lender.map(|lend| lend(bytes)).transpose()?;
        let layout = Layout::of(program);
        let generated = match backend {
            Backend::Cranelift => cranelift::compile(program, &layout, &self.target, effort, name)?,
            Backend::Wide => {
                let compiled = wide::compile(program, &layout, self.cpu.level());
                let machine_code = compiled.map_err(|cause| {
                    let name = name.into();
                    Error::Generation { name, cause }
                })?;
                Generated {
                    machine_code,
                    starts: vec![0],
                }
            }
        };
        let tables = function.storage().tables.concat();
        let object = Object {
            backend,
            machine_code: &generated.machine_code,
            starts: Cow::Owned(generated.starts),
            tables: bytemuck::cast_slice(&tables),
            layout: Cow::Owned(layout),
        };
        self.load(object, name, detour)
    }

    fn load(&self, object: Object, name: &str, detour: Option<Detour>) -> Result<Code, Error> {
        let code = Code::load(object, self.runtime.clone(), detour)?;
        if let Some(map) = &self.perf_map {
            map.add(&code, name);
        }
        Ok(code)
    }
}

#[cfg(test)]
mod tests;
