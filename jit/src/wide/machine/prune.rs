//! Removes unreachable blocks, and the instructions and parameters that no effect depends on.
//!
//! This is what keeps the lowering simple. It may make a value in every form that could be wanted,
//! and fold an instruction into its user without asking who else uses it.

use super::{Assembly, Block, Instruction, Purpose, Register, assembly::Exit};
use std::mem;

#[derive(Clone, Copy)]
enum Definition {
    Instruction(Block, usize),
    Parameter(Block, usize),
}

pub fn prune(assembly: &mut Assembly) {
    drop_unreachable(assembly);
    let is_live = live_registers(assembly);
    for index in 0..assembly.order.len() {
        let block = assembly.order[index].index();
        let mut exit = mem::take(&mut assembly.bodies[block].exit);
        if let Exit::Jump(target, arguments) = &mut exit {
            let mut parameters = assembly.bodies[target.index()].parameters.iter();
            arguments.retain(|_| parameters.next().is_some_and(|to| is_live[to.vreg()]));
        }
        assembly.bodies[block].exit = exit;
    }
    for body in &mut assembly.bodies {
        body.parameters.retain(|register| is_live[register.vreg()]);
        let mut keeps_next = true;
        body.instructions.reverse();
        body.instructions.retain(|instruction| {
            if instruction.purpose != Purpose::Flags {
                keeps_next = is_root(instruction);
                instruction.each_register(|register, role| {
                    keeps_next |= role.is_def() && is_live[register.vreg()];
                });
            }
            keeps_next
        });
        body.instructions.reverse();
    }
}

fn is_root(instruction: &Instruction) -> bool {
    !matches!(instruction.purpose, Purpose::Result | Purpose::Flags)
}

/// Control flow is structured, so a block that can be reached is reached from one before it.
fn drop_unreachable(assembly: &mut Assembly) {
    let mut is_reached = vec![false; assembly.bodies.len()];
    is_reached[0] = true;
    assembly.order.retain(|block| {
        let keeps = is_reached[block.index()];
        for successor in assembly.bodies[block.index()].exit.successors() {
            is_reached[successor.index()] |= keeps;
        }
        keeps
    });
}

fn live_registers(assembly: &Assembly) -> Vec<bool> {
    let mut definitions = vec![None; assembly.register_count];
    let mut pending = Vec::new();
    for &block in &assembly.order {
        let body = &assembly.bodies[block.index()];
        for (index, parameter) in body.parameters.iter().enumerate() {
            definitions[parameter.vreg()] = Some(Definition::Parameter(block, index));
        }
        for (index, instruction) in body.instructions.iter().enumerate() {
            instruction.each_register(|register, role| {
                if role.is_def() {
                    definitions[register.vreg()] = Some(Definition::Instruction(block, index));
                }
            });
            let feeds_branch =
                instruction.purpose == Purpose::Flags && index + 1 == body.instructions.len();
            if is_root(instruction) || feeds_branch {
                add_sources(&body.instructions[..=index], &mut pending);
            }
        }
    }

    let predecessors = assembly.predecessors();
    let mut is_live = vec![false; assembly.register_count];
    while let Some(register) = pending.pop() {
        if mem::replace(&mut is_live[register.vreg()], true) {
            continue;
        }
        match definitions[register.vreg()] {
            Some(Definition::Instruction(block, index)) => {
                let instructions = &assembly.bodies[block.index()].instructions;
                add_sources(&instructions[..=index], &mut pending);
            }
            Some(Definition::Parameter(block, index)) => {
                for predecessor in &predecessors[block.index()] {
                    if let Exit::Jump(_, arguments) = &assembly.bodies[predecessor.index()].exit {
                        pending.push(arguments[index]);
                    }
                }
            }
            None => {}
        }
    }
    is_live
}

/// Adds what the last instruction reads, directly or through the flags.
fn add_sources(instructions: &[Instruction], pending: &mut Vec<Register>) {
    let backward = instructions.iter().rev().enumerate();
    for (_, instruction) in backward.take_while(|(at, it)| *at == 0 || it.purpose == Purpose::Flags)
    {
        instruction.each_register(|register, role| {
            if !role.is_def() {
                pending.push(register);
            }
        });
    }
}
