//! The wide back end: lane IR to AVX-512 and AVX2.
//!
//! A varying value is one AVX-512 register or two of AVX2, and twice that for a 64-bit type. The
//! code is called as Cranelift's is, lays out the scratch memory alike, and gives the same bits.
//! The pieces of a long program are compiled in turn. They share one stack frame, and jump to each other.

mod facts;
mod frame;
mod lower;
mod machine;
mod pairing;
mod steps;

use crate::scratch::Layout;
use frame::Frame;
use lanes::{CpuLevel, Workers};
use lower::Lowering;
use machine::{Output, Size};
use spirv_lower::passes::Program;

/// The most stack that spills may take. A shader that would need more keeps Cranelift's code.
const MAX_SPILL_BYTES: u32 = Workers::STACK_SIZE as u32 / 4;

fn vector_size(level: CpuLevel) -> Option<Size> {
    match level {
        CpuLevel::Avx2 => Some(Size::Ymm),
        CpuLevel::Avx512 => Some(Size::Zmm),
        _ => None,
    }
}

pub fn supports(level: CpuLevel) -> bool {
    vector_size(level).is_some()
}

/// Machine code that runs at any address that is a multiple of 64, or why there is none.
pub fn compile(program: &Program, layout: &Layout, level: CpuLevel) -> Result<Vec<u8>, String> {
    let frame = Frame {
        layout,
        storage: program.function().storage(),
        vectors: vector_size(level).ok_or_else(|| format!("{level} has no wide back end"))?,
    };
    let (mut lowering, mut output) = (Lowering::new(program, &frame), Output::new(frame.vectors));
    let (mut spill_bytes, mut preserves) = (0, false);
    for piece in program.pieces() {
        let assembly = lowering.piece(&piece);
        machine::prune(assembly);
        let spilled = machine::allocate(assembly, &frame.free_registers())
            .map_err(|cause| format!("registers cannot be allocated: {cause}"))?;
        spill_bytes = spilled.max(spill_bytes);
        preserves |= assembly.calls(frame::PRESERVING_KERNEL);
        let after = piece.is_last.then(|| {
            let mut after = frame.end_loops();
            if preserves {
                after.extend(frame.preserving_kernel());
            }
            after.extend(frame.kernel());
            after
        });
        output.piece(piece.number, assembly, after.as_deref())?;
    }
    if spill_bytes > MAX_SPILL_BYTES {
        return Err(format!("its spills need {spill_bytes} bytes of stack"));
    }
    output.finish(&frame.enter(spill_bytes), lowering.constants())
}
