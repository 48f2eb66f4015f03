//! The forms in which a value is at hand, the conversions between them, and slots.
//!
//! What lies in memory that does not change, such as an input, a constant or a result of the
//! prologue, is not loaded until an instruction takes it, and mostly as that instruction's operand.

use super::{
    Lowering,
    pieces::{Pieces, Vector},
    scalar::Scalar,
};
use crate::{
    kernels::{Exchange, Runtime},
    scratch::{BATCH_SLOTS, CALL_SLOTS, record_offset},
    wide::{
        frame::{Local, scratch},
        machine::{Address, Operand::*, Purpose, Size},
    },
};
use iced_x86::Mnemonic::*;
use spirv_lower::ir::{ALL_LANES, Op, Pointer, Slot, Type, Value};
use std::mem::offset_of;

/// At least one of these is there.
#[derive(Clone, Default)]
pub struct Forms {
    /// Only of a uniform value. A Boolean is 0 or 1.
    pub scalar: Option<Scalar>,
    pub vectors: Pieces,
    /// Of a Boolean, or of an `I32` with a bit for each lane.
    pub masks: Pieces,
}

impl Forms {
    pub fn scalar(scalar: Scalar) -> Self {
        Self {
            scalar: Some(scalar),
            ..Self::default()
        }
    }

    pub fn vectors(vectors: Pieces) -> Self {
        Self {
            vectors,
            ..Self::default()
        }
    }

    pub fn masks(masks: Pieces) -> Self {
        Self {
            masks,
            ..Self::default()
        }
    }
}

/// The size of a scalar, or of one lane.
pub fn element(ty: Type) -> Size {
    if ty.bits() == 64 {
        Size::Qword
    } else {
        Size::Dword
    }
}

