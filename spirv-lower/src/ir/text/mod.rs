//! The text form, which `docs/lane-ir.md` describes. Leaves are written where they are used.

mod parse;

use super::{Function, Label, Op, Pointer, Slot, Transfer, Type, Value, Variable};
use rustc_hash::FxHashMap;
use std::fmt::{self, Display, Formatter};

impl Display for Slot {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Live => write!(out, "live"),
            Self::Input(index) => write!(out, "input.{index}"),
            Self::Output(index) => write!(out, "output.{index}"),
            Self::Call(offset) => write!(out, "call.{offset}"),
            Self::Batch(offset) => write!(out, "batch.{offset}"),
        }
    }
}

impl Display for Transfer {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        write!(out, "{}x{}", self.count, self.width)?;
        if self.limited {
            write!(out, ".limited")?;
        }
        if !self.is_general() {
            write!(out, ".runs.{}.stride.{}", self.runs, self.stride)?;
        }
        Ok(())
    }
}

impl Display for Op {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Constant(bits) => write!(out, "{bits}"),
            Self::Pointer(Pointer::Array(array)) => write!(out, "array.{}", array.index()),
            Self::Pointer(Pointer::Table(table)) => write!(out, "table.{}", table.index()),
            Self::Unary(op) => out.write_str(op.name()),
            Self::Binary(op) => out.write_str(op.name()),
            Self::Compare(op) => out.write_str(op.name()),
            Self::Convert(conversion) => out.write_str(conversion.name()),
            Self::Swizzle(sources) => {
                write!(out, "swizzle.")?;
                sources.iter().try_for_each(|lane| write!(out, "{lane:x}"))
            }
            Self::Get(variable) => write!(out, "get.{}", variable.index()),
            Self::Set(variable) => write!(out, "set.{}", variable.index()),
            Self::Read(slot @ Slot::Input(_)) => write!(out, "{slot}"),
            Self::Read(slot) => write!(out, "read.{slot}"),
            Self::Write(slot) => write!(out, "write.{slot}"),
            Self::Load(transfer, access) => write!(out, "load.{}.{transfer}", access.name()),
            Self::Store(transfer) => write!(out, "store.{transfer}"),
            Self::Atomic(transfer, op) => write!(out, "atomic.{}.{transfer}", op.name()),
            Self::Image(operation, words) => {
                let (action, flags) = (operation.action, operation.flags.bits());
                let (dimensions, component) = (operation.dimensions, operation.component);
                write!(
                    out,
                    "image.{action:?}.{flags}.{dimensions}.{component}.{words}"
                )
            }
            Self::Mark(number) => write!(out, "mark.{number}"),
            Self::Tag(number) => write!(out, "tag.{number}"),
            Self::Observe(site) => write!(out, "observe.{site}"),
            Self::Part(index) => write!(out, "part.{index}"),
            Self::Block(label) => write!(out, "block.{}", label.index()),
            Self::Loop(label) => write!(out, "loop.{}", label.index()),
            Self::End(label) => write!(out, "end.{}", label.index()),
            Self::Break(label) => write!(out, "break.{}", label.index()),
            Self::Piece(number) => write!(out, "piece.{number}"),
            Self::Goto(number) => write!(out, "goto.{number}"),
            plain => {
                let row = PLAIN_OPS.iter().find(|(op, _)| *op == plain);
                out.write_str(row.map_or("nop", |(_, name)| name))
            }
        }
    }
}

/// The operations whose text is only a name.
const PLAIN_OPS: [(Op, &str); 19] = [
    (Op::LaneIndex, "lane_index"),
    (Op::BatchIndex, "batch_index"),
    (Op::GroupIndex, "group_index"),
    (Op::Pointer(Pointer::Call), "call"),
    (Op::Pointer(Pointer::Shared), "shared"),
    (Op::Pointer(Pointer::Outputs), "outputs"),
    (Op::Pointer(Pointer::Signals), "signals"),
    (Op::Select, "select"),
    (Op::Fma, "fma"),
    (Op::Bitcast, "bitcast"),
    (Op::Mask, "mask"),
    (Op::ToMask, "to_mask"),
    (Op::FromMask, "from_mask"),
    (Op::Shuffle, "shuffle"),
    (Op::Call, "invoke"),
    (Op::Clock, "clock"),
    (Op::Fence, "fence"),
    (Op::Barrier, "barrier"),
    (Op::EndPrologue, "end_prologue"),
];

