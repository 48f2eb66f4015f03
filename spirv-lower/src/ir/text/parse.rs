//! Reads the text form. The instructions are kept just as they are written, with no folding.

use super::PLAIN_OPS;
use crate::ir::{
    Access, Array, Atomic, Binary, Compare, Conversion, Error, Function, Instruction, Label, Op,
    Pointer, Slot, Table, Transfer, Type, Unary, Value, Variable,
};
use lanes::image::{Action, Flags, Operation};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::str::FromStr;

const ACTIONS: [Action; 8] = [
    Action::Sample,
    Action::Gather,
    Action::Read,
    Action::Write,
    Action::Address,
    Action::QuerySize,
    Action::QueryCounts,
    Action::QueryLod,
];

impl FromStr for Function {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let mut parser = Parser::default();
        for (number, line) in (1..).zip(text.lines()) {
            let code = line.split(';').next().unwrap_or_default();
            let words: Vec<_> = code.split_whitespace().collect();
            parser
                .line(&words)
                .ok_or_else(|| Error(format!("line {number}: cannot read `{}`", code.trim())))?;
        }
        parser.function.verify()?;
        Ok(parser.function)
    }
}

#[derive(Default)]
struct Parser<'a> {
    function: Function,
    values: FxHashMap<&'a str, Value>,
    labels: FxHashMap<&'a str, Label>,
    variables: FxHashMap<&'a str, Variable>,
}

impl<'a> Parser<'a> {
    fn line(&mut self, words: &[&'a str]) -> Option<()> {
        let storage = &mut self.function.storage;
        match *words {
            [] => {}
            ["record", inputs, outputs] => {
                (storage.input_count, storage.output_count) = (number(inputs)?, number(outputs)?);
                storage.has_records = true;
            }
            ["computed_input", index] => storage.computed_inputs.push(number(index)?),
            ["shared_bytes", bytes] => storage.shared_bytes = number(bytes)?,
            ["array_words", count] => storage.arrays.push(number(count)?),
            ["table_words", ref words @ ..] => {
                storage.tables.push(
                    words
                        .iter()
                        .map(|word| number(word))
                        .collect::<Option<_>>()?,
                );
            }
            [result, "=", op, ref operands @ ..] => {
                let (name, ty) = result.split_once(':')?;
                let value = self.instruction(op, Type::from_name(ty)?, operands)?;
                self.values.insert(name, value);
            }
            [op, ref operands @ ..] => drop(self.instruction(op, Type::Bool, operands)?),
        }
        Some(())
    }

    fn instruction(&mut self, op: &'a str, ty: Type, operands: &[&'a str]) -> Option<Value> {
        let operands: SmallVec<_> = operands
            .iter()
            .map(|operand| self.operand(operand))
            .collect::<Option<_>>()?;
        let op = match op.split_once('.') {
            Some(("get", name)) => Op::Get(self.variable(name, ty)),
            Some(("set", name)) => {
                Op::Set(self.variable(name, self.function.type_of(*operands.first()?)))
            }
            Some(("block", name)) => Op::Block(self.new_label(name)),
            Some(("loop", name)) => Op::Loop(self.new_label(name)),
            Some(("end", name)) => Op::End(*self.labels.get(name)?),
            Some(("break", name)) => Op::Break(*self.labels.get(name)?),
            _ => operation(op)?,
        };
        Some(self.push(Instruction { op, ty, operands }))
    }

    fn operand(&mut self, text: &str) -> Option<Value> {
        if text.starts_with('%') {
            return self.values.get(text).copied();
        }
        let (text, ty) = text.split_once(':').unwrap_or((text, "i32"));
        let ty = Type::from_name(ty)?;
        let (op, ty) = match (operation(text), text.parse::<bool>()) {
            (Some(op @ Op::Pointer(_)), _) => (op, Type::I64),
            (Some(op), _) => (op.is_leaf().then_some(op)?, ty),
            (None, Ok(truth)) => (Op::Constant(truth.into()), Type::Bool),
            (None, Err(_)) => (Op::Constant(constant(text, ty)?), ty),
        };
        Some(self.push(Instruction {
            op,
            ty,
            operands: SmallVec::new(),
        }))
    }

    fn push(&mut self, instruction: Instruction) -> Value {
        self.function.instructions.push(instruction);
        Value::new(self.function.value_count() - 1)
    }

