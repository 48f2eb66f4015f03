//! Ahead-of-time kernels for what would be slow or bulky as generated code.
//!
//! A shader passes vectors through the [`Exchange`], and calls a trampoline that preserves every
//! register. So a call site is a few instructions, and one on a cold path costs the hot path nothing.

mod arithmetic;
mod image;
mod memory;
mod observe;

pub use observe::{ANSWER, Event, Observer, WORDS};

use crate::{
    Error,
    code::map_executable,
    cranelift::{self, Effort, Target},
};
use lanes::{Cpu, LANES, Word, image::Operands, kernel};
use memmap2::Mmap;
use spirv_lower::ir::{Atomic, Function, Instruction, Op, Type};
use std::sync::{Arc, OnceLock, atomic::AtomicUsize};

/// One value for each lane. A type of 32 bits fills only the first word.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct Column([Word; 2]);

impl Column {
    #[inline(always)]
    fn narrow(&mut self) -> &mut [u32; LANES] {
        &mut self.0[0].0
    }

    #[inline(always)]
    fn wide(&mut self) -> &mut [u64; LANES] {
        bytemuck::cast_mut(&mut self.0)
    }

    #[inline(always)]
    fn get(&mut self, ty: Type, lane: usize) -> u64 {
        if ty.bits() == 64 {
            self.wide()[lane]
        } else {
            self.narrow()[lane].into()
        }
    }

    #[inline(always)]
    fn set(&mut self, ty: Type, lane: usize, bits: u64) {
        match ty.bits() {
            64 => self.wide()[lane] = bits,
            _ => self.narrow()[lane] = bits as u32,
        }
    }
}

/// The start of a shader's scratch memory.
#[repr(C)]
pub struct Exchange {
    pub runtime: *const Runtime,
    pub trampoline: *const u8,
    pub tables: *const u8,
    /// Whether a batch of this group waits at a barrier.
    pub waiting: u32,
    /// What a uniform load reads when it is out of bounds.
    pub zeros: [u64; 4],
    /// Operands, and then results. A uniform store that is out of bounds lands here too.
    pub values: [Column; 4],
    pub offsets: Word,
    /// With [`Request::SCATTERED`], each lane's own base and limit.
    pub bases: Column,
    pub limits: Word,
    pub image: Operands,
}

#[derive(Clone, Copy, Debug)]
#[repr(u8)]
pub enum Kernel {
    /// Details: the operator, the type.
    Unary,
    /// Details: the operator, the type.
    Binary,
    /// Details: unused, the type.
    Fma,
    /// Details: the conversion, the operand's type, the result's type.
    Convert,
    Shuffle,
    /// Details: the width, the count, the flags.
    Load,
    /// Details: the width, the count, the flags.
    Store,
    /// Details: the operation, the type, the flags.
    Atomic,
    /// Leaves the time in the first lane of the first value.
    Clock,
    /// Zeroes `limit` bytes at `base`.
    Clear,
    /// `base` is the `ImageFn` and `limit` the operation. The first two values are the descriptors.
    Image,
    /// `base` is the table of sites, and `limit` the site. The words are at [`WORDS`].
    Observe,
}

impl Kernel {
    /// The kernel that carries out an arithmetic instruction, and its details.
    pub fn for_arithmetic(function: &Function, instruction: &Instruction) -> (Self, [u8; 3]) {
        let (kernel, operator) = match instruction.op {
            Op::Unary(op) => (Self::Unary, op as u8),
            Op::Binary(op) => (Self::Binary, op as u8),
            Op::Convert(conversion) => (Self::Convert, conversion as u8),
            Op::Fma => (Self::Fma, 0),
            op => unreachable!("`{op}` is always emitted in line"),
        };
        let from = function.type_of(instruction.operands[0]);
        (kernel, [operator, from as u8, instruction.ty as u8])
    }
}

/// The arguments of a kernel.
#[derive(Clone, Copy)]
pub struct Request {
    details: [u8; 3],
    mask: u32,
    base: u64,
    limit: u32,
}

