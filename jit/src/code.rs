//! Loads machine code into executable memory.
//!
//! A shader's own bytes hold no address. The loader puts a short preamble before them, which passes
//! the addresses of the [`Runtime`] and of the shader's tables as two more arguments.

use crate::{kernels::Runtime, scratch::Layout};
use lanes::{
    LANES,
    call::ShaderFn,
    interface::{Interface, Shader},
};
use memmap2::{Mmap, MmapMut};
use std::{fmt::Write, io, mem, sync::Arc};

const PREAMBLE_BYTES: usize = 64;

/// Maps `size` bytes, lets `fill` write them, and only then makes them executable. On AArch64 Linux,
/// that change also brings the instruction cache up to date.
pub fn map_executable(size: usize, fill: impl FnOnce(&mut [u8])) -> io::Result<Mmap> {
    let mut memory = MmapMut::map_anon(size)?;
    fill(&mut memory);
    memory.make_exec()
}

/// A compiled shader. Its memory is unmapped when it is dropped.
pub struct Code {
    memory: Mmap,
    size: usize,
    layout: Layout,
    /// The preamble points to it.
    _runtime: Arc<Runtime>,
}

impl Code {
    pub(crate) fn load(
        machine_code: &[u8],
        tables: &[Vec<u32>],
        layout: Layout,
        runtime: Arc<Runtime>,
    ) -> io::Result<Self> {
        let tables: Vec<u8> = tables
            .iter()
            .flatten()
            .flat_map(|word| word.to_ne_bytes())
            .collect();
        let tables_start = (PREAMBLE_BYTES + machine_code.len()).next_multiple_of(64);
        let memory = map_executable(tables_start + tables.len(), |memory| {
            let preamble = preamble(
                Arc::as_ptr(&runtime) as u64,
                memory[tables_start..].as_ptr() as u64,
            );
            memory[..preamble.len()].copy_from_slice(&preamble);
            memory[PREAMBLE_BYTES..][..machine_code.len()].copy_from_slice(machine_code);
            memory[tables_start..].copy_from_slice(&tables);
        })?;
        Ok(Self {
            memory,
            size: machine_code.len(),
            layout,
            _runtime: runtime,
        })
    }

    /// The bytes of machine code, with its constants.
    pub fn size(&self) -> usize {
        self.size
    }

    /// One line for each instruction. The constants at the end are shown as if they were code, and
    /// AArch64 is shown as hexadecimal words.
    pub fn disassemble(&self) -> String {
        let bytes = &self.memory[PREAMBLE_BYTES..][..self.size];
        let mut text = String::new();
        if cfg!(target_arch = "x86_64") {
            use iced_x86::{Decoder, DecoderOptions, Formatter, IntelFormatter};
            let mut formatter = IntelFormatter::new();
            formatter.options_mut().set_branch_leading_zeros(false);
            for instruction in Decoder::new(64, bytes, DecoderOptions::NONE) {
                let _ = write!(text, "{:6x}  ", instruction.ip());
                formatter.format(&instruction, &mut text);
                text.push('\n');
            }
        } else {
            for (index, word) in bytes.as_chunks().0.iter().enumerate() {
                let _ = writeln!(text, "{:6x}  {:08x}", 4 * index, u32::from_le_bytes(*word));
            }
        }
        text
    }

    /// A shader with barriers may be called with no more batches than its workgroup size needs.
    pub fn into_shader(self, interface: Interface) -> Shader {
        let invocations: usize = interface
            .workgroup_size
            .iter()
            .map(|&size| size as usize)
            .product();
        Shader {
            // SAFETY: the mapping starts with code of this signature, and `code` keeps it alive.
            entry: unsafe { mem::transmute::<*const u8, ShaderFn>(self.memory.as_ptr()) },
            scratch_words: self.layout.words(invocations.div_ceil(LANES)),
            interface,
            code: Arc::new(self),
        }
    }
}

/// Sets the second and third arguments, and jumps to the code.
#[cfg(target_arch = "x86_64")]
fn preamble(runtime: u64, tables: u64) -> Vec<u8> {
    let (move_to_rsi, move_to_rdx, jump) = ([0x48, 0xbe], [0x48, 0xba], 0xeb);
    let mut bytes = [
        &move_to_rsi[..],
        &runtime.to_le_bytes(),
        &move_to_rdx,
        &tables.to_le_bytes(),
    ]
    .concat();
    bytes.extend([jump, (PREAMBLE_BYTES - bytes.len() - 2) as u8]);
    bytes
}

/// Sets the second and third arguments, and jumps to the code.
#[cfg(target_arch = "aarch64")]
fn preamble(runtime: u64, tables: u64) -> Vec<u8> {
    let load = |register: u32, words_ahead: u32| 0x5800_0000 | words_ahead << 5 | register;
    let jump = 0x1400_0000 | (PREAMBLE_BYTES as u32 / 4 - 2);
    let instructions = [load(1, 4), load(2, 5), jump, 0].map(u32::to_le_bytes);
    [
        instructions.as_flattened(),
        &runtime.to_le_bytes(),
        &tables.to_le_bytes(),
    ]
    .concat()
}
