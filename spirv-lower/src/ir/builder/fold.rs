//! Constant folding and algebraic simplification. No rule changes a result, so floats are never
//! reassociated or fused.

use super::Builder;
use crate::ir::{
    ALL_LANES, Access, Binary, Compare, Conversion, Instruction, Op, Pointer, Type, Unary, Value,
    evaluate,
};
use lanes::call::{Call, Resources};
use smallvec::SmallVec;
use std::mem::offset_of;

impl Builder {
    /// A simpler value that equals the instruction. Otherwise, leaves it in its canonical form.
    pub(super) fn fold(&mut self, instruction: &mut Instruction) -> Option<Value> {
        let (op, ty) = (instruction.op, instruction.ty);
        let operands = instruction.operands.as_mut_slice();
        if let Some(bits) = self.evaluate(op, ty, operands) {
            return Some(self.constant(ty, bits));
        }
        match (op, &*operands) {
            (Op::Mask, _) => self.mask,
            (Op::Get(variable), _) => self.forwarded(variable),
            (Op::Unary(op), &[value]) => self.fold_unary(op, value),
            (Op::Binary(op), &[left, right]) => {
                let rank = |value| (self.as_constant(value).is_some(), value);
                if op.is_commutative() && rank(left) > rank(right) {
                    operands.swap(0, 1);
                }
                self.fold_binary(op, operands[0], operands[1])
            }
            (Op::Fma, &[a, b, addend]) => {
                let one = Some(evaluate::from_float(ty, 1.0));
                let mut orders = [[a, b], [b, a]].into_iter();
                let [term, _] = orders.find(|&[_, factor]| self.as_constant(factor) == one)?;
                Some(self.binary(Binary::FAdd, term, addend))
            }
            (Op::Compare(op), &[left, right]) => self.fold_compare(op, left, right),
            (Op::Select, &[condition, a, b]) => self.fold_select(condition, a, b),
            (Op::Convert(_) | Op::Bitcast, &[value]) if self.type_of(value) == ty => Some(value),
            (Op::Bitcast, &[value]) => self.operand_of(Op::Bitcast, value),
            (Op::Convert(_), &[value]) if ty == Type::I32 && self.type_of(value) == Type::I64 => {
                let narrow = self.operand_of(Op::Convert(Conversion::Unsigned), value)?;
                (self.type_of(narrow) == ty).then_some(narrow)
            }
            (Op::ToMask, &[value]) => self.fold_to_mask(value),
            (Op::FromMask, &[mask]) => match self.as_constant(mask) {
                Some(0) => Some(self.bool(false)),
                Some(ALL_LANES) => Some(self.bool(true)),
                _ => self.operand_of(Op::ToMask, mask),
            },
            (Op::Swizzle(_) | Op::Shuffle, &[value, ..]) if self.as_constant(value).is_some() => {
                Some(value)
            }
            (Op::Swizzle(sources), &[value]) if sources == [sources[0]; 16] => {
                let lane = self.u32(sources[0].into());
                Some(self.shuffle(value, lane))
            }
            (Op::Shuffle, &[value, lane]) if self.function[value].op == Op::LaneIndex => {
                Some(self.binary_constant(Binary::And, lane, 15))
            }
            (Op::Load(transfer, Access::Invariant), &[_, base, _, offset, ..]) => {
                let is_safe = match transfer.limited {
                    true => self.is_fixed_address(base),
                    false => self.is_call_data(base) && self.as_constant(offset).is_some(),
                };
                if is_safe {
                    // With no tie to the mask, the load is free to move.
                    operands[0] = self.constant(Type::I32, ALL_LANES);
                }
                None
            }
            (Op::Image(..), &[_, view, _, ref level @ ..]) if op.is_pure() => {
                let is_constant = level.iter().all(|&word| self.as_constant(word).is_some());
                if is_constant && self.fixed_load(view).is_some() {
                    operands[0] = self.constant(Type::I32, ALL_LANES);
                }
                None
            }
            _ => None,
        }
    }

    fn evaluate(&self, op: Op, ty: Type, operands: &[Value]) -> Option<u64> {
        let source = self.type_of(*operands.first()?);
        let constants = operands.iter().map(|&operand| self.as_constant(operand));
        let bits: SmallVec<[u64; 4]> = constants.collect::<Option<_>>()?;
        Some(match op {
            Op::Unary(op) => evaluate::unary(op, ty, bits[0]),
            Op::Binary(op) => evaluate::binary(op, ty, bits[0], bits[1]),
            Op::Compare(op) => evaluate::compare(op, source, bits[0], bits[1]).into(),
            Op::Fma => evaluate::fma(ty, bits[0], bits[1], bits[2]),
            Op::Convert(conversion) if source != ty => {
                evaluate::convert(conversion, source, ty, bits[0])
            }
            Op::Bitcast => bits[0],
            Op::ToMask => bits[0] * ALL_LANES,
            _ => return None,
        })
    }

