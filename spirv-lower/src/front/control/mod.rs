//! Structured control flow, as nested blocks and breaks.
//!
//! Each merge block and continue target is a *scope*: an IR block that ends just before it. A branch
//! to a scope is a break, and a branch to any other block emits that block in place. So invocations
//! reconverge exactly where the merge instructions say, as maximal reconvergence asks. A phi is a set
//! of variables that each incoming edge assigns.

mod dominators;
mod switch;

pub use dominators::Node;

use super::{
    Lowerer,
    emitter::Register,
    module::{Block, Function, Id, Instruction},
    values::Parts,
};
use crate::{
    error::{Error, OrMalformed, Result, require},
    ir::Label,
    limits,
};
use dominators::Dominators;
use lanes::interface::Stage;
use rspirv::spirv::Op;
use rustc_hash::FxHashMap;

/// A block is emitted twice only where two paths join without a merge instruction.
const MAX_EMISSIONS: u32 = 64;
const MAX_SEARCHED_PREDECESSORS: usize = 32;

#[derive(Default)]
pub struct State {
    pub dominators: Dominators,
    /// The end of the shader.
    pub terminate: Option<Label>,
    calls: Vec<Id>,
    nesting: usize,
}

struct Scope {
    target: Id,
    label: Label,
    /// What dominates all branches to the target so far, if there are any.
    dominator: Option<Node>,
}

/// The emission of one call.
struct Call<'l, 'a> {
    lowerer: &'l mut Lowerer<'a>,
    function: &'a Function,
    scopes: Vec<Scope>,
    phis: FxHashMap<Id, Vec<Register>>,
    /// The value from each predecessor, for the phis that have many.
    wide_phis: FxHashMap<Id, FxHashMap<Id, Id>>,
    emissions: FxHashMap<Id, u32>,
    exit: Label,
    result: Vec<Register>,
}

impl<'a> Lowerer<'a> {
    pub(super) fn call(&mut self, instruction: Instruction<'a>) -> Result<()> {
        let id = instruction.word(0)?;
        let (parameters, arguments) = (
            &self.module.function(id)?.parameters,
            instruction.words_from(1),
        );
        require(
            parameters.len() == arguments.len(),
            "a call has the wrong number of arguments",
        )?;
        self.emit.spend(arguments.len())?;
        for (&parameter, &argument) in parameters.iter().zip(arguments) {
            self.bind(parameter, self.entity(argument)?);
        }
        let result = self.registers(&*self.ty(instruction.result_type)?)?;
        let parts = self.inline(id, result)?;
        self.define(instruction, parts)
    }

    pub(super) fn inline(&mut self, id: Id, result: Vec<Register>) -> Result<Parts<'a>> {
        require(!self.control.calls.contains(&id), "a function is recursive")?;
        let function = self.module.function(id)?;
        let entry = function.entry.or_malformed("a function has no body")?;
        let (emit, caller) = (self.emit, self.control.dominators.current());
        self.control.calls.push(id);
        let mut call = Call {
            lowerer: self,
            function,
            scopes: Vec::new(),
            phis: FxHashMap::default(),
            wide_phis: FxHashMap::default(),
            emissions: FxHashMap::default(),
            exit: emit.begin_block(),
            result,
        };
        call.run(Some(entry), None)?;
        emit.end_block();
        let parts = emit.get_all(&call.result);
        self.control.calls.pop();
        self.control.dominators.move_to(caller);
        Ok(parts)
    }
}

