//! `OpSwitch`, as a flat row of conditionals.
//!
//! An invocation that finishes a case either breaks out of the row or falls through. So a case runs
//! for those that select it and for those that entered the case before it and are still there. The
//! last case needs no test at all.

use super::Call;
use crate::{
    error::{Result, require},
    front::{
        module::{Id, Instruction},
        term::Term,
    },
};
use rustc_hash::{FxHashMap, FxHashSet};

impl<'a> Call<'_, 'a> {
    pub(super) fn switch(
        &mut self,
        from: Id,
        switch: Instruction<'a>,
        tail: Option<Id>,
    ) -> Result<()> {
        let emit = self.lowerer.emit;
        let mut targets = self.lowerer.module.successors(switch)?;
        let mut seen = FxHashSet::default();
        targets.retain(|&target| seen.insert(target));
        targets.sort_by_key(|&target| !self.is_scope(target));

        // An edge that is taken later assigns the same phis again, so all can be assigned up front.
        for &target in &targets {
            self.take_edge(from, target)?;
        }
        let selected = self.selections(switch)?;
        let falls_to = self.find_fallthroughs(&targets)?;
        let order = chain(&targets, &falls_to)?;

        let header = self.lowerer.control.dominators.current();
        let mut falling = emit.boolean(false);
        for (position, &target) in order.iter().enumerate() {
            let entering = selected[&target] | falling;
            falling = emit.boolean(false);
            if let Some(&next) = falls_to.get(&target) {
                emit.when(entering, || {
                    self.scoped(next, |call| call.run(Some(target), Some(next)))
                })?;
                falling = entering;
            } else if position + 1 < order.len() {
                emit.when(entering, || self.run(Some(target), None))?;
            } else {
                self.run(Some(target), tail)?;
            }
            self.lowerer.control.dominators.move_to(header);
        }
        Ok(())
    }

    /// For each target, whether the selector picks it.
    fn selections(&mut self, switch: Instruction) -> Result<FxHashMap<Id, Term<'a>>> {
        let scalar = self.lowerer.operand(switch, 0)?.ty.scalar()?;
        let selector = self.lowerer.term(switch.word(0)?)?;
        let never = self.lowerer.emit.boolean(false);
        let mut selected = FxHashMap::default();
        let mut select = |target, condition: Term<'a>| {
            let picked = selected.entry(target).or_insert(never);
            *picked = *picked | condition;
        };
        let mut any = never;
        for (literal, target) in self.lowerer.module.cases(switch)? {
            let matches = selector.equals(selector.with_bits(literal & scalar.mask()));
            select(target, matches);
            any = any | matches;
        }
        select(switch.word(1)?, !any);
        self.lowerer.emit.check()?;
        Ok(selected)
    }

    /// The case that each case falls through to.
    fn find_fallthroughs(&self, targets: &[Id]) -> Result<FxHashMap<Id, Id>> {
        let module = self.lowerer.module;
        let cases: FxHashSet<Id> = targets.iter().copied().collect();
        let mut falls_to = FxHashMap::default();
        let mut visited = FxHashSet::default();
        for &case in targets.iter().filter(|&&target| !self.is_scope(target)) {
            let mut pending = vec![case];
            while let Some(label) = pending.pop() {
                let successors =
                    module.successors(module.block(self.function, label)?.terminator)?;
                self.lowerer.emit.spend(successors.len())?;
                for next in successors
                    .into_iter()
                    .filter(|&next| next != case && !self.is_scope(next))
                {
                    if cases.contains(&next) {
                        falls_to.insert(case, next);
                    } else if visited.insert(next) {
                        pending.push(next);
                    }
                }
            }
        }
        Ok(falls_to)
    }
}

/// Orders the targets so that each is followed by the one that it falls through to.
fn chain(targets: &[Id], falls_to: &FxHashMap<Id, Id>) -> Result<Vec<Id>> {
    let fallen_into: FxHashSet<Id> = falls_to.values().copied().collect();
    require(
        fallen_into.len() == falls_to.len(),
        "two cases fall through to the same case",
    )?;
    let heads = targets
        .iter()
        .filter(|target| !fallen_into.contains(target));
    let chains = heads
        .flat_map(|&head| std::iter::successors(Some(head), |case| falls_to.get(case).copied()));
    let order: Vec<Id> = chains.collect();
    require(
        order.len() == targets.len(),
        "cases fall through in a cycle",
    )?;
    Ok(order)
}