    /// How a value was made. Once its construct has ended, its lanes may come from different
    /// executions, so nothing is known.
    fn definition(&self, value: Value) -> Option<(Op, &[Value])> {
        let instruction = &self.function[value];
        self.in_scope(value)
            .then_some((instruction.op, &instruction.operands))
    }

    fn operand_of(&self, op: Op, value: Value) -> Option<Value> {
        let (found, operands) = self.definition(value)?;
        (found == op).then(|| operands[0])
    }

    /// Splits a value into an operator, its left operand and a constant.
    fn with_constant(&self, value: Value) -> Option<(Binary, Value, u64)> {
        match self.definition(value)? {
            (Op::Binary(op), &[left, right]) => Some((op, left, self.as_constant(right)?)),
            _ => None,
        }
    }

    fn fold_unary(&mut self, op: Unary, value: Value) -> Option<Value> {
        match (op, self.definition(value)?) {
            (Unary::Not | Unary::FNeg, (Op::Unary(inner), &[value])) if inner == op => Some(value),
            (Unary::Not, (Op::Compare(compare), &[left, right])) => {
                Some(self.compare(compare.negated()?, left, right))
            }
            _ => None,
        }
    }

    fn fold_binary(&mut self, op: Binary, left: Value, right: Value) -> Option<Value> {
        use Binary::*;
        let ty = self.type_of(left);
        if let Some(bits) = self.as_constant(right) {
            return match ty.is_float() {
                true => self.fold_float_constant(op, left, bits),
                false => self.fold_integer_constant(op, left, bits),
            };
        }
        match op {
            And | Or | SMin | SMax | UMin | UMax if left == right => Some(left),
            Sub | Xor if left == right => Some(self.constant(ty, 0)),
            Add => {
                // Constants float to the top of a sum, so neighbouring addresses share the rest.
                let (mut terms, mut sum) = ([left, right], 0u64);
                for term in &mut terms {
                    if let Some((Add, inner, bits)) = self.with_constant(*term) {
                        (*term, sum) = (inner, sum.wrapping_add(bits));
                    }
                }
                (terms != [left, right]).then(|| {
                    let rest = self.binary(Add, terms[0], terms[1]);
                    self.binary_constant(Add, rest, sum)
                })
            }
            _ => None,
        }
    }

    fn fold_float_constant(&mut self, op: Binary, left: Value, bits: u64) -> Option<Value> {
        let ty = self.type_of(left);
        let value = evaluate::to_float(ty, bits);
        let is_power_of_two = value.to_bits() << 12 == 0 && (1e-30..1e30).contains(&value.abs());
        match op {
            Binary::FMul | Binary::FDiv if value == 1.0 => Some(left),
            Binary::FDiv if is_power_of_two => Some(self.binary_constant(
                Binary::FMul,
                left,
                evaluate::from_float(ty, 1.0 / value),
            )),
            _ => None,
        }
    }

    fn fold_integer_constant(&mut self, op: Binary, left: Value, bits: u64) -> Option<Value> {
        use Binary::*;
        let ty = self.type_of(left);
        let (width, ones) = (u64::from(ty.bits()), ty.ones());
        let log2 = bits.is_power_of_two().then(|| u64::from(bits.ilog2()));
        let (op, left, bits) = match (op, self.with_constant(left)) {
            (Add | Or | Xor | Shl | LShr | AShr | UMax, _) if bits == 0 => return Some(left),
            (And | UMin, _) if bits == ones => return Some(left),
            (SDiv, _) if bits == 1 => return Some(left),
            (Mul | And | UMin, _) if bits == 0 => return Some(self.constant(ty, 0)),
            (Or, _) if bits == ones => return Some(self.constant(ty, ones)),
            (Xor, _) if bits == ones => return Some(self.unary(Unary::Not, left)),
            (Shl | LShr | AShr, _) if bits >= width => (op, left, bits % width),
            (Sub, _) => (Add, left, bits.wrapping_neg()),
            (Mul, _) if log2.is_some() => (Shl, left, log2?),
            (UDiv, _) if log2.is_some() => (LShr, left, log2?),
            (URem, _) if log2.is_some() => (And, left, bits - 1),
            (_, Some((inner, value, first))) if inner == op && op.is_associative() => {
                (op, value, evaluate::binary(op, ty, first, bits))
            }
            (Shl | LShr, Some((inner, value, first))) if inner == op && first + bits < width => {
                (op, value, first + bits)
            }
            (LShr, Some((Shl, value, first))) if first == bits => (And, value, ones >> bits),
            (And, _) if bits & ALL_LANES == ALL_LANES && self.is_mask(left) => return Some(left),
            (And, Some((Shl, _, count))) if bits >> count == 0 => {
                return Some(self.constant(ty, 0));
            }
            (Mul | Shl, Some((Add, value, term))) => {
                let scaled = self.binary_constant(op, value, bits);
                (Add, scaled, evaluate::binary(op, ty, term, bits))
            }
            _ => return None,
        };
        Some(self.binary_constant(op, left, bits))
    }

