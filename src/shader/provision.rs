//! Compiles within the stack and the memory that there are.
//!
//! The compiler's own allocations cannot fail, so each step first has the [`budget`] promise an
//! estimate. A short module may still expand to anything. It is therefore lowered with a modest
//! allowance, which nearly all fit, and only otherwise with as much as can be had.

use super::{request::Request, shader_id};
use crate::system::budget::{self, OutOfMemory};
use ash::vk;
use jit::stack;
use lanes::{
    Word,
    interface::{Interface, Shader, Stage},
};
use spirv_lower::{
    Cause, Lowered, Module,
    check::Watch,
    limits::Allowance,
    lower_within,
    passes::{self, Program},
};
use std::{any::Any, io};

const MODEST: Allowance = Allowance {
    nesting: stack::BASE_NESTING,
    steps: 1 << 16,
};

/// For each byte of a module. The limit on instructions caps the total.
const PARSING_BYTES: usize = 12;
const MOST_PARSING_BYTES: usize = 512 << 20;
/// For each step of the front end.
const LOWERING_BYTES: usize = 128;
/// For each instruction that enters the passes.
const OPTIMIZING_BYTES: usize = 512;

#[derive(Clone)]
pub struct Failure {
    pub code: vk::Result,
    pub cause: String,
}

impl Failure {
    pub fn unknown(cause: impl ToString) -> Self {
        let (code, cause) = (vk::Result::ERROR_UNKNOWN, cause.to_string());
        Self { code, cause }
    }

    fn out_of_memory(cause: impl ToString) -> Self {
        let (code, cause) = (vk::Result::ERROR_OUT_OF_HOST_MEMORY, cause.to_string());
        Self { code, cause }
    }
}

impl From<spirv_lower::Error> for Failure {
    fn from(error: spirv_lower::Error) -> Self {
        match error.cause() {
            Cause::PastAllowance => Self::out_of_memory("there is too little memory to compile it"),
            _ => Self::unknown(error),
        }
    }
}

impl From<jit::Error> for Failure {
    fn from(error: jit::Error) -> Self {
        match error {
            jit::Error::Memory(_) => Self::out_of_memory(error),
            jit::Error::Malformed { cause, .. } => Self::unknown(cause),
            _ => Self::unknown(error),
        }
    }
}

impl From<OutOfMemory> for Failure {
    fn from(error: OutOfMemory) -> Self {
        Self::out_of_memory(error)
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::out_of_memory(format!("cannot start a thread to compile on: {error}"))
    }
}

/// The front end and the passes. The stack has [`stack::BASE_BYTES`] left.
pub fn program(request: &Request, watch: Watch) -> Result<(Program, Interface), Failure> {
    let (module, mut lowered) = lower(request, watch)?;
    check(&module, &mut lowered, shader_id(&request.key))?;
    drop(module);
    let _promise = budget::promise(lowered.function.value_count() * OPTIMIZING_BYTES)?;
    let program = passes::optimize(match lowered.interface.stage {
        Stage::Compute => passes::tally::run(lowered.function),
        _ => lowered.function,
    });
    Ok((program, lowered.interface))
}

fn check(module: &Module, lowered: &mut Lowered, id: u64) -> Result<(), Failure> {
    if !lowered.marks.is_empty() {
        let _promise = budget::promise(lowered.function.value_count() * OPTIMIZING_BYTES)?;
        passes::check::run(module, lowered, id);
    }
    Ok(())
}

fn lower(request: &Request, watch: Watch) -> Result<(Module, Lowered), Failure> {
    let parsing = request.module_bytes().saturating_mul(PARSING_BYTES);
    let promise = budget::promise(parsing.min(MOST_PARSING_BYTES))?;
    let (mut module, options) = (request.parse()?, request.options());
    module.watch(watch);
    drop(promise);
    match lower_within(&module, &options, MODEST) {
        Err(error) if *error.cause() == Cause::PastAllowance => {}
        outcome => return Ok((module, outcome?)),
    }

    let mut allowance = Allowance::default();
    let _promise = loop {
        match budget::promise(allowance.steps * LOWERING_BYTES) {
            Err(_) if allowance.steps > MODEST.steps => allowance.steps /= 2,
            outcome => break outcome?,
        }
    };
    let work = || lower_within(&module, &options, allowance);
    let lowered = stack::with_room(stack::MOST_BYTES, work)??;
    Ok((module, lowered))
}

/// A [`jit::Lender`].
pub fn lend(bytes: usize) -> io::Result<Box<dyn Any>> {
    Ok(Box::new(budget::promise(bytes).map_err(io::Error::other)?))
}

/// Each thread that runs a shader holds its scratch memory, and no command can fail by then.
pub fn check_scratch(shader: &Shader, threads: usize) -> Result<(), Failure> {
    budget::promise(
        shader
            .scratch_words
            .saturating_mul(size_of::<Word>() * threads),
    )?;
    Ok(())
}
