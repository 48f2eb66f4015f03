//! The decorations of IDs and struct members, with decoration groups expanded.

use super::{Id, Instruction};
use crate::{error::Result, limits};
use rspirv::spirv::{BuiltIn, Decoration, Op};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

/// The decorations of one target, each with its first operand or zero.
#[derive(Clone, Debug, Default)]
pub struct Decorated(SmallVec<[(Decoration, u32); 2]>);

impl Decorated {
    pub fn get(&self, wanted: Decoration) -> Option<u32> {
        let found = self.0.iter().find(|(decoration, _)| *decoration == wanted);
        found.map(|&(_, operand)| operand)
    }

    pub fn has(&self, wanted: Decoration) -> bool {
        self.get(wanted).is_some()
    }
}

#[derive(Debug, Default)]
pub struct Decorations {
    /// By ID and member.
    targets: FxHashMap<(Id, Option<u32>), Decorated>,
    used: FxHashSet<Decoration>,
    undecorated: Decorated,
    count: usize,
}

impl Decorations {
    pub fn of(&self, id: Id) -> &Decorated {
        self.targets.get(&(id, None)).unwrap_or(&self.undecorated)
    }

    pub fn of_member(&self, id: Id, member: usize) -> &Decorated {
        let target = (id, Some(member as u32));
        self.targets.get(&target).unwrap_or(&self.undecorated)
    }

    /// Whether anything in the module has `decoration`.
    pub fn any(&self, decoration: Decoration) -> bool {
        self.used.contains(&decoration)
    }

    pub fn replace_built_in(&mut self, old: BuiltIn, new: BuiltIn) {
        for decoration in self.targets.values_mut().flat_map(|target| &mut target.0) {
            if *decoration == (Decoration::BuiltIn, old as u32) {
                decoration.1 = new as u32;
            }
        }
    }

    pub fn read(&mut self, instruction: Instruction) -> Result<()> {
        match instruction.op {
            Op::Decorate | Op::DecorateId => {
                self.decorate(instruction.word(0)?, None, instruction.skip(1))
            }
            Op::MemberDecorate | Op::MemberDecorateIdEXT => {
                let member = Some(instruction.word(1)?);
                self.decorate(instruction.word(0)?, member, instruction.skip(2))
            }
            Op::GroupDecorate => {
                let group = instruction.word(0)?;
                let mut targets = instruction.words_from(1).iter();
                targets.try_for_each(|&target| self.apply_group(group, target, None))
            }
            Op::GroupMemberDecorate => {
                let group = instruction.word(0)?;
                let mut targets = instruction.words_from(1).chunks_exact(2);
                targets.try_for_each(|pair| self.apply_group(group, pair[0], Some(pair[1])))
            }
            _ => Ok(()),
        }
    }

    /// Decorations that rspirv does not know are hints, or need a capability that is refused.
    fn decorate(&mut self, id: Id, member: Option<u32>, operands: Instruction) -> Result<()> {
        match Decoration::from_u32(operands.word(0)?) {
            Some(decoration) => self.add(id, member, decoration, operands.word(1).unwrap_or(0)),
            None => Ok(()),
        }
    }

    fn apply_group(&mut self, group: Id, id: Id, member: Option<u32>) -> Result<()> {
        let mut decorations = self.of(group).0.clone().into_iter();
        decorations.try_for_each(|(decoration, operand)| self.add(id, member, decoration, operand))
    }

    fn add(
        &mut self,
        id: Id,
        member: Option<u32>,
        decoration: Decoration,
        operand: u32,
    ) -> Result<()> {
        self.count += 1;
        limits::DECORATIONS.check(self.count)?;
        let target = self.targets.entry((id, member)).or_default();
        if !target.has(decoration) {
            target.0.push((decoration, operand));
        }
        self.used.insert(decoration);
        Ok(())
    }
}