    fn fold_compare(&mut self, op: Compare, left: Value, right: Value) -> Option<Value> {
        let ty = self.type_of(left);
        if ty == Type::Bool {
            let differ = self.binary(Binary::Xor, left, right);
            return Some(self.binary_constant(Binary::Xor, differ, (op == Compare::Eq).into()));
        }
        if left == right && ty.is_integer() {
            return Some(self.bool(evaluate::compare(op, ty, 0, 0)));
        }
        // A Boolean that was widened and is now tested again.
        let bits = self.as_constant(right)?;
        let (Op::Select, &[condition, a, b]) = self.definition(left)? else {
            return None;
        };
        let arms = [self.as_constant(a)?, self.as_constant(b)?];
        let [a, b] = arms.map(|arm| self.bool(evaluate::compare(op, ty, arm, bits)));
        Some(self.select(condition, a, b))
    }

    fn fold_select(&mut self, condition: Value, a: Value, b: Value) -> Option<Value> {
        if let Some(bits) = self.as_constant(condition) {
            return Some(if bits != 0 { a } else { b });
        }
        if a == b {
            return Some(a);
        }
        if let Some(opposite) = self.operand_of(Op::Unary(Unary::Not), condition) {
            return Some(self.select(opposite, b, a));
        }
        if self.type_of(a) != Type::Bool {
            return None;
        }
        let opposite = self.unary(Unary::Not, condition);
        Some(match (self.as_constant(a), self.as_constant(b)) {
            (Some(1), _) => self.binary(Binary::Or, condition, b),
            (_, Some(1)) => self.binary(Binary::Or, opposite, a),
            _ => {
                let a = self.binary(Binary::And, condition, a);
                let b = self.binary(Binary::And, opposite, b);
                self.binary(Binary::Or, a, b)
            }
        })
    }

    /// Whether a value is known to have no bits beyond those of the lanes.
    fn is_mask(&self, value: Value) -> bool {
        let value = match self.with_constant(value) {
            Some((Binary::Xor, opposite, ALL_LANES)) => opposite,
            _ => value,
        };
        self.function[value].op == Op::ToMask
    }

    fn fold_to_mask(&mut self, value: Value) -> Option<Value> {
        let opposite = self.operand_of(Op::Unary(Unary::Not), value)?;
        let mask = self.push(Op::ToMask, Type::I32, &[opposite]);
        Some(self.binary_constant(Binary::Xor, mask, ALL_LANES))
    }

    /// The base and constant offset of the movable load that gave a value.
    fn fixed_load(&self, value: Value) -> Option<(Value, u64)> {
        let (Op::Part(index), &[load]) = self.definition(value)? else {
            return None;
        };
        let (Op::Load(transfer, Access::Invariant), &[mask, base, _, offset]) =
            self.definition(load)?
        else {
            return None;
        };
        self.as_constant(mask)?;
        Some((
            base,
            self.as_constant(offset)? + u64::from(index * transfer.width),
        ))
    }

    /// Whether an address is that of the `Call`, its `Resources` or their sets, which are always
    /// readable.
    fn is_call_data(&self, mut base: Value) -> bool {
        let is_call = |value| self.function[value].op == Op::Pointer(Pointer::Call);
        let mut fields = SmallVec::<[usize; 2]>::new();
        while fields.len() < 2
            && let Some((from, at)) = self.fixed_load(base)
        {
            fields.insert(0, at as usize);
            base = from;
        }
        let to_sets = [offset_of!(Call, resources), offset_of!(Resources, sets)];
        is_call(base) && to_sets.starts_with(&fields)
    }

    /// Whether an address is reached from the `Call` with no computed index. One that was picked by
    /// an index may be a stale descriptor that only the control flow around it keeps a shader from.
    fn is_fixed_address(&self, base: Value) -> bool {
        let base = match self.with_constant(base) {
            Some((Binary::Add, start, _)) => start,
            _ => base,
        };
        matches!(self.function[base].op, Op::Pointer(_)) || self.fixed_load(base).is_some()
    }
}
