//! A function in SSA form, with parameters on its blocks, and the means to write one.

use super::{
    Address, Condition, Instruction, Label, Operand, PHYSICAL_COUNT, Purpose, Register, Size,
};
use iced_x86::Mnemonic;
use regalloc2::RegClass;
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Block(pub(super) u32);

impl Block {
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Debug, Default)]
pub enum Exit {
    #[default]
    Return,
    /// To the start of the piece with this number.
    Piece(u32),
    Jump(Block, Vec<Register>),
    /// To the first block if the condition holds. Nothing else leads to either.
    Branch(Condition, [Block; 2]),
}

impl Exit {
    pub fn successors(&self) -> &[Block] {
        match self {
            Self::Return | Self::Piece(_) => &[],
            Self::Jump(target, _) => std::slice::from_ref(target),
            Self::Branch(_, targets) => targets,
        }
    }
}

#[derive(Debug, Default)]
pub struct Body {
    pub parameters: Vec<Register>,
    pub instructions: Vec<Instruction>,
    pub exit: Exit,
    /// It seldom runs, so it has the last claim on registers and lies after the other code.
    pub is_cold: bool,
    /// It is the taken side of a branch, and is there only to hold the moves of that edge.
    pub is_edge: bool,
}

pub struct Assembly {
    /// The size of a whole vector, which tells AVX-512 from AVX2.
    pub vectors: Size,
    pub(super) bodies: Vec<Body>,
    /// The blocks in the order in which they were begun. The last is being written.
    pub(super) order: Vec<Block>,
    pub(super) register_count: usize,
    pool: Vec<u8>,
    constants: FxHashMap<Vec<u8>, i32>,
}

impl Assembly {
    pub fn new(vectors: Size) -> Self {
        Self {
            vectors,
            bodies: vec![Body::default()],
            order: vec![Block(0)],
            register_count: PHYSICAL_COUNT,
            pool: Vec::new(),
            constants: FxHashMap::default(),
        }
    }

    /// Forgets the code and keeps the constants, which all pieces share.
    pub fn begin_piece(&mut self) {
        (self.bodies, self.order) = (vec![Body::default()], vec![Block(0)]);
        self.register_count = PHYSICAL_COUNT;
    }

    pub fn pool(&self) -> &[u8] {
        &self.pool
    }

    pub fn register(&mut self, class: RegClass) -> Register {
        self.register_count += 1;
        Register::new(self.register_count - 1, class)
    }

    /// The address of these bytes, which is a multiple of their number.
    pub fn constant(&mut self, bytes: Vec<u8>) -> Address {
        let displacement = *self.constants.entry(bytes).or_insert_with_key(|bytes| {
            let start = self.pool.len().next_multiple_of(bytes.len());
            self.pool.resize(start, 0);
            self.pool.extend(bytes);
            start as i32
        });
        Address {
            base: None,
            index: None,
            displacement,
        }
    }

    fn current(&mut self) -> &mut Body {
        &mut self.bodies[self.order[self.order.len() - 1].index()]
    }

    pub fn push(&mut self, purpose: Purpose, mnemonic: Mnemonic, operands: &[Operand]) {
        self.extend([Instruction {
            purpose,
            ..Instruction::effect(mnemonic, operands)
        }]);
    }

    pub fn extend(&mut self, instructions: impl IntoIterator<Item = Instruction>) {
        self.current().instructions.extend(instructions);
    }

    /// An instruction whose first operand is a new register.
    pub fn define(&mut self, mnemonic: Mnemonic, size: Size, sources: &[Operand]) -> Register {
        let result = self.register(size.class());
        self.compute(mnemonic, Operand::Def(result, size), sources);
        result
    }

    /// An instruction whose first operand starts as a copy of `old`.
    pub fn update(
        &mut self,
        mnemonic: Mnemonic,
        size: Size,
        old: Register,
        sources: &[Operand],
    ) -> Register {
        let result = self.register(size.class());
        self.compute(mnemonic, Operand::Update(result, old, size), sources);
        result
    }

    fn compute(&mut self, mnemonic: Mnemonic, result: Operand, sources: &[Operand]) {
        let mut operands: SmallVec<[_; 6]> = smallvec![result];
        operands.extend_from_slice(sources);
        self.push(Purpose::Result, mnemonic, &operands);
    }

    pub fn load(&mut self, address: Address, size: Size) -> Register {
        let result = self.register(size.class());
        let (to, from) = (Operand::Def(result, size), Operand::Memory(address, size));
        self.extend([Instruction {
            purpose: Purpose::Result,
            ..Instruction::copy(size, to, from)
        }]);
        result
    }

    pub fn store(&mut self, address: Address, size: Size, source: Register) {
        let (to, from) = (Operand::Memory(address, size), Operand::Use(source, size));
        self.extend([Instruction::copy(size, to, from)]);
    }

    /// A block that is yet to begin, with parameters of these classes.
    pub fn block(&mut self, classes: impl IntoIterator<Item = RegClass>) -> Block {
        let parameters = classes.into_iter().map(|class| self.register(class));
        let body = Body {
            parameters: parameters.collect(),
            is_cold: self.is_cold(),
            ..Body::default()
        };
        self.bodies.push(body);
        Block(self.bodies.len() as u32 - 1)
    }

    pub fn cold_block(&mut self) -> Block {
        let block = self.block([]);
        self.bodies[block.index()].is_cold = true;
        block
    }

    pub fn make_cold(&mut self) {
        self.current().is_cold = true;
    }

    pub fn is_cold(&mut self) -> bool {
        self.current().is_cold
    }

    /// Goes on at the start of `block`, and gives its parameters.
    pub fn begin(&mut self, block: Block) -> Vec<Register> {
        self.order.push(block);
        self.current().parameters.clone()
    }

    pub fn jump(&mut self, target: Block, arguments: Vec<Register>) {
        self.current().exit = Exit::Jump(target, arguments);
    }

    pub fn jump_to_piece(&mut self, number: u32) {
        self.current().exit = Exit::Piece(number);
    }

    /// Goes on in the block that runs if the condition holds, and gives the other.
    pub fn branch(&mut self, condition: Condition) -> Block {
        let targets = [self.block([]), self.block([])];
        self.current().exit = Exit::Branch(condition, targets);
        self.begin(targets[0]);
        self.current().is_edge = true;
        targets[1]
    }

    /// Jumps if the condition holds, and otherwise goes on.
    pub fn jump_if(&mut self, condition: Condition, target: Block, arguments: Vec<Register>) {
        let next = self.branch(condition);
        self.current().is_cold = self.bodies[target.index()].is_cold;
        self.jump(target, arguments);
        self.begin(next);
    }

    pub fn calls(&self, label: Label) -> bool {
        let bodies = self.order.iter().map(|block| &self.bodies[block.index()]);
        let mut instructions = bodies.flat_map(|body| &body.instructions);
        instructions.any(|it| matches!(*it.operands, [Operand::Target(to)] if to == label))
    }

    /// Looks through an edge that has no moves.
    pub(super) fn destination(&self, block: Block) -> Block {
        let body = &self.bodies[block.index()];
        match body.exit {
            Exit::Jump(target, _) if body.is_edge && body.instructions.is_empty() => target,
            _ => block,
        }
    }

    /// For each block, those in the order that lead to it.
    pub(super) fn predecessors(&self) -> Vec<SmallVec<[Block; 2]>> {
        let mut predecessors = vec![SmallVec::new(); self.bodies.len()];
        for &block in &self.order {
            for successor in self.bodies[block.index()].exit.successors() {
                predecessors[successor.index()].push(block);
            }
        }
        predecessors
    }
}
