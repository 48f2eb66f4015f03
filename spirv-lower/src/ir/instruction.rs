//! Instructions, and the properties by which passes move and remove them.

use super::{
    Access, Array, Atomic, Binary, Compare, Conversion, Label, Table, Type, Unary, Value, Variable,
};
use lanes::image::{Action, Operation};
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Instruction {
    pub op: Op,
    /// The result's type. It is `Bool` where there is no result.
    pub ty: Type,
    #[serde(with = "as_list")]
    pub operands: SmallVec<[Value; 4]>,
}

mod as_list {
    use super::*;
    use serde::{Deserializer, Serializer};

    pub fn serialize<S: Serializer>(values: &[Value], out: S) -> Result<S::Ok, S::Error> {
        values.serialize(out)
    }

    pub fn deserialize<'a, D: Deserializer<'a>>(from: D) -> Result<SmallVec<[Value; 4]>, D::Error> {
        Vec::deserialize(from).map(SmallVec::from_vec)
    }
}

/// What an instruction does. A *mask* is an `I32` with one bit for each lane, the same in all lanes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Op {
    /// What the builder leaves in place of a marker that turned out to be needless.
    Nop,
    Constant(u64),
    LaneIndex,
    BatchIndex,
    GroupIndex,
    Pointer(Pointer),
    Unary(Unary),
    Binary(Binary),
    Compare(Compare),
    /// `condition, if_true, if_false`.
    Select,
    Fma,
    Convert(Conversion),
    Bitcast,
    /// The mask of the active lanes. No [`Program`](crate::passes::Program) has one.
    Mask,
    /// The mask of the lanes in which a Boolean is true, active or not.
    ToMask,
    /// Whether each lane's bit is set in a mask.
    FromMask,
    Swizzle([u8; 16]),
    /// `value, lane`.
    Shuffle,
    Get(Variable),
    Set(Variable),
    Read(Slot),
    /// `mask, value`.
    Write(Slot),
    /// Takes [`MemoryOperands`]. Its results are the [`Op::Part`]s that follow it.
    Load(Transfer, Access),
    /// Takes [`MemoryOperands`].
    Store(Transfer),
    /// Takes [`MemoryOperands`], whose values are the operand and the comparand. With a width of 2, they
    /// are the bits of halves.
    Atomic(Transfer, Atomic),
    /// `mask, view, sampler`, then a value for each word of `Operands` whose bit is set. Its results
    /// are the [`Op::Part`]s that follow it.
    Image(Operation, u32),
    /// `mask, function, argument, selector`, all uniform: calls a [`lanes::call::HostFn`].
    Call,
    /// Any operands. It stands for the [`Mark`](crate::check::Mark) of this number, until the
    /// `check` pass replaces it.
    Mark(u32),
    /// The same, but it only gives its first operand back.
    Tag(u32),
    /// `mask`, then words: puts the question of this [site](crate::check::Site) to the driver, and
    /// gives its answer, which is a mask.
    Observe(u32),
    /// One result of its operand.
    Part(u8),
    /// The nanoseconds of the host's monotonic clock, the same in all lanes.
    Clock,
    Fence,
    Barrier,
    /// What comes before this runs once for each call, and what comes after it once for each batch.
    EndPrologue,
    Block(Label),
    Loop(Label),
    /// Ends a block, or repeats a loop. Lanes that break from the label go on after it.
    End(Label),
    /// Leaves the label in the lanes where the operand is true.
    Break(Label),
    /// Begins the piece with this number, into which the one before falls. Only a long
    /// [`Program`](crate::passes::Program) has any.
    Piece(u32),
    /// Goes to the start of a piece if the operand, which is uniform, is true.
    Goto(u32),
}

/// An address that the caller or the back end provides.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Pointer {
    Call,
    Shared,
    /// The call's output blocks. As with shared memory, no other thread touches them.
    Outputs,
    /// The array's elements, each a `Word`.
    Array(Array),
    Table(Table),
    /// The device's [`Signals`](crate::check::Signals).
    Signals,
}

/// A place that holds one value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Slot {
    Live,
    Input(u32),
    Output(u32),
    /// A value that the prologue leaves for every batch, by its byte offset.
    Call(u32),
    /// A value that one batch keeps across a barrier, by its byte offset.
    Batch(u32),
}

/// The form of a memory access.
///
/// The lanes form `runs` equal runs, each with an offset operand. A lane's offset is that of its run
/// plus `stride` for each lane before it in the run. One run of stride 0 is the general case, and
/// in any other the base, limit and offsets are uniform.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Transfer {
    /// The bytes in a component.
    pub width: u8,
    pub count: u8,
    /// Whether the limit operand applies.
    pub limited: bool,
    pub runs: u8,
    pub stride: u32,
}

impl Transfer {
    /// Whether the offset operand holds each lane's own offset.
    pub fn is_general(self) -> bool {
        self.runs == 1 && self.stride == 0
    }

    pub fn operands(self, operands: &[Value]) -> MemoryOperands<'_> {
        let (offsets, values) = operands[3..].split_at(self.runs.into());
        MemoryOperands {
            mask: operands[0],
            base: operands[1],
            limit: operands[2],
            offsets,
            values,
        }
    }
}

/// The operands of a load, store or atomic, in their order.
#[derive(Clone, Copy, Debug)]
pub struct MemoryOperands<'a> {
    pub mask: Value,
    pub base: Value,
    pub limit: Value,
    pub offsets: &'a [Value],
    pub values: &'a [Value],
}

impl Op {
    /// It has no operands and is made afresh at each use, so it is in scope everywhere.
    pub fn is_leaf(self) -> bool {
        use Op::*;
        matches!(
            self,
            Constant(_) | LaneIndex | BatchIndex | GroupIndex | Pointer(_) | Read(Slot::Input(_))
        )
    }

    /// Its result depends only on its operands, so it may run anywhere that they are in scope.
    pub fn is_pure(self) -> bool {
        use Op::*;
        match self {
            Unary(_) | Binary(_) | Compare(_) | Select | Fma | Convert(_) | Bitcast => true,
            Tag(_) => true,
            ToMask | FromMask | Swizzle(_) | Shuffle | Part(_) | Load(_, Access::Invariant) => true,
            Image(operation, _) => {
                matches!(operation.action, Action::QuerySize | Action::QueryCounts)
            }
            _ => self.is_leaf(),
        }
    }

    /// It must run even if nothing uses its result.
    pub fn has_effect(self) -> bool {
        use Op::*;
        match self {
            Image(operation, _) => operation.action == Action::Write,
            Write(_) | Store(_) | Atomic(..) | Load(_, Access::Volatile) | Fence | Barrier => true,
            Call | Clock | Mark(_) | Observe(_) => true,
            _ => self.is_control(),
        }
    }

    pub fn is_control(self) -> bool {
        use Op::*;
        matches!(
            self,
            EndPrologue | Block(_) | Loop(_) | End(_) | Break(_) | Piece(_) | Goto(_)
        )
    }

    /// Whether other instructions may name it.
    pub fn has_result(self) -> bool {
        use Op::*;
        !self.is_control()
            && !matches!(
                self,
                Nop | Set(_) | Write(_) | Store(_) | Call | Fence | Barrier
            )
    }
}
