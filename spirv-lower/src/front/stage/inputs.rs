//! Reads inputs. Only those that a shader reads join its interface, and so get interpolated.

use super::slots::{Position, Qualifiers, Slot, component};
use crate::{
    error::{Error, Result, require},
    front::{
        Lowerer,
        memory::{Storage, Target},
        module::Instruction,
        term::Term,
        values::Parts,
    },
    ir::Type,
};
use lanes::interface::{
    Input, Interpolation, MAX_CLIP_AND_CULL_DISTANCES, PlaneTerm, Sampling, Stage, Varying,
};
use rspirv::spirv::{BuiltIn, GlslStd450Op as Glsl, StorageClass};

impl Qualifiers {
    fn interpolation(self) -> Interpolation {
        match (self.flat, self.perspective) {
            (true, _) => Interpolation::Flat,
            (false, true) => Interpolation::Perspective(self.sampling),
            (false, false) => Interpolation::Linear(self.sampling),
        }
    }
}

/// The varying at a position, if the position is one that is handed from stage to stage.
pub fn varying(position: Position) -> Result<Option<Varying>> {
    let distance = |index: u32| match (index as usize) < MAX_CLIP_AND_CULL_DISTANCES {
        true => Ok(index as u8),
        false => Err(Error::too_large(
            "it has more than 8 clip or cull distances",
        )),
    };
    Ok(Some(match position {
        Position::User(index) => Varying::User(component(index)?),
        Position::BuiltIn(BuiltIn::ClipDistance, index) => Varying::ClipDistance(distance(index)?),
        Position::BuiltIn(BuiltIn::CullDistance, index) => Varying::CullDistance(distance(index)?),
        Position::BuiltIn(BuiltIn::Layer, _) => Varying::Layer,
        Position::BuiltIn(BuiltIn::ViewportIndex, _) => Varying::ViewportIndex,
        Position::BuiltIn(BuiltIn::BaryCoordKHR | BuiltIn::BaryCoordNoPerspKHR, index @ 0..3) => {
            Varying::Barycentric(index as u8)
        }
        Position::BuiltIn(..) => return Ok(None),
    }))
}

impl<'a> Lowerer<'a> {
    /// Declaring a per-sample input is enough, whether or not the shader reads it.
    pub(super) fn detect_sample_shading(&mut self) -> Result<()> {
        for input in self.own_variables(StorageClass::Input) {
            let (_, ty) = self.pointee(&*self.ty(input.result_type)?)?;
            for slot in input.blame(self.slots(input.result, &ty))? {
                let names_sample = matches!(
                    slot.position,
                    Position::BuiltIn(BuiltIn::SampleId | BuiltIn::SamplePosition, _)
                );
                self.interface.fragment.per_sample |=
                    names_sample || slot.qualifiers.sampling == Sampling::Sample;
            }
        }
        Ok(())
    }

