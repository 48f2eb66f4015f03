//! Scatters and atomics, which go through the active lanes in order with scalar instructions.

use super::{
    Lowering,
    calls::{OFFSETS, column},
    control::Detour,
    memory::Site,
    pieces::{Pieces, Vector},
    scalar::Scalar,
    values::{Forms, element},
};
use crate::{
    kernels::{Kernel, Request},
    structure::is_exclusive,
    wide::machine::{Address, Condition, GENERAL, Operand::*, Purpose, Register, Size, Size::*},
};
use iced_x86::Mnemonic::*;
use lanes::LANES;
use spirv_lower::ir::{Atomic, Compare, Transfer, Type, Value};

#[derive(Clone, Copy)]
pub enum Lane {
    Fixed(u32),
    In(Register),
}

impl Lane {
    /// Its element of a column.
    fn within(self, column: Address, element: Size) -> Address {
        match self {
            Self::Fixed(lane) => column.plus(lane * element.bytes()),
            Self::In(register) => column.indexed(register, element.bytes()),
        }
    }
}

/// A base, whose offsets are in the exchange.
pub struct LaneAddresses(Address);

impl LaneAddresses {
    pub(super) fn of(&self, lowering: &mut Lowering, lane: Lane) -> Address {
        let offset = lowering.out.load(lane.within(OFFSETS, Dword), Dword);
        self.0.indexed(offset, 1)
    }
}

/// Where each lane finds its element of a value.
#[derive(Clone, Copy)]
enum Elements {
    Same(Register),
    Column(Address, Size),
}

impl Elements {
    fn of(self, lane: Lane) -> Scalar {
        match self {
            Self::Same(register) => Scalar::Register(register),
            Self::Column(column, element) => Scalar::Memory(lane.within(column, element)),
        }
    }
}

impl Lowering<'_> {
    pub(super) fn lane_addresses(&mut self, site: Site, offsets: &Pieces) -> LaneAddresses {
        self.store_pieces(OFFSETS, offsets);
        LaneAddresses(self.base_address(site))
    }

    fn elements(&mut self, value: Value, index: usize) -> Elements {
        let size = element(self.function.type_of(value));
        if self.program.is_varying(value) {
            self.spill(value, column(index));
            return Elements::Column(column(index), size);
        }
        let scalar = self.scalar(value);
        Elements::Same(self.general(scalar, size))
    }

    /// No instruction runs under an empty mask, so the loop needs no test at its top.
    fn each_lane(&mut self, site: Site, body: impl Fn(&mut Self, Lane)) {
        if self.is_full(site.operands.mask) && site.count() == 1 {
            return (0..LANES as u32).for_each(|lane| body(self, Lane::Fixed(lane)));
        }
        let mask = self.scalar(site.operands.mask);
        let (top, mask) = (self.out.block([GENERAL]), self.general(mask, Dword));
        self.out.jump(top, vec![mask]);
        let remaining = Use(self.out.begin(top)[0], Dword);
        let lane = self.out.define(Tzcnt, Dword, &[remaining]);
        body(self, Lane::In(lane));
        let rest = self.out.define(Blsr, Dword, &[remaining]);
        self.out.jump_if(Condition::NotEqual, top, vec![rest]);
    }

    pub(super) fn scatter(&mut self, site: Site) {
        let mut detour = Detour::default();
        let offsets = self.require_lanes(site, site.bytes(), &mut detour);
        let addresses = self.lane_addresses(site, &offsets);
        let values = site.operands.values.iter().enumerate();
        let components: Vec<_> = values
            .map(|(index, &value)| self.elements(value, index))
            .collect();
        self.each_lane(site, |this, lane| {
            let start = addresses.of(this, lane);
            for (index, component) in (0..).zip(&components) {
                let to = start.plus(index * site.width());
                this.store_scalar(to, Size::of(site.width()), component.of(lane));
            }
        });
        self.rejoin_store(detour, site);
    }

    pub(super) fn atomic(&mut self, value: Value, transfer: Transfer, op: Atomic) -> Forms {
        let (mut site, ty) = (self.site(value, transfer), self.function.type_of(value));
        if op != Atomic::CompareExchange {
            site.operands.values = &site.operands.values[..1];
        }
        let is_exclusive = is_exclusive(self.function, site.operands.base);
        let kernel = |this: &mut Self| {
            let details = Request::for_atomic(op, ty, transfer.width, is_exclusive);
            this.memory_kernel(Kernel::Atomic, details, site);
        };
        let is_short = op == Atomic::Add || (is_exclusive && op.operator().is_some());
        let is_word = ty == Type::I32 && transfer.width == 4;
        if is_short && is_word && transfer.limited && !self.is_scattered(site) {
            let mut detour = Detour::default();
            let offsets = self.require_lanes(site, site.bytes(), &mut detour);
            self.require_alignment(site, offsets.clone(), &mut detour);
            self.integer_atomic(value, site, op, &offsets);
            self.rejoin(detour, Vec::new(), |this| {
                kernel(this);
                Vec::new()
            });
        } else {
            kernel(self);
        }
        Forms::vectors(self.result_column(0, element(ty)))
    }

    fn require_alignment(&mut self, site: Site, offsets: Pieces, detour: &mut Detour) {
        let base = self.scalar(site.operands.base);
        let base = Use(self.general(base, Qword), Dword);
        self.out.push(Purpose::Flags, Test, &[base, Immediate(3)]);
        self.detour_if(Condition::NotEqual, detour);
        let aligned = self.each([offsets], |this, [offsets]| {
            let low_bits = this.binary(Vandps, offsets, Vector::word(3));
            this.compare(Compare::Eq, Dword, low_bits, Vector::ZERO)
        });
        let is_misaligned = self.test_for_gaps(&aligned);
        self.detour_if(is_misaligned, detour);
    }

    /// Leaves the old values in the first column, as the kernel does, if anything wants them.
    fn integer_atomic(&mut self, value: Value, site: Site, op: Atomic, offsets: &Pieces) {
        let addresses = self.lane_addresses(site, offsets);
        let operands = self.elements(site.operands.values[0], 1);
        let is_wanted = self.facts.use_count(value) > 0;
        if is_wanted {
            self.store_pieces(column(0), &self.repeat(Vector::ZERO, Dword));
        }
        let operator = op
            .operator()
            .filter(|_| is_exclusive(self.function, site.operands.base));
        self.each_lane(site, |this, lane| {
            let (address, operand) = (addresses.of(this, lane), operands.of(lane));
            let old = if let Some(operator) = operator {
                let old = this.out.load(address, Dword);
                let new = this.scalar_binary(operator, Dword, Scalar::Register(old), operand);
                this.store_scalar(address, Dword, new.expect("it is an operator of integers"));
                old
            } else {
                let (old, operand) = (this.out.register(GENERAL), this.general(operand, Dword));
                let operands = [Memory(address, Dword), Update(old, operand, Dword), Lock];
                this.out.push(Purpose::Effect, Xadd, &operands);
                old
            };
            if is_wanted {
                this.out.store(lane.within(column(0), Dword), Dword, old);
            }
        });
    }
}
