//! Leaves the [`Mark`]s that tell [`crate::passes::check`] what the IR alone does not: where an
//! instruction is in the source, which variable an address came from, and how long an array is.
//!
//! Nothing here refuses a module. An instruction that is malformed gets no mark, and fails when it
//! is lowered.

use super::{
    Lowerer,
    memory::Memory,
    module::{Id, Instruction},
    term::Term,
    types::{Kind, Scalar, Type},
    values::Entity,
};
use crate::{
    check::{
        Argument, Home, LEADING_WORDS, MAX_WORDS, Mark, Origin, Question, Signals, Subject, Verb,
        Watch,
    },
    error::Result,
    ir::{self, Access},
};
use lanes::interface::Stage;
use rspirv::spirv::{BuiltIn, Decoration, Op, Scope, StorageClass};
use rustc_hash::FxHashMap;
use std::{cell::RefCell, mem::offset_of, rc::Rc};

const DEBUG_PRINTF: u32 = 1;
/// The bits of the memory semantics that acquire or release.
const ORDERING: u64 = 0x1e;

#[derive(Default)]
pub struct Marks<'a> {
    pub list: RefCell<Vec<Mark>>,
    /// One mark serves all uses of a variable, so that equal tags merge.
    origins: RefCell<FxHashMap<(Origin, Id), u32>>,
    paths: FxHashMap<Id, Path<'a>>,
    loop_depth: u32,
}

/// The way from a variable to what a pointer points to. An index is at fault only when the pointer
/// is used.
#[derive(Clone)]
struct Path<'a> {
    variable: Id,
    class: StorageClass,
    /// Each index that may be out of range, with its array's length.
    indices: Vec<(Term<'a>, u32)>,
    is_in_block: bool,
    /// An array at the end of a buffer may be longer than it is declared to be.
    is_at_end: bool,
    is_position: bool,
}

impl Path<'_> {
    fn home(&self) -> Home {
        use StorageClass::*;
        match self.class {
            Workgroup => Home::Shared,
            Uniform
            | UniformConstant
            | StorageBuffer
            | PhysicalStorageBuffer
            | ShaderRecordBufferKHR => Home::Buffer,
            _ => Home::Own,
        }
    }
}

impl<'a> Lowerer<'a> {
    pub(super) fn watch(&self) -> Watch {
        self.module.sources.watch
    }

    fn add_mark(&self, mark: Mark) -> u32 {
        let mut list = self.marks.list.borrow_mut();
        list.push(mark);
        list.len() as u32 - 1
    }