    /// Reads a word of the record, which `stage` must have.
    pub(super) fn record_input(
        &mut self,
        stage: Stage,
        input: Input,
        ty: Type,
    ) -> Result<Term<'a>> {
        require(
            self.options.stage == stage,
            "an input does not exist in this stage",
        )?;
        let inputs = &mut self.interface.inputs;
        let index = inputs
            .iter()
            .position(|&known| known == input)
            .unwrap_or_else(|| {
                inputs.push(input);
                inputs.len() - 1
            });
        let is_interpolated = match input {
            Input::Varying(_, interpolation) => interpolation != Interpolation::Flat,
            Input::FragCoord(axis) => axis >= 2,
            _ => false,
        };
        if is_interpolated {
            self.emit.note_computed_input(index);
        }
        Ok(self.emit.input(index, ty))
    }

    pub(in crate::front) fn read_input(&mut self, slot: Slot) -> Result<Term<'a>> {
        let ty = slot.scalar.ir();
        let value = match slot.position {
            Position::BuiltIn(built_in, index) if varying(slot.position)?.is_none() => {
                self.built_in(built_in, index)?
            }
            Position::User(index) if ty.bits() == 64 => {
                let mut word =
                    |index| self.passed_word(Position::User(index), slot.qualifiers, Type::I32);
                let words = [word(index)?, word(index + 1)?];
                Term::from_words(ty, |half| words[half as usize])
            }
            position => self.passed_word(
                position,
                slot.qualifiers,
                if ty.is_float() { Type::F32 } else { Type::I32 },
            )?,
        };
        // The older subgroup masks may be declared as 64-bit integers.
        Ok(slot.scalar.narrow(value.convert_unsigned(ty)))
    }

    /// A word of an attribute or varying. Only floats are interpolated.
    fn passed_word(
        &mut self,
        position: Position,
        qualifiers: Qualifiers,
        ty: Type,
    ) -> Result<Term<'a>> {
        match (self.options.stage, varying(position)?) {
            (Stage::Vertex, Some(Varying::User(component))) => {
                self.record_input(Stage::Vertex, Input::Attribute(component), ty)
            }
            (_, Some(varying)) => {
                let varying = match (qualifiers.corner, varying) {
                    (None, _) => varying,
                    (Some(corner), Varying::User(component)) => {
                        Varying::AtCorner(corner, component)
                    }
                    _ => return Err(Error::unsupported("a per-vertex built-in input")),
                };
                let interpolation = if ty.is_float() {
                    qualifiers.interpolation()
                } else {
                    Interpolation::Flat
                };
                self.record_input(Stage::Fragment, Input::Varying(varying, interpolation), ty)
            }
            (_, None) => Err(Error::malformed("a built-in is not a varying")),
        }
    }

    pub(in crate::front) fn interpolate(
        &mut self,
        instruction: Instruction,
        function: Glsl,
    ) -> Result<Parts<'a>> {
        let pointer = self.pointer(instruction.word(0)?)?;
        let not_input = || Error::malformed("only an input can be interpolated");
        let Target::Local(local) = &pointer.target else {
            return Err(not_input());
        };
        let Storage::Input(slots) = &*local.storage else {
            return Err(not_input());
        };
        let offset = match function {
            Glsl::InterpolateAtOffset => Some(self.components(instruction.word(1)?)?),
            Glsl::InterpolateAtSample => {
                let sample = self.index(instruction.word(1)?)?;
                Some([0, 1].map(|axis| self.sample_position(sample, axis) - 0.5))
            }
            _ => None,
        };
        local.select(self.emit, &self.scalars(&pointer.pointee)?, |part| {
            let mut slot = slots[part];
            slot.qualifiers.sampling = Sampling::Centroid;
            match (offset, varying(slot.position)?) {
                (Some(offset), Some(varying)) if !slot.qualifiers.flat => Ok(slot
                    .scalar
                    .narrow(self.value_at_offset(varying, slot.qualifiers.perspective, offset)?)),
                _ => self.read_input(slot),
            }
        })
    }

    fn value_at_offset(
        &mut self,
        varying: Varying,
        perspective: bool,
        [x, y]: [Term<'a>; 2],
    ) -> Result<Term<'a>> {
        let mut evaluate = |plane: &dyn Fn(PlaneTerm) -> Input| {
            let mut term = |term| self.record_input(Stage::Fragment, plane(term), Type::F32);
            let along_x = term(PlaneTerm::StepX)?.fma(x, term(PlaneTerm::Center)?);
            Ok(term(PlaneTerm::StepY)?.fma(y, along_x))
        };
        if perspective {
            Ok(evaluate(&|term| Input::PerspectivePlane(varying, term))?
                / evaluate(&Input::InverseWPlane)?)
        } else {
            evaluate(&|term| Input::LinearPlane(varying, term))
        }
    }

    /// The x, y and layer at which a fragment reads an input attachment.
    pub(in crate::front) fn attachment_position(&mut self) -> Result<[Term<'a>; 3]> {
        let [x, y] = [
            self.record_input(Stage::Fragment, Input::Pixel(0), Type::F32)?,
            self.record_input(Stage::Fragment, Input::Pixel(1), Type::F32)?,
        ];
        let layer = self.record_input(
            Stage::Fragment,
            Input::Varying(Varying::Layer, Interpolation::Flat),
            Type::I32,
        )?;
        let layer = layer + self.built_in(BuiltIn::ViewIndex, 0)?;
        Ok([
            x.convert_signed(Type::I32),
            y.convert_signed(Type::I32),
            layer,
        ])
    }
}
