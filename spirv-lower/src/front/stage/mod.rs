//! What surrounds an entry point: its execution modes, which lanes run it, and its inputs and outputs.

mod blocks;
mod built_ins;
mod feedback;
mod geometry;
mod inputs;
mod mesh;
mod modes;
mod outputs;
mod slots;

pub use blocks::BlockVariable;
pub use geometry::Emission;
pub use slots::Slot;

use super::{Lowerer, module::Instruction, term::Term};
use crate::{check::Mark, error::Result};
use lanes::{LANES, interface::Stage};
use rspirv::spirv::{BuiltIn, Op, StorageClass};

impl<'a> Lowerer<'a> {
    pub(super) fn invocation_count(&self) -> u32 {
        self.interface
            .workgroup_size
            .into_iter()
            .fold(1, u32::saturating_mul)
    }

    pub(super) fn run_entry_point(&mut self) -> Result<()> {
        self.lay_out_feedback()?;
        if self.options.stage == Stage::Geometry {
            self.begin_emission()?;
        }
        let end = self.emit.begin_block();
        self.control.terminate = Some(end);
        self.emit.break_if(!self.running(), end);
        self.initialize_globals()?;
        if self.options.stage.is_ray_tracing() {
            self.begin_ray_stage()?;
        }
        self.mark_invocation()?;
        self.end_if_late(0, None);
        self.inline(self.entry_point.function, Vec::new())?;
        if self.options.stage.has_records() {
            self.write_outputs()?;
        }
        self.emit.end_block();
        if self.options.stage == Stage::Geometry {
            self.end_emission()?;
        } else if self.options.stage.is_ray_tracing() {
            self.end_ray_stage()?;
        }
        Ok(())
    }

    /// Leaves the three words by which a report names an invocation.
    fn mark_invocation(&mut self) -> Result<()> {
        use BuiltIn::*;
        if !self.watch().faults {
            return Ok(());
        }
        let whole = |built_in| [0, 1, 2].map(|axis| (built_in, axis));
        // `DeviceIndex` is always zero.
        let parts = match self.options.stage {
            Stage::Vertex => [(VertexIndex, 0), (InstanceIndex, 0), (DeviceIndex, 0)],
            Stage::Fragment => [(FragCoord, 0), (FragCoord, 1), (DeviceIndex, 0)],
            Stage::TessellationControl | Stage::Geometry => {
                [(PrimitiveId, 0), (InvocationId, 0), (DeviceIndex, 0)]
            }
            Stage::TessellationEvaluation => [(PrimitiveId, 0), (TessCoord, 0), (TessCoord, 1)],
            stage if stage.has_workgroups() => whole(GlobalInvocationId),
            _ => whole(LaunchIdKHR),
        };
        let words = parts.map(|(built_in, index)| self.built_in(built_in, index));
        let words: Result<Vec<_>> = words.into_iter().collect();
        self.mark(Mark::Invocation, &words?);
        Ok(())
    }

    /// The lanes that hold an invocation or a helper.
    pub(super) fn running(&self) -> Term<'a> {
        match self.options.stage {
            Stage::Compute | Stage::Task | Stage::Mesh => {
                match self.invocation_count().is_multiple_of(LANES as u32) {
                    true => self.emit.boolean(true),
                    false => self.lane_number().less(self.invocation_count()),
                }
            }
            Stage::Vertex | Stage::TessellationEvaluation => self.emit.live(),
            Stage::TessellationControl | Stage::Geometry => self.live_primitives(),
            Stage::RayGeneration
            | Stage::Intersection
            | Stage::AnyHit
            | Stage::ClosestHit
            | Stage::Miss
            | Stage::Callable => self.live_rays(),
            Stage::Fragment => {
                let live = self.emit.live().select(1, 0);
                let pair = live | live.swizzle(|lane| lane ^ 1);
                (pair | pair.swizzle(|lane| lane ^ 2)).equals(1)
            }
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

    /// The variables of one class that the entry point lists, or that its code has used so far.
    pub(super) fn own_variables(&self, class: StorageClass) -> Vec<Instruction<'a>> {
        let is_own = |id| self.entry_point.interface.contains(&id) || self.is_used(id);
        let globals = self.module.globals();
        globals
            .filter(|global| global.op == Op::Variable && global.word(0) == Ok(class as u32))
            .filter(|variable| is_own(variable.result))
            .collect()
    }
}