/// Numbers things in the order of their first mention, so that the text shows no gaps.
#[derive(Default)]
struct Numbering(FxHashMap<usize, usize>);

impl Numbering {
    fn of(&mut self, index: usize) -> usize {
        let next = self.0.len();
        *self.0.entry(index).or_insert(next)
    }
}

fn renumber(mut op: Op, labels: &mut Numbering, variables: &mut Numbering) -> Op {
    match &mut op {
        Op::Block(label) | Op::Loop(label) | Op::End(label) | Op::Break(label) => {
            *label = Label::new(labels.of(label.index()));
        }
        Op::Get(variable) | Op::Set(variable) => {
            *variable = Variable::new(variables.of(variable.index()))
        }
        _ => {}
    }
    op
}

/// Deeper constructs are not indented further, which keeps the text linear in size.
const MAX_INDENT: usize = 32;

impl Display for Function {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        self.write(out, |_| "")
    }
}

impl Function {
    /// Writes the text form, with a remark at the end of each instruction that has a result.
    pub(crate) fn write(
        &self,
        out: &mut Formatter<'_>,
        remark: impl Fn(Value) -> &'static str,
    ) -> fmt::Result {
        self.write_storage(out)?;
        let [mut values, mut labels, mut variables] = <[Numbering; 3]>::default();
        let mut depth = 0usize;
        for (value, instruction) in self.iter() {
            let op = instruction.op;
            if op.is_leaf() || op == Op::Nop {
                continue;
            }
            depth = depth.saturating_sub(matches!(op, Op::End(_)).into());
            write!(out, "{:1$}", "", 2 * depth.min(MAX_INDENT))?;
            depth += usize::from(matches!(op, Op::Block(_) | Op::Loop(_)));
            if op.has_result() {
                write!(
                    out,
                    "%{}:{} = ",
                    values.of(value.index()),
                    instruction.ty.name()
                )?;
            }
            write!(out, "{}", renumber(op, &mut labels, &mut variables))?;
            for &operand in &instruction.operands {
                match self[operand].op.is_leaf() {
                    true => self.write_leaf(out, operand)?,
                    false => write!(out, " %{}", values.of(operand.index()))?,
                }
            }
            writeln!(out, "{}", if op.has_result() { remark(value) } else { "" })?;
        }
        Ok(())
    }

    fn write_storage(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let storage = &self.storage;
        if storage.has_records {
            writeln!(
                out,
                "record {} {}",
                storage.input_count, storage.output_count
            )?;
        }
        for input in &storage.computed_inputs {
            writeln!(out, "computed_input {input}")?;
        }
        if storage.shared_bytes > 0 {
            writeln!(out, "shared_bytes {}", storage.shared_bytes)?;
        }
        for table in &storage.tables {
            let words: Vec<_> = table.iter().map(u32::to_string).collect();
            writeln!(out, "table_words {}", words.join(" "))?;
        }
        storage
            .arrays
            .iter()
            .try_for_each(|words| writeln!(out, "array_words {words}"))
    }

    fn write_leaf(&self, out: &mut Formatter<'_>, leaf: Value) -> fmt::Result {
        let ty = self.type_of(leaf);
        match (self[leaf].op, ty) {
            (Op::Constant(bits), Type::Bool) => write!(out, " {}", bits != 0),
            (Op::Constant(bits), Type::F32 | Type::F64) => {
                match super::evaluate::to_float(ty, bits) {
                    value if value.is_nan() => write!(out, " {bits:#x}:{}", ty.name()),
                    value if ty == Type::F32 => write!(out, " {:?}:f32", value as f32),
                    value => write!(out, " {value:?}:f64"),
                }
            }
            (op @ Op::Pointer(_), _) | (op, Type::I32) => write!(out, " {op}"),
            (op, _) => write!(out, " {op}:{}", ty.name()),
        }
    }
}