impl<'a> Call<'_, 'a> {
    /// Emits blocks from `next` on, until every path has left. Reaching `tail` needs no break, since
    /// it is what follows.
    fn run(&mut self, mut next: Option<Id>, tail: Option<Id>) -> Result<()> {
        self.lowerer.control.nesting += 1;
        let allowed = self.lowerer.emit.allowance.nesting;
        limits::NESTING.check_within(allowed, self.lowerer.control.nesting)?;
        while let Some(label) = next {
            if self.leave_to(label, tail) {
                break;
            }
            let block = self.enter(label)?;
            next = match block.merge {
                Some(merge) if merge.op == Op::LoopMerge => self.repeat(label, block, merge)?,
                Some(merge) => {
                    self.body(&block)?;
                    let merge = merge.blame(merge.word(0))?;
                    self.scoped(merge, |call| call.finish(label, &block, Some(merge)))?
                }
                None => {
                    self.body(&block)?;
                    self.terminate(label, block.terminator, tail)?
                }
            };
        }
        self.lowerer.control.nesting -= 1;
        Ok(())
    }

    fn is_scope(&self, target: Id) -> bool {
        self.scopes.iter().any(|scope| scope.target == target)
    }

    /// Branches to `target` if it is a scope.
    fn leave_to(&mut self, target: Id, tail: Option<Id>) -> bool {
        let Some(scope) = self.scopes.iter_mut().rfind(|scope| scope.target == target) else {
            return false;
        };
        let dominators = &self.lowerer.control.dominators;
        scope.dominator =
            Some(dominators.shared_with(scope.dominator.unwrap_or(dominators.current())));
        if tail != Some(target) {
            self.lowerer.emit.break_to(scope.label);
        }
        true
    }

    fn enter(&mut self, label: Id) -> Result<Block<'a>> {
        let emissions = self.emissions.entry(label).or_default();
        *emissions += 1;
        require(
            *emissions <= MAX_EMISSIONS,
            "the control flow is not structured",
        )?;
        self.lowerer.emit.spend(1)?;
        self.lowerer.control.dominators.enter_child();
        self.lowerer.module.block(self.function, label)
    }

    /// Emits `inside` with `target` as a scope. Gives the target back if anything branched to it.
    fn scoped(
        &mut self,
        target: Id,
        inside: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<Option<Id>> {
        let label = self.lowerer.emit.begin_block();
        self.scopes.push(Scope {
            target,
            label,
            dominator: None,
        });
        inside(self)?;
        self.lowerer.emit.end_block();
        let dominator = self.scopes.pop().and_then(|scope| scope.dominator);
        Ok(dominator.map(|dominator| {
            self.lowerer.control.dominators.move_to(dominator);
            target
        }))
    }

    fn repeat(&mut self, header: Id, block: Block<'a>, merge: Instruction) -> Result<Option<Id>> {
        let continue_target = merge.blame(merge.word(1))?;
        self.scoped(merge.word(0)?, |call| {
            call.lowerer.emit.begin_loop();
            call.lowerer.mark_loop_start();
            call.body(&block)?;
            let continued = call.scoped(continue_target, |call| {
                call.finish(header, &block, Some(continue_target))
            })?;
            if continue_target != header {
                call.scoped(header, |call| call.run(continued, Some(header)))?;
            }
            call.lowerer.mark_loop_end(merge);
            call.lowerer.emit.end_loop();
            Ok(())
        })
    }

    fn body(&mut self, block: &Block<'a>) -> Result<()> {
        for instruction in block.body.clone() {
            self.lowerer.mark_instruction(instruction);
            let lowered = match instruction.op {
                Op::Phi => self.read_phi(instruction),
                Op::FunctionCall => self.lowerer.call(instruction),
                _ => self.lowerer.execute(instruction),
            };
            instruction.blame(lowered.and_then(|()| self.lowerer.emit.spend(1)))?;
        }
        Ok(())
    }

    /// Emits a header's terminator and the rest of its construct.
    fn finish(&mut self, header: Id, block: &Block<'a>, tail: Option<Id>) -> Result<()> {
        let next = self.terminate(header, block.terminator, tail)?;
        self.run(next, tail)
    }

    /// Gives the block to go on with, if there is one.
    fn terminate(
        &mut self,
        from: Id,
        terminator: Instruction<'a>,
        tail: Option<Id>,
    ) -> Result<Option<Id>> {
        terminator.blame(match terminator.op {
            Op::Branch => terminator
                .word(0)
                .and_then(|target| self.take_edge(from, target)),
            Op::BranchConditional => self.choose(from, terminator, tail),
            Op::Switch => self.switch(from, terminator, tail).map(|()| None),
            _ => self.exit(terminator).map(|()| None),
        })
    }

    fn exit(&mut self, terminator: Instruction) -> Result<()> {
        let emit = self.lowerer.emit;
        let mut label = self.exit;
        match terminator.op {
            Op::Return | Op::Unreachable => {}
            Op::ReturnValue => {
                emit.set_all(&self.result, &self.lowerer.operand(terminator, 0)?.parts)
            }
            Op::Kill | Op::TerminateInvocation => {
                self.lowerer.demote()?;
                label = self.lowerer.control.terminate.unwrap_or(label);
            }
            Op::IgnoreIntersectionKHR | Op::TerminateRayKHR => {
                self.lowerer.give_verdict(terminator.op)?;
                label = self.lowerer.control.terminate.unwrap_or(label);
            }
            Op::EmitMeshTasksEXT => {
                self.lowerer.emit_mesh_tasks(terminator)?;
                label = self.lowerer.control.terminate.unwrap_or(label);
            }
            _ => return Err(Error::unsupported("instruction")),
        }
        emit.break_to(label);
        emit.check()
    }

    fn choose(&mut self, from: Id, branch: Instruction, tail: Option<Id>) -> Result<Option<Id>> {
        let emit = self.lowerer.emit;
        let condition = self.lowerer.condition(branch.word(0)?)?;
        let (taken, other) = (branch.word(1)?, branch.word(2)?);
        match condition.as_constant() {
            Some(0) => return self.take_edge(from, other),
            None if taken != other => {}
            _ => return self.take_edge(from, taken),
        }
        let breaks = |target| self.is_scope(target) && tail != Some(target);
        if breaks(taken) || breaks(other) {
            let (condition, exit, rest) = if breaks(taken) {
                (condition, taken, other)
            } else {
                (!condition, other, taken)
            };
            emit.when(condition, || self.follow(from, exit, None))?;
            return self.take_edge(from, rest);
        }
        emit.begin_if(condition);
        self.follow(from, taken, tail)?;
        emit.begin_else();
        self.follow(from, other, tail)?;
        emit.end_if();
        Ok(None)
    }

    /// Emits one side of a branch, and comes back to the branching block.
    fn follow(&mut self, from: Id, target: Id, tail: Option<Id>) -> Result<()> {
        let origin = self.lowerer.control.dominators.current();
        let next = self.take_edge(from, target)?;
        self.run(next, tail)?;
        self.lowerer.control.dominators.move_to(origin);
        Ok(())
    }

    /// Assigns the phis of `target`, and gives it back.
    fn take_edge(&mut self, from: Id, target: Id) -> Result<Option<Id>> {
        let body = self.lowerer.module.block(self.function, target)?.body;
        let leading =
            body.take_while(|instruction| matches!(instruction.op, Op::Phi | Op::ExtInst));
        for instruction in leading {
            instruction.blame(match instruction.op {
                Op::Phi => self.assign_phi(instruction, from),
                _ => self.lowerer.emit.spend(1),
            })?;
        }
        Ok(Some(target))
    }

    fn assign_phi(&mut self, phi: Instruction, from: Id) -> Result<()> {
        let incoming = self.incoming(phi, from)?;
        let value = self.lowerer.object(incoming)?;
        if !self.phis.contains_key(&phi.result) {
            let registers = self
                .lowerer
                .registers(&*self.lowerer.ty(phi.result_type)?)?;
            self.phis.insert(phi.result, registers);
        }
        self.lowerer
            .emit
            .set_all(&self.phis[&phi.result], &value.parts);
        self.lowerer.emit.check()
    }

    fn incoming(&mut self, phi: Instruction, from: Id) -> Result<Id> {
        let pairs = phi.operands.as_chunks().0.iter();
        let mut pairs = pairs.map(|&[value, predecessor]| (predecessor, value));
        let value = if pairs.len() <= MAX_SEARCHED_PREDECESSORS {
            pairs.find(|pair| pair.0 == from).map(|pair| pair.1)
        } else {
            if !self.wide_phis.contains_key(&phi.result) {
                self.lowerer.emit.spend(pairs.len())?;
            }
            let values = self.wide_phis.entry(phi.result);
            values
                .or_insert_with(|| pairs.rev().collect())
                .get(&from)
                .copied()
        };
        value.or_malformed("a predecessor has no value")
    }

    fn read_phi(&mut self, phi: Instruction) -> Result<()> {
        let registers = self
            .phis
            .get(&phi.result)
            .or_malformed("a phi is not at the start of a branch target")?;
        let parts = self.lowerer.emit.get_all(registers);
        self.lowerer.define(phi, parts)
    }
}

impl Lowerer<'_> {
    /// Turns the active invocations into helpers.
    pub(super) fn demote(&mut self) -> Result<()> {
        require(
            self.options.stage == Stage::Fragment,
            "only a fragment shader can discard",
        )?;
        self.interface.fragment.discards = true;
        self.emit.clear_live();
        Ok(())
    }
}
