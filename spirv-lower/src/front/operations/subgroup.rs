//! Subgroup operations. A subgroup is a batch, so they are ballots and movements between lanes.

use super::look_up;
use crate::{
    error::{Error, OrMalformed, Result, require},
    front::{
        Lowerer,
        math::integers::{highest_bit, lowest_bit},
        module::Instruction,
        term::Term,
        types::Scalar,
        values::Parts,
    },
    ir::Binary,
};
use lanes::LANES;
use rspirv::spirv::{GroupOperation, Op};

const ALL_LANES: u32 = (1 << LANES) - 1;
const QUAD: usize = 4;

/// The value that leaves an operator's other operand unchanged.
#[derive(Clone, Copy)]
enum Identity {
    Zero,
    One,
    AllOnes,
    SignedMaximum,
    SignedMinimum,
    Float(f64),
}

#[rustfmt::skip]
const REDUCTIONS: &[(Op, (Binary, Identity))] = &[
    (Op::GroupNonUniformIAdd, (Binary::Add, Identity::Zero)),
    (Op::GroupNonUniformIMul, (Binary::Mul, Identity::One)),
    (Op::GroupNonUniformUMin, (Binary::UMin, Identity::AllOnes)),
    (Op::GroupNonUniformUMax, (Binary::UMax, Identity::Zero)),
    (Op::GroupNonUniformSMin, (Binary::SMin, Identity::SignedMaximum)),
    (Op::GroupNonUniformSMax, (Binary::SMax, Identity::SignedMinimum)),
    (Op::GroupNonUniformFAdd, (Binary::FAdd, Identity::Float(0.0))),
    (Op::GroupNonUniformFMul, (Binary::FMul, Identity::Float(1.0))),
    (Op::GroupNonUniformFMin, (Binary::FMin, Identity::Float(f64::INFINITY))),
    (Op::GroupNonUniformFMax, (Binary::FMax, Identity::Float(f64::NEG_INFINITY))),
    (Op::GroupNonUniformBitwiseAnd, (Binary::And, Identity::AllOnes)),
    (Op::GroupNonUniformBitwiseOr, (Binary::Or, Identity::Zero)),
    (Op::GroupNonUniformBitwiseXor, (Binary::Xor, Identity::Zero)),
    (Op::GroupNonUniformLogicalAnd, (Binary::And, Identity::One)),
    (Op::GroupNonUniformLogicalOr, (Binary::Or, Identity::Zero)),
    (Op::GroupNonUniformLogicalXor, (Binary::Xor, Identity::Zero)),
];

/// The lane that a lane reads, from its own number and the instruction's last operand.
type Source = for<'a> fn(Term<'a>, Term<'a>) -> Term<'a>;

#[rustfmt::skip]
const SHUFFLES: &[(Op, Source)] = &[
    (Op::GroupNonUniformBroadcast, |_, index| index),
    (Op::GroupNonUniformShuffle, |_, index| index),
    (Op::GroupNonUniformShuffleXor, |lane, mask| lane ^ mask),
    (Op::GroupNonUniformShuffleUp, |lane, delta| lane - delta),
    (Op::GroupNonUniformShuffleDown, |lane, delta| lane + delta),
    (Op::GroupNonUniformQuadBroadcast, |lane, index| lane & !3 | index & 3),
    (Op::GroupNonUniformQuadSwap, |lane, direction| lane ^ (direction + 1)),
];

/// The older instructions that lack a scope operand, and their newer forms.
const WITHOUT_SCOPE: &[(Op, Op)] = &[
    (Op::SubgroupBallotKHR, Op::GroupNonUniformBallot),
    (
        Op::SubgroupFirstInvocationKHR,
        Op::GroupNonUniformBroadcastFirst,
    ),
    (Op::SubgroupReadInvocationKHR, Op::GroupNonUniformBroadcast),
    (Op::SubgroupAllKHR, Op::GroupNonUniformAll),
    (Op::SubgroupAnyKHR, Op::GroupNonUniformAny),
    (Op::SubgroupAllEqualKHR, Op::GroupNonUniformAllEqual),
    (Op::GroupNonUniformQuadAllKHR, Op::GroupNonUniformQuadAllKHR),
    (Op::GroupNonUniformQuadAnyKHR, Op::GroupNonUniformQuadAnyKHR),
];

