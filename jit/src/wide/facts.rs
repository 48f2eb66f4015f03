//! What the lowering wants to know about values beyond their types.

use super::steps::Step;
use lanes::image::PlainTexels;
use rustc_hash::{FxHashMap, FxHashSet};
use spirv_lower::{
    ir::{ALL_LANES, Binary, Function, Op, Slot, Type, Unary, Value, evaluate},
    passes::{Program, settle},
};
use std::mem::offset_of;

/// What an `I32` holds. A value made of two kinds is of the later one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Content {
    SmallConstant,
    Mask,
    Number,
}

#[derive(Clone, Copy, Default)]
struct Uses {
    count: u32,
    /// The last user, if no loop comes back to it with the same value.
    last: Option<Value>,
}

pub struct Facts {
    contents: Vec<Content>,
    uses: Vec<Uses>,
    highest: Vec<u32>,
    is_number: Vec<bool>,
    steps: Vec<Option<Step>>,
    /// The addresses from which the format of [`PlainTexels`] is loaded.
    plain_views: FxHashSet<Value>,
    sources: FxHashMap<Value, Value>,
}

impl Facts {
    pub fn of(program: &Program) -> Self {
        let function = program.function();
        let (sources, merged) = slot_sources(function);
        let mut facts = Self {
            plain_views: plain_views(function),
            contents: contents(function, &sources, merged),
            uses: uses(function),
            highest: Vec::new(),
            is_number: Vec::new(),
            steps: Vec::new(),
            sources,
        };
        for (value, _) in function.iter() {
            let (highest, is_number, step) = match facts.sources.get(&value) {
                Some(&source) => (
                    facts.highest(source),
                    facts.is_number(source),
                    facts.step(source),
                ),
                None => (
                    facts.find_highest(function, value).unwrap_or(u32::MAX),
                    facts.find_is_number(function, value),
                    Step::guess(program, value, &facts.steps),
                ),
            };
            facts.highest.push(highest);
            facts.is_number.push(is_number);
            facts.steps.push(step);
        }
        facts
    }

    /// Whether an `I32` comes only from logic on masks, so that it is best kept as Booleans are.
    pub fn is_mask(&self, value: Value) -> bool {
        self.contents[value.index()] == Content::Mask
    }

    /// Whether the program reads this view by itself, unless it has an unexpected format.
    pub fn is_plain_view(&self, view: Value) -> bool {
        self.plain_views
            .contains(self.sources.get(&view).unwrap_or(&view))
    }

    pub fn use_count(&self, value: Value) -> u32 {
        self.uses[value.index()].count
    }

    /// Whether `user` may overwrite the value's register.
    pub fn dies_at(&self, value: Value, user: Value) -> bool {
        self.uses[value.index()].last == Some(user)
    }

    /// An unsigned bound on an `I32`, in every lane.
    pub fn highest(&self, value: Value) -> u32 {
        self.highest[value.index()]
    }

    pub fn step(&self, value: Value) -> Option<Step> {
        self.steps[value.index()]
    }

    /// Whether a float is never NaN.
    pub fn is_number(&self, value: Value) -> bool {
        self.is_number[value.index()]
    }

    /// The operand of a minimum or maximum that its constant can never change.
    pub fn unclamped(&self, function: &Function, value: Value) -> Option<Value> {
        let (Op::Binary(op), &[a, b]) = (function[value].op, &*function[value].operands) else {
            return None;
        };
        let (highest, bound) = (
            self.highest(a),
            u32::try_from(function.as_constant(b)?).ok()?,
        );
        let is_idle = match op {
            _ if highest >> 31 != 0 => false,
            Binary::UMin => highest <= bound,
            Binary::SMin => highest as i32 <= bound as i32,
            Binary::SMax => bound as i32 <= 0,
            _ => false,
        };
        is_idle.then_some(a)
    }

    fn find_highest(&self, function: &Function, value: Value) -> Option<u32> {
        let instruction = &function[value];
        let (op, a, b) = match (instruction.op, instruction.operands.as_slice()) {
            _ if instruction.ty != Type::I32 => return None,
            (Op::Constant(bits), _) => return Some(bits as u32),
            (Op::LaneIndex, _) => return Some(lanes::LANES as u32 - 1),
            (Op::Shuffle | Op::Swizzle(_), &[a, ..]) => return Some(self.highest(a)),
            (Op::Select, &[_, a, b]) => return Some(self.highest(a).max(self.highest(b))),
            (Op::Binary(op), &[a, b]) => (op, a, b),
            _ => return None,
        };
        let constant = function.as_constant(b).map(|bits| bits as u32);
        let (a, b) = (self.highest(a), self.highest(b));
        match op {
            Binary::Add => a.checked_add(b),
            Binary::Mul => a.checked_mul(b),
            Binary::And | Binary::UMin => Some(a.min(b)),
            Binary::SMin if (a | b) >> 31 == 0 => Some(a.min(b)),
            Binary::SMax if a >> 31 == 0 && (constant? as i32) < 0 => Some(a),
            Binary::Or | Binary::Xor => u32::MAX.checked_shr((a | b).leading_zeros()),
            Binary::Shl => a.checked_mul(1 << (constant? % 32)),
            Binary::LShr => Some(a >> (constant? % 32)),
            Binary::AShr if a >> 31 == 0 => Some(a >> (constant? % 32)),
            Binary::UDiv => a.checked_div(constant?),
            Binary::URem => constant?.checked_sub(1),
            _ => None,
        }
    }

