//! The back end for every CPU: it translates a [`Program`] to Cranelift's IR.
//!
//! Each operation is emitted for all of a value's vectors in turn, and Cranelift keeps that order,
//! so the CPU always has four independent chains to work on.

mod calls;
mod control;
mod memory;
mod permute;
mod pieces;
mod scalar;
mod schedule;
mod strided;
mod target;
mod values;
mod vector;

pub use calls::trampoline;
pub use target::{Effort, Target};

use crate::{Error, code::Generated, scratch::Layout, structure::Merges};
use cranelift_codegen::{
    cursor::{Cursor, FuncCursor},
    ir::{self as clif, InstBuilder, SigRef, types},
    isa::CallConv,
};
use rustc_hash::FxHashMap;
use schedule::{Batch, Loops, Resumption};
use spirv_lower::{
    ir::{Function, Op, Value},
    passes::{Piece, Program},
};
use std::{iter, ops::Range};
use values::{Lowered, Place, Vectors};

pub fn compile(
    program: &Program,
    layout: &Layout,
    target: &Target,
    effort: Effort,
    name: &str,
) -> Result<Generated, Error> {
    let (mut machine_code, mut starts) = (Vec::new(), Vec::new());
    for function in functions(program, layout, target) {
        let bytes = target.compile(function, effort, name)?;
        starts.push(pieces::append(&mut machine_code, &bytes));
    }
    if starts.len() > 1 {
        pieces::append_distances(&mut machine_code, &starts[1..]);
    }
    Ok(Generated {
        machine_code,
        starts,
    })
}

/// A function of the `Call`, the `Runtime` and the address of the tables. If the program has several
/// pieces, a function for each follows.
pub fn functions<'a>(
    program: &'a Program,
    layout: &'a Layout,
    target: &'a Target,
) -> impl Iterator<Item = clif::Function> + 'a {
    let mut translation = Translation {
        program,
        layout,
        target,
        merges: Merges::of(program.function()),
    };
    let mut pieces = program.pieces();
    let first = match pieces.len() {
        1 => translation.whole(&pieces.remove(0)),
        _ => translation.main_function(&pieces),
    };
    let others = pieces.into_iter();
    iter::once(first).chain(others.map(move |piece| translation.piece(&piece)))
}

/// What the functions of one program share.
struct Translation<'a> {
    program: &'a Program,
    layout: &'a Layout,
    target: &'a Target,
    merges: Merges<clif::Block>,
}

impl Translation<'_> {
    fn whole(&mut self, piece: &Piece) -> clif::Function {
        self.function(&[types::I64; 3], Some(piece), |emitter, parameters| {
            emitter.enter(parameters);
            piece.values().for_each(|value| emitter.instruction(value));
            emitter.end_loops();
        })
    }

    fn main_function(&mut self, pieces: &[Piece]) -> clif::Function {
        let function = self.program.function();
        let mut values = function.iter();
        let end = values.find(|(_, instruction)| instruction.op == Op::EndPrologue);
        let end = end.expect("a program has a prologue").0.index();
        let body = pieces.partition_point(|piece| piece.range.start <= end);
        self.function(&[types::I64; 3], None, |emitter, parameters| {
            emitter.enter(parameters);
            emitter.main_function(body as u32);
        })
    }

    fn piece(&mut self, piece: &Piece) -> clif::Function {
        self.function(&pieces::PARAMETERS, Some(piece), |emitter, parameters| {
            let batch = Batch {
                group: parameters[2],
                index: parameters[3],
                record: parameters[4],
                frame: Place(parameters[5], 0),
            };
            emitter.piece_function(piece, batch);
        })
    }

    /// The first parameter is the `Call`. The second is the scratch memory, until `write` says otherwise.
    fn function(
        &mut self,
        types: &[clif::Type],
        piece: Option<&Piece>,
        write: impl FnOnce(&mut Emitter, &[clif::Value]),
    ) -> clif::Function {
        let mut output = clif::Function::new();
        output.signature = calls::signature(CallConv::SystemV, types);
        let entry = output.dfg.make_block();
        let declare = |&ty| output.dfg.append_block_param(entry, ty);
        let parameters: Vec<_> = types.iter().map(declare).collect();
        let mut cursor = FuncCursor::new(&mut output);
        cursor.insert_block(entry);

        let function = self.program.function();
        let mut parts = FxHashMap::<_, Vec<_>>::default();
        for value in piece.into_iter().flat_map(Piece::values) {
            if let Op::Part(index) = function[value].op {
                let whole = function[value].operands[0];
                parts.entry(whole).or_default().push((index, value));
            }
        }
        let range = piece.map_or(0..0, |piece| piece.range.clone());
        let mut emitter = Emitter {
            program: self.program,
            function,
            layout: self.layout,
            target: self.target,
            call: parameters[0],
            scratch: parameters[1],
            kernel_signature: cursor
                .func
                .import_signature(calls::kernel_signature(CallConv::PreserveAll)),
            image_signature: cursor.func.import_signature(calls::image_signature()),
            cursor,
            batch: None,
            loops: None,
            resumption: None,
            merges: &mut self.merges,
            values: vec![None; range.len()],
            range,
            parts,
            expanded: FxHashMap::default(),
        };
        write(&mut emitter, &parameters);
        output
    }
}

