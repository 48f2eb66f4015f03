//! Has `regalloc2` replace the virtual registers with physical ones and with spill slots.

use super::{
    Address, Assembly, Instruction, Operand, Purpose, RSP, Register, Role, Size, allocatable,
    assembly::Exit, physical, volatile_registers,
};
use regalloc2::{
    self as allocator, Allocation, Block, Edit, Inst, InstOrEdit, InstRange, MachineEnv, PRegSet,
    RegAllocError, RegClass, RegallocOptions,
};
use smallvec::SmallVec;
use std::mem;

const SLOT_BYTES: usize = 8;

/// Uses the volatile registers and `preserved`. Gives the bytes of spill slots, which start at `rsp`.
pub fn allocate(assembly: &mut Assembly, preserved: &[Register]) -> Result<u32, RegAllocError> {
    let mut environment = MachineEnv {
        preferred_regs_by_class: [PRegSet::empty(); 3],
        non_preferred_regs_by_class: [PRegSet::empty(); 3],
        scratch_by_class: [None; 3],
        fixed_stack_slots: Vec::new(),
    };
    for register in volatile_registers(assembly.vectors).chain(preserved.iter().copied()) {
        environment.preferred_regs_by_class[register.class() as usize].add(allocatable(register));
    }
    let options = RegallocOptions {
        validate_ssa: cfg!(test),
        ..RegallocOptions::default()
    };
    let problem = Problem::of(assembly);
    let solution = allocator::run(&problem, &environment, &options)?;

    for (index, block) in assembly.order.iter().enumerate() {
        let instructions = &mut assembly.bodies[block.index()].instructions;
        let mut old = mem::take(instructions).into_iter();
        for step in solution.block_insts_and_edits(&problem, Block::new(index)) {
            instructions.extend(match step {
                InstOrEdit::Edit(&Edit::Move { from, to }) => {
                    Some(copy(to, from, assembly.vectors))
                }
                InstOrEdit::Inst(at) => old.next().map(|old| assign(old, solution.inst_allocs(at))),
            });
        }
    }
    Ok((solution.num_spillslots * SLOT_BYTES) as u32)
}

fn register_of(allocation: Allocation) -> Option<Register> {
    let register = allocation.as_reg()?;
    Some(physical(register.class(), register.hw_enc()))
}

fn place(allocation: Allocation, size: Size) -> Operand {
    match register_of(allocation) {
        Some(register) => Operand::Use(register, size),
        None => Operand::Memory(
            Address::new(RSP, (allocation.index() * SLOT_BYTES) as i32),
            size,
        ),
    }
}

fn copy(to: Allocation, from: Allocation, vectors: Size) -> Instruction {
    let register = register_of(to).or(register_of(from));
    let class = register.expect("no move is from memory to memory").class();
    let size = Size::whole(class, vectors);
    Instruction::copy(size, place(to, size), place(from, size))
}

fn assign(mut instruction: Instruction, allocations: &[Allocation]) -> Instruction {
    let mut allocations = allocations.iter().copied();
    for operand in &mut instruction.operands {
        let mut spilled = None;
        operand.each_register(|register, _| {
            let allocation = allocations.next().expect("each register has a place");
            match register_of(allocation) {
                Some(assigned) => *register = assigned,
                None => spilled = Some(allocation),
            }
        });
        if let (Operand::Any(_, size), Some(slot)) = (*operand, spilled) {
            *operand = place(slot, size);
        }
    }
    instruction
}

/// The function as the allocator sees it: blocks numbered in order, each with its exit as one more
/// instruction.
struct Problem {
    blocks: Vec<BlockFacts>,
    instructions: Vec<InstructionFacts>,
    operands: Vec<allocator::Operand>,
    register_count: usize,
    vector_slots: usize,
    volatile: PRegSet,
}

struct BlockFacts {
    range: InstRange,
    successors: SmallVec<[Block; 2]>,
    predecessors: SmallVec<[Block; 2]>,
    parameters: Vec<Register>,
    arguments: Vec<Register>,
    is_cold: bool,
}

#[derive(Default)]
struct InstructionFacts {
    operands: std::ops::Range<usize>,
    is_call: bool,
    is_branch: bool,
    is_return: bool,
}

