//! Blocks, loops and breaks, and the detours that an access takes when its fast path does not apply.
//! Each variable becomes parameters of the block at which it merges.

use super::{
    Lowering,
    pieces::{Pieces, Vector},
    scalar::Scalar,
    values::{Forms, element},
};
use crate::{
    structure::Point,
    wide::machine::{Block, Condition, GENERAL, MASK, Register, Size, VECTOR},
};
use regalloc2::RegClass;
use spirv_lower::ir::{Label, Type, Value};
use std::{iter, mem};

/// The registers in which a value crosses an edge.
#[derive(Clone, Copy)]
enum Carrier {
    Scalar,
    /// One vector of equal lanes.
    Splat,
    Vectors,
    Masks,
}

/// The cold block for when a fast path does not apply, once there is a way there.
#[derive(Default)]
pub struct Detour(Option<Block>);

impl Lowering<'_> {
    pub(super) fn begin_block(&mut self, label: Label) {
        self.declare(Point::After(label));
    }

    pub(super) fn begin_loop(&mut self, label: Label) {
        self.declare(Point::LoopTop(label));
        self.declare(Point::After(label));
        self.go_to(Point::LoopTop(label));
        self.arrive(Point::LoopTop(label));
    }

    pub(super) fn end(&mut self, label: Label) {
        if self.merges.is_reachable {
            self.go_to(self.merges.point_at_end(label));
        }
        self.arrive(Point::After(label));
    }

    pub(super) fn break_if(&mut self, condition: Value, label: Label) {
        if self.function.as_constant(condition) == Some(1) {
            return self.go_to(Point::After(label));
        }
        let condition = match self.is_own(condition) {
            true => self.test_for_empty_pair(self.function[condition].operands[0]),
            false => self.test(condition),
        };
        let next = self.out.branch(condition);
        self.go_to(Point::After(label));
        self.out.begin(next);
        self.merges.is_reachable = true;
    }

    pub(super) fn go_to_piece(&mut self, condition: Value, piece: u32) {
        if self.function.as_constant(condition) != Some(1) {
            let condition = self.test(condition);
            let next = self.out.branch(condition);
            self.out.jump_to_piece(piece);
            self.out.begin(next);
        } else if mem::take(&mut self.merges.is_reachable) {
            self.out.jump_to_piece(piece);
        }
    }

    /// The only condition that differs between paired batches is whether their mask is empty.
    fn test_for_empty_pair(&mut self, mask: Value) -> Condition {
        let mut masks = Pieces::new();
        self.each_twin(mask, |this| masks.extend(this.masks(mask)));
        self.test_for_none(&masks);
        Condition::Equal
    }

    fn carrier(&self, get: Value) -> Carrier {
        match (self.function.type_of(get), self.program.is_varying(get)) {
            (Type::Bool, true) => Carrier::Masks,
            (_, true) => Carrier::Vectors,
            (Type::F32 | Type::F64, false) => Carrier::Splat,
            _ if self.facts.is_mask(get) => Carrier::Masks,
            _ => Carrier::Scalar,
        }
    }

    fn classes(&self, get: Value) -> iter::RepeatN<RegClass> {
        let size = element(self.function.type_of(get));
        match self.carrier(get) {
            Carrier::Scalar => iter::repeat_n(GENERAL, 1),
            Carrier::Splat => iter::repeat_n(VECTOR, 1),
            Carrier::Masks if self.has_avx512() => iter::repeat_n(MASK, 1),
            Carrier::Masks | Carrier::Vectors => iter::repeat_n(VECTOR, self.piece_count(size)),
        }
    }

    fn pack(&mut self, get: Value, value: Value) -> Vec<Register> {
        let pieces = match self.carrier(get) {
            Carrier::Scalar => {
                let (scalar, ty) = (self.scalar(value), self.function.type_of(value));
                return vec![self.general(scalar, element(ty))];
            }
            Carrier::Splat | Carrier::Vectors => self.vectors(value),
            Carrier::Masks => self.masks(value),
        };
        let pieces = pieces.into_iter().take(self.classes(get).len());
        pieces.map(|piece| self.register(piece)).collect()
    }

    fn unpack(&self, get: Value, registers: &[Register]) -> Forms {
        let pieces: Pieces = registers.iter().copied().map(Vector::Register).collect();
        match self.carrier(get) {
            Carrier::Scalar => Forms::scalar(Scalar::Register(registers[0])),
            Carrier::Splat => {
                Forms::vectors(self.repeat(pieces[0], element(self.function.type_of(get))))
            }
            Carrier::Vectors => Forms::vectors(pieces),
            Carrier::Masks => Forms::masks(pieces),
        }
    }

    fn declare(&mut self, point: Point) {
        let mut classes = Vec::new();
        for get in self.merges.gets(point) {
            self.each_twin(get, |this| classes.extend(this.classes(get)));
        }
        let block = self.out.block(classes);
        self.merges.declare(point, block);
    }

    fn go_to(&mut self, point: Point) {
        let mut arguments = Vec::new();
        for (get, value) in self.merges.arguments(point) {
            self.each_twin(get, |this| arguments.extend(this.pack(get, value)));
        }
        self.out.jump(self.merges.block(point), arguments);
        self.merges.is_reachable = false;
    }

    fn arrive(&mut self, point: Point) {
        let mut parameters = self.out.begin(self.merges.block(point)).into_iter();
        for get in self.merges.gets(point) {
            self.each_twin(get, |this| {
                let own: Vec<_> = parameters.by_ref().take(this.classes(get).len()).collect();
                this.define(get, this.unpack(get, &own));
            });
        }
        self.merges.is_reachable = true;
    }

    pub(super) fn detour_if(&mut self, condition: Condition, detour: &mut Detour) {
        let block = *detour.0.get_or_insert_with(|| self.out.cold_block());
        self.out.jump_if(condition, block, Vec::new());
    }

    /// Ends a fast path that made `results`. Gives those, or what `slow` makes on the detour.
    pub(super) fn rejoin(
        &mut self,
        detour: Detour,
        results: Vec<Register>,
        slow: impl FnOnce(&mut Self) -> Vec<Register>,
    ) -> Vec<Register> {
        let Some(block) = detour.0 else {
            return results;
        };
        let merge = self.out.block(results.iter().map(|result| result.class()));
        self.out.jump(merge, results);
        self.out.begin(block);
        let results = slow(self);
        self.out.jump(merge, results);
        self.out.begin(merge)
    }

    /// [`Self::rejoin`] for varying values of 32 bits.
    pub(super) fn rejoin_vectors(
        &mut self,
        detour: Detour,
        results: Vec<Pieces>,
        slow: impl FnOnce(&mut Self) -> Vec<Pieces>,
    ) -> Vec<Pieces> {
        let flatten = |this: &mut Self, values: Vec<Pieces>| {
            let pieces = values.into_iter().flatten();
            pieces.map(|piece| this.register(piece)).collect()
        };
        let results = flatten(self, results);
        let merged = self.rejoin(detour, results, |this| {
            let results = slow(this);
            flatten(this, results)
        });
        let values = merged.chunks(self.piece_count(Size::Dword));
        values
            .map(|registers| registers.iter().copied().map(Vector::Register).collect())
            .collect()
    }
}