struct Emitter<'a> {
    program: &'a Program,
    function: &'a Function,
    layout: &'a Layout,
    target: &'a Target,
    cursor: FuncCursor<'a>,
    call: clif::Value,
    scratch: clif::Value,
    kernel_signature: SigRef,
    image_signature: SigRef,
    /// Set at the end of the prologue.
    batch: Option<Batch>,
    loops: Option<Loops>,
    /// Set if the function has barriers.
    resumption: Option<Resumption>,
    merges: &'a mut Merges<clif::Block>,
    /// The instructions that the function holds, and their results.
    range: Range<usize>,
    values: Vec<Option<Lowered>>,
    /// The parts that are used of each load and image operation.
    parts: FxHashMap<Value, Vec<(u8, Value)>>,
    /// The vectors of the masks that have been expanded since the last merge.
    expanded: FxHashMap<Value, Vectors>,
}

impl Emitter<'_> {
    fn instruction(&mut self, value: Value) {
        let instruction = &self.function[value];
        let operands = instruction.operands.as_slice();
        let result = match instruction.op {
            // These get their values from the instruction or marker before them.
            Op::Get(_) | Op::Part(_) | Op::Nop => return,
            op if op.is_leaf() => return,
            Op::Set(variable) => return self.merges.set(variable, operands[0]),
            Op::Block(label) => return self.begin_block(label),
            Op::Loop(label) => return self.begin_loop(label),
            Op::End(label) => return self.end(label),
            Op::Break(label) => return self.break_if(operands[0], label),
            Op::EndPrologue => return self.begin_loops(self.layout.barriers),
            Op::Barrier => return self.barrier(),
            Op::Fence => {
                // Vulkan's fences only acquire and release, which x86 does for every access.
                if !cfg!(target_arch = "x86_64") {
                    self.cursor.ins().fence();
                }
                return;
            }
            Op::Write(slot) => return self.write(value, slot),
            Op::Load(transfer, _) => return self.load(value, transfer),
            Op::Store(transfer) => return self.store(value, transfer),
            Op::Call => return self.host_call(&instruction.operands),
            Op::Image(operation, words) => return self.image(value, operation, words),
            Op::Observe(site) => self.observe(site, operands),
            Op::Atomic(transfer, op) => self.atomic(value, transfer, op),
            Op::Clock => self.clock(),
            Op::Read(slot) => self.read(value, slot),
            Op::ToMask => Lowered::Scalar(self.mask(operands[0])),
            Op::FromMask => Lowered::Mask(self.scalar(operands[0])),
            Op::Swizzle(_) | Op::Shuffle if !self.program.is_varying(operands[0]) => {
                self.lowered(operands[0])
            }
            Op::Swizzle(sources) => self.swizzle(operands[0], sources),
            Op::Shuffle => self.shuffle(operands[0], operands[1]),
            _ if self.program.is_varying(value) => self.vector_operation(instruction),
            _ => Lowered::Scalar(self.scalar_operation(instruction)),
        };
        self.define(value, result);
    }

    fn define(&mut self, value: Value, result: Lowered) {
        self.values[value.index() - self.range.start] = Some(result);
    }

    /// `None` for a leaf.
    fn result(&self, value: Value) -> Option<&Lowered> {
        self.values[value.index().checked_sub(self.range.start)?].as_ref()
    }

    fn parts(&self, whole: Value) -> Vec<(u8, Value)> {
        self.parts.get(&whole).cloned().unwrap_or_default()
    }

    fn new_block(&mut self, parameters: &[clif::Type]) -> clif::Block {
        let block = self.cursor.func.dfg.make_block();
        for &ty in parameters {
            self.cursor.func.dfg.append_block_param(block, ty);
        }
        block
    }

    /// Goes on at the start of `block`, and gives its parameters.
    fn switch_to(&mut self, block: clif::Block) -> Vec<clif::Value> {
        self.cursor.insert_block(block);
        self.cursor.func.dfg.block_params(block).to_vec()
    }

    fn jump(&mut self, block: clif::Block, arguments: &[clif::Value]) {
        let arguments: Vec<_> = arguments.iter().map(|&value| value.into()).collect();
        self.cursor.ins().jump(block, &arguments);
    }

    /// Jumps if `condition` is not zero, and otherwise goes on.
    fn jump_if(&mut self, condition: clif::Value, block: clif::Block, arguments: &[clif::Value]) {
        let arguments: Vec<_> = arguments.iter().map(|&value| value.into()).collect();
        let next = self.new_block(&[]);
        self.cursor
            .ins()
            .brif(condition, block, &arguments, next, &[]);
        self.switch_to(next);
    }
}