    fn find_is_number(&self, function: &Function, value: Value) -> bool {
        let instruction = &function[value];
        match (instruction.op, instruction.operands.as_slice()) {
            (Op::Constant(bits), _) => !evaluate::to_float(instruction.ty, bits).is_nan(),
            (Op::Convert(_), &[a]) => function.type_of(a).is_integer(),
            (Op::Unary(op), &[a]) => op != Unary::Sqrt && self.is_number(a),
            (Op::Binary(Binary::FMin | Binary::FMax), &[a, b]) => {
                self.is_number(a) || self.is_number(b)
            }
            (Op::Select, &[_, a, b]) => self.is_number(a) && self.is_number(b),
            _ => false,
        }
    }
}

fn plain_views(function: &Function) -> FxHashSet<Value> {
    let format = Some(offset_of!(PlainTexels, format) as u64);
    let bases = function.iter().filter_map(|(_, instruction)| {
        let Op::Load(transfer, _) = instruction.op else {
            return None;
        };
        let operands = transfer.operands(&instruction.operands);
        (function.as_constant(operands.offsets[0]) == format).then_some(operands.base)
    });
    bases.collect()
}

/// For each read of a slot that has one write, the value that was written there. Then the slots that
/// several edges write, all before the read.
fn slot_sources(function: &Function) -> (FxHashMap<Value, Value>, FxHashMap<Slot, Content>) {
    // The last write of each slot, and whether it is the only one.
    let mut writes = FxHashMap::default();
    for (value, instruction) in function.iter() {
        if let Op::Write(slot @ (Slot::Call(_) | Slot::Batch(_))) = instruction.op {
            let entry = writes.entry(slot).and_modify(|it| *it = (value, false));
            entry.or_insert((value, true));
        }
    }
    let (mut sources, mut merged) = (FxHashMap::default(), FxHashMap::default());
    for (value, instruction) in function.iter() {
        if let Op::Read(slot) = instruction.op
            && let Some(&(write, is_only)) = writes.get(&slot).filter(|it| it.0 < value)
        {
            if is_only {
                sources.insert(value, function[write].operands[1]);
            } else {
                merged.insert(slot, Content::SmallConstant);
            }
        }
    }
    (sources, merged)
}

fn contents(
    function: &Function,
    sources: &FxHashMap<Value, Value>,
    mut merged: FxHashMap<Slot, Content>,
) -> Vec<Content> {
    let mut values = vec![Content::Number; function.value_count()];
    let mut variables = vec![Content::SmallConstant; function.variable_count()];
    settle(function, |value| {
        let instruction = &function[value];
        let of = |operand: usize| values[instruction.operands[operand].index()];
        let content = match instruction.op {
            Op::Set(variable) => {
                let variable = &mut variables[variable.index()];
                return std::mem::replace(variable, of(0).max(*variable)) < of(0);
            }
            Op::Write(slot) => {
                merged.entry(slot).and_modify(|it| *it = of(1).max(*it));
                return false;
            }
            _ if instruction.ty != Type::I32 => return false,
            Op::Constant(..=ALL_LANES) => Content::SmallConstant,
            Op::ToMask => Content::Mask,
            Op::Get(variable) => variables[variable.index()],
            Op::Binary(Binary::And | Binary::Or | Binary::Xor) => of(0).max(of(1)),
            Op::Read(_) if sources.contains_key(&value) => values[sources[&value].index()],
            Op::Read(slot) if merged.contains_key(&slot) => merged[&slot],
            _ => return false,
        };
        std::mem::replace(&mut values[value.index()], content) != content
    });
    values
}

fn uses(function: &Function) -> Vec<Uses> {
    let mut uses = vec![Uses::default(); function.value_count()];
    // For each open construct, the start of the innermost loop that it is or lies in.
    let mut loop_starts: Vec<Option<Value>> = Vec::new();
    for (user, instruction) in function.iter() {
        let loop_start = loop_starts.last().copied().flatten();
        for &operand in &instruction.operands {
            let uses = &mut uses[operand.index()];
            uses.count += 1;
            uses.last = (loop_start < Some(operand)).then_some(user);
        }
        match instruction.op {
            Op::Block(_) => loop_starts.push(loop_start),
            Op::Loop(_) => loop_starts.push(Some(user)),
            Op::End(_) => drop(loop_starts.pop()),
            _ => {}
        }
    }
    uses
}
