//! The loops around a program's body: over groups, over phases, and over batches.
//!
//! A batch that reaches a barrier notes which one in its frame, and gives way to the next batch.
//! While any batch waits, the loop over batches runs again, and each jumps back to its own barrier.

use super::{Emitter, values::Place};
use crate::{
    kernels::{Exchange, Runtime},
    scratch::{RESUME_POINT, record_bytes},
};
use cranelift_codegen::ir::{
    self as clif, BlockCall, InstBuilder, JumpTableData,
    condcodes::IntCC,
    types::{I32, I64},
};
use lanes::call::Call;
use spirv_lower::ir::Pointer;
use std::mem::offset_of;

/// The resume point of a batch that has run to its end.
pub const FINISHED: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub struct Batch {
    pub group: clif::Value,
    pub index: clif::Value,
    pub record: clif::Value,
    pub frame: Place,
}

#[derive(Clone, Copy)]
pub struct Loops {
    group_top: clif::Block,
    phase_top: clif::Block,
    batch_top: clif::Block,
    next_batch: clif::Block,
}

/// How a batch leaves a function at a barrier, and comes back.
#[derive(Clone, Copy)]
pub struct Resumption {
    /// Where it notes its resume point.
    place: Place,
    give_way: clif::Block,
    /// The blocks at which it starts or resumes, by resume point.
    table: clif::JumpTable,
    barriers_seen: u32,
}

impl Emitter<'_> {
    /// Finds the scratch memory, and fills in the exchange.
    pub(super) fn enter(&mut self, parameters: &[clif::Value]) {
        let (runtime, tables) = (parameters[1], parameters[2]);
        self.scratch = self.call_field(I64, offset_of!(Call, scratch));
        let trampoline =
            self.load_from(I64, Place(runtime, offset_of!(Runtime, trampoline) as u32));
        let zero = self.cursor.ins().iconst(I64, 0);
        let fields = [
            (runtime, offset_of!(Exchange, runtime)),
            (trampoline, offset_of!(Exchange, trampoline)),
            (tables, offset_of!(Exchange, tables)),
        ];
        let zeros = [0, 8, 16, 24].map(|offset| (zero, offset_of!(Exchange, zeros) + offset));
        for (value, offset) in fields.into_iter().chain(zeros) {
            self.store_to(value, self.exchange(offset));
        }
    }

    pub(super) fn batch(&self) -> Batch {
        self.batch
            .expect("the prologue uses nothing that belongs to a batch")
    }

    /// The function will have this many barriers.
    pub(super) fn begin_loops(&mut self, barriers: usize) {
        let group_top = self.new_block(&[I32, I64]);
        let phase_top = self.new_block(&[I32]);
        let batch_top = self.new_block(&[I32, I64]);
        let next_batch = self.new_block(&[]);

        let (zero, records) = (self.u32(0), self.call_field(I64, offset_of!(Call, records)));
        self.jump(group_top, &[zero, records]);
        let group_state = self.switch_to(group_top);
        let shared = self.pointer(Pointer::Shared);
        self.clear(Place(shared, 0), self.function.storage().shared_bytes);

        let zero = self.u32(0);
        self.jump(phase_top, &[zero]);
        let is_resuming = self.switch_to(phase_top)[0];
        let zero = self.u32(0);
        self.store_to(zero, self.exchange(offset_of!(Exchange, waiting)));

        self.jump(batch_top, &[zero, group_state[1]]);
        let batch_state = self.switch_to(batch_top);
        let mut frame = Place(self.scratch, self.layout.first_frame);
        if barriers > 0 {
            let batch = self.cursor.ins().uextend(I64, batch_state[0]);
            let distance = self
                .cursor
                .ins()
                .imul_imm_u(batch, i64::from(self.layout.frame_bytes));
            frame.0 = self.cursor.ins().iadd(frame.0, distance);
            let saved = self.load_from(I32, frame.plus(RESUME_POINT));
            let point = self.cursor.ins().imul(saved, is_resuming);
            self.resume(barriers, frame.plus(RESUME_POINT), point, next_batch);
        }
        self.clear(
            frame.plus(self.layout.first_array),
            self.layout.frame_bytes - self.layout.first_array,
        );

        self.expanded.clear();
        self.batch = Some(Batch {
            group: group_state[0],
            index: batch_state[0],
            record: batch_state[1],
            frame,
        });
        self.loops = Some(Loops {
            group_top,
            phase_top,
            batch_top,
            next_batch,
        });
    }

    /// Jumps to where the batch left off, and goes on with the code for one that is just starting.
    pub(super) fn resume(
        &mut self,
        barriers: usize,
        place: Place,
        point: clif::Value,
        give_way: clif::Block,
    ) {
        let blocks: Vec<_> = (0..=barriers).map(|_| self.new_block(&[])).collect();
        let pool = &mut self.cursor.func.dfg.value_lists;
        let targets: Vec<_> = blocks
            .iter()
            .map(|&block| BlockCall::new(block, [], pool))
            .collect();
        let table = JumpTableData::new(BlockCall::new(give_way, [], pool), &targets);
        let table = self.cursor.func.create_jump_table(table);

        self.cursor.ins().br_table(point, table);
        self.switch_to(blocks[0]);
        self.resumption = Some(Resumption {
            place,
            give_way,
            table,
            barriers_seen: 0,
        });
    }

    pub(super) fn barrier(&mut self) {
        let mut resumption = self.resumption.expect("the barriers were counted");
        resumption.barriers_seen += 1;
        self.resumption = Some(resumption);

        let point = self.u32(resumption.barriers_seen);
        self.store_to(point, resumption.place);
        self.store_to(point, self.exchange(offset_of!(Exchange, waiting)));
        self.jump(resumption.give_way, &[]);

        let graph = &self.cursor.func.dfg;
        let targets = graph.jump_tables[resumption.table].as_slice();
        self.switch_to(targets[resumption.barriers_seen as usize].block(&graph.value_lists));
        self.expanded.clear();
    }

    pub(super) fn end_loops(&mut self) {
        let (batch, storage) = (self.batch(), self.function.storage());
        let loops = self.loops.expect("the loops have begun");
        let has_barriers = self.resumption.is_some();
        if has_barriers {
            let finished = self.u32(FINISHED);
            self.store_to(finished, batch.frame.plus(RESUME_POINT));
        }
        self.jump(loops.next_batch, &[]);

        self.switch_to(loops.next_batch);
        let record = self.address_of(Place(batch.record, record_bytes(storage)));
        self.repeat(
            loops.batch_top,
            batch.index,
            offset_of!(Call, batch_count),
            record,
        );
        if has_barriers {
            let (waiting, resuming) = (
                self.load_from(I32, self.exchange(offset_of!(Exchange, waiting))),
                self.u32(1),
            );
            self.jump_if(waiting, loops.phase_top, &[resuming]);
        }
        self.repeat(
            loops.group_top,
            batch.group,
            offset_of!(Call, group_count),
            record,
        );
        self.cursor.ins().return_(&[]);
    }

    /// Goes back to `top` with the next index, while that is below a field of the `Call`.
    fn repeat(
        &mut self,
        top: clif::Block,
        index: clif::Value,
        count_field: usize,
        record: clif::Value,
    ) {
        let next = self.cursor.ins().iadd_imm_u(index, 1);
        let count = self.call_field(I32, count_field);
        let remains = self.cursor.ins().icmp(IntCC::UnsignedLessThan, next, count);
        self.jump_if(remains, top, &[next, record]);
    }
}
