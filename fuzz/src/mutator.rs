//! Changes a SPIR-V module an instruction or an operand at a time.
//!
//! Nearly any change to a byte is refused at once. These keep the framing, and mostly put an ID
//! where one of its kind was, so that the module often gets as far as the back ends.

use fastrand::Rng;
use rspirv::grammar::{INSTRUCTION_TABLE, Instruction as Grammar, OperandKind, OperandQuantifier};
use std::{collections::BTreeMap, sync::LazyLock};

const HEADER_WORDS: usize = 5;
const GENERATOR_WORD: usize = 2;

#[rustfmt::skip]
const EDGE_VALUES: [u32; 24] = [
    0, 1, 2, 3, 4, 8, 13, 16, 31, 32, 33, 64, 255, 513, 1024, 0xffff, 1 << 18, 1 << 28, 1 << 30,
    0x7f80_0000, 0x7fff_ffff, 0x8000_0000, 0xffff_fffc, 0xffff_ffff,
];

/// The core instructions, and those of the extensions that Vulkan has.
static GRAMMAR: LazyLock<BTreeMap<u32, &Grammar>> = LazyLock::new(|| {
    let is_wanted = |grammar: &&Grammar| {
        (grammar.opcode as u32) < 410
            || ["KHR", "EXT"].iter().any(|s| grammar.opname.ends_with(s))
            || grammar.opname.contains("Dot")
    };
    let wanted = INSTRUCTION_TABLE.iter().filter(is_wanted);
    wanted.map(|it| (it.opcode as u32, it)).collect()
});

#[derive(Clone)]
struct Instruction {
    opcode: u32,
    words: Vec<u32>,
}

impl Instruction {
    /// It is a guess after a string, or an operand that has operands of its own.
    fn kind(&self, index: usize) -> Option<OperandKind> {
        let operands = GRAMMAR.get(&self.opcode)?.operands;
        Some(operands.get(index).or(operands.last())?.kind)
    }

    fn result_index(&self) -> Option<usize> {
        (0..self.words.len().min(2)).find(|&index| self.kind(index) == Some(OperandKind::IdResult))
    }

    fn result(&self) -> Option<u32> {
        Some(self.words[self.result_index()?])
    }

    /// Equal for results that can stand in for each other: values of one type, labels, or types.
    fn class(&self) -> (bool, u32) {
        match self.result_index() {
            Some(1) => (true, self.words[0]),
            _ => (false, self.opcode),
        }
    }
}

struct Mutator {
    header: [u32; HEADER_WORDS],
    instructions: Vec<Instruction>,
    random: Rng,
}

/// `None` if the module is not a header and whole instructions, or if its bytes should be changed.
pub fn mutate(module: &[u8], seed: u32) -> Option<Vec<u8>> {
    let words: Vec<u32> = bytemuck::pod_collect_to_vec(module);
    let (header, mut rest) = words.split_first_chunk()?;
    let mut instructions = Vec::new();
    while let Some(&first) = rest.first() {
        let own;
        (own, rest) = rest.split_at_checked(first as usize >> 16)?;
        instructions.push(Instruction {
            opcode: first & 0xffff,
            words: own.get(1..)?.to_vec(),
        });
    }
    let mut mutator = Mutator {
        header: *header,
        instructions,
        random: Rng::with_seed(seed.into()),
    };
    if mutator.instructions.len() < 2 || mutator.random.u8(..40) == 0 {
        return None;
    }
    (0..20).find_map(|_| mutator.step())?;

    let mut words = mutator.header.to_vec();
    for instruction in mutator.instructions {
        words.push((instruction.words.len() as u32 + 1) << 16 | instruction.opcode);
        words.extend(instruction.words);
    }
    Some(bytemuck::cast_slice(&words).to_vec())
}

impl Mutator {
    /// `None` if the change that it chose does not apply.
    fn step(&mut self) -> Option<()> {
        let [at, other] = [(); 2].map(|()| self.random.usize(..self.instructions.len()));
        match self.random.u8(..32) {
            0..=12 => self.change_operand(at)?,
            13..=17 => self.change_opcode(at)?,
            18..=21 => self.insert(self.instructions[other].clone(), at)?,
            22..=25 => self.invent(at)?,
            26 => drop(self.instructions.remove(at)),
            27 => {
                let moved = self.instructions.remove(other);
                self.instructions.insert(at.saturating_sub(1), moved);
            }
            28 => drop(self.instructions[at].words.pop()?),
            29 => {
                let word = self.operand_like(at, *self.instructions[at].words.last()?)?;
                self.instructions[at].words.push(word);
            }
            _ => self.header[GENERATOR_WORD] ^= self.random.u32(..256) << (8 * self.random.u8(..4)),
        }
        Some(())
    }

