//! Shared memory and barriers.
//!
//! Each cell of shared memory has two *stamps* after the shader's own variables, which say who last
//! wrote it and who read it, and after how many barriers. Like the rest, they start as zero in each
//! workgroup. Two accesses race if they are by different invocations, one of them writes, and no
//! barrier lies between them. A write that changes nothing is let pass.
//!
//! | Bits of a stamp | |
//! |---|---|
//! | 0 to 9 | The invocation, whose first four bits are its lane |
//! | 10 | A write was atomic, or a read was by several lanes |
//! | 11 to 17 | The subgroup barriers since the last workgroup barrier |
//! | 18 to 31 | The workgroup barriers, plus one |
//!
//! Neither count wraps. Once one is full, the races that it would tell apart are not looked for.

use super::{
    Accessed, Checker, Source, all, any,
    buffers::{OFFSET, Touch},
    compare,
};
use crate::{
    check::{Mark, Origin, Question, Verb},
    ir::{
        Access, Address, Binary, Builder, Compare, Function, Op, Pointer, Type, Unary, Value,
        Variable,
    },
    passes::{rewrite::Rewriter, shape::Shape},
};
use lanes::{LANES, Word, interface::Interface};

const INVOCATION: u64 = 0x3ff;
const BATCH: u64 = 0x3f0;
const FLAG: u64 = 0x400;
const STEP_SHIFT: u64 = 11;
const LAST_STEP: u64 = 0x7f;
const PHASE_SHIFT: u64 = 18;
const LAST_PHASE: u64 = 0x3fff;

pub struct Shadow {
    /// The bytes that one stamp stands for, which is the narrowest access.
    cell_bytes: u32,
    /// Where the stamps of writes and of reads start, and the size of each list.
    writes: u32,
    reads: u32,
    list_bytes: u32,
    /// Where each batch says at which barrier it waits. Even and odd barriers have a list each.
    tickets: u32,
    pub end: u32,
    batches: u32,
    is_zeroed: bool,
    /// False if atomics may order the accesses, which stamps cannot follow.
    finds_races: bool,
    has_subgroup_barriers: bool,
    /// The counts of workgroup barriers and of subgroup barriers.
    phase: Variable,
    step: Variable,
    /// The ticket for the barrier that comes next, and where its list starts.
    waiting: Option<[Value; 2]>,
}

impl Shadow {
    pub(super) fn plan(
        function: &Function,
        marks: &[Mark],
        sources: &[Option<Source>],
        interface: &Interface,
        out: &mut Rewriter,
    ) -> Self {
        let has = |wanted: fn(&Mark) -> bool| marks.iter().any(wanted);
        let is_shared = |value: Value| {
            let base = function[value].operands[1];
            sources[base.index()].is_some_and(|source| source.origin == Origin::Shared)
                || function[base].op == Op::Pointer(Pointer::Shared)
        };
        let (mut cell_bytes, mut uses_atomic_results) = (4, false);
        for (value, instruction) in function.iter() {
            if let Op::Load(transfer, _) | Op::Store(transfer) | Op::Atomic(transfer, _) =
                instruction.op
                && is_shared(value)
            {
                cell_bytes = cell_bytes.min(transfer.width.into());
            }
            uses_atomic_results |= (instruction.operands.iter())
                .any(|&it| matches!(function[it].op, Op::Atomic(..)) && is_shared(it));
        }
        let aligned = |bytes: u32| bytes.next_multiple_of(size_of::<Word>() as u32);
        let writes = aligned(interface.shared_bytes);
        let list_bytes = writes / cell_bytes * 4;
        let (batches, tickets) = (
            interface.batches_at_barrier() as u32,
            writes + 2 * list_bytes,
        );
        let has_barriers = has(|mark| matches!(mark, Mark::WorkgroupBarrier));
        let is_needed = has_barriers || has(|mark| matches!(mark, Mark::Origin(Origin::Shared, _)));
        Self {
            cell_bytes,
            writes,
            reads: writes + list_bytes,
            list_bytes,
            tickets,
            end: match is_needed {
                true => tickets + aligned(2 * 4 * batches),
                false => interface.shared_bytes,
            },
            batches,
            is_zeroed: has(|mark| matches!(mark, Mark::ZeroedShared)),
            finds_races: !(uses_atomic_results && has(|mark| matches!(mark, Mark::Ordering))),
            has_subgroup_barriers: has(|mark| matches!(mark, Mark::SubgroupBarrier)),
            phase: out.builder.variable(Type::I32),
            step: out.builder.variable(Type::I32),
            waiting: None,
        }
    }

