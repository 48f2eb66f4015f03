//! How a shader lays out `Call::scratch`: the [`Exchange`], the prologue's slots, then the frames.
//!
//! A frame holds what belongs to one batch. With barriers each batch of a group has its own, and
//! otherwise they share one. Keeping all this off the stack lets shaders run on small threads.

use crate::kernels::Exchange;
use lanes::{Word, interface::LIVE_SLOT};
use serde::{Deserialize, Serialize};
use spirv_lower::{
    ir::{Op, Pointer, Slot, Storage},
    passes::Program,
};

pub const WORD_BYTES: u32 = size_of::<Word>() as u32;

pub const CALL_SLOTS: u32 = size_of::<Exchange>() as u32;
/// Where in its frame a batch notes the barrier at which it waits.
pub const RESUME_POINT: u32 = 0;
/// Where Cranelift's code notes the piece that a batch runs next, and the barrier in that piece.
pub const NEXT_PIECE: u32 = 8;
pub const PIECE_RESUME_POINT: u32 = 12;
pub const BATCH_SLOTS: u32 = WORD_BYTES;

/// Where in a record the live mask, an input or an output lies.
pub fn record_offset(slot: Slot, storage: &Storage) -> u32 {
    let word = match slot {
        Slot::Input(index) => 1 + index,
        Slot::Output(index) => 1 + storage.input_count + index,
        _ => LIVE_SLOT as u32,
    };
    word * WORD_BYTES
}

pub fn record_bytes(storage: &Storage) -> u32 {
    u32::from(storage.has_records) * (1 + storage.input_count + storage.output_count) * WORD_BYTES
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Layout {
    pub barriers: usize,
    pub first_frame: u32,
    pub frame_bytes: u32,
    /// Where in a frame the arrays begin. They fill the rest of it.
    pub first_array: u32,
    /// The offset in a frame of each array that is used.
    pub arrays: Vec<u32>,
    /// The offset of each table from the first.
    pub tables: Vec<u32>,
}

impl Layout {
    pub fn of(program: &Program) -> Self {
        let (function, storage) = (program.function(), program.function().storage());
        let mut array_bytes = vec![0; storage.arrays.len()];
        let mut barriers = 0;
        for (_, instruction) in function.iter() {
            match instruction.op {
                Op::Barrier => barriers += 1,
                Op::Pointer(Pointer::Array(array)) => {
                    array_bytes[array.index()] = storage.arrays[array.index()] * WORD_BYTES;
                }
                _ => {}
            }
        }
        let first_array = (BATCH_SLOTS + program.batch_bytes()).next_multiple_of(WORD_BYTES);
        Self {
            barriers,
            first_frame: (CALL_SLOTS + program.call_bytes()).next_multiple_of(WORD_BYTES),
            frame_bytes: first_array + array_bytes.iter().sum::<u32>(),
            first_array,
            arrays: offsets(first_array, array_bytes.into_iter()),
            tables: offsets(0, storage.tables.iter().map(|table| 4 * table.len() as u32)),
        }
    }

    /// The offset of the table of sites, which a watched shader has last.
    pub fn sites(&self) -> u32 {
        self.tables.last().copied().unwrap_or(0)
    }

    /// The length of the scratch memory, for groups of `batches` batches.
    pub fn words(&self, batches: usize) -> usize {
        let frames = if self.barriers > 0 { batches.max(1) } else { 1 };
        (self.first_frame as usize + frames * self.frame_bytes as usize) / WORD_BYTES as usize
    }
}

fn offsets(first: u32, sizes: impl Iterator<Item = u32>) -> Vec<u32> {
    sizes
        .scan(first, |next, size| {
            Some(std::mem::replace(next, *next + size))
        })
        .collect()
}
