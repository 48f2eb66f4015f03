//! The rules that every function obeys, before and after each pass.

use super::{Atomic, Error, Function, Instruction, Op, Pointer, Slot, Transfer, Type};
use crate::check::MAX_WORDS;
use smallvec::SmallVec;

impl Function {
    /// Reports the first misuse of the builder, or else the first instruction that is not well formed.
    pub fn verify(&self) -> Result<(), Error> {
        if let Some(error) = &self.error {
            return Err(error.clone());
        }
        let mut open = Vec::new();
        for (value, instruction) in self.iter() {
            let fail = |cause: &str| Err(Error(format!("`{}` {cause}", instruction.op)));
            if instruction.operands.iter().any(|&operand| operand >= value) {
                return fail("uses a value before its definition");
            }
            check_types(self, instruction)?;
            match instruction.op {
                Op::Block(label) | Op::Loop(label) => open.push(label),
                Op::End(label) if open.pop() != Some(label) => return fail("is out of order"),
                Op::Break(label) if !open.iter().rev().any(|&outer| outer == label) => {
                    return fail("is outside its label");
                }
                Op::EndPrologue | Op::Piece(_) if !open.is_empty() => {
                    return fail("is inside a construct");
                }
                Op::Read(slot) | Op::Write(slot) if !self.has_slot(slot) => {
                    return fail("is outside the record");
                }
                Op::Pointer(Pointer::Array(array))
                    if array.index() >= self.storage.arrays.len() =>
                {
                    return fail("names no array");
                }
                Op::Pointer(Pointer::Table(table))
                    if table.index() >= self.storage.tables.len() =>
                {
                    return fail("names no table");
                }
                _ => {}
            }
        }
        match open.is_empty() {
            true => Ok(()),
            false => Err(Error("a block or loop does not end".into())),
        }
    }

    fn has_slot(&self, slot: Slot) -> bool {
        let storage = &self.storage;
        match slot {
            Slot::Live => storage.has_records,
            Slot::Input(index) => storage.has_records && index < storage.input_count,
            Slot::Output(index) => storage.has_records && index < storage.output_count,
            Slot::Call(_) | Slot::Batch(_) => true,
        }
    }
}

/// Checks an instruction against the types of its operands.
pub(super) fn check_types(function: &Function, instruction: &Instruction) -> Result<(), Error> {
    use Type::{Bool, I32, I64};
    let Instruction {
        op,
        ty,
        ref operands,
    } = *instruction;
    let types: SmallVec<[Type; 8]> = operands
        .iter()
        .map(|&operand| function.type_of(operand))
        .collect();
    let is_word = |ty: Type| ty.bits() == 32;
    let is_valid = match (op, types.as_slice()) {
        (Op::Constant(bits), []) => bits <= ty.ones(),
        (Op::LaneIndex | Op::BatchIndex | Op::GroupIndex | Op::Mask, []) => ty == I32,
        (Op::Pointer(_) | Op::Clock, []) => ty == I64,
        (Op::Unary(op), &[a]) => a == ty && op.accepts(ty),
        (Op::Binary(op), &[a, b]) => [a, b] == [ty; 2] && op.accepts(ty),
        (Op::Compare(op), &[a, b]) => a == b && ty == Bool && op.accepts(a),
        (Op::Select, &[Bool, a, b]) => [a, b] == [ty; 2],
        (Op::Fma, &[a, b, c]) => [a, b, c] == [ty; 3] && ty.is_float(),
        (Op::Convert(_), &[a]) => a == ty || (a != Bool && ty != Bool),
        (Op::Bitcast, &[a]) => a.bits() == ty.bits(),
        (Op::ToMask, [Bool]) => ty == I32,
        (Op::FromMask, [I32]) => ty == Bool,
        (Op::Swizzle(_), &[a]) | (Op::Shuffle, &[a, I32]) => a == ty && is_word(ty),
        (Op::Get(variable), []) => function.variables.get(variable.index()) == Some(&ty),
        (Op::Set(variable), [a]) => function.variables.get(variable.index()) == Some(a),
        (Op::Read(Slot::Call(_) | Slot::Batch(_)), []) => true,
        (Op::Write(Slot::Call(_) | Slot::Batch(_)), [I32, _]) => true,
        (Op::Read(_), []) => ty.bits() <= 32,
        (Op::Write(_), [I32, a]) => a.bits() <= 32,
        (Op::Load(transfer, _), _) => {
            moved_types(transfer, &types) == Some(&[]) && fits(transfer, ty)
        }
        (Op::Store(transfer), _) => moved_types(transfer, &types).is_some_and(|values| {
            values.len() == transfer.count.into() && values.iter().all(|&ty| fits(transfer, ty))
        }),
        (Op::Atomic(transfer, op), _) if transfer.width == 2 => {
            moved_types(transfer, &types) == Some(&[I32; 2])
                && ty == I32
                && op != Atomic::CompareExchange
                && op.operator().is_none_or(|op| !op.accepts(I32))
        }
        (Op::Atomic(transfer, op), _) => {
            moved_types(transfer, &types) == Some(&[ty; 2])
                && u32::from(transfer.width) * 8 == ty.bits()
                && op.operator().is_none_or(|op| op.accepts(ty))
        }
        (Op::Image(_, words), [I32, I64, I64, values @ ..]) => {
            values.len() == words.count_ones() as usize && values.iter().copied().all(is_word)
        }
        (Op::Part(index), &[whole]) => match function[operands[0]].op {
            Op::Load(transfer, _) => index < transfer.count && ty == whole,
            Op::Image(..) => index < 4 && is_word(ty),
            _ => false,
        },
        (Op::Call, [I32, I64, I64, I32]) | (Op::Break(_) | Op::Goto(_), [Bool]) => true,
        (Op::Mark(_), _) => ty == I32,
        (Op::Tag(_), &[first, ..]) => ty == first,
        (Op::Observe(_), [I32, words @ ..]) => {
            ty == I32 && words.len() <= MAX_WORDS && words.iter().copied().all(is_word)
        }
        (Op::Nop | Op::Fence | Op::Barrier | Op::EndPrologue, []) => true,
        (Op::Block(_) | Op::Loop(_) | Op::End(_) | Op::Piece(_), []) => true,
        _ => false,
    };
    if is_valid {
        return Ok(());
    }
    let names: Vec<_> = types.iter().map(|ty| ty.name()).collect();
    let result = if op.has_result() {
        format!(" and give {}", ty.name())
    } else {
        String::new()
    };
    Err(Error(format!(
        "`{op}` cannot take ({}){result}",
        names.join(", ")
    )))
}

/// The types of the values after a valid address.
fn moved_types(transfer: Transfer, types: &[Type]) -> Option<&[Type]> {
    let rest = types.strip_prefix(&[Type::I32, Type::I64, Type::I32])?;
    let (offsets, values) = rest.split_at_checked(transfer.runs.into())?;
    let is_valid = matches!(
        (transfer.width, transfer.count, transfer.runs),
        (1 | 2 | 4 | 8, 1..=4, 1 | 2 | 4)
    );
    (is_valid && offsets.iter().all(|&ty| ty == Type::I32)).then_some(values)
}

fn fits(transfer: Transfer, ty: Type) -> bool {
    let bits = u32::from(transfer.width) * 8;
    ty.bits() == bits || (ty == Type::I32 && bits < 32)
}
