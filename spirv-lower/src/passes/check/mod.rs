//! Turns the front end's [marks](crate::check) into checks.
//!
//! A check is a comparison of all lanes, and a branch that is hardly ever taken, in which the shader
//! asks the driver. The pass works on SSA form without dead code. So it can follow the base of an
//! access back to its tag, and a component that is loaded but never used is not checked.
//!
//! An answer is a mask, which is uniform. What was uniform or affine before the pass still is.

mod buffers;
mod descriptors;
mod images;
mod shared;

use super::{dead_code, nesting::Nesting, promote, rewrite::Rewriter, uniformity::Uniformity};
use crate::{
    Lowered, Module,
    check::{Claim, Mark, Origin, Question, Site, Sites, Subject},
    ir::{ALL_LANES, Binary, Builder, Compare, Function, Op, Type, Value},
};
use lanes::interface::Stage;
use rustc_hash::FxHashMap;
use shared::Shadow;

/// `id` tells the shader from all others. A function with no marks stays as it is.
pub fn run(module: &Module, lowered: &mut Lowered, id: u64) {
    if lowered.marks.is_empty() {
        return;
    }
    let function = dead_code::run(&promote::run(&lowered.function));
    if function.verify().is_err() {
        return lowered.function = function;
    }
    let (nesting, marks) = (Nesting::of(&function), std::mem::take(&mut lowered.marks));
    let mut out = Rewriter::new(&function);
    let zero = out.builder.u32(0);
    let (sources, used_parts) = (sources(&function, &marks), used_parts(&function));
    let mut checker = Checker {
        module,
        function: &function,
        shapes: Uniformity::with_strides(&function, &nesting),
        marks: &marks,
        shadow: Shadow::plan(&function, &marks, &sources, &lowered.interface, &mut out),
        sources,
        used_parts,
        stage: lowered.interface.stage,
        out,
        word: 0,
        invocation: [zero; 3],
        guarded: FxHashMap::default(),
        parts: FxHashMap::default(),
        sites: Vec::new(),
    };
    function.iter().for_each(|(value, _)| checker.copy(value));

    let sites = Sites {
        stage: checker.stage,
        list: checker.sites,
    };
    lowered.interface.shared_bytes = checker.shadow.end;
    lowered.function = checker.out.finish();
    lowered.function.storage.shared_bytes = checker.shadow.end;
    lowered.function.storage.tables.push(sites.encode(id));
}

/// Where a value came from.
#[derive(Clone, Copy)]
struct Source {
    origin: Origin,
    /// Its tag, unless it has been through a merge since.
    tag: Option<Value>,
}

fn sources(function: &Function, marks: &[Mark]) -> Vec<Option<Source>> {
    let mut sources: Vec<Option<Source>> = Vec::with_capacity(function.value_count());
    let mut variables = vec![None; function.variable_count()];
    for (value, instruction) in function.iter() {
        let inherited = (instruction.operands.iter()).find_map(|operand| sources[operand.index()]);
        let merged = inherited.map(|source| Source {
            tag: None,
            ..source
        });
        sources.push(match instruction.op {
            Op::Tag(mark) => match marks[mark as usize] {
                Mark::Origin(origin, _) => Some(Source {
                    origin,
                    tag: Some(value),
                }),
                _ => None,
            },
            Op::Binary(Binary::Add) if instruction.ty == Type::I64 => inherited,
            Op::Select => merged,
            Op::Get(variable) => variables[variable.index()],
            Op::Set(variable) => {
                variables[variable.index()] = variables[variable.index()].or(merged);
                None
            }
            _ => None,
        });
    }
    sources
}

/// For each load, a bit for each of its parts that is used.
fn used_parts(function: &Function) -> Vec<u8> {
    let mut used = vec![0; function.value_count()];
    for (_, instruction) in function.iter() {
        for &operand in &instruction.operands {
            if let Op::Part(index) = function[operand].op {
                used[function[operand].operands[0].index()] |= 1 << index;
            }
        }
    }
    used
}

struct Checker<'a> {
    module: &'a Module,
    function: &'a Function,
    shapes: Uniformity<'a>,
    marks: &'a [Mark],
    sources: Vec<Option<Source>>,
    used_parts: Vec<u8>,
    stage: Stage,
    shadow: Shadow,
    out: Rewriter<'a>,
    /// The offset of the SPIR-V instruction that is being copied.
    word: u32,
    invocation: [Value; 3],
    /// The answer about each descriptor that has been asked about.
    guarded: FxHashMap<(Claim, [Value; 2]), Value>,
    /// The new results of each load that has been checked.
    parts: FxHashMap<Value, Vec<Value>>,
    sites: Vec<Site>,
}

/// A variable, and the place in its array of descriptors with the length of that.
#[derive(Clone, Default)]
struct Accessed {
    subject: Subject,
    element: Option<[Value; 2]>,
}

