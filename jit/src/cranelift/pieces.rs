//! A long program as one function for each piece, and a main function that calls them.
//!
//! A piece notes in the batch's frame which one is to run next, and returns. At a barrier it notes
//! its own resume point instead, and the main function waits as if at a barrier of its own. The code
//! has no relocations, so it ends with each piece's distance from that end, where the tables begin.

use super::{
    Emitter, calls,
    schedule::{Batch, FINISHED},
    values::Place,
};
use crate::{
    kernels::Exchange,
    scratch::{NEXT_PIECE, PIECE_RESUME_POINT},
};
use cranelift_codegen::{
    ir::{
        self as clif, InstBuilder,
        condcodes::IntCC,
        types::{I32, I64},
    },
    isa::CallConv,
};
use spirv_lower::{
    ir::{Op, Value},
    passes::Piece,
};
use std::mem::offset_of;

/// The `Call`, the scratch memory, and the batch's group, index, record and frame.
pub const PARAMETERS: [clif::Type; 6] = [I64, I64, I32, I32, I64, I64];

const ALIGNMENT: usize = 64;

/// Appends a function, and gives its start.
pub fn append(code: &mut Vec<u8>, function: &[u8]) -> u32 {
    let start = code.len().next_multiple_of(ALIGNMENT);
    code.resize(start, 0);
    code.extend(function);
    start as u32
}

/// Ends the code with the distances of the pieces that begin at `starts`, last to first.
pub fn append_distances(code: &mut Vec<u8>, starts: &[u32]) {
    let end = (code.len() + size_of_val(starts)).next_multiple_of(ALIGNMENT);
    code.resize(end - size_of_val(starts), 0);
    for start in starts.iter().rev() {
        code.extend((end as u32 - start).to_le_bytes());
    }
}

impl Emitter<'_> {
    /// `body` is the number of the first piece after the prologue.
    pub(super) fn main_function(&mut self, body: u32) {
        let zero = self.u32(0);
        let before_any = Batch {
            group: zero,
            index: zero,
            record: self.scratch,
            frame: Place(self.scratch, self.layout.first_frame),
        };
        self.run_pieces(0, before_any, false);
        self.begin_loops(self.layout.barriers.min(1));
        self.run_pieces(body, self.batch(), self.layout.barriers > 0);
        self.end_loops();
    }

    fn run_pieces(&mut self, first: u32, batch: Batch, may_wait: bool) {
        let (top, done) = (self.new_block(&[]), self.new_block(&[]));
        self.note_next_piece(batch.frame, first);
        self.jump(top, &[]);
        self.switch_to(top);
        let piece = self.load_from(I32, batch.frame.plus(NEXT_PIECE));
        let finished = self.u32(FINISHED);
        let is_finished = self.cursor.ins().icmp(IntCC::Equal, piece, finished);
        self.jump_if(is_finished, done, &[]);

        let address = self.address_of_piece(piece);
        let signature = calls::signature(CallConv::SystemV, &PARAMETERS);
        let signature = self.cursor.func.import_signature(signature);
        let (call, scratch, frame) = (self.call, self.scratch, self.address_of(batch.frame));
        let arguments = [call, scratch, batch.group, batch.index, batch.record, frame];
        self.cursor
            .ins()
            .call_indirect(signature, address, &arguments);
        if may_wait {
            let point = self.load_from(I32, batch.frame.plus(PIECE_RESUME_POINT));
            let zero = self.u32(0);
            let goes_on = self.cursor.ins().icmp(IntCC::Equal, point, zero);
            self.jump_if(goes_on, top, &[]);
            self.barrier();
        }
        self.jump(top, &[]);
        self.switch_to(done);
    }

    fn address_of_piece(&mut self, piece: clif::Value) -> clif::Value {
        let end = self.load_from(I64, self.exchange(offset_of!(Exchange, tables)));
        let count = self.cursor.ins().iadd_imm_u(piece, 1);
        let count = self.cursor.ins().uextend(I64, count);
        let bytes = self.cursor.ins().imul_imm_u(count, 4);
        let entry = self.cursor.ins().isub(end, bytes);
        let distance = self.load_from(I32, Place(entry, 0));
        let distance = self.cursor.ins().uextend(I64, distance);
        self.cursor.ins().isub(end, distance)
    }

    pub(super) fn piece_function(&mut self, piece: &Piece, batch: Batch) {
        let exit = self.new_block(&[]);
        self.batch = Some(batch);
        self.merges.is_reachable = true;
        let is_barrier = |&value: &Value| self.function[value].op == Op::Barrier;
        if let barriers @ 1.. = piece.values().filter(is_barrier).count() {
            let place = batch.frame.plus(PIECE_RESUME_POINT);
            let point = self.load_from(I32, place);
            self.resume(barriers, place, point, exit);
        }
        let mut next = piece.number + 1;
        for value in piece.values() {
            match self.function[value].op {
                Op::EndPrologue => next = FINISHED,
                Op::Goto(target) => self.go_to_piece(self.function[value].operands[0], target),
                _ => self.instruction(value),
            }
        }
        if self.merges.is_reachable {
            self.note_next_piece(batch.frame, if piece.is_last { FINISHED } else { next });
            self.jump(exit, &[]);
        }
        self.switch_to(exit);
        self.cursor.ins().return_(&[]);
    }

    fn go_to_piece(&mut self, condition: Value, target: u32) {
        let mut otherwise = None;
        if self.function.as_constant(condition) != Some(1) {
            let (taken, next) = (self.new_block(&[]), self.new_block(&[]));
            let condition = self.scalar(condition);
            self.cursor.ins().brif(condition, taken, &[], next, &[]);
            self.switch_to(taken);
            otherwise = Some(next);
        } else if !self.merges.is_reachable {
            return;
        }
        self.note_next_piece(self.batch().frame, target);
        self.cursor.ins().return_(&[]);
        self.merges.is_reachable = otherwise.is_some();
        if let Some(next) = otherwise {
            self.switch_to(next);
        }
    }

    fn note_next_piece(&mut self, frame: Place, piece: u32) {
        for (number, offset) in [(piece, NEXT_PIECE), (0, PIECE_RESUME_POINT)] {
            let number = self.u32(number);
            self.store_to(number, frame.plus(offset));
        }
    }
}