impl Problem {
    fn of(assembly: &Assembly) -> Self {
        let mut numbers = vec![Block::invalid(); assembly.bodies.len()];
        for (index, block) in assembly.order.iter().enumerate() {
            numbers[block.index()] = Block::new(index);
        }
        let renumber = |blocks: &[super::Block]| {
            let numbered = blocks.iter().map(|block| numbers[block.index()]);
            numbered.collect()
        };
        let predecessors = assembly.predecessors();
        let mut problem = Self {
            blocks: Vec::new(),
            instructions: Vec::new(),
            operands: Vec::new(),
            register_count: assembly.register_count,
            volatile: volatile_registers(assembly.vectors)
                .map(allocatable)
                .collect(),
            vector_slots: assembly.vectors.bytes() as usize / SLOT_BYTES,
        };
        for block in &assembly.order {
            let body = &assembly.bodies[block.index()];
            let first = Inst::new(problem.instructions.len());
            for instruction in &body.instructions {
                problem.add(instruction);
            }
            let is_return = matches!(body.exit, Exit::Return | Exit::Piece(_));
            problem.instructions.push(InstructionFacts {
                is_return,
                is_branch: !is_return,
                ..InstructionFacts::default()
            });
            problem.blocks.push(BlockFacts {
                range: InstRange::new(first, Inst::new(problem.instructions.len())),
                successors: renumber(body.exit.successors()),
                predecessors: renumber(&predecessors[block.index()]),
                parameters: body.parameters.clone(),
                arguments: match &body.exit {
                    Exit::Jump(_, arguments) => arguments.clone(),
                    _ => Vec::new(),
                },
                is_cold: body.is_cold,
            });
        }
        problem
    }

    fn add(&mut self, instruction: &Instruction) {
        use allocator::Operand as Wanted;
        let first = self.operands.len();
        instruction.each_register(|register, role| {
            let count = self.operands.len() - first;
            self.operands.push(match role {
                Role::Use => Wanted::reg_use(register),
                Role::Any => Wanted::any_use(register),
                Role::Def => Wanted::reg_def(register),
                Role::Reuse => Wanted::reg_reuse_def(register, count - 1),
                Role::FixedUse(place) => Wanted::reg_fixed_use(register, allocatable(place)),
                Role::FixedDef(place) => Wanted::reg_fixed_def(register, allocatable(place)),
            });
        });
        self.instructions.push(InstructionFacts {
            operands: first..self.operands.len(),
            is_call: instruction.purpose == Purpose::Call,
            ..InstructionFacts::default()
        });
    }
}

impl allocator::Function for Problem {
    fn num_insts(&self) -> usize {
        self.instructions.len()
    }

    fn num_blocks(&self) -> usize {
        self.blocks.len()
    }

    fn num_vregs(&self) -> usize {
        self.register_count
    }

    fn entry_block(&self) -> Block {
        Block::new(0)
    }

    fn block_insns(&self, block: Block) -> InstRange {
        self.blocks[block.index()].range
    }

    fn block_succs(&self, block: Block) -> &[Block] {
        &self.blocks[block.index()].successors
    }

    fn block_preds(&self, block: Block) -> &[Block] {
        &self.blocks[block.index()].predecessors
    }

    fn block_params(&self, block: Block) -> &[Register] {
        &self.blocks[block.index()].parameters
    }

    fn branch_blockparams(&self, block: Block, _: Inst, _: usize) -> &[Register] {
        &self.blocks[block.index()].arguments
    }

    fn is_block_cold(&self, block: Block) -> bool {
        self.blocks[block.index()].is_cold
    }

    fn is_ret(&self, at: Inst) -> bool {
        self.instructions[at.index()].is_return
    }

    fn is_branch(&self, at: Inst) -> bool {
        self.instructions[at.index()].is_branch
    }

    fn inst_operands(&self, at: Inst) -> &[allocator::Operand] {
        &self.operands[self.instructions[at.index()].operands.clone()]
    }

    fn inst_clobbers(&self, at: Inst) -> PRegSet {
        match self.instructions[at.index()].is_call {
            true => self.volatile,
            false => PRegSet::empty(),
        }
    }

    fn spillslot_size(&self, class: RegClass) -> usize {
        if class == super::VECTOR {
            self.vector_slots
        } else {
            1
        }
    }
}