impl Checker<'_> {
    fn copy(&mut self, value: Value) {
        let instruction = &self.function[value];
        match instruction.op {
            Op::Mark(mark) => self.mark(value, mark),
            Op::Tag(_) => self.untag(value),
            Op::Load(transfer, _) | Op::Store(transfer) | Op::Atomic(transfer, _) => {
                self.access(value, transfer)
            }
            Op::Part(index) if self.parts.contains_key(&instruction.operands[0]) => {
                let part = self.parts[&instruction.operands[0]][usize::from(index)];
                self.out.replace(value, part);
            }
            Op::Image(operation, words) if self.module.watches_faults() => {
                self.image(value, operation, words)
            }
            Op::Barrier => {
                self.out.copy(value);
                self.after_barrier();
            }
            _ => self.out.copy(value),
        }
    }

    fn mark(&mut self, value: Value, mark: u32) {
        let operands = self.out.operands(value);
        match &self.marks[mark as usize] {
            &Mark::Place(word) => self.word = word,
            Mark::Invocation => self.invocation = [0, 1, 2].map(|index| operands[index]),
            Mark::Ask(subject, question) => {
                let accessed = Accessed {
                    subject: subject.clone(),
                    element: None,
                };
                let words = |_: &mut Builder| operands[1..].to_vec();
                let answer = self.ask(operands[0], &accessed, question.clone(), words);
                self.out.replace(value, answer);
            }
            Mark::WorkgroupBarrier => self.before_barrier(mark, operands[0]),
            Mark::SubgroupBarrier => self.subgroup_barrier(),
            Mark::Origin(..) | Mark::Ordering | Mark::ZeroedShared => {}
        }
    }

    /// What the value of the source function that is the base of an access, or an image, came from.
    fn accessed(&mut self, value: Value) -> Accessed {
        let Some(tag) = self.sources[value.index()].and_then(|source| source.tag) else {
            return Accessed::default();
        };
        let (Op::Tag(mark), operands) = (self.function[tag].op, self.out.operands(tag)) else {
            return Accessed::default();
        };
        Accessed {
            subject: match &self.marks[mark as usize] {
                Mark::Origin(_, subject) => subject.clone(),
                _ => Subject::default(),
            },
            element: operands[1..].try_into().ok(),
        }
    }

    /// Runs `body` for the whole batch, if `condition` holds in any active lane. It is given those.
    fn if_any(&mut self, condition: Value, body: impl FnOnce(&mut Self, Value)) {
        let builder = &mut self.out.builder;
        let lanes = builder.ballot(condition);
        let is_due = compare(builder, Compare::Ne, lanes, 0);
        builder.begin_if(is_due);
        body(self, lanes);
        self.out.builder.end_if();
    }

    /// Asks the driver about the lanes in which `condition` holds. Gives the answer, or else zero.
    fn ask(
        &mut self,
        condition: Value,
        accessed: &Accessed,
        question: Question,
        words: impl FnOnce(&mut Builder) -> Vec<Value>,
    ) -> Value {
        let builder = &mut self.out.builder;
        let (answer, zero) = (builder.variable(Type::I32), builder.u32(0));
        if builder.as_constant(condition) == Some(0) {
            return zero;
        }
        builder.set(answer, zero);
        let op = Op::Observe(self.sites.len() as u32);
        self.sites.push(Site {
            place: self.module.place_of(self.word),
            subject: accessed.subject.clone(),
            question,
        });
        self.if_any(condition, |this, lanes| {
            let builder = &mut this.out.builder;
            let counted = match this.stage {
                Stage::Fragment => {
                    let live = builder.live();
                    builder.push(Op::ToMask, Type::I32, &[live])
                }
                _ => builder.constant(Type::I32, ALL_LANES),
            };
            let element = accessed.element.map_or(zero, |[index, _]| index);
            let mut operands = [&[lanes], &this.invocation[..], &[counted, element]].concat();
            for value in words(builder) {
                match builder.type_of(value).bits() {
                    64 => operands.extend(builder.split(value)),
                    _ => operands.push(value),
                }
            }
            let result = builder.push(op, Type::I32, &operands);
            builder.set(answer, result);
        });
        self.out.builder.get(answer)
    }
}

fn compare(builder: &mut Builder, op: Compare, left: Value, bits: u64) -> Value {
    let right = builder.constant(builder.type_of(left), bits);
    builder.compare(op, left, right)
}

fn all(builder: &mut Builder, conditions: &[Value]) -> Value {
    let first = builder.bool(true);
    (conditions.iter()).fold(first, |so_far, &next| {
        builder.binary(Binary::And, so_far, next)
    })
}

fn any(builder: &mut Builder, conditions: &[Value]) -> Value {
    let first = builder.bool(false);
    (conditions.iter()).fold(first, |so_far, &next| {
        builder.binary(Binary::Or, so_far, next)
    })
}
