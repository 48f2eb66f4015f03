//! Loads machine code into executable memory.
//!
//! A shader's own bytes hold no address. The loader puts a short preamble before them, which passes
//! the addresses of the [`Runtime`] and of the shader's tables as two more arguments.

use crate::{Backend, MachineCounts, disassembly, kernels::Runtime, scratch::Layout};
use lanes::{
    call::{Call, ShaderFn},
    interface::{Interface, Shader},
};
use memmap2::{Mmap, MmapMut};
use serde::{Deserialize, Serialize};
use std::{borrow::Cow, io, mem, sync::Arc};

const DETOUR_START: usize = 64;
const PREAMBLE_BYTES: usize = 128;

/// Maps `size` bytes, lets `fill` write them, and only then makes them executable. On AArch64 Linux,
/// that change also brings the instruction cache up to date.
pub fn map_executable(size: usize, fill: impl FnOnce(&mut [u8])) -> io::Result<Mmap> {
    let mut memory = MmapMut::map_anon(size)?;
    fill(&mut memory);
    memory.make_exec()
}

/// What a back end makes.
pub struct Generated {
    pub machine_code: Vec<u8>,
    /// Where each function begins.
    pub starts: Vec<u32>,
}

/// A compiled shader before it is loaded.
#[derive(Serialize, Deserialize)]
pub struct Object<'a> {
    pub backend: Backend,
    /// It runs at any address that is a multiple of 64.
    pub machine_code: &'a [u8],
    pub starts: Cow<'a, [u32]>,
    pub tables: &'a [u8],
    pub layout: Cow<'a, Layout>,
}

/// A compiled shader. Its memory is unmapped when it is dropped.
pub struct Code {
    memory: Mmap,
    size: usize,
    starts: Vec<u32>,
    backend: Backend,
    layout: Layout,
    /// The preamble points to it.
    _runtime: Arc<Runtime>,
}

/// A function that is called in place of a shader, with one more argument.
#[derive(Clone, Copy)]
pub struct Detour {
    pub function: unsafe extern "C" fn(*const Call, *const ()),
    pub argument: *const (),
}

impl Code {
    pub(crate) fn load(
        object: Object,
        runtime: Arc<Runtime>,
        detour: Option<Detour>,
    ) -> io::Result<Self> {
        let size = object.machine_code.len();
        let tables_start = tables_start(size);
        let memory = map_executable(tables_start + object.tables.len(), |memory| {
            let start = memory.as_ptr() as u64;
            let arguments = [Arc::as_ptr(&runtime) as u64, start + tables_start as u64];
            let mut put =
                |at: usize, bytes: &[u8]| memory[at..][..bytes.len()].copy_from_slice(bytes);
            put(0, &jump(start + PREAMBLE_BYTES as u64, arguments));
            if let Some(Detour { function, argument }) = detour {
                put(
                    DETOUR_START,
                    &jump(function as usize as u64, [argument as u64, 0]),
                );
            }
            put(PREAMBLE_BYTES, object.machine_code);
            put(tables_start, object.tables);
        })?;
        Ok(Self {
            memory,
            size,
            starts: object.starts.into_owned(),
            backend: object.backend,
            layout: object.layout.into_owned(),
            _runtime: runtime,
        })
    }

    pub(crate) fn object(&self) -> Object<'_> {
        Object {
            backend: self.backend,
            machine_code: self.machine_code(),
            starts: Cow::Borrowed(&self.starts),
            tables: &self.memory[tables_start(self.size)..],
            layout: Cow::Borrowed(&self.layout),
        }
    }

    pub fn backend(&self) -> Backend {
        self.backend
    }

    /// The instructions, and then their constants.
    pub fn machine_code(&self) -> &[u8] {
        &self.memory[PREAMBLE_BYTES..][..self.size]
    }

    /// The bytes of machine code, with its constants.
    pub fn size(&self) -> usize {
        self.size
    }

    /// One line for each instruction. AArch64 is shown as hexadecimal words.
    pub fn disassemble(&self) -> String {
        disassembly::text(self.machine_code(), &self.starts)
    }

    pub(crate) fn machine_counts(&self) -> Option<MachineCounts> {
        MachineCounts::of(self.machine_code(), &self.starts)
    }

    /// A shader with barriers may be called with no more batches than its interface needs.
    pub fn into_shader(self, interface: Interface) -> Shader {
        Shader {
            entry: self.entry(),
            scratch_words: self.scratch_words(&interface),
            interface,
            code: Arc::new(self),
        }
    }

    pub(crate) fn scratch_words(&self, interface: &Interface) -> usize {
        self.layout.words(interface.batches_at_barrier())
    }

    /// It is valid while `self` is.
    pub(crate) fn entry(&self) -> ShaderFn {
        self.function_at(0)
    }

    /// The way into the detour that the code was loaded with.
    pub(crate) fn detour_entry(&self) -> ShaderFn {
        self.function_at(DETOUR_START)
    }

    fn function_at(&self, offset: usize) -> ShaderFn {
        // SAFETY: `load` put a jump of this signature at both offsets.
        unsafe { mem::transmute::<*const u8, ShaderFn>(self.memory[offset..].as_ptr()) }
    }
}

fn tables_start(code_size: usize) -> usize {
    (PREAMBLE_BYTES + code_size).next_multiple_of(64)
}

/// Sets the second and third arguments, and jumps to `target`.
#[cfg(target_arch = "x86_64")]
fn jump(target: u64, arguments: [u64; 2]) -> Vec<u8> {
    let (move_to_rsi, move_to_rdx, move_to_rax) = ([0x48, 0xbe], [0x48, 0xba], [0x48, 0xb8]);
    let jump_to_rax = [0xff, 0xe0];
    [
        &move_to_rsi[..],
        &arguments[0].to_le_bytes(),
        &move_to_rdx,
        &arguments[1].to_le_bytes(),
        &move_to_rax,
        &target.to_le_bytes(),
        &jump_to_rax,
    ]
    .concat()
}

/// Sets the second and third arguments, and jumps to `target`.
#[cfg(target_arch = "aarch64")]
fn jump(target: u64, arguments: [u64; 2]) -> Vec<u8> {
    let load = |register: u32, words_ahead: u32| 0x5800_0000 | words_ahead << 5 | register;
    let jump_to_x16 = 0xd61f_0200;
    let instructions = [load(1, 4), load(2, 5), load(16, 6), jump_to_x16].map(u32::to_le_bytes);
    let literals = [arguments[0], arguments[1], target].map(u64::to_le_bytes);
    [instructions.as_flattened(), literals.as_flattened()].concat()
}