    /// The stamp of an access by `lane`.
    fn stamp(&self, builder: &mut Builder, lane: Value) -> Value {
        let (phase, step) = (builder.get(self.phase), builder.get(self.step));
        let phase = builder.binary_constant(Binary::UMin, phase, LAST_PHASE - 1);
        let phase = builder.binary_constant(Binary::Add, phase, 1);
        let batch = builder.batch_index();
        let fields = [(phase, PHASE_SHIFT), (step, STEP_SHIFT), (batch, 4)];
        let mut stamp = builder.u32(0);
        for (field, shift) in fields {
            let shifted = builder.binary_constant(Binary::Shl, field, shift);
            stamp = builder.binary(Binary::Or, stamp, shifted);
        }
        builder.binary(Binary::Or, stamp, lane)
    }

    /// Whether nothing orders two accesses, and they differ in the bits of `who`.
    fn clash(&self, builder: &mut Builder, [old, new]: [Value; 2], who: u64) -> Value {
        let difference = builder.binary(Binary::Xor, old, new);
        let differs = |builder: &mut Builder, op, bits| {
            let part = builder.binary_constant(Binary::And, difference, bits);
            compare(builder, op, part, 0)
        };
        let (phase, step) = (builder.get(self.phase), builder.get(self.step));
        let mut conditions = vec![
            builder.bool(self.finds_races),
            compare(builder, Compare::ULt, phase, LAST_PHASE - 1),
            compare(builder, Compare::ULt, difference, 1 << PHASE_SHIFT),
            differs(builder, Compare::Ne, who),
        ];
        if self.has_subgroup_barriers {
            let same_step = [
                differs(builder, Compare::Eq, LAST_STEP << STEP_SHIFT),
                compare(builder, Compare::ULt, step, LAST_STEP),
            ];
            let ways = [
                all(builder, &same_step),
                differs(builder, Compare::Ne, BATCH),
            ];
            conditions.push(any(builder, &ways));
        }
        all(builder, &conditions)
    }

    fn address(builder: &mut Builder, start: u32, bytes: u32, offset: Value) -> Address {
        let shared = builder.shared_base();
        Address {
            base: builder.binary_constant(Binary::Add, shared, start.into()),
            offset,
            limit: Some(builder.u32(bytes)),
        }
    }

    /// Each cell that an access touches.
    fn cells(&self, builder: &mut Builder, touch: &Touch) -> Vec<Cell> {
        let width = u32::from(touch.transfer.width);
        let mut cells = Vec::new();
        for component in touch.components() {
            for byte in (0..width).step_by(self.cell_bytes as usize) {
                let byte = u64::from(component as u32 * width + byte);
                let offset = builder.binary_constant(Binary::Add, touch.operands[OFFSET], byte);
                let at = builder.binary_constant(Binary::Mul, offset, (4 / self.cell_bytes).into());
                let [write, read] = [self.writes, self.reads]
                    .map(|start| Self::address(builder, start, self.list_bytes, at));
                cells.push(Cell {
                    component,
                    offset,
                    write,
                    read,
                });
            }
        }
        cells
    }
}

/// Part of an access, with the places of its stamps.
struct Cell {
    component: usize,
    offset: Value,
    write: Address,
    read: Address,
}

fn load(builder: &mut Builder, address: Address) -> Value {
    builder.load(address, 4, Type::I32, 1, Access::Normal)[0]
}