impl Identity {
    fn term(self, scalar: Scalar, like: Term) -> Term {
        match self {
            Self::Zero => like.with_bits(0),
            Self::One => like.with_bits(1),
            Self::AllOnes => like.with_bits(scalar.mask()),
            Self::SignedMaximum => like.with_bits(scalar.mask() >> 1),
            Self::SignedMinimum => like.with_bits(!(scalar.mask() >> 1)),
            Self::Float(value) => like.like(value),
        }
    }
}

/// 1, 2, 4 and so on below `size`.
fn doublings(size: usize) -> impl Iterator<Item = usize> {
    (0..size.ilog2()).map(|power| 1 << power)
}

/// Combines each cluster of `size` lanes, and gives the result to all of them.
fn reduce(value: Term, operator: Binary, size: usize) -> Term {
    let total = doublings(size).fold(value, |value, distance| {
        value.binary(operator, value.swizzle(|lane| lane ^ distance))
    });
    // Reading one lane tells the passes that the result is uniform.
    if size == LANES {
        total.swizzle(|_| 0)
    } else {
        total
    }
}

/// Moves values up by `distance` lanes, and fills the lowest with `identity`.
fn shift_up<'a>(value: Term<'a>, distance: usize, identity: Term<'a>) -> Term<'a> {
    let has_source = value.emitter().lane_index().at_least(distance as u32);
    has_source.select(
        value.swizzle(|lane| lane.saturating_sub(distance)),
        identity,
    )
}

fn scan<'a>(value: Term<'a>, operator: Binary, identity: Term<'a>) -> Term<'a> {
    doublings(LANES).fold(value, |value, distance| {
        shift_up(value, distance, identity).binary(operator, value)
    })
}

fn any(condition: Term) -> Term {
    !condition.ballot().equals(0)
}