impl Request {
    /// The limit applies.
    pub const LIMITED: u8 = 1;
    /// The base and limit differ between lanes.
    pub const SCATTERED: u8 = 2;
    /// No other thread can see the memory.
    const EXCLUSIVE: u8 = 4;
    /// An atomic is on a 16-bit float.
    const HALF: u8 = 8;

    /// The details of [`Kernel::Atomic`].
    pub fn for_atomic(op: Atomic, ty: Type, width: u8, is_exclusive: bool) -> [u8; 3] {
        let exclusive = if is_exclusive { Self::EXCLUSIVE } else { 0 };
        let half = if width == 2 { Self::HALF } else { 0 };
        [op as u8, ty as u8, exclusive | half]
    }

    fn ty(self) -> Type {
        Type::ALL[usize::from(self.details[1])]
    }
}

type KernelFn = unsafe fn(&mut Exchange, &Request);

/// What all the shaders of one compiler share.
#[repr(C)]
pub struct Runtime {
    /// Takes the first five arguments of [`dispatch`].
    pub trampoline: usize,
    /// [`dispatch`] itself, for code that saves its own registers.
    pub dispatch: usize,
    /// In the order of [`Kernel`].
    kernels: [KernelFn; 12],
    /// The signals of the observer, if there is one.
    pub signals: AtomicUsize,
    pub observer: OnceLock<Arc<dyn Observer>>,
    memory: Mmap,
}

impl Runtime {
    pub fn new(cpu: Cpu, target: &Target) -> Result<Self, Error> {
        let dispatch = dispatch as *const () as usize;
        let code = target.compile(
            cranelift::trampoline(dispatch),
            Effort::Thorough,
            "the trampoline",
        )?;
        let memory = map_executable(code.len(), |memory| memory.copy_from_slice(&code))?;
        let kernels: [KernelFn; _] = [
            kernel!(cpu, |simd, exchange: &mut Exchange, request: &Request| {
                arithmetic::unary(exchange, request)
            }),
            kernel!(cpu, |simd, exchange: &mut Exchange, request: &Request| {
                arithmetic::binary(exchange, request)
            }),
            arithmetic::fma,
            arithmetic::convert,
            kernel!(cpu, |simd, exchange: &mut Exchange, _request: &Request| {
                arithmetic::shuffle(simd, exchange)
            }),
            kernel!(cpu, |simd, exchange: &mut Exchange, request: &Request| {
                // SAFETY: the table's type passes the kernel's contract on to its caller.
                unsafe { memory::load(simd, exchange, request) }
            }),
            memory::store,
            memory::atomic,
            clock,
            memory::clear,
            image::each_descriptor,
            observe::ask,
        ];
        Ok(Self {
            trampoline: memory.as_ptr() as usize,
            dispatch,
            kernels,
            signals: AtomicUsize::new(0),
            observer: OnceLock::new(),
            memory,
        })
    }
}

/// The `selector` argument of [`dispatch`].
pub fn selector(kernel: Kernel, details: [u8; 3]) -> u32 {
    u32::from_le_bytes([kernel as u8, details[0], details[1], details[2]])
}

/// # Safety
/// The exchange's `runtime` is live, and the arguments meet the contract of the selected kernel.
unsafe extern "C" fn dispatch(
    exchange: &mut Exchange,
    selector: u32,
    mask: u32,
    base: u64,
    limit: u32,
) {
    let [kernel, details @ ..] = selector.to_le_bytes();
    // SAFETY: the caller vouches for both.
    unsafe {
        (*exchange.runtime).kernels[usize::from(kernel)](
            exchange,
            &Request {
                details,
                mask,
                base,
                limit,
            },
        )
    }
}

/// It is the clock of timestamp queries too.
fn clock(exchange: &mut Exchange, _: &Request) {
    let mut time = libc::timespec::default();
    // SAFETY: the pointer is to a struct of the right type.
    unsafe { libc::clock_gettime(libc::CLOCK_MONOTONIC, &mut time) };
    exchange.values[0].wide()[0] = time.tv_sec as u64 * 1_000_000_000 + time.tv_nsec as u64;
}

/// The lanes of a mask, in order.
#[inline(always)]
fn lanes_of(mut mask: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (mask != 0).then(|| mask.trailing_zeros() as usize % LANES);
        mask &= mask.wrapping_sub(1);
        lane
    })
}