    pub(super) fn mark(&self, mark: Mark, operands: &[Term<'a>]) -> Term<'a> {
        let op = ir::Op::Mark(self.add_mark(mark));
        let operands = Vec::from_iter(operands.iter().map(|term| term.value()));
        self.emit
            .term(|builder| builder.push(op, ir::Type::I32, &operands))
    }

    /// Gives the first operand back, with a note of where it came from. `variable` may be zero.
    pub(super) fn tag(&self, origin: Origin, variable: Id, operands: &[Term<'a>]) -> Term<'a> {
        if !self.watch().faults {
            return operands[0];
        }
        let mut origins = self.marks.origins.borrow_mut();
        let add = || self.add_mark(Mark::Origin(origin, self.subject(variable)));
        let op = ir::Op::Tag(*origins.entry((origin, variable)).or_insert_with(add));
        let values = Vec::from_iter(operands.iter().map(|term| term.value()));
        self.emit
            .term(|builder| builder.push(op, operands[0].ty(), &values))
    }

    /// Tags the memory of a pointer that was kept as plain integers.
    pub(super) fn tag_pointer(&self, class: StorageClass, memory: Memory<'a>) -> Memory<'a> {
        let origin = match class {
            StorageClass::Workgroup => Origin::Shared,
            StorageClass::StorageBuffer if !self.addressing.has_false_limits => Origin::Descriptor,
            StorageClass::PhysicalStorageBuffer => Origin::Address,
            _ => return memory,
        };
        let base = self.tag(origin, 0, &[memory.base]);
        Memory { base, ..memory }
    }

    fn subject(&self, variable: Id) -> Subject {
        let block_name = || {
            let Ok(Entity::Global(global)) = self.entity(variable) else {
                return None;
            };
            let (_, ty) = self.pointee(&*self.ty(global.result_type).ok()?).ok()?;
            self.module.name(ty.innermost().id)
        };
        let name = self.module.name(variable).or_else(block_name);
        Subject {
            name: name.unwrap_or_default().chars().take(256).collect(),
            binding: self.set_and_binding(variable),
        }
    }

    /// Comes before each instruction of a block.
    pub(super) fn mark_instruction(&mut self, instruction: Instruction<'a>) {
        let watch = self.watch();
        let is_print = watch.prints
            && instruction.op == Op::ExtInst
            && instruction.word(0).ok() == self.module.sources.printf_set
            && instruction.word(1) == Ok(DEBUG_PRINTF);
        if watch.faults || is_print {
            self.mark(Mark::Place(instruction.offset()), &[]);
            let _malformed = match is_print {
                true => self.mark_print(instruction),
                false => self.mark_faults(instruction),
            };
        }
    }

    fn mark_faults(&mut self, instruction: Instruction<'a>) -> Result<()> {
        let first = instruction.word(0)?;
        match instruction.op {
            Op::AccessChain | Op::InBoundsAccessChain => self.follow_chain(instruction)?,
            Op::CopyObject => self.copy_path(first, instruction.result),
            Op::FunctionCall => {
                let parameters = &self.module.function(first)?.parameters;
                for (&parameter, &argument) in parameters.iter().zip(instruction.words_from(1)) {
                    self.copy_path(argument, parameter);
                }
            }
            Op::Load => self.mark_indices(first, Verb::Read),
            Op::Store => {
                self.mark_indices(first, Verb::Write);
                self.mark_output(first, instruction.word(1)?)?;
            }
            Op::CopyMemory => {
                self.mark_indices(first, Verb::Write);
                self.mark_indices(instruction.word(1)?, Verb::Read);
            }
            Op::MemoryBarrier => drop(self.mark(Mark::Ordering, &[])),
            Op::ControlBarrier if self.options.stage.has_workgroups() => {
                match Scope::from_u32(self.constant(first)? as u32) {
                    Some(Scope::Workgroup) => self.mark(Mark::WorkgroupBarrier, &[self.running()]),
                    _ => self.mark(Mark::SubgroupBarrier, &[]),
                };
            }
            op if Self::is_atomic(op) => {
                self.mark_indices(first, Verb::Update);
                if self.constant(instruction.word(2)?)? & ORDERING != 0 {
                    self.mark(Mark::Ordering, &[]);
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn copy_path(&mut self, from: Id, to: Id) {
        match self.marks.paths.get(&from).cloned() {
            Some(path) => self.marks.paths.insert(to, path),
            None => self.marks.paths.remove(&to),
        };
    }

    /// The path of a pointer, and the type that it points to.
    fn path(&mut self, id: Id) -> Result<(Path<'a>, Rc<Type>)> {
        let pointer = self.pointer(id)?;
        let class = match pointer.ty.kind {
            Kind::Pointer { class, .. } => class,
            _ => StorageClass::Function,
        };
        let built_in = self.decorations(id).get(Decoration::BuiltIn);
        let path = self.marks.paths.get(&id).cloned().unwrap_or(Path {
            variable: id,
            class,
            indices: Vec::new(),
            is_in_block: false,
            is_at_end: true,
            is_position: built_in == Some(BuiltIn::Position as u32),
        });
        Ok((path, pointer.pointee.clone()))
    }

    fn follow_chain(&mut self, chain: Instruction) -> Result<()> {
        self.marks.paths.remove(&chain.result);
        let (mut path, mut ty) = self.path(chain.word(0)?)?;
        for &index in chain.words_from(1) {
            let index = self.index(index)?;
            let constant = index.as_constant();
            ty = if let Kind::Struct(members) = &ty.kind {
                let number = constant.unwrap_or(0) as usize;
                let Some((member, rest)) = members.get(number..).and_then(<[_]>::split_first)
                else {
                    return Ok(());
                };
                let is_endless = |ty: &Type| matches!(ty.kind, Kind::Array { count: None, .. });
                let decorated = self.module.decorations.of_member(ty.id, number);
                path.is_in_block = true;
                path.is_at_end &= rest.iter().all(|later| is_endless(&later.ty));
                path.is_position |=
                    decorated.get(Decoration::BuiltIn) == Some(BuiltIn::Position as u32);
                member.ty.clone()
            } else if let Some((element, length)) = ty.elements() {
                let is_bounded = path.home() != Home::Buffer || !path.is_at_end;
                let may_be_outside = |&length: &u32| constant.is_none_or(|at| at >= length.into());
                let length = length.filter(|_| is_bounded).filter(may_be_outside);
                path.indices.extend(length.map(|length| (index, length)));
                path.is_at_end &= !path.is_in_block;
                element.clone()
            } else {
                return Ok(());
            };
        }
        self.emit.spend(path.indices.len())?;
        self.marks.paths.insert(chain.result, path);
        Ok(())
    }

    fn mark_indices(&self, pointer: Id, verb: Verb) {
        let Some(path) = self.marks.paths.get(&pointer) else {
            return;
        };
        for &(index, length) in &path.indices {
            let home = path.home();
            let question = Question::OutsideArray { verb, home, length };
            self.mark(
                Mark::Ask(self.subject(path.variable), question),
                &[index.at_least(length), index],
            );
        }
    }

    fn mark_output(&mut self, pointer: Id, value: Id) -> Result<()> {
        let (path, _) = self.path(pointer)?;
        let is_color = self.options.stage == Stage::Fragment
            && self.decorations(path.variable).has(Decoration::Location);
        if path.class != StorageClass::Output || !(is_color || path.is_position) {
            return Ok(());
        }
        let parts = self.object(value)?.parts;
        for parts in parts.chunks(4) {
            if parts.iter().any(|part| part.ty() != ir::Type::F32) {
                break;
            }
            let is_finite = (parts.iter()).fold(self.emit.boolean(true), |so_far, part| {
                so_far & part.abs().less(f64::INFINITY)
            });
            let question = Question::NotFinite {
                is_position: path.is_position,
                components: parts.len() as u32,
            };
            self.mark(
                Mark::Ask(self.subject(path.variable), question),
                &[&[!is_finite], parts].concat(),
            );
        }
        Ok(())
    }

    fn mark_print(&mut self, instruction: Instruction) -> Result<()> {
        let format = self.module.sources.string(instruction.word(2)?).to_owned();
        self.emit.spend(format.len() / 64)?;
        let (mut operands, mut arguments) = (vec![self.emit.boolean(true)], Vec::new());
        for &id in instruction.words_from(3) {
            let object = self.object(id)?;
            let scalar = object.ty.scalar()?;
            let words = (object.parts.iter()).flat_map(|&part| match scalar {
                Scalar::Bool => part.to_words(),
                _ => scalar.widen(part).to_words(),
            });
            let words = Vec::from_iter(words);
            if LEADING_WORDS + operands.len() - 1 + words.len() > MAX_WORDS {
                break;
            }
            operands.extend(words);
            arguments.push(Argument {
                components: object.parts.len() as u32,
                is_float: scalar.ir().is_float(),
                is_wide: scalar.bits() == 64,
            });
        }
        (self.interface.prints, self.interface.writes_memory) = (true, true);
        let question = Question::Print(format, arguments);
        self.mark(Mark::Ask(Subject::default(), question), &operands);
        Ok(())
    }

    pub(super) fn mark_loop_start(&mut self) {
        self.marks.loop_depth += 1;
    }

    /// The test is at the end, so that a loop still starts with its own, and can be unrolled.
    pub(super) fn mark_loop_end(&mut self, merge: Instruction) {
        self.marks.loop_depth -= 1;
        self.end_if_late(merge.offset(), Some(self.marks.loop_depth));
    }

    pub(super) fn end_if_late(&self, word: u32, loop_depth: Option<u32>) {
        let (emit, true, Some(end)) = (self.emit, self.watch().time, self.control.terminate) else {
            return;
        };
        let signals = Memory {
            access: Access::Volatile,
            ..Memory::new(emit.term(ir::Builder::signals), None)
        };
        let is_late = signals.at_field(offset_of!(Signals, is_late));
        emit.when(!is_late.load(ir::Type::I32).equals(0), || {
            self.mark(Mark::Place(word), &[]);
            let question = Mark::Ask(Subject::default(), Question::Late(loop_depth));
            let answer = self.mark(question, &[emit.boolean(true)]);
            emit.break_if(!answer.equals(0), end);
        });
    }
}
