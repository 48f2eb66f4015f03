//! Decides whether to run two batches side by side.
//!
//! One batch in AVX-512 is one chain of instructions, each waiting for the one before, which leaves
//! much of the CPU idle. Two batches take the same branches if a region is skipped only when neither
//! has a lane in it. That changes no result, as long as a batch can neither notice the other, nor be
//! harmed by running with no lanes.

use super::facts::Facts;
use lanes::image::Action;
use spirv_lower::{
    ir::{Access, Op, Pointer, Slot, Value},
    passes::Program,
};

/// Larger programs would not fit the instruction cache.
const MAX_INSTRUCTIONS: usize = 2500;
/// How much arithmetic there must be, in all and for each costly access.
const MIN_WORK: u32 = 40;
/// How many times a loop is taken to run.
const LOOP_WEIGHT: u32 = 8;

/// Whether each value differs between the batches, if they are to be paired.
pub fn plan(program: &Program, facts: &Facts) -> Option<Vec<bool>> {
    let is_wanted = program.function().storage().has_records
        && program.function().value_count() <= MAX_INSTRUCTIONS
        && is_mostly_arithmetic(program);
    (is_wanted && is_safe(program)).then(|| own_values(program, facts))
}

/// With these rules, the only uniform values that differ between the batches are their masks.
fn is_safe(program: &Program) -> bool {
    // A merge leaves the lanes that never reach it with values that depend on the path.
    let mut has_merged = false;
    let is_allowed = |op| match op {
        Op::Get(_) => {
            has_merged = true;
            true
        }
        Op::Swizzle(_) => !has_merged,
        Op::Image(operation, _) => match operation.action {
            Action::Write | Action::Address => false,
            Action::Sample | Action::Gather | Action::QueryLod => !has_merged,
            _ => true,
        },
        Op::Store(_) | Op::Atomic(..) | Op::Load(_, Access::Volatile) | Op::Barrier => false,
        Op::Piece(_) | Op::Observe(_) | Op::Clock => false,
        Op::Shuffle | Op::Call | Op::BatchIndex | Op::Pointer(Pointer::Array(_)) => false,
        _ => true,
    };
    let mut ops = program
        .function()
        .iter()
        .map(|(_, instruction)| instruction.op);
    !program.has_ballots() && ops.all(is_allowed)
}

fn is_mostly_arithmetic(program: &Program) -> bool {
    let (mut work, mut accesses) = (0u32, 1u32);
    let mut weights = vec![1u32];
    for (value, instruction) in program.function().iter() {
        let weight = weights[weights.len() - 1];
        match instruction.op {
            Op::Block(_) => weights.push(weight),
            Op::Loop(_) => weights.push(weight.saturating_mul(LOOP_WEIGHT)),
            Op::End(_) => drop(weights.pop()),
            _ if !program.is_varying(value) => {}
            Op::Load(..) | Op::Image(..) => accesses = accesses.saturating_add(weight),
            Op::Unary(_) | Op::Binary(_) | Op::Fma => work = work.saturating_add(weight),
            _ => {}
        }
    }
    work / accesses >= MIN_WORK
}

fn own_values(program: &Program, facts: &Facts) -> Vec<bool> {
    let mut is_own: Vec<bool> = Vec::new();
    for (value, instruction) in program.function().iter() {
        let inherits = |operand: &Value| is_own[operand.index()];
        is_own.push(match instruction.op {
            Op::Read(slot) | Op::Write(slot) => !matches!(slot, Slot::Call(_)),
            Op::Get(_) => program.is_varying(value) || facts.is_mask(value),
            _ => instruction.operands.iter().any(inherits),
        });
    }
    is_own
}

#[cfg(test)]
mod tests {
    use super::*;
    use spirv_lower::passes::optimize;

    /// Whether a shader is paired that takes `roots` square roots in a divergent loop, then does `rest`.
    fn is_paired(roots: usize, rest: &str) -> bool {
        let chain = (0..roots).map(|index| format!("%{}:f32 = sqrt %{index}\n", index + 1));
        let text = format!(
            "record 1 1
            set.x input.0:f32
            loop.0
              %0:f32 = get.x
              {}
              set.x %{roots}
              %done:bool = flt %{roots} 2.0:f32
              break.0 %done
            end.0
            %x:f32 = get.x
            %mask:i32 = mask
            write.output.0 %mask %x
            {rest}",
            chain.collect::<String>()
        );
        let program = optimize(text.parse().unwrap());
        plan(&program, &Facts::of(&program)).is_some()
    }

    #[test]
    fn only_much_arithmetic_that_cannot_tell_the_difference_is_paired() {
        assert!(is_paired(10, ""));
        assert!(!is_paired(1, ""));
        assert!(!is_paired(10, "store.1x4 %mask shared 0 0 %x"));
        assert!(!is_paired(
            10,
            "%bits:i32 = to_mask input.0:bool\nwrite.output.0 %mask %bits"
        ));
    }
}