impl<'a> Lowerer<'a> {
    pub(super) fn subgroup_operation(&mut self, instruction: Instruction) -> Result<Parts<'a>> {
        let (op, instruction) = match look_up(WITHOUT_SCOPE, instruction.op) {
            Some(newer) => (newer, instruction),
            None => (instruction.op, instruction.skip(1)),
        };
        if let Some((operator, identity)) = look_up(REDUCTIONS, op) {
            return self.group_arithmetic(instruction, operator, identity);
        }
        let lane = self.emit.lane_index();
        let source = match (op, look_up(SHUFFLES, op)) {
            (_, Some(source)) => source(lane, self.index(instruction.word(1)?)?),
            (Op::GroupNonUniformBroadcastFirst, _) => self.first_active_lane(),
            (Op::GroupNonUniformRotateKHR, _) => {
                let within = self.cluster_size(instruction, 2)? as u32 - 1;
                lane & !within | (lane + self.index(instruction.word(1)?)?) & within
            }
            (Op::GroupNonUniformBallot, _) => {
                let (ballot, zero) = (
                    self.condition(instruction.word(0)?)?.ballot(),
                    self.emit.word(0),
                );
                return Ok(vec![ballot, zero, zero, zero]);
            }
            _ => return Ok(vec![self.vote(op, instruction)?]),
        };
        Ok(self
            .operand(instruction, 0)?
            .parts
            .iter()
            .map(|part| part.shuffle(source))
            .collect())
    }

    pub(in crate::front) fn first_active_lane(&self) -> Term<'a> {
        lowest_bit(self.emit.boolean(true).ballot())
    }

    /// The whole subgroup if the operand is absent.
    fn cluster_size(&self, instruction: Instruction, operand: usize) -> Result<usize> {
        let size = instruction
            .word(operand)
            .map_or(Ok(LANES as u64), |id| self.constant(id))?;
        require(
            size.is_power_of_two(),
            "a cluster's size must be a power of two",
        )?;
        Ok(size.min(LANES as u64) as usize)
    }

    /// The operations with one scalar result.
    fn vote(&mut self, op: Op, instruction: Instruction) -> Result<Term<'a>> {
        let (lane, active) = (self.emit.lane_index(), self.emit.active());
        Ok(match op {
            Op::GroupNonUniformElect => lane.equals(self.first_active_lane()),
            Op::GroupNonUniformAny => any(self.condition(instruction.word(0)?)?),
            Op::GroupNonUniformAll => !any(!self.condition(instruction.word(0)?)?),
            Op::GroupNonUniformQuadAnyKHR => reduce(
                self.condition(instruction.word(0)?)? & active,
                Binary::Or,
                QUAD,
            ),
            Op::GroupNonUniformQuadAllKHR => reduce(
                self.condition(instruction.word(0)?)? | !active,
                Binary::And,
                QUAD,
            ),
            Op::GroupNonUniformAllEqual => {
                let (value, first) = (self.operand(instruction, 0)?, self.first_active_lane());
                let differences = value
                    .parts
                    .iter()
                    .map(|part| !part.equals(part.shuffle(first)));
                !any(differences.fold(self.emit.boolean(false), |either, differs| either | differs))
            }
            Op::GroupNonUniformInverseBallot => {
                (self.ballot_operand(instruction, 0)? >> lane & 1).equals(1)
            }
            Op::GroupNonUniformBallotBitExtract => {
                let index = self.index(instruction.word(1)?)?;
                (self.ballot_operand(instruction, 0)? >> index & 1).equals(1)
            }
            Op::GroupNonUniformBallotFindLSB => lowest_bit(self.ballot_operand(instruction, 0)?),
            Op::GroupNonUniformBallotFindMSB => highest_bit(self.ballot_operand(instruction, 0)?),
            Op::GroupNonUniformBallotBitCount => {
                let counted = match group_operation(instruction)? {
                    GroupOperation::InclusiveScan => (self.emit.word(2) << lane) - 1,
                    GroupOperation::ExclusiveScan => (self.emit.word(1) << lane) - 1,
                    _ => self.emit.word(ALL_LANES),
                };
                (self.ballot_operand(instruction, 1)? & counted).count_ones()
            }
            _ => return Err(Error::unsupported("instruction")),
        })
    }

    fn ballot_operand(&mut self, instruction: Instruction, index: usize) -> Result<Term<'a>> {
        let ballot = self.operand(instruction, index)?;
        Ok(*ballot.parts.first().or_malformed("a ballot is expected")? & ALL_LANES)
    }

    fn group_arithmetic(
        &mut self,
        instruction: Instruction,
        operator: Binary,
        identity: Identity,
    ) -> Result<Parts<'a>> {
        let (operation, size) = (
            group_operation(instruction)?,
            self.cluster_size(instruction, 2)?,
        );
        let operand = self.operand(instruction, 1)?;
        let scalar = operand.ty.scalar()?;
        let combine = |&part: &Term<'a>| {
            let identity = identity.term(scalar, part);
            let part = if matches!(operator, Binary::SMin | Binary::SMax) {
                scalar.sign_extend(part)
            } else {
                part
            };
            let value = self.emit.active().select(part, identity);
            scalar.narrow(match operation {
                GroupOperation::InclusiveScan => scan(value, operator, identity),
                GroupOperation::ExclusiveScan => {
                    shift_up(scan(value, operator, identity), 1, identity)
                }
                _ => reduce(value, operator, size),
            })
        };
        Ok(operand.parts.iter().map(combine).collect())
    }
}

fn group_operation(instruction: Instruction) -> Result<GroupOperation> {
    instruction.enumerant(0, GroupOperation::from_u32, "group operation")
}