    fn change_operand(&mut self, at: usize) -> Option<()> {
        use OperandKind::*;
        let index = self.random.choice(0..self.instructions[at].words.len())?;
        let old = self.instructions[at].words[index];
        self.instructions[at].words[index] = match self.instructions[at].kind(index)? {
            IdResult | LiteralString => return None,
            IdRef | IdResultType | IdScope | IdMemorySemantics | PairIdRefIdRef => {
                self.operand_like(at, old)?
            }
            _ => self.literal_near(old),
        };
        Some(())
    }

    fn literal_near(&mut self, old: u32) -> u32 {
        match self.random.u8(..4) {
            0 => EDGE_VALUES[self.random.usize(..EDGE_VALUES.len())],
            1 => old ^ 1 << self.random.u8(..16),
            2 => self.random.u32(..82),
            _ => old.wrapping_add_signed(self.random.i32(-4..=4)),
        }
    }

    /// Mostly an ID of the same class as `old`. A value is one from before `at`.
    fn operand_like(&mut self, at: usize, old: u32) -> Option<u32> {
        let definition = self.instructions.iter().find(|it| it.result() == Some(old));
        let Some(class) = definition.map(Instruction::class) else {
            return Some(self.literal_near(old));
        };
        let is_loose = self.random.u8(..4) == 0;
        let end = if class.0 { at } else { self.instructions.len() };
        let fits = |it: &&Instruction| it.class() == class || is_loose && it.class().0 == class.0;
        let fitting = self.instructions[..end].iter().filter(fits);
        let results: Vec<_> = fitting.filter_map(Instruction::result).collect();
        self.random.choice(results)
    }

    /// To one that takes the same operands, and is often of the same family.
    fn change_opcode(&mut self, at: usize) -> Option<()> {
        let old = *GRAMMAR.get(&self.instructions[at].opcode)?;
        let kinds = |grammar: &'static Grammar| grammar.operands.iter().map(|it| it.kind);
        let reach = if self.random.bool() { 16 } else { u32::MAX };
        let alike = GRAMMAR.iter().filter(|&(&opcode, new)| {
            (1..=reach).contains(&opcode.abs_diff(old.opcode as u32)) && kinds(new).eq(kinds(old))
        });
        let opcodes: Vec<_> = alike.map(|(&opcode, _)| opcode).collect();
        self.instructions[at].opcode = self.random.choice(opcodes)?;
        Some(())
    }

    /// Any instruction, with a type and operands from the one at `at`, or like them.
    fn invent(&mut self, at: usize) -> Option<()> {
        let model = self.instructions[at].clone();
        let (&opcode, grammar) = self.random.choice(GRAMMAR.iter())?;
        let mut words = Vec::new();
        for operand in grammar.operands {
            if operand.quantifier != OperandQuantifier::One && self.random.bool() {
                break;
            }
            words.push(match operand.kind {
                OperandKind::IdResultType => *model.words.first()?,
                OperandKind::IdRef | OperandKind::IdScope | OperandKind::IdMemorySemantics => {
                    let like = *self.random.choice(model.words.get(1..)?)?;
                    self.operand_like(at, like)?
                }
                _ => self.literal_near(1),
            });
        }
        self.insert(Instruction { opcode, words }, at)
    }

    /// Gives it a new result, and has a later instruction use that if one can.
    fn insert(&mut self, mut new: Instruction, at: usize) -> Option<()> {
        if let Some(index) = new.result_index() {
            let results = self.instructions.iter().filter_map(Instruction::result);
            let id = results.max()?.checked_add(1)?;
            new.words[index] = id;
            let peers = self.instructions.iter();
            let peers = peers.filter(|it| it.class() == new.class());
            let peers: Vec<_> = peers.filter_map(Instruction::result).collect();
            let mut later = self.instructions[at..].iter_mut();
            let operand = later.find_map(|it| {
                let index = (0..it.words.len()).rfind(|&index| {
                    it.kind(index) == Some(OperandKind::IdRef) && peers.contains(&it.words[index])
                })?;
                Some(&mut it.words[index])
            });
            if let Some(operand) = operand {
                *operand = id;
            }
        }
        self.instructions.insert(at, new);
        Some(())
    }
}
