//! What surrounds an entry point: its execution modes, which lanes run it, and its inputs and outputs.

mod built_ins;
mod inputs;
mod outputs;
mod slots;

pub use slots::Slot;

use super::{
    Lowerer,
    module::{EntryPoint, Instruction},
    term::Term,
};
use crate::error::{Error, Result, require};
use lanes::{LANES, interface::Stage};
use rspirv::spirv::{BuiltIn, Decoration, ExecutionMode, Op};

const MAX_WORKGROUP_INVOCATIONS: u32 = 1024;

impl<'a> Lowerer<'a> {
    pub(super) fn apply_execution_modes(&mut self, entry_point: &EntryPoint) -> Result<()> {
        for instruction in self.module.globals() {
            let is_mode = matches!(instruction.op, Op::ExecutionMode | Op::ExecutionModeId);
            if is_mode && instruction.word(0)? == entry_point.function {
                instruction.blame(self.apply_execution_mode(instruction))?;
            }
        }

        match self.options.stage {
            Stage::Compute => self.settle_workgroup_size(),
            Stage::Fragment => self.detect_sample_shading(entry_point),
            _ => Ok(()),
        }
    }

    fn apply_execution_mode(&mut self, instruction: Instruction) -> Result<()> {
        use ExecutionMode::*;
        let operands = || {
            Ok::<_, Error>([
                instruction.word(2)?,
                instruction.word(3)?,
                instruction.word(4)?,
            ])
        };
        match instruction.enumerant(1, ExecutionMode::from_u32, "execution mode")? {
            LocalSize if self.options.stage == Stage::Compute => {
                self.interface.workgroup_size = operands()?
            }
            LocalSizeId if self.options.stage == Stage::Compute => {
                for (axis, id) in operands()?.into_iter().enumerate() {
                    self.interface.workgroup_size[axis] = self.constant(id)? as u32;
                }
            }
            DerivativeGroupQuadsKHR => self.has_quads = true,
            EarlyFragmentTests => self.interface.fragment.early_tests = true,
            // These hold anyway, but a shader that asks for them cares about each rounding.
            DenormPreserve
            | SignedZeroInfNanPreserve
            | RoundingModeRTE
            | FPFastMathDefault
            | ContractionOff => self.has_float_controls = true,
            OriginUpperLeft
            | DepthReplacing
            | DepthGreater
            | DepthLess
            | DepthUnchanged
            | StencilRefReplacingEXT
            | SubgroupUniformControlFlowKHR
            | MaximallyReconvergesKHR
            | DerivativeGroupLinearKHR
            | QuadDerivativesKHR
            | RequireFullQuadsKHR => {}
            mode => return Err(Error::unsupported(format!("execution mode {mode:?}"))),
        }
        Ok(())
    }

    /// A constant that is decorated as the workgroup's size overrides the execution mode.
    fn settle_workgroup_size(&mut self) -> Result<()> {
        for constant in self
            .module
            .globals()
            .filter(|instruction| instruction.op.is_constant())
        {
            if self.decorations(constant.result).get(Decoration::BuiltIn)
                == Some(BuiltIn::WorkgroupSize as u32)
            {
                let size = constant.blame(self.components(constant.result))?;
                self.interface.workgroup_size =
                    size.map(|side| side.as_constant().unwrap_or(0) as u32);
            }
        }
        require(self.invocation_count() > 0, "the workgroup is empty")?;
        let [width, height, _] = self.interface.workgroup_size;
        require(
            !self.has_quads || (width | height).is_multiple_of(2),
            "a workgroup of quads must have an even width and height",
        )?;
        if self.invocation_count() > MAX_WORKGROUP_INVOCATIONS {
            return Err(Error::too_large(
                "a workgroup has more than 1024 invocations",
            ));
        }
        Ok(())
    }

    pub(super) fn invocation_count(&self) -> u32 {
        self.interface
            .workgroup_size
            .into_iter()
            .fold(1, u32::saturating_mul)
    }

    pub(super) fn run_entry_point(&mut self, entry_point: &EntryPoint) -> Result<()> {
        let end = self.emit.begin_block();
        self.control.terminate = Some(end);
        self.emit.break_if(!self.running(), end);
        self.initialize_globals(entry_point)?;
        self.inline(entry_point.function, Vec::new())?;
        self.write_outputs()?;
        self.emit.end_block();
        Ok(())
    }

    /// The lanes that hold an invocation or a helper.
    fn running(&self) -> Term<'a> {
        match self.options.stage {
            Stage::Compute if self.invocation_count().is_multiple_of(LANES as u32) => {
                self.emit.boolean(true)
            }
            Stage::Compute => self.lane_number().less(self.invocation_count()),
            Stage::Fragment => {
                let live = self.emit.live().select(1, 0);
                let pair = live | live.swizzle(|lane| lane ^ 1);
                (pair | pair.swizzle(|lane| lane ^ 2)).equals(1)
            }
            _ => self.emit.live(),
        }
    }

    pub(super) fn is_helper(&self) -> Term<'a> {
        match self.options.stage {
            Stage::Fragment => !self.emit.live(),
            _ => self.emit.boolean(false),
        }
    }

    /// Emits a side effect, which helper invocations must not have.
    pub(super) fn unless_helper<T>(&self, effect: impl FnOnce() -> T) -> T {
        self.emit.when(!self.is_helper(), effect)
    }
}
