//! Reads machine code back, for people.

use iced_x86::{
    Decoder, DecoderOptions, Formatter, Instruction, IntelFormatter, Mnemonic, OpKind, Register,
};
use std::{collections::BTreeSet, fmt::Write};

/// What a shader's x86 code holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct MachineCounts {
    pub instructions: u32,
    /// Stores to the stack.
    pub spills: u32,
    /// Other instructions that read the stack.
    pub reloads: u32,
    pub vector_registers: u32,
    pub general_registers: u32,
}

impl MachineCounts {
    /// `None` on other architectures, whose code is not decoded.
    pub(crate) fn of(code: &[u8], starts: &[u32]) -> Option<Self> {
        let instructions = cfg!(target_arch = "x86_64").then(|| instructions(code, starts))?;
        let mut counts = Self::default();
        let (mut vectors, mut generals) = (BTreeSet::new(), BTreeSet::new());
        for instruction in without_subroutines(&instructions) {
            counts.instructions += 1;
            if instruction.memory_base() == Register::RSP && instruction.mnemonic() != Mnemonic::Lea
            {
                match instruction.op0_kind() {
                    OpKind::Memory => counts.spills += 1,
                    _ => counts.reloads += 1,
                }
            }
            let operands = (0..instruction.op_count()).map(|index| instruction.op_register(index));
            for register in operands.chain([instruction.memory_base()]) {
                vectors.extend(number(
                    register,
                    &[Register::XMM0, Register::YMM0, Register::ZMM0],
                    32,
                ));
                generals.extend(number(register, &[Register::EAX, Register::RAX], 16));
            }
        }
        counts.vector_registers = vectors.len() as u32;
        counts.general_registers = generals.len() as u32;
        Some(counts)
    }
}

/// The wide back end's subroutine saves every register around a rare call, whatever the shader holds.
fn without_subroutines(all: &[Instruction]) -> impl Iterator<Item = &Instruction> {
    let calls = all
        .iter()
        .filter(|one| one.code() == iced_x86::Code::Call_rel32_64);
    let starts: BTreeSet<_> = calls.map(Instruction::near_branch_target).collect();
    let mut is_inside = false;
    all.iter().filter(move |one| {
        let was_inside = is_inside || starts.contains(&one.ip());
        is_inside = was_inside && one.mnemonic() != Mnemonic::Ret;
        !was_inside
    })
}

/// Which of a file of `count` registers this is, given the first one's name at each width.
fn number(register: Register, firsts: &[Register], count: u32) -> Option<u32> {
    let distance = |&first: &Register| (register as u32).checked_sub(first as u32);
    firsts
        .iter()
        .filter_map(distance)
        .find(|&number| number < count)
}

/// Those of the functions that begin at `starts`.
fn instructions(code: &[u8], starts: &[u32]) -> Vec<Instruction> {
    let functions = starts.iter().map(|&start| function(code, start as usize));
    functions.flatten().collect()
}

/// The constants that follow a function are left out. They begin at the first place that is neither
/// fallen into nor before the target of a branch.
fn function(code: &[u8], start: usize) -> Vec<Instruction> {
    let rest = code.get(start..).unwrap_or_default();
    let mut decoder = Decoder::with_ip(64, rest, start as u64, DecoderOptions::NONE);
    let (mut found, mut furthest_target) = (Vec::new(), 0);
    while decoder.can_decode() {
        let instruction = decoder.decode();
        found.push(instruction);
        if instruction.near_branch_target() < code.len() as u64 {
            furthest_target = furthest_target.max(instruction.near_branch_target());
        }
        let stops = match instruction.mnemonic() {
            Mnemonic::Ret | Mnemonic::Ud2 => true,
            Mnemonic::Jmp => instruction.op0_kind() == OpKind::NearBranch64,
            _ => false,
        };
        if stops && instruction.next_ip() > furthest_target {
            break;
        }
    }
    found
}

pub fn text(code: &[u8], starts: &[u32]) -> String {
    let mut text = String::new();
    if cfg!(target_arch = "x86_64") {
        let mut formatter = IntelFormatter::new();
        formatter.options_mut().set_branch_leading_zeros(false);
        for instruction in instructions(code, starts) {
            let _ = write!(text, "{:6x}  ", instruction.ip());
            formatter.format(&instruction, &mut text);
            text.push('\n');
        }
    } else {
        for (index, word) in code.as_chunks().0.iter().enumerate() {
            let _ = writeln!(text, "{:6x}  {:08x}", 4 * index, u32::from_le_bytes(*word));
        }
    }
    text
}

#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    use super::*;

    #[test]
    fn a_spill_and_its_reload_are_counted_and_constants_are_not() {
        let store_xmm1 = [0x0f, 0x29, 0x0c, 0x24];
        let load_xmm2 = [0x0f, 0x28, 0x14, 0x24];
        let code = [&store_xmm1[..], &load_xmm2, &[0xc3], &store_xmm1].concat();
        let expected = MachineCounts {
            instructions: 3,
            spills: 1,
            reloads: 1,
            vector_registers: 2,
            general_registers: 1,
        };
        assert_eq!(MachineCounts::of(&code, &[0]), Some(expected));
    }
}