impl Checker<'_> {
    pub(super) fn shared_access(&mut self, touch: &Touch) -> Vec<Value> {
        let builder = &mut self.out.builder;
        let (cells, lane) = (self.shadow.cells(builder, touch), builder.lane_index());
        let own = self.shadow.stamp(builder, lane);
        let offset = self.function[touch.value].operands[OFFSET];
        for cell in &cells {
            match touch.op {
                Op::Load(..) => self.before_read(touch, cell, own, self.shapes.is_uniform(offset)),
                _ => self.before_write(touch, cell, own),
            }
        }
        let results = self.carry_out(touch);
        let are_apart = matches!(self.shapes.shape(offset), Shape::Affine(affine)
            if affine.run == LANES as u32 && affine.stride != 0);
        if matches!(touch.op, Op::Store(_)) && !are_apart {
            for cell in &cells {
                // Of lanes that write one cell at once, only the last finds its own stamp there.
                let builder = &mut self.out.builder;
                let last = load(builder, cell.write);
                let was_overtaken = self.shadow.clash(builder, [last, own], INVOCATION);
                let wrote = builder.bool(true);
                self.race(touch, cell, was_overtaken, [last, wrote]);
            }
        }
        results
    }

    fn before_read(&mut self, touch: &Touch, cell: &Cell, own: Value, is_uniform: bool) {
        let builder = &mut self.out.builder;
        let (written, read) = (load(builder, cell.write), load(builder, cell.read));
        let races = self.shadow.clash(builder, [written, own], INVOCATION);
        // One stamp for all the lanes keeps the store of it scalar.
        let reader = if is_uniform {
            let everywhere = builder.bool(true);
            let lanes = builder.ballot(everywhere);
            let below = builder.binary_constant(Binary::Sub, lanes, 1);
            let others = builder.binary(Binary::And, lanes, below);
            let is_alone = compare(builder, Compare::Eq, others, 0);
            let (lane, several) = (
                builder.unary(Unary::PopCount, below),
                builder.u32(FLAG as u32),
            );
            let who = builder.select(is_alone, lane, several);
            self.shadow.stamp(builder, who)
        } else {
            own
        };
        // An earlier reader stays, since a write by this one would race with it.
        let stays = self
            .shadow
            .clash(builder, [read, reader], INVOCATION | FLAG);
        let reader = builder.select(stays, read, reader);
        builder.store(cell.read, 4, &[reader]);
        let wrote = builder.bool(true);
        self.check_written(touch, cell, written);
        self.race(touch, cell, races, [written, wrote]);
    }

    fn before_write(&mut self, touch: &Touch, cell: &Cell, mut own: Value) {
        let (builder, verb) = (&mut self.out.builder, touch.verb());
        let (written, read) = (load(builder, cell.write), load(builder, cell.read));
        let mut after_write = self.shadow.clash(builder, [written, own], INVOCATION);
        let mut after_read = self.shadow.clash(builder, [read, own], INVOCATION | FLAG);
        if matches!(touch.op, Op::Atomic(..)) {
            let flag = builder.binary_constant(Binary::And, written, FLAG);
            let was_plain = compare(builder, Compare::Eq, flag, 0);
            after_write = all(builder, &[after_write, was_plain]);
            own = builder.binary_constant(Binary::Or, own, FLAG);
        }
        match verb {
            Verb::Read => after_read = builder.bool(false),
            _ => builder.store(cell.write, 4, &[own]),
        }
        let races = any(builder, &[after_write, after_read]);
        let other = builder.select(after_write, written, read);
        if verb != Verb::Write {
            self.check_written(touch, cell, written);
        }
        self.race(touch, cell, races, [other, after_write]);
    }

    fn check_written(&mut self, touch: &Touch, cell: &Cell, stamp: Value) {
        if self.shadow.is_zeroed {
            return;
        }
        let is_blank = compare(&mut self.out.builder, Compare::Eq, stamp, 0);
        self.if_any(is_blank, |this, _| {
            let builder = &mut this.out.builder;
            let conditions = [is_blank, touch.is_inside(builder)];
            let (is_due, question) = (all(builder, &conditions), Question::UnwrittenShared);
            this.ask(is_due, &touch.accessed, question, |_| vec![cell.offset]);
        });
    }

    /// Reports a race with the access that left the stamp `other`.
    fn race(&mut self, touch: &Touch, cell: &Cell, clashes: Value, [other, wrote]: [Value; 2]) {
        self.if_any(clashes, |this, _| {
            let builder = &mut this.out.builder;
            let mut conditions = vec![clashes, touch.is_inside(builder)];
            if matches!(touch.op, Op::Store(_)) {
                let old = touch.reload(builder)[cell.component];
                let new = touch.operands[OFFSET + 1 + cell.component];
                let new = builder.bitcast(new, builder.type_of(old));
                conditions.push(builder.compare(Compare::Ne, old, new));
            }
            let (is_due, question) = (all(builder, &conditions), Question::Race(touch.verb()));
            this.ask(is_due, &touch.accessed, question, |builder| {
                let (one, zero) = (builder.u32(1), builder.u32(0));
                vec![
                    cell.offset,
                    builder.binary_constant(Binary::And, other, INVOCATION | FLAG),
                    builder.select(wrote, one, zero),
                ]
            });
        });
    }

    pub(super) fn subgroup_barrier(&mut self) {
        let builder = &mut self.out.builder;
        let step = builder.get(self.shadow.step);
        let step = builder.binary_constant(Binary::Add, step, 1);
        let step = builder.binary_constant(Binary::UMin, step, LAST_STEP);
        builder.set(self.shadow.step, step);
    }

    /// `exists` is true in the lanes that hold an invocation, which must all be here.
    pub(super) fn before_barrier(&mut self, mark: u32, exists: Value) {
        let (builder, shadow) = (&mut self.out.builder, &mut self.shadow);
        let (here, expected) = (
            builder.ballot(exists),
            builder.push(Op::ToMask, Type::I32, &[exists]),
        );
        let is_partial = builder.compare(Compare::Ne, here, expected);
        let (phase, zero) = (builder.get(shadow.phase), builder.u32(0));
        let phase = builder.binary_constant(Binary::Add, phase, 1);
        builder.set(shadow.phase, phase);
        builder.set(shadow.step, zero);
        if shadow.batches > 1 {
            let ticket = builder.binary_constant(Binary::Shl, phase, 16);
            let ticket = builder.binary_constant(Binary::Add, ticket, u64::from(mark) + 1);
            let parity = builder.binary_constant(Binary::And, phase, 1);
            let list = builder.binary_constant(Binary::Mul, parity, shadow.batches.into());
            let batch = builder.batch_index();
            let address = shadow.ticket(builder, list, batch);
            builder.store(address, 4, &[ticket]);
            shadow.waiting = Some([ticket, list]);
        }
        self.divergent_barrier(is_partial);
    }

    /// Each batch sees that the next has waited at the same barrier. The last looks at the first.
    pub(super) fn after_barrier(&mut self) {
        let Some([ticket, list]) = self.shadow.waiting.take() else {
            return;
        };
        let builder = &mut self.out.builder;
        let batch = builder.batch_index();
        let next = builder.binary_constant(Binary::Add, batch, 1);
        let next = builder.binary_constant(Binary::URem, next, self.shadow.batches.into());
        let address = self.shadow.ticket(builder, list, next);
        let theirs = load(builder, address);
        let differs = builder.compare(Compare::Ne, theirs, ticket);
        self.divergent_barrier(differs);
    }

    fn divergent_barrier(&mut self, condition: Value) {
        let question = Question::DivergentBarrier;
        self.ask(condition, &Accessed::default(), question, |_| Vec::new());
    }
}

impl Shadow {
    fn ticket(&self, builder: &mut Builder, list: Value, batch: Value) -> Address {
        let index = builder.binary(Binary::Add, list, batch);
        let offset = builder.binary_constant(Binary::Mul, index, 4);
        Self::address(builder, self.tickets, 2 * 4 * self.batches, offset)
    }
}
