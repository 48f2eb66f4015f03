//! How values are held in registers and slots, and the conversions between those forms.

use super::Emitter;
use crate::{
    kernels::Exchange,
    scratch::{BATCH_SLOTS, CALL_SLOTS, record_offset},
};
use cranelift_codegen::ir::{
    self as clif, Endianness, InstBuilder, MemFlagsData, condcodes::IntCC, types,
};
use lanes::call::Call;
use smallvec::{SmallVec, smallvec};
use spirv_lower::ir::{ALL_LANES, Op, Pointer, Slot, Type, Value};
use std::mem::offset_of;

pub type Vectors = SmallVec<[clif::Value; 8]>;

pub const VECTOR_BYTES: u32 = 16;
/// For memory that the driver laid out.
pub const ALIGNED: MemFlagsData = MemFlagsData::trusted();
/// For memory that a shader addresses.
pub const UNALIGNED: MemFlagsData = MemFlagsData::new().with_notrap();

#[derive(Clone, Debug)]
pub enum Lowered {
    /// A uniform value. A Boolean is a byte that is 0 or 1.
    Scalar(clif::Value),
    /// A varying value. A Boolean has 32 equal bits in each lane.
    Vectors(Vectors),
    /// A varying Boolean, with one bit for each lane. It stays in whichever form it was made in.
    Mask(clif::Value),
}

/// A base register and a displacement.
#[derive(Clone, Copy, Debug)]
pub struct Place(pub clif::Value, pub u32);

impl Place {
    pub fn plus(self, bytes: u32) -> Self {
        Self(self.0, self.1 + bytes)
    }
}

pub fn scalar_type(ty: Type) -> clif::Type {
    match ty {
        Type::Bool => types::I8,
        Type::I32 => types::I32,
        Type::I64 => types::I64,
        Type::F32 => types::F32,
        Type::F64 => types::F64,
    }
}

pub fn vector_type(ty: Type) -> clif::Type {
    match ty {
        Type::Bool | Type::I32 => types::I32X4,
        Type::I64 => types::I64X2,
        Type::F32 => types::F32X4,
        Type::F64 => types::F64X2,
    }
}

pub fn vector_count(ty: Type) -> usize {
    if ty.bits() == 64 { 8 } else { 4 }
}

