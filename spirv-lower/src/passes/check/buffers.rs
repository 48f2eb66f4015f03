//! Loads, stores and atomics: their bounds, their device addresses, and whether what they read was
//! ever written.

use super::{
    Accessed, Checker, all, any, compare,
    descriptors::{Guard, approval},
};
use crate::{
    check::{Claim, GRANULE_BITS, MIX, Origin, POISON, Question, Verb, WINDOW_BITS},
    ir::{
        ALL_LANES, Access, Atomic, Binary, Builder, Compare, Conversion, Op, Pointer, Transfer,
        Type, Unary, Value,
    },
    passes::rewrite::Operands,
};
use std::ops::Range;

/// The places of the operands of an access, which has one offset before `scalarize`.
const MASK: usize = 0;
const BASE: usize = 1;
const LIMIT: usize = 2;
pub const OFFSET: usize = 3;

/// A load, store or atomic that is being copied.
pub struct Touch {
    /// In the source function.
    pub value: Value,
    pub op: Op,
    pub transfer: Transfer,
    pub operands: Operands,
    pub accessed: Accessed,
    /// A bit for each component that counts.
    pub used: u8,
}

impl Touch {
    pub fn verb(&self) -> Verb {
        match self.op {
            Op::Load(..) | Op::Atomic(_, Atomic::Load) => Verb::Read,
            Op::Store(_) | Op::Atomic(_, Atomic::Exchange) => Verb::Write,
            _ => Verb::Update,
        }
    }

    pub fn components(&self) -> impl Iterator<Item = usize> + use<> {
        let used = self.used;
        (0..4).filter(move |index| used >> index & 1 != 0)
    }

    /// The bytes from the first component that counts to the end of the last.
    fn bytes(&self) -> Range<u32> {
        let width = u32::from(self.transfer.width);
        self.used.trailing_zeros() * width..(self.used.ilog2() + 1) * width
    }

    fn address(&self, builder: &mut Builder, offset: Value) -> Value {
        let offset = builder.convert(Conversion::Unsigned, offset, Type::I64);
        builder.binary(Binary::Add, self.operands[BASE], offset)
    }

    fn offset_of(&self, builder: &mut Builder, byte: u32) -> Value {
        builder.binary_constant(Binary::Add, self.operands[OFFSET], byte.into())
    }

    /// Whether the components that count lie below the limit.
    pub fn is_inside(&self, builder: &mut Builder) -> Value {
        let last = u64::from(self.bytes().end - 1);
        let limit = builder.binary_constant(Binary::UMax, self.operands[LIMIT], last);
        let room = builder.binary_constant(Binary::Sub, limit, last);
        builder.compare(Compare::ULt, self.operands[OFFSET], room)
    }

    /// Reads the same place again, as integers.
    pub fn reload(&self, builder: &mut Builder) -> Vec<Value> {
        let ty = match self.transfer.width {
            8 => Type::I64,
            _ => Type::I32,
        };
        let op = Op::Load(self.transfer, Access::Normal);
        results(builder, op, ty, &self.operands[..=OFFSET])
    }
}

/// Adds an access, and gives what it reads.
fn results(builder: &mut Builder, op: Op, ty: Type, operands: &[Value]) -> Vec<Value> {
    let whole = builder.push(op, ty, operands);
    match op {
        Op::Load(transfer, _) => (0..transfer.count)
            .map(|index| builder.push(Op::Part(index), ty, &[whole]))
            .collect(),
        Op::Atomic(..) => vec![whole],
        _ => Vec::new(),
    }
}

/// Whether `bytes` at `address` are outside the window that is approved for its granule.
fn is_unapproved(builder: &mut Builder, address: Value, bytes: u32, bits: u32) -> Value {
    let granule = builder.binary_constant(Binary::LShr, address, bits.into());
    let key = builder.binary_constant(Binary::Mul, granule, MIX);
    let window = approval(builder, key);
    let start = builder.binary_constant(Binary::LShr, window, WINDOW_BITS.into());
    let length = builder.binary_constant(Binary::And, window, (1 << WINDOW_BITS) - 1);
    let first = builder.binary(Binary::Sub, address, start);
    let last = builder.binary_constant(Binary::Add, first, (bytes - 1).into());
    let ends = [first, last].map(|end| builder.compare(Compare::UGe, end, length));
    any(builder, &ends)
}

