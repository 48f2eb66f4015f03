//! The global section: constants, their specialization, and the declarations around them.

use super::{
    Lowerer,
    module::{Instruction, capabilities},
    term::Term,
    values::Entity,
};
use crate::error::{Error, Result, require};
use rspirv::spirv::{AddressingModel, Decoration, Op};

impl<'a> Lowerer<'a> {
    pub(super) fn declare_globals(&mut self) -> Result<()> {
        for instruction in self.module.globals() {
            let declared = self.declare(instruction).and_then(|()| self.emit.check());
            instruction.blame(declared)?;
        }
        Ok(())
    }

    fn declare(&mut self, instruction: Instruction<'a>) -> Result<()> {
        match instruction.op {
            Op::Capability => capabilities::check(instruction),
            Op::MemoryModel => check_addressing(instruction),
            Op::Extension | Op::ExecutionMode | Op::ExecutionModeId => Ok(()),
            Op::ExtInstImport => self.import_instruction_set(instruction),
            Op::ExtInst | Op::ExtInstWithForwardRefsKHR => self.extended_instruction(instruction),
            Op::ConstantTrue
            | Op::ConstantFalse
            | Op::Constant
            | Op::SpecConstantTrue
            | Op::SpecConstantFalse
            | Op::SpecConstant => {
                let value = self.scalar_constant(instruction)?;
                self.define(instruction, vec![value])
            }
            Op::ConstantComposite
            | Op::SpecConstantComposite
            | Op::ConstantCompositeReplicateEXT
            | Op::SpecConstantCompositeReplicateEXT => {
                let parts = self.construct(instruction)?;
                self.define(instruction, parts)
            }
            Op::ConstantNull | Op::Undef => self.define_zero(instruction),
            Op::SpecConstantOp => self.fold(instruction.wrapped()?),
            Op::ConstantSizeOfEXT => self.declare_descriptor_size(instruction),
            Op::Variable | Op::UntypedVariableKHR => self.declare_variable(instruction),
            op if op.is_type() => self.declare_type(instruction),
            _ => Err(Error::unsupported("instruction outside a function")),
        }
    }

    pub(super) fn define_zero(&mut self, instruction: Instruction) -> Result<()> {
        let ty = self.ty(instruction.result_type)?;
        self.bind(instruction.result, Entity::Zero(ty));
        Ok(())
    }

    fn scalar_constant(&self, instruction: Instruction) -> Result<Term<'a>> {
        let scalar = self.ty(instruction.result_type)?.scalar()?;
        let default = match instruction.op {
            Op::ConstantTrue | Op::SpecConstantTrue => 1,
            Op::ConstantFalse | Op::SpecConstantFalse => 0,
            _ if scalar.bits() == 64 => {
                u64::from(instruction.word(1)?) << 32 | u64::from(instruction.word(0)?)
            }
            _ => instruction.word(0)?.into(),
        };
        let id = self.decorations(instruction.result).get(Decoration::SpecId);
        let specialized = id.and_then(|id| self.options.specialization.get(&id));
        let bits = specialized.unwrap_or(&default) & scalar.mask();
        Ok(scalar.decode(self.emit.constant(scalar.stored(), bits)))
    }

    /// The builder folds operations on constants, so the ordinary lowering evaluates them.
    fn fold(&mut self, instruction: Instruction<'a>) -> Result<()> {
        let parts = self.compute(instruction)?;
        let is_folded = parts.iter().all(|part| part.as_constant().is_some());
        require(is_folded, "a specialization constant depends on a variable")?;
        self.define(instruction, parts)
    }
}

fn check_addressing(instruction: Instruction) -> Result<()> {
    match instruction.enumerant(0, AddressingModel::from_u32, "addressing model")? {
        AddressingModel::Logical | AddressingModel::PhysicalStorageBuffer64 => Ok(()),
        model => Err(Error::unsupported(format!("addressing model {model:?}"))),
    }
}