impl Emitter<'_> {
    /// A leaf is made afresh, so that it never holds a register for long.
    pub(super) fn lowered(&mut self, value: Value) -> Lowered {
        let ty = self.function.type_of(value);
        Lowered::Scalar(match self.function[value].op {
            Op::Constant(bits) => match ty {
                Type::F32 => self.cursor.ins().f32const(f32::from_bits(bits as u32)),
                Type::F64 => self.cursor.ins().f64const(f64::from_bits(bits)),
                _ => self.cursor.ins().iconst(scalar_type(ty), bits as i64),
            },
            Op::LaneIndex => return Lowered::Vectors(self.lane_constants(|lane| lane)),
            Op::BatchIndex => self.batch().index,
            Op::GroupIndex => self.batch().group,
            Op::Pointer(pointer) => self.pointer(pointer),
            Op::Read(slot @ Slot::Input(_)) => return self.read(value, slot),
            _ => {
                return self
                    .result(value)
                    .cloned()
                    .expect("a value is made before its use");
            }
        })
    }

    pub(super) fn pointer(&mut self, pointer: Pointer) -> clif::Value {
        let place = match pointer {
            Pointer::Call => return self.call,
            Pointer::Shared => return self.call_field(types::I64, offset_of!(Call, shared)),
            Pointer::Outputs => {
                return self.call_field(types::I64, offset_of!(Call, values.blocks.outputs));
            }
            Pointer::Array(array) => self.batch().frame.plus(self.layout.arrays[array.index()]),
            Pointer::Signals => {
                let runtime = self.exchange(offset_of!(Exchange, runtime));
                let runtime = Place(self.load_from(types::I64, runtime), 0);
                let field = runtime.plus(offset_of!(crate::kernels::Runtime, signals) as u32);
                return self.load_from(types::I64, field);
            }
            Pointer::Table(table) => {
                let tables =
                    self.load_from(types::I64, self.exchange(offset_of!(Exchange, tables)));
                Place(tables, self.layout.tables[table.index()])
            }
        };
        self.address_of(place)
    }

    pub(super) fn scalar(&mut self, value: Value) -> clif::Value {
        match self.lowered(value) {
            Lowered::Scalar(scalar) => scalar,
            _ => unreachable!("the analysis found this value to be uniform"),
        }
    }

    pub(super) fn vectors(&mut self, value: Value) -> Vectors {
        let ty = self.function.type_of(value);
        if let Some(bits) = self.function.as_constant(value) {
            let words = match ty {
                Type::Bool => [(bits as u32).wrapping_neg(); 4],
                Type::I32 | Type::F32 => [bits as u32; 4],
                Type::I64 | Type::F64 => [0, 32, 0, 32].map(|shift| (bits >> shift) as u32),
            };
            return smallvec![self.vector_constant(vector_type(ty), words); vector_count(ty)];
        }
        match self.lowered(value) {
            Lowered::Vectors(vectors) => vectors,
            Lowered::Mask(_) => self.expand(self.mask_source(value)),
            Lowered::Scalar(mut scalar) => {
                if ty == Type::Bool {
                    scalar = self.all_or_none(scalar);
                }
                smallvec![self.cursor.ins().splat(vector_type(ty), scalar); vector_count(ty)]
            }
        }
    }

    fn mask_source(&self, value: Value) -> Value {
        let instruction = &self.function[value];
        if instruction.op == Op::FromMask {
            instruction.operands[0]
        } else {
            value
        }
    }

    /// The Boolean vectors for a mask, which is either an `I32` or a Boolean in that form.
    pub(super) fn expand(&mut self, mask: Value) -> Vectors {
        if let Some(vectors) = self.expanded.get(&mask) {
            return vectors.clone();
        }
        let (Lowered::Scalar(bits) | Lowered::Mask(bits)) = self.lowered(mask) else {
            unreachable!("a mask is uniform");
        };
        let bits = self.cursor.ins().splat(types::I32X4, bits);
        let lane_bits = self.lane_constants(|lane| 1 << lane).into_iter();
        let vectors: Vectors = lane_bits
            .map(|lane_bit| {
                let own = self.cursor.ins().band(bits, lane_bit);
                self.cursor.ins().icmp(IntCC::Equal, own, lane_bit)
            })
            .collect();
        self.expanded.insert(mask, vectors.clone());
        vectors
    }

    /// A Boolean, with one bit for each lane.
    pub(super) fn mask(&mut self, value: Value) -> clif::Value {
        match self.lowered(value) {
            Lowered::Mask(bits) => bits,
            Lowered::Scalar(scalar) => {
                let all = self.all_or_none(scalar);
                self.cursor.ins().band_imm_u(all, ALL_LANES as i64)
            }
            Lowered::Vectors(vectors) => {
                let low = self.cursor.ins().snarrow(vectors[0], vectors[1]);
                let high = self.cursor.ins().snarrow(vectors[2], vectors[3]);
                let bytes = self.cursor.ins().snarrow(low, high);
                self.cursor.ins().vhigh_bits(types::I32, bytes)
            }
        }
    }

    fn all_or_none(&mut self, boolean: clif::Value) -> clif::Value {
        let wide = self.cursor.ins().uextend(types::I32, boolean);
        self.cursor.ins().ineg(wide)
    }

    pub(super) fn is_full(&self, mask: Value) -> bool {
        self.function.as_constant(mask) == Some(ALL_LANES)
    }

    /// The registers in which a value crosses an edge or rests in a slot.
    pub(super) fn pack(&mut self, value: Value, as_varying: bool) -> Vectors {
        match (self.function.type_of(value), as_varying) {
            (_, false) => smallvec![self.scalar(value)],
            (Type::Bool, true) => smallvec![self.mask(value)],
            (_, true) => self.vectors(value),
        }
    }

    /// The type and number of the registers that [`Self::pack`] gives.
    pub(super) fn packed_form(&self, value: Value) -> (clif::Type, usize) {
        match (self.function.type_of(value), self.program.is_varying(value)) {
            (ty, false) => (scalar_type(ty), 1),
            (Type::Bool, true) => (types::I32, 1),
            (ty, true) => (vector_type(ty), vector_count(ty)),
        }
    }

    pub(super) fn unpack(&self, value: Value, registers: &[clif::Value]) -> Lowered {
        match registers {
            &[bits] if self.program.is_varying(value) => Lowered::Mask(bits),
            &[scalar] => Lowered::Scalar(scalar),
            vectors => Lowered::Vectors(vectors.into()),
        }
    }

    fn slot_place(&self, slot: Slot) -> Place {
        match slot {
            Slot::Call(offset) => Place(self.scratch, CALL_SLOTS + offset),
            Slot::Batch(offset) => self.batch().frame.plus(BATCH_SLOTS + offset),
            _ => Place(
                self.batch().record,
                record_offset(slot, self.function.storage()),
            ),
        }
    }

    pub(super) fn read(&mut self, value: Value, slot: Slot) -> Lowered {
        let place = self.slot_place(slot);
        if let (Slot::Call(_) | Slot::Batch(_), (ty, 1)) = (slot, self.packed_form(value)) {
            let register = self.load_from(ty, place);
            return self.unpack(value, &[register]);
        }
        Lowered::Vectors(self.load_vectors(self.function.type_of(value), place))
    }

    pub(super) fn write(&mut self, write: Value, slot: Slot) {
        let [mask, value] = [0, 1].map(|index| self.function[write].operands[index]);
        let place = self.slot_place(slot);
        let mut registers = match slot {
            Slot::Call(_) | Slot::Batch(_) => self.pack(value, self.program.is_varying(write)),
            _ => self.vectors(value),
        };
        if !self.is_full(mask) {
            let active = self.expand(mask);
            let old = self.load_vectors(self.function.type_of(value), place);
            registers = (0..old.len())
                .map(|index| self.blend(active[index], registers[index], old[index]))
                .collect();
        }
        self.store_vectors(&registers, place);
    }

    pub(super) fn exchange(&self, offset: usize) -> Place {
        Place(self.scratch, offset as u32)
    }

    pub(super) fn call_field(&mut self, ty: clif::Type, offset: usize) -> clif::Value {
        self.load_from(ty, Place(self.call, offset as u32))
    }

    pub(super) fn address_of(&mut self, place: Place) -> clif::Value {
        self.cursor.ins().iadd_imm_u(place.0, i64::from(place.1))
    }

    pub(super) fn load_from(&mut self, ty: clif::Type, place: Place) -> clif::Value {
        self.cursor.ins().load(ty, ALIGNED, place.0, place.1 as i32)
    }

    pub(super) fn store_to(&mut self, value: clif::Value, place: Place) {
        self.cursor
            .ins()
            .store(ALIGNED, value, place.0, place.1 as i32);
    }

    pub(super) fn load_vectors(&mut self, ty: Type, place: Place) -> Vectors {
        let places = (0..vector_count(ty) as u32).map(|index| place.plus(index * VECTOR_BYTES));
        places
            .map(|place| self.load_from(vector_type(ty), place))
            .collect()
    }

    pub(super) fn store_vectors(&mut self, vectors: &[clif::Value], place: Place) {
        for (index, &vector) in (0..).zip(vectors) {
            self.store_to(vector, place.plus(index * VECTOR_BYTES));
        }
    }

    /// Stores every lane of a value, whatever its form.
    pub(super) fn spill(&mut self, value: Value, place: Place) {
        let vectors = self.vectors(value);
        self.store_vectors(&vectors, place);
    }

    pub(super) fn u32(&mut self, value: u32) -> clif::Value {
        self.cursor.ins().iconst(types::I32, i64::from(value))
    }

    pub(super) fn vector_constant(&mut self, ty: clif::Type, words: [u32; 4]) -> clif::Value {
        let bytes = words.map(u32::to_le_bytes);
        let constant = self
            .cursor
            .func
            .dfg
            .constants
            .insert(bytes.as_flattened().into());
        self.cursor.ins().vconst(ty, constant)
    }

    pub(super) fn lane_constants(&mut self, word: impl Fn(u32) -> u32) -> Vectors {
        let quads = (0..4).map(|quad| [0, 1, 2, 3].map(|lane| word(4 * quad + lane)));
        quads
            .map(|words| self.vector_constant(types::I32X4, words))
            .collect()
    }

    pub(super) fn register_type(&self, register: clif::Value) -> clif::Type {
        self.cursor.func.dfg.value_type(register)
    }

    pub(super) fn cast(&mut self, register: clif::Value, ty: clif::Type) -> clif::Value {
        if self.register_type(register) == ty {
            return register;
        }
        let flags = MemFlagsData::new().with_endianness(Endianness::Little);
        self.cursor.ins().bitcast(ty, flags, register)
    }

    /// Chooses between two vectors by a third whose lanes are all ones or all zeros.
    pub(super) fn blend(
        &mut self,
        condition: clif::Value,
        if_true: clif::Value,
        if_false: clif::Value,
    ) -> clif::Value {
        let ty = self.register_type(if_true);
        if !self.target.has_blend() {
            let condition = self.cast(condition, ty);
            return self.cursor.ins().bitselect(condition, if_true, if_false);
        }
        let [condition, if_true, if_false] =
            [condition, if_true, if_false].map(|vector| self.cast(vector, types::I32X4));
        let chosen = self.cursor.ins().blendv(condition, if_true, if_false);
        self.cast(chosen, ty)
    }
}
