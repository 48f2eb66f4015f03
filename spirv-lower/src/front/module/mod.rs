//! A parsed module: its instructions, indexed by section, function and block.
//!
//! Nothing here depends on the entry point or on specialization, so one parse serves every pipeline
//! that uses the module.

pub(super) mod capabilities;
mod decorations;
mod instruction;
mod sources;
mod usage;

pub(super) use decorations::{Decorated, Decorations};
pub(super) use instruction::{Id, Instruction};
pub(super) use usage::Contents;

use crate::error::{Cause, Error, OrMalformed, Result, require};
use instruction::Record;
use lanes::interface::Stage;
use rspirv::spirv::{ExecutionModel, Op};
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;
use usage::Usages;

const STAGES: [(ExecutionModel, Stage); 14] = [
    (ExecutionModel::Vertex, Stage::Vertex),
    (
        ExecutionModel::TessellationControl,
        Stage::TessellationControl,
    ),
    (
        ExecutionModel::TessellationEvaluation,
        Stage::TessellationEvaluation,
    ),
    (ExecutionModel::Geometry, Stage::Geometry),
    (ExecutionModel::TaskEXT, Stage::Task),
    (ExecutionModel::MeshEXT, Stage::Mesh),
    (ExecutionModel::Fragment, Stage::Fragment),
    (ExecutionModel::GLCompute, Stage::Compute),
    (ExecutionModel::RayGenerationKHR, Stage::RayGeneration),
    (ExecutionModel::IntersectionKHR, Stage::Intersection),
    (ExecutionModel::AnyHitKHR, Stage::AnyHit),
    (ExecutionModel::ClosestHitKHR, Stage::ClosestHit),
    (ExecutionModel::MissKHR, Stage::Miss),
    (ExecutionModel::CallableKHR, Stage::Callable),
];

#[derive(Debug)]
pub(super) struct EntryPoint {
    model: ExecutionModel,
    name: String,
    pub function: Id,
    pub interface: Vec<Id>,
}

impl EntryPoint {
    fn stage(&self) -> Option<Stage> {
        let row = STAGES.iter().find(|(model, _)| *model == self.model);
        row.map(|&(_, stage)| stage)
    }
}

#[derive(Debug, Default)]
pub(super) struct Function {
    pub parameters: Vec<Id>,
    pub entry: Option<Id>,
    /// The records after each label, up to and including its terminator.
    blocks: FxHashMap<Id, Range<usize>>,
}

/// A basic block, in the parts that control flow treats differently.
#[derive(Clone)]
pub(super) struct Block<'a> {
    pub body: Instructions<'a>,
    pub merge: Option<Instruction<'a>>,
    pub terminator: Instruction<'a>,
}

#[derive(Clone)]
pub(super) struct Instructions<'a> {
    words: &'a [u32],
    records: std::slice::Iter<'a, Record>,
}

impl<'a> Iterator for Instructions<'a> {
    type Item = Instruction<'a>;

    fn next(&mut self) -> Option<Self::Item> {
        Some(self.records.next()?.view(self.words))
    }
}

/// A SPIR-V module.
#[derive(Debug, Default)]
pub struct Module {
    words: Vec<u32>,
    /// Types, constants, global variables and the declarations before them.
    globals: Vec<Record>,
    /// The contents of all blocks.
    code: Vec<Record>,
    entry_points: Vec<EntryPoint>,
    functions: FxHashMap<Id, Function>,
    names: FxHashMap<Id, String>,
    /// The 64-bit integer types and their values, which `OpSwitch` matches with two-word literals.
    wide_integers: FxHashSet<Id>,
    /// The results of `OpConstantSizeOfEXT`, which may follow the types that they decorate.
    pub(super) descriptor_sizes: FxHashSet<Id>,
    /// Whether the pipeline asks for 64-bit indexing, whatever the execution modes are.
    pub(super) has_64_bit_indexing: bool,
    pub(super) decorations: Decorations,
    pub(super) usages: Usages,
    pub(super) sources: sources::Sources,
}

