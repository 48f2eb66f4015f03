//! Writes outputs. They stay in registers until the shader ends, and only those that it stores to
//! join its interface.

use super::{
    inputs::varying,
    slots::{Position, Slot},
};
use crate::{
    error::{Error, Result},
    front::{Lowerer, memory::Storage, module::Instruction, term::Term},
};
use lanes::interface::{Output, Stage, Varying};
use rspirv::spirv::{BuiltIn, Op, StorageClass};

impl<'a> Lowerer<'a> {
    pub(super) fn write_outputs(&mut self) -> Result<()> {
        let mut words = Vec::new();
        if self.options.stage == Stage::Vertex {
            words.extend((0..4).map(|axis| (Output::Position(axis), self.emit.word(0))));
        }
        let variables = self
            .module
            .globals()
            .filter(|instruction| instruction.op == Op::Variable);
        for variable in
            variables.filter(|variable| variable.word(0) == Ok(StorageClass::Output as u32))
        {
            variable.blame(self.collect_outputs(variable, &mut words))?;
        }
        for (index, (output, word)) in words.into_iter().enumerate() {
            self.interface.outputs.push(output);
            self.emit.output(index, word);
        }
        Ok(())
    }

    fn collect_outputs(
        &self,
        variable: Instruction,
        words: &mut Vec<(Output, Term<'a>)>,
    ) -> Result<()> {
        let storage = self.used_storage(variable.result);
        let Some(Storage::Registers(registers)) = storage.as_deref() else {
            return Ok(());
        };
        let (_, ty) = self.pointee(&*self.ty(variable.result_type)?)?;
        let parts = self.slots(variable.result, &ty)?.into_iter().zip(registers);
        for (slot, (register, _)) in parts.filter(|(_, (_, written))| written.get()) {
            for (half, word) in (0..).zip(slot.scalar.widen(self.emit.get(*register)).to_words()) {
                let Some(output) = self.output(slot, half)? else {
                    continue;
                };
                match words.iter_mut().find(|(known, _)| *known == output) {
                    Some(entry) => entry.1 = word,
                    None => words.push((output, word)),
                }
            }
        }
        Ok(())
    }

    /// Where a word of a part goes, unless it has no effect.
    fn output(&self, slot: Slot, half: u32) -> Result<Option<Output>> {
        let position = match slot.position {
            Position::User(index) => Position::User(index + half),
            built_in => built_in,
        };
        Ok(Some(
            match (self.options.stage, varying(position)?, position) {
                (Stage::Vertex, Some(varying), _) => Output::Varying(varying),
                (Stage::Vertex, _, Position::BuiltIn(BuiltIn::Position, axis @ 0..4)) => {
                    Output::Position(axis as u8)
                }
                (Stage::Vertex, _, Position::BuiltIn(BuiltIn::PointSize, _)) => Output::PointSize,
                (Stage::Fragment, Some(Varying::User(color)), _)
                    if slot.qualifiers.second_source =>
                {
                    Output::SecondColor(color.component)
                }
                (Stage::Fragment, Some(Varying::User(color)), _) => Output::Color(color),
                (Stage::Fragment, _, Position::BuiltIn(BuiltIn::FragDepth, _)) => Output::FragDepth,
                (Stage::Fragment, _, Position::BuiltIn(BuiltIn::FragStencilRefEXT, _)) => {
                    Output::StencilReference
                }
                (Stage::Fragment, _, Position::BuiltIn(BuiltIn::SampleMask, 0)) => {
                    Output::SampleMask
                }
                (Stage::Fragment, _, Position::BuiltIn(BuiltIn::SampleMask, _)) => return Ok(None),
                (.., Position::BuiltIn(built_in, _)) => {
                    return Err(Error::unsupported(format!(
                        "output {built_in:?} in this stage"
                    )));
                }
                (.., Position::User(_)) => {
                    return Err(Error::malformed("a compute shader has an output"));
                }
            },
        ))
    }
}
