//! Names outputs, and gathers those that stay in registers until a shader ends or emits a vertex.
//! Only those that it stores to join its interface.

use super::{
    inputs::varying,
    slots::{Position, Slot, component},
};
use crate::{
    error::{Error, Result},
    front::{Lowerer, memory::Storage, module::Instruction, term::Term},
};
use lanes::interface::{Output, Stage, Varying};
use rspirv::spirv::{BuiltIn, StorageClass};

/// The name by which a word of a part passes between the stages before the rasterizer.
pub fn passed_output(slot: Slot, half: u32, is_patch: bool) -> Result<Output> {
    let (built_in, index) = match slot.position {
        Position::BuiltIn(built_in, index) => (built_in, index),
        Position::User(index) => {
            let place = component(index + half)?;
            return Ok(match is_patch {
                true => Output::Patch(place),
                false => Output::Varying(Varying::User(place)),
            });
        }
    };
    Ok(match (built_in, index, varying(slot.position)?) {
        (.., Some(Varying::Barycentric(_))) => return Err(unsupported(built_in)),
        (.., Some(varying)) => Output::Varying(varying),
        (BuiltIn::Position, 0..4, _) => Output::Position(index as u8),
        (BuiltIn::PointSize, ..) => Output::PointSize,
        (BuiltIn::PrimitiveId, ..) => Output::Varying(Varying::PrimitiveId),
        (BuiltIn::PrimitiveShadingRateKHR, ..) => Output::Varying(Varying::ShadingRate),
        (BuiltIn::TessLevelOuter, 0..4, _) => Output::OuterLevel(index as u8),
        (BuiltIn::TessLevelInner, 0..2, _) => Output::InnerLevel(index as u8),
        (
            BuiltIn::PrimitivePointIndicesEXT
            | BuiltIn::PrimitiveLineIndicesEXT
            | BuiltIn::PrimitiveTriangleIndicesEXT,
            0..3,
            _,
        ) => Output::VertexOfPrimitive(index as u8),
        (BuiltIn::CullPrimitiveEXT, ..) => Output::CullPrimitive,
        _ => return Err(unsupported(built_in)),
    })
}

/// Where a word of a fragment shader's output goes, unless it has no effect.
fn fragment_output(slot: Slot, half: u32) -> Result<Option<Output>> {
    Ok(Some(match slot.position {
        Position::User(index) if slot.qualifiers.second_source => {
            Output::SecondColor(component(index + half)?.component)
        }
        Position::User(index) => Output::Color(component(index + half)?),
        Position::BuiltIn(BuiltIn::FragDepth, _) => Output::FragDepth,
        Position::BuiltIn(BuiltIn::FragStencilRefEXT, _) => Output::StencilReference,
        Position::BuiltIn(BuiltIn::SampleMask, 0) => Output::SampleMask,
        Position::BuiltIn(BuiltIn::SampleMask, _) => return Ok(None),
        Position::BuiltIn(built_in, _) => return Err(unsupported(built_in)),
    }))
}

fn unsupported(built_in: BuiltIn) -> Error {
    Error::unsupported(format!("output {built_in:?} in this stage"))
}

impl<'a> Lowerer<'a> {
    pub(super) fn write_outputs(&mut self) -> Result<()> {
        for (index, (output, word)) in self.output_words()?.into_iter().enumerate() {
            self.interface.outputs.push(output);
            self.emit.output(index, word);
        }
        Ok(())
    }

    /// Each output with its present value.
    pub(super) fn output_words(&mut self) -> Result<Vec<(Output, Term<'a>)>> {
        let mut words = Vec::new();
        if self.options.stage != Stage::Fragment {
            words.extend((0..4).map(|axis| (Output::Position(axis), self.emit.word(0))));
        }
        for variable in self.own_variables(StorageClass::Output) {
            variable.blame(self.collect_outputs(variable, &mut words))?;
        }
        Ok(words)
    }

    fn collect_outputs(
        &mut self,
        variable: Instruction,
        words: &mut Vec<(Output, Term<'a>)>,
    ) -> Result<()> {
        let may_be_awaited = self.has_feedback || self.options.stage == Stage::Geometry;
        if !may_be_awaited && !self.is_used(variable.result) {
            return Ok(());
        }
        let (class, ty) = self.pointee(&*self.ty(variable.result_type)?)?;
        let storage = self.global_local(variable.result, class, &ty)?.storage;
        let Storage::Registers(registers) = &*storage else {
            return Ok(());
        };
        let parts = self.slots(variable.result, &ty)?.into_iter().zip(registers);
        for (slot, (register, written)) in parts {
            if !written.get() && !self.is_awaited(slot) {
                continue;
            }
            for (half, word) in (0..).zip(slot.scalar.widen(self.emit.get(*register)).to_words()) {
                let output = match self.options.stage {
                    Stage::Fragment => fragment_output(slot, half)?,
                    _ => Some(passed_output(slot, half, false)?),
                };
                match words.iter_mut().find(|(known, _)| Some(*known) == output) {
                    Some(entry) => entry.1 = word,
                    None => words.extend(output.map(|output| (output, word))),
                }
            }
        }
        Ok(())
    }

    /// Whether transform feedback or the output block has a place for a part, written or not.
    fn is_awaited(&self, slot: Slot) -> bool {
        let buffers = self.interface.feedback.iter();
        let mut awaited = (buffers.flat_map(|buffer| &buffer.captures))
            .map(|capture| &capture.output)
            .chain(&self.interface.output_block.per_vertex);
        passed_output(slot, 0, false).is_ok_and(|own| awaited.any(|&output| output == own))
    }
}