/// The function and block that the parser is within.
#[derive(Default)]
struct Position {
    function: Option<(Id, Function)>,
    /// The label, and its first record.
    block: Option<(Id, usize)>,
}

impl Module {
    /// Treats each input that is decorated `ViewIndex` as if it were `DeviceIndex`.
    pub fn take_view_index_from_device_index(&mut self) {
        use rspirv::spirv::BuiltIn::{DeviceIndex, ViewIndex};
        self.decorations.replace_built_in(ViewIndex, DeviceIndex);
    }

    /// Treats each entry point as if it had the `Shader64BitIndexingEXT` mode.
    pub fn use_64_bit_indexing(&mut self) {
        self.has_64_bit_indexing = true;
    }

    /// Reads a binary in either byte order.
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let words = instruction::decode_words(bytes)?;
        let mut module = Self::default();
        let mut position = Position::default();
        let mut defined = FxHashSet::default();
        for record in instruction::split(&words)? {
            let instruction = record.view(&words);
            let is_new = instruction.result == 0 || defined.insert(instruction.result);
            instruction.blame(require(is_new, "an ID is defined twice"))?;
            module.usages.read(instruction);
            module.note_width(instruction);
            instruction.blame(module.place(instruction, record, &mut position))?;
        }
        if position.function.is_some() {
            return Err(Cause::Truncated("it ends within a function").into());
        }
        if module.functions.is_empty() {
            return Err(Cause::Truncated("it ends before its first function").into());
        }
        require(!module.entry_points.is_empty(), "there is no entry point")?;
        module.words = words;
        Ok(module)
    }

    /// The entry points whose stages are supported.
    pub fn entry_points(&self) -> Vec<(String, Stage)> {
        let entries = self.entry_points.iter();
        entries
            .filter_map(|entry| Some((entry.name.clone(), entry.stage()?)))
            .collect()
    }

    /// Names the first stage in the module that is not supported, if there is one.
    pub fn check_stages(&self) -> Result<()> {
        match self
            .entry_points
            .iter()
            .find(|entry| entry.stage().is_none())
        {
            Some(entry) => Err(Error::unsupported(format!(
                "shader stage {:?}",
                entry.model
            ))),
            None => Ok(()),
        }
    }

    fn note_width(&mut self, instruction: Instruction) {
        let is_wide_type = matches!(
            (instruction.op, instruction.operands),
            (Op::TypeInt, [64, ..])
        );
        if is_wide_type || self.wide_integers.contains(&instruction.result_type) {
            self.wide_integers.insert(instruction.result);
        }
    }

    fn place(
        &mut self,
        instruction: Instruction,
        record: Record,
        position: &mut Position,
    ) -> Result<()> {
        let result = instruction.result;
        match (instruction.op, &mut position.function, position.block) {
            (Op::Nop | Op::Line | Op::NoLine, ..) => {}
            (Op::Function, None, _) => position.function = Some((result, Function::default())),
            (_, None, _) => self.place_global(instruction, record)?,
            (Op::FunctionParameter, Some((_, function)), None) => function.parameters.push(result),
            (Op::Label, Some((_, function)), None) => {
                function.entry.get_or_insert(result);
                position.block = Some((result, self.code.len()));
            }
            (Op::FunctionEnd, function, None) => self.functions.extend(function.take()),
            // Debug information may lie between blocks.
            (Op::ExtInst | Op::ExtInstWithForwardRefsKHR, _, None) => {}
            (_, _, None) => return Err(Error::malformed("an instruction is outside any block")),
            (Op::Label | Op::FunctionEnd, ..) => {
                return Err(Error::malformed("a block has no terminator"));
            }
            (op, Some((_, function)), Some((label, start))) => {
                self.code.push(record);
                if rspirv::grammar::reflect::is_block_terminator(op) {
                    function.blocks.insert(label, start..self.code.len());
                    position.block = None;
                }
            }
        }
        Ok(())
    }

    fn place_global(&mut self, instruction: Instruction, record: Record) -> Result<()> {
        match instruction.op {
            Op::EntryPoint => {
                let (name, interface) = instruction.string(2)?;
                self.entry_points.push(EntryPoint {
                    model: instruction.enumerant(0, ExecutionModel::from_u32, "shader stage")?,
                    name,
                    function: instruction.word(1)?,
                    interface: interface.to_vec(),
                });
            }
            Op::Name => {
                self.names
                    .insert(instruction.word(0)?, instruction.string(1)?.0);
            }
            Op::ConstantSizeOfEXT => {
                self.descriptor_sizes.insert(instruction.result);
                self.globals.push(record);
            }
            op if op.is_annotation() => self.decorations.read(instruction)?,
            op if op.is_debug() => {}
            _ => self.globals.push(record),
        }
        Ok(())
    }

    pub(super) fn entry_point(&self, stage: Stage, name: &str) -> Result<&EntryPoint> {
        let mut entries = self.entry_points.iter();
        let found = entries.find(|entry| entry.name == name && entry.stage() == Some(stage));
        found.ok_or_else(|| {
            let stage = format!("{stage:?}").to_lowercase();
            let missing = Cause::NoEntryPoint {
                stage,
                name: name.to_owned(),
            };
            self.check_stages().err().unwrap_or(missing.into())
        })
    }

    pub(super) fn globals(&self) -> Instructions<'_> {
        self.instructions(&self.globals)
    }

    pub(super) fn function(&self, id: Id) -> Result<&Function> {
        self.functions
            .get(&id)
            .or_malformed("a function is not defined")
    }

    pub(super) fn block(&self, function: &Function, label: Id) -> Result<Block<'_>> {
        let records = function.blocks.get(&label);
        let records = records.and_then(|range| self.code[range.clone()].split_last());
        let (terminator, body) =
            records.or_malformed("a branch target is not a block of its function")?;
        let merge = body.last().map(|record| record.view(&self.words));
        let merge = merge.filter(|last| matches!(last.op, Op::SelectionMerge | Op::LoopMerge));
        Ok(Block {
            body: self.instructions(&body[..body.len() - usize::from(merge.is_some())]),
            merge,
            terminator: terminator.view(&self.words),
        })
    }

    /// The literals of an `OpSwitch`, each with its target.
    pub(super) fn cases(&self, switch: Instruction) -> Result<Vec<(u64, Id)>> {
        let literal_words = 1 + usize::from(self.wide_integers.contains(&switch.word(0)?));
        let cases = switch
            .words_from(2)
            .chunks(literal_words + 1)
            .map(|case| match *case {
                [low, high, target] => Some((u64::from(high) << 32 | u64::from(low), target)),
                [literal, target] if literal_words == 1 => Some((literal.into(), target)),
                _ => None,
            });
        cases
            .collect::<Option<_>>()
            .or_malformed("a case has no target")
    }

    pub(super) fn successors(&self, terminator: Instruction) -> Result<Vec<Id>> {
        Ok(match terminator.op {
            Op::Branch => vec![terminator.word(0)?],
            Op::BranchConditional => vec![terminator.word(1)?, terminator.word(2)?],
            Op::Switch => {
                let cases = self
                    .cases(terminator)?
                    .into_iter()
                    .map(|(_, target)| target);
                cases.chain([terminator.word(1)?]).collect()
            }
            _ => Vec::new(),
        })
    }

    pub(super) fn name(&self, id: Id) -> Option<&str> {
        self.names
            .get(&id)
            .map(String::as_str)
            .filter(|name| !name.is_empty())
    }

    fn instructions<'a>(&'a self, records: &'a [Record]) -> Instructions<'a> {
        Instructions {
            words: &self.words,
            records: records.iter(),
        }
    }
}
