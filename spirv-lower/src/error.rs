//! Why a module cannot be compiled.

use crate::limits::Limit;
use rspirv::spirv::Op;
use std::fmt;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// A cause, and the instruction that it was found in. It displays as one line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    cause: Cause,
    /// The opcode and its offset in words.
    instruction: Option<(Op, usize)>,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Cause {
    #[error("the SPIR-V module is empty")]
    Empty,
    #[error("this is text, such as GLSL, and not a SPIR-V binary; compile it first")]
    Text,
    #[error("not a SPIR-V module: the magic number is wrong")]
    WrongMagic,
    #[error("the SPIR-V module is truncated: {0}")]
    Truncated(&'static str),
    #[error("malformed SPIR-V: {0}")]
    Malformed(String),
    #[error("unsupported {0}")]
    Unsupported(String),
    #[error("the shader is too large: {0}")]
    TooLarge(&'static str),
    #[error("the shader is too large: {0}")]
    Limit(Limit),
    #[error("the shader needs more stack or memory to compile than it was allowed")]
    PastAllowance,
    #[error("the module has no {stage} entry point named {name:?}")]
    NoEntryPoint { stage: String, name: String },
    #[error("the shader uses set {set}, binding {binding}, which the pipeline layout lacks")]
    MissingBinding { set: u32, binding: u32 },
    #[error("the shader uses set {set}, binding {binding}, {problem}")]
    BadMapping {
        set: u32,
        binding: u32,
        problem: &'static str,
    },
    #[error("the shader reads a descriptor heap, but is created without the DESCRIPTOR_HEAP flag")]
    NoHeaps,
}

impl Error {
    pub fn cause(&self) -> &Cause {
        &self.cause
    }

    pub(crate) fn malformed(reason: impl Into<String>) -> Self {
        Cause::Malformed(reason.into()).into()
    }

    pub(crate) fn unsupported(feature: impl Into<String>) -> Self {
        Cause::Unsupported(feature.into()).into()
    }

    pub(crate) fn too_large(reason: &'static str) -> Self {
        Cause::TooLarge(reason).into()
    }

    /// Names the instruction, unless a more deeply nested one is named already.
    pub(crate) fn at(mut self, op: Op, offset: usize) -> Self {
        self.instruction.get_or_insert((op, offset));
        self
    }
}

impl From<Cause> for Error {
    fn from(cause: Cause) -> Self {
        Self {
            cause,
            instruction: None,
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.cause.fmt(formatter)?;
        match self.instruction {
            Some((op, offset)) => write!(formatter, " (Op{op:?} at word {offset})"),
            None => Ok(()),
        }
    }
}

impl std::error::Error for Error {}

/// Fails as malformed unless `condition` holds.
pub(crate) fn require(condition: bool, otherwise: &'static str) -> Result<()> {
    condition.then_some(()).or_malformed(otherwise)
}

pub(crate) trait OrMalformed<T> {
    fn or_malformed(self, reason: &'static str) -> Result<T>;
}

impl<T> OrMalformed<T> for Option<T> {
    fn or_malformed(self, reason: &'static str) -> Result<T> {
        self.ok_or_else(|| Error::malformed(reason))
    }
}