impl Checker<'_> {
    pub(super) fn access(&mut self, value: Value, transfer: Transfer) {
        let instruction = &self.function[value];
        let base = instruction.operands[BASE];
        let origin = match self.sources[base.index()] {
            Some(source) => Some(source.origin),
            None => (self.function[base].op == Op::Pointer(Pointer::Shared)
                && self.module.watches_faults())
            .then_some(Origin::Shared),
        };
        let used = match instruction.op {
            Op::Load(..) => self.used_parts[value.index()].max(1),
            _ => (1 << transfer.count) - 1,
        };
        let mut touch = Touch {
            value,
            op: instruction.op,
            transfer,
            operands: self.out.operands(value),
            accessed: self.accessed(base),
            used,
        };
        let results = match (origin, transfer.limited) {
            (Some(Origin::Shared), true) => self.shared_access(&touch),
            (Some(Origin::Descriptor), true) => {
                self.check_descriptor(&mut touch);
                self.check_bounds(&touch);
                self.checked_for_poison(&touch)
            }
            (Some(Origin::Address), false) => self.addressed_access(touch),
            (Some(Origin::Texel), _) => self.checked_for_poison(&touch),
            _ => return self.out.copy(value),
        };
        match instruction.op {
            Op::Load(..) => drop(self.parts.insert(value, results)),
            Op::Atomic(..) => self.out.replace(value, results[0]),
            _ => {}
        }
    }

    pub(super) fn carry_out(&mut self, touch: &Touch) -> Vec<Value> {
        let ty = self.function.type_of(touch.value);
        results(&mut self.out.builder, touch.op, ty, &touch.operands)
    }

    fn check_descriptor(&mut self, touch: &mut Touch) {
        let (base, limit) = (touch.operands[BASE], touch.operands[LIMIT]);
        let size = (self.out.builder).convert(Conversion::Unsigned, limit, Type::I64);
        let old = &self.function[touch.value].operands[BASE..=LIMIT];
        let guard = Guard {
            claim: Claim::Buffer,
            halves: [base, size],
            accessed: &touch.accessed,
            is_uniform: old.iter().all(|&part| self.shapes.is_uniform(part)),
        };
        touch.operands[BASE] = self.guard(&guard, None, base);
        touch.operands[LIMIT] = self.guard(&guard, None, limit);
    }

    fn check_bounds(&mut self, touch: &Touch) {
        let (builder, bytes) = (&mut self.out.builder, touch.bytes());
        let is_inside = touch.is_inside(builder);
        let conditions = [
            builder.unary(Unary::Not, is_inside),
            compare(builder, Compare::Ne, touch.operands[BASE], 0),
        ];
        let is_outside = all(builder, &conditions);
        let question = Question::OutsideBuffer {
            verb: touch.verb(),
            bytes: bytes.len() as u32,
        };
        self.ask(is_outside, &touch.accessed, question, |builder| {
            let offset = touch.offset_of(builder, bytes.start);
            vec![touch.operands[BASE], touch.operands[LIMIT], offset]
        });
    }

    /// The access runs in the lanes that the driver does not refuse.
    fn addressed_access(&mut self, mut touch: Touch) -> Vec<Value> {
        let builder = &mut self.out.builder;
        let bytes = u32::from(touch.transfer.width * touch.transfer.count);
        let address = touch.address(builder, touch.operands[OFFSET]);
        let (refused, zero) = (builder.variable(Type::I32), builder.u32(0));
        builder.set(refused, zero);
        let [coarse, fine] = GRANULE_BITS;
        let is_open = is_unapproved(builder, address, bytes, coarse);
        self.if_any(is_open, |this, _| {
            let builder = &mut this.out.builder;
            let is_still_open = is_unapproved(builder, address, bytes, fine);
            let is_open = all(builder, &[is_open, is_still_open]);
            let verb = touch.verb();
            let question = Question::Address { verb, bytes };
            let answer = this.ask(is_open, &touch.accessed, question, |_| vec![address]);
            this.out.builder.set(refused, answer);
        });

        let (builder, ty) = (&mut self.out.builder, self.function.type_of(touch.value));
        let refused = builder.get(refused);
        let allowed = builder.binary_constant(Binary::Xor, refused, ALL_LANES);
        let mask = builder.binary(Binary::And, touch.operands[MASK], allowed);
        let (zero, has_lanes) = (
            builder.constant(ty, 0),
            compare(builder, Compare::Ne, mask, 0),
        );
        let count = match touch.op {
            Op::Store(_) => 0,
            _ => touch.transfer.count,
        };
        let variables = Vec::from_iter((0..count).map(|_| builder.variable(ty)));
        variables.iter().for_each(|&it| builder.set(it, zero));
        builder.begin_if(has_lanes);
        touch.operands[MASK] = mask;
        let results = self.checked_for_poison(&touch);
        let builder = &mut self.out.builder;
        for (&variable, result) in variables.iter().zip(results) {
            builder.set(variable, result);
        }
        builder.end_if();
        variables.iter().map(|&it| builder.get(it)).collect()
    }

    /// Carries out the access, and asks about any component that it finds to be [`POISON`].
    fn checked_for_poison(&mut self, touch: &Touch) -> Vec<Value> {
        let read = self.carry_out(touch);
        if touch.verb() == Verb::Write {
            return read;
        }
        let (builder, width) = (&mut self.out.builder, u32::from(touch.transfer.width));
        // Each word that is compared, with its offset.
        let mut words = Vec::new();
        if width < 4 {
            // A byte or two say too little, so the word around them is read as well.
            let mut operands = touch.operands[..=OFFSET].to_vec();
            let offset = touch.offset_of(builder, touch.bytes().start);
            operands[OFFSET] = builder.binary_constant(Binary::And, offset, !3);
            let transfer = Transfer {
                width: 4,
                count: 1,
                ..touch.transfer
            };
            let op = Op::Load(transfer, Access::Normal);
            let word = results(builder, op, Type::I32, &operands)[0];
            words.push((word, operands[OFFSET]));
        } else {
            for index in touch.components() {
                let word = match width {
                    8 => builder.split(read[index])[0],
                    _ => builder.bitcast(read[index], Type::I32),
                };
                words.push((word, touch.offset_of(builder, index as u32 * width)));
            }
        }
        let is_poison = |&(word, _): &_| compare(builder, Compare::Eq, word, POISON.into());
        let found = Vec::from_iter(words.iter().map(is_poison));
        let conditions = [
            any(builder, &found),
            builder.push(Op::FromMask, Type::Bool, &[touch.operands[MASK]]),
        ];
        let is_unwritten = all(builder, &conditions);
        self.ask(is_unwritten, &touch.accessed, Question::Poison, |builder| {
            let mut first = words[0].1;
            for (&is_poison, &(_, offset)) in found.iter().zip(&words).rev() {
                first = builder.select(is_poison, offset, first);
            }
            vec![touch.address(builder, first)]
        });
        read
    }
}