    fn variable(&mut self, name: &'a str, ty: Type) -> Variable {
        *self.variables.entry(name).or_insert_with(|| {
            self.function.variables.push(ty);
            Variable::new(self.function.variables.len() - 1)
        })
    }

    fn new_label(&mut self, name: &'a str) -> Label {
        let label = Label::new(self.function.label_count);
        self.function.label_count += 1;
        self.labels.insert(name, label);
        label
    }
}

fn number<T: FromStr>(text: &str) -> Option<T> {
    text.parse().ok()
}

fn constant(text: &str, ty: Type) -> Option<u64> {
    match (text.strip_prefix("0x"), ty) {
        (Some(digits), _) => u64::from_str_radix(digits, 16).ok(),
        (None, Type::F32) => Some(number::<f32>(text)?.to_bits().into()),
        (None, Type::F64) => Some(number::<f64>(text)?.to_bits()),
        (None, _) => number(text),
    }
}

fn operation(text: &str) -> Option<Op> {
    let fields: Vec<_> = text.split('.').collect();
    Some(match *fields.as_slice() {
        [name] => return named_operation(name),
        ["array", index] => Op::Pointer(Pointer::Array(Array::new(number(index)?))),
        ["table", index] => Op::Pointer(Pointer::Table(Table::new(number(index)?))),
        ["input", _] => Op::Read(slot(&fields)?),
        ["read", ref rest @ ..] => Op::Read(slot(rest)?),
        ["write", ref rest @ ..] => Op::Write(slot(rest)?),
        ["swizzle", digits] => Op::Swizzle(swizzle(digits)?),
        ["piece", index] => Op::Piece(number(index)?),
        ["goto", index] => Op::Goto(number(index)?),
        ["mark", index] => Op::Mark(number(index)?),
        ["tag", index] => Op::Tag(number(index)?),
        ["observe", site] => Op::Observe(number(site)?),
        ["part", index] => Op::Part(number(index)?),
        ["load", access, ref rest @ ..] => Op::Load(transfer(rest)?, Access::from_name(access)?),
        ["store", ref rest @ ..] => Op::Store(transfer(rest)?),
        ["atomic", op, ref rest @ ..] => Op::Atomic(transfer(rest)?, Atomic::from_name(op)?),
        ["image", action, flags, dimensions, component, words] => {
            let operation = Operation {
                action: ACTIONS
                    .into_iter()
                    .find(|known| format!("{known:?}") == action)?,
                flags: Flags::from_bits(number(flags)?)?,
                dimensions: number(dimensions)?,
                component: number(component)?,
            };
            Op::Image(operation, number(words)?)
        }
        _ => return None,
    })
}

fn named_operation(name: &str) -> Option<Op> {
    let plain = PLAIN_OPS
        .iter()
        .find_map(|&(op, known)| (known == name).then_some(op));
    plain
        .or(Unary::from_name(name).map(Op::Unary))
        .or(Binary::from_name(name).map(Op::Binary))
        .or(Compare::from_name(name).map(Op::Compare))
        .or(Conversion::from_name(name).map(Op::Convert))
}

fn swizzle(digits: &str) -> Option<[u8; 16]> {
    let lanes = digits.chars().map(|digit| Some(digit.to_digit(16)? as u8));
    lanes.collect::<Option<Vec<_>>>()?.try_into().ok()
}

fn slot(fields: &[&str]) -> Option<Slot> {
    Some(match *fields {
        ["live"] => Slot::Live,
        ["input", index] => Slot::Input(number(index)?),
        ["output", index] => Slot::Output(number(index)?),
        ["call", offset] => Slot::Call(number(offset)?),
        ["batch", offset] => Slot::Batch(number(offset)?),
        _ => return None,
    })
}

fn transfer(fields: &[&str]) -> Option<Transfer> {
    let (size, rest) = fields.split_first()?;
    let (count, width) = size.split_once('x')?;
    let layout = rest.strip_prefix(&["limited"]);
    let (runs, stride) = match *layout.unwrap_or(rest) {
        [] => (1, 0),
        ["runs", runs, "stride", stride] => (number(runs)?, number(stride)?),
        _ => return None,
    };
    Some(Transfer {
        width: number(width)?,
        count: number(count)?,
        limited: layout.is_some(),
        runs,
        stride,
    })
}