impl Lowering<'_> {
    /// A scalar is broadcast here, outside the loops that use it. If none does, that is pruned.
    pub(super) fn define(&mut self, value: Value, mut forms: Forms) {
        let ty = self.function.type_of(value);
        if let Some(scalar @ Scalar::Register(_)) = forms.scalar
            && forms.vectors.is_empty()
            && ty != Type::Bool
        {
            forms.vectors = self.splat(scalar, element(ty));
        }
        let key = self.key(value);
        self.forms[key] = forms;
    }

    pub(super) fn forms(&mut self, value: Value) -> Forms {
        Forms::scalar(match self.function[value].op {
            Op::Constant(bits) => Scalar::Constant(bits),
            Op::LaneIndex => return Forms::vectors(self.lane_constants(|lane| lane)),
            Op::BatchIndex => Scalar::Memory(Local::Batch.address()),
            Op::GroupIndex => Scalar::Memory(Local::Group.address()),
            Op::Pointer(pointer) => self.pointer(pointer),
            Op::Read(slot @ Slot::Input(_)) => return self.read(value, slot),
            _ => return self.forms[self.key(value)].clone(),
        })
    }

    fn pointer(&mut self, pointer: Pointer) -> Scalar {
        let layout = self.frame.layout;
        Scalar::Address(match pointer {
            Pointer::Call => return Scalar::Memory(Local::Call.address()),
            Pointer::Outputs => return Scalar::Memory(Local::Outputs.address()),
            Pointer::Shared => self.frame.shared(),
            Pointer::Array(array) => self.frame.batch().plus(layout.arrays[array.index()]),
            Pointer::Signals => {
                let runtime = scratch(offset_of!(Exchange, runtime));
                let runtime = Address::new(self.out.load(runtime, Size::Qword), 0);
                let field = runtime.plus(offset_of!(Runtime, signals) as u32);
                return Scalar::Register(self.out.load(field, Size::Qword));
            }
            Pointer::Table(table) => {
                let tables = self.out.load(Local::Tables.address(), Size::Qword);
                Address::new(tables, 0).plus(layout.tables[table.index()])
            }
        })
    }

    /// A uniform value.
    pub(super) fn scalar(&mut self, value: Value) -> Scalar {
        let (forms, ty) = (self.forms(value), self.function.type_of(value));
        if let Some(scalar) = forms.scalar {
            return scalar;
        }
        if let Some(&vector) = forms.vectors.first() {
            let (size, source) = (element(ty), Use(self.register(vector), Size::Xmm));
            let mnemonic = if size == Size::Qword { Vmovq } else { Vmovd };
            return Scalar::Register(self.out.define(mnemonic, size, &[source]));
        }
        let bits = self.bits_of_masks(&forms.masks);
        Scalar::Register(match ty {
            Type::Bool => self.out.update(And, Size::Dword, bits, &[Immediate(1)]),
            _ => bits,
        })
    }

    /// A Boolean has 32 equal bits in each lane.
    pub(super) fn vectors(&mut self, value: Value) -> Pieces {
        let ty = self.function.type_of(value);
        if ty == Type::Bool {
            let masks = self.masks(value);
            return self.words_of_masks(masks);
        }
        let vectors = self.forms(value).vectors;
        if !vectors.is_empty() {
            return vectors;
        }
        let scalar = self.scalar(value);
        self.splat(scalar, element(ty))
    }

    /// A Boolean, or the low 16 bits of an `I32`.
    pub(super) fn masks(&mut self, value: Value) -> Pieces {
        let masks = self.forms(value).masks;
        if !masks.is_empty() {
            return masks;
        }
        let bits = match (self.function.type_of(value), self.scalar(value)) {
            (Type::Bool, Scalar::Constant(bit)) => Scalar::Constant(bit * ALL_LANES),
            (Type::Bool, bit) => {
                let bit = self.general(bit, Size::Dword);
                Scalar::Register(self.out.update(Neg, Size::Dword, bit, &[]))
            }
            (_, bits) => bits,
        };
        self.masks_of_bits(bits)
    }

    pub(super) fn is_full(&self, mask: Value) -> bool {
        self.function.as_constant(mask) == Some(ALL_LANES)
    }

    fn slot_address(&self, slot: Slot) -> Address {
        match slot {
            Slot::Call(offset) => scratch((CALL_SLOTS + offset) as usize),
            Slot::Batch(offset) => self.frame.batch().plus(BATCH_SLOTS + offset),
            _ => (self.frame.record(self.twin)).plus(record_offset(slot, self.frame.storage)),
        }
    }

    pub(super) fn read(&mut self, value: Value, slot: Slot) -> Forms {
        let (address, ty) = (self.slot_address(slot), self.function.type_of(value));
        if !self.program.is_varying(value) {
            return Forms::scalar(Scalar::Memory(address));
        }
        let in_place = self.in_memory(address, element(ty));
        match (slot, ty) {
            (Slot::Call(_) | Slot::Batch(_), Type::Bool) => {
                Forms::masks(self.masks_of_bits(Scalar::Memory(address)))
            }
            (_, Type::Bool) => Forms::masks(self.masks_of_words(in_place)),
            (Slot::Live | Slot::Output(_), _) => Forms::vectors(self.loaded(in_place)),
            _ => Forms::vectors(in_place),
        }
    }

    pub(super) fn write(&mut self, write: Value, slot: Slot) {
        let [mask, value] = [0, 1].map(|index| self.function[write].operands[index]);
        let (address, ty) = (self.slot_address(slot), self.function.type_of(value));
        let is_private = matches!(slot, Slot::Call(_) | Slot::Batch(_));
        if is_private && !self.program.is_varying(write) {
            let scalar = self.scalar(value);
            self.store_scalar(address, element(ty), scalar);
        } else if is_private && ty == Type::Bool {
            let masks = self.masks(value);
            let bits = self.bits_of_masks(&masks);
            self.out.store(address, Size::Dword, bits);
        } else if self.is_full(mask) {
            self.spill(value, address);
        } else {
            let (masks, vectors) = (self.masks(mask), self.vectors(value));
            for (index, (mask, vector)) in (0..).zip(masks.into_iter().zip(vectors)) {
                let address = address.plus(index * self.width.bytes());
                self.store_exclusively(address, self.width, mask, vector);
            }
        }
    }

    /// Changes the lanes of `mask`. The others may be rewritten with what they hold.
    pub(super) fn store_exclusively(&mut self, to: Address, size: Size, mask: Vector, new: Vector) {
        let (mask, new) = (self.register(mask), self.register(new));
        if self.has_avx512() {
            let operands = [Memory(to, size), Use(new, size), Under(mask)];
            return self.out.push(Purpose::Effect, Vmovups, &operands);
        }
        let old = self.out.load(to, size);
        let sources = [old, new, mask].map(|register| Use(register, size));
        let merged = self.out.define(Vblendvps, size, &sources);
        self.out.store(to, size, merged);
    }

    /// Stores every lane of a value, whatever its form.
    pub(super) fn spill(&mut self, value: Value, address: Address) {
        let vectors = self.vectors(value);
        self.store_pieces(address, &vectors);
    }
}
