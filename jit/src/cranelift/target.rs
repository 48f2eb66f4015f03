//! Cranelift, set up for one CPU level.

use crate::Error;
use cranelift_codegen::{
    Context,
    control::ControlPlane,
    ir::Function,
    isa::{self, OwnedTargetIsa},
    settings::{self, Configurable},
};
use lanes::{Cpu, CpuLevel};
use std::fmt::Display;

const SETTINGS: [(&str, &str); 5] = [
    // The optimizer would undo the interleaving of a value's vectors, and the IR is optimized already.
    ("opt_level", "none"),
    ("enable_verifier", if cfg!(test) { "true" } else { "false" }),
    ("unwind_info", "false"),
    // A frame of spills can be larger than the guard page.
    ("enable_probestack", "true"),
    ("probestack_strategy", "inline"),
];

const SSE42: &[&str] = &[
    "has_sse3",
    "has_ssse3",
    "has_sse41",
    "has_sse42",
    "has_popcnt",
];
const AVX2: &[&str] = &[
    "has_avx",
    "has_avx2",
    "has_fma",
    "has_bmi1",
    "has_bmi2",
    "has_lzcnt",
];
const AVX512: &[&str] = &["has_avx512f", "has_avx512vl", "has_avx512dq"];

/// How hard the register allocator tries. Trying hard takes half of a shader's compile time.
#[derive(Clone, Copy, Debug)]
pub enum Effort {
    Thorough,
    /// For code that is replaced if it runs for long.
    Hasty,
}

/// The hasty allocator gives each value a stack slot of its own, which only this many may take.
const MOST_HASTY_VALUES: usize = 1 << 15;

pub struct Target {
    thorough: OwnedTargetIsa,
    hasty: OwnedTargetIsa,
    level: CpuLevel,
}

impl Target {
    pub fn new(cpu: Cpu) -> Result<Self, Error> {
        let level = cpu.level();
        let fail = |cause: &dyn Display| failure(level.name(), cause);
        let mut shared = settings::builder();
        for (name, value) in SETTINGS {
            shared.set(name, value).map_err(|cause| fail(&cause))?;
        }
        let mut isa = isa::lookup_by_name(std::env::consts::ARCH).map_err(|cause| fail(&cause))?;
        let extensions: &[&[&str]] = match level {
            CpuLevel::Sse2 | CpuLevel::Neon => &[],
            CpuLevel::Sse42 => &[SSE42],
            CpuLevel::Avx2 => &[SSE42, AVX2],
            CpuLevel::Avx512 => &[SSE42, AVX2, AVX512],
        };
        for extension in extensions.concat() {
            isa.enable(extension).map_err(|cause| fail(&cause))?;
        }
        let mut with_allocator = |algorithm| {
            shared
                .set("regalloc_algorithm", algorithm)
                .map_err(|cause| fail(&cause))?;
            isa.finish(settings::Flags::new(shared.clone()))
                .map_err(|cause| fail(&cause))
        };
        Ok(Self {
            thorough: with_allocator("backtracking")?,
            hasty: with_allocator("single_pass")?,
            level,
        })
    }

    pub fn has_fma(&self) -> bool {
        !matches!(self.level, CpuLevel::Sse2 | CpuLevel::Sse42)
    }

    pub fn has_rounding(&self) -> bool {
        self.level != CpuLevel::Sse2
    }

    /// Whether it has x86's selection by the top bit of each lane.
    pub fn has_blend(&self) -> bool {
        !matches!(self.level, CpuLevel::Sse2 | CpuLevel::Neon)
    }

    /// Machine code that runs at any address that is a multiple of 64.
    pub fn compile(
        &self,
        function: Function,
        effort: Effort,
        name: &str,
    ) -> Result<Vec<u8>, Error> {
        let isa = match effort {
            Effort::Hasty if function.dfg.num_values() <= MOST_HASTY_VALUES => &self.hasty,
            _ => &self.thorough,
        };
        let mut context = Context::for_function(function);
        let compiled = context.compile(&**isa, &mut ControlPlane::default());
        let compiled = compiled.map_err(|error| failure(name, &format!("{:?}", error.inner)))?;
        match compiled.buffer.relocs() {
            [] => Ok(compiled.code_buffer().to_vec()),
            [first, ..] => Err(failure(
                name,
                &format!("the code refers to {:?}", first.target),
            )),
        }
    }
}

fn failure(name: &str, cause: &dyn Display) -> Error {
    Error::Generation {
        name: name.into(),
        cause: cause.to_string(),
    }
}
