//! Counts that help someone to tune a shader.

use crate::{Code, MachineCounts};
use spirv_lower::{ir::Op, passes::Program};

/// Each is a count of places in the code, however often they run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Statistics {
    pub lane_instructions: u32,
    /// Those whose result may differ between lanes.
    pub varying_instructions: u32,
    /// Loads whose addresses follow no pattern that the compiler can see.
    pub gathers: u32,
    /// Such stores.
    pub scatters: u32,
    pub atomics: u32,
    pub image_operations: u32,
    pub divergent_branches: u32,
    pub barriers: u32,
    pub machine: Option<MachineCounts>,
}

impl Statistics {
    pub fn of(program: &Program, code: &Code) -> Self {
        let mut counts = Self {
            divergent_branches: program.divergent_branches(),
            machine: code.machine_counts(),
            ..Self::default()
        };
        for (value, instruction) in program.function().iter() {
            let op = instruction.op;
            if op.is_leaf() || matches!(op, Op::Nop | Op::Part(_)) {
                continue;
            }
            counts.lane_instructions += 1;
            counts.varying_instructions += u32::from(op.has_result() && program.is_varying(value));
            let is_scattered = |transfer: spirv_lower::ir::Transfer| {
                let operands = transfer.operands(&instruction.operands);
                let address = [operands.base, operands.offsets[0]];
                u32::from(address.into_iter().any(|part| program.is_varying(part)))
            };
            match op {
                Op::Load(transfer, _) => counts.gathers += is_scattered(transfer),
                Op::Store(transfer) => counts.scatters += is_scattered(transfer),
                Op::Atomic(..) => counts.atomics += 1,
                Op::Image(..) => counts.image_operations += 1,
                Op::Barrier => counts.barriers += 1,
                _ => {}
            }
        }
        counts
    }
}
