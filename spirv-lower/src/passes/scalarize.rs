//! Computes affine addresses in scalars.
//!
//! For each affine value, the same arithmetic is repeated on the first lane of each run. An access
//! of 32-bit components then takes those scalars as its offsets, so it is one bounds check and then
//! plain moves. Whichever of the two computations nothing uses is left as dead code.
//!
//! `clamp_index` exists to keep an index affine until here, and becomes a minimum and a maximum.
//! A division by a constant becomes a multiplication here, for the same reason.

use super::{
    division,
    nesting::Nesting,
    rewrite::Rewriter,
    shape::{SHORTEST_RUN, Shape},
    uniformity::Uniformity,
};
use crate::ir::{Binary, Function, Op, Transfer, Value};
use lanes::LANES;
use std::array;

/// The values of lanes 0, 4, 8 and 12.
type Starts = [Value; LANES / SHORTEST_RUN as usize];

/// The longest stride that is worth a fast path. It keeps displacements small.
const MAX_STRIDE: u32 = 1 << 16;

pub fn run(function: &Function) -> Function {
    let nesting = Nesting::of(function);
    let mut scalarizer = Scalarizer {
        function,
        shapes: Uniformity::with_strides(function, &nesting),
        starts: vec![None; function.value_count()],
        out: Rewriter::new(function),
    };
    for (value, _) in function.iter() {
        if scalarizer.strided_access(value).is_none() {
            scalarizer.copy(value);
            scalarizer.find_starts(value);
        }
    }
    scalarizer.out.finish()
}

struct Scalarizer<'a> {
    function: &'a Function,
    shapes: Uniformity<'a>,
    starts: Vec<Option<Starts>>,
    out: Rewriter<'a>,
}

impl Scalarizer<'_> {
    fn copy(&mut self, value: Value) {
        if let Op::Binary(op) = self.function[value].op {
            let operands = self.out.operands(value);
            let result = self.binary(op, operands[0], operands[1]);
            self.out.replace(value, result);
        } else {
            self.out.copy(value);
        }
    }

    fn binary(&mut self, op: Binary, a: Value, b: Value) -> Value {
        let builder = &mut self.out.builder;
        if op != Binary::ClampIndex {
            let multiplied = division::by_constant(builder, op, a, b);
            return multiplied.unwrap_or_else(|| builder.binary(op, a, b));
        }
        let zero = builder.u32(0);
        let lowest = builder.binary(Binary::Sub, zero, b);
        let below = builder.binary(Binary::SMin, a, b);
        builder.binary(Binary::SMax, below, lowest)
    }

    fn starts(&mut self, value: Value) -> Starts {
        self.starts[value.index()].unwrap_or_else(|| [self.out.value(value); _])
    }

    fn find_starts(&mut self, value: Value) {
        let instruction = &self.function[value];
        let is_uniform = self.shapes.is_uniform(value);
        let starts = match (instruction.op, instruction.operands.as_slice()) {
            _ if self.shapes.shape(value) == Shape::Varying => return,
            (Op::Binary(op), &[a, b])
                if !(self.shapes.is_uniform(a) && self.shapes.is_uniform(b)) =>
            {
                let (a, b) = (self.starts(a), self.starts(b));
                array::from_fn(|run| self.binary(op, a[run], b[run]))
            }
            _ if is_uniform => return,
            _ => array::from_fn(|run| {
                let (vector, lane) = (
                    self.out.value(value),
                    self.out.builder.u32(run as u32 * SHORTEST_RUN),
                );
                self.out.builder.shuffle(vector, lane)
            }),
        };
        if is_uniform {
            self.out.replace(value, starts[0]);
        } else {
            self.starts[value.index()] = Some(starts);
        }
    }

    /// Rewrites a load or store that has a fast path, and gives its new value.
    fn strided_access(&mut self, value: Value) -> Option<Value> {
        let instruction = &self.function[value];
        let (Op::Load(transfer, _) | Op::Store(transfer)) = instruction.op else {
            return None;
        };
        let address = transfer.operands(&instruction.operands);
        let offset = address.offsets[0];
        let Shape::Affine(affine) = self.shapes.shape(offset) else {
            return None;
        };
        let strided = Transfer {
            runs: (LANES as u32 / affine.run) as u8,
            stride: affine.stride,
            ..transfer
        };
        let has_fast_path = transfer.width == 4 && strided.stride <= MAX_STRIDE;
        let is_one_range =
            self.shapes.is_uniform(address.base) && self.shapes.is_uniform(address.limit);
        if !has_fast_path || !is_one_range || strided.is_general() {
            return None;
        }

        let mut operands = self.out.operands(value);
        let starts = self.starts(offset).into_iter();
        operands.remove(3);
        operands.insert_many(3, starts.step_by((affine.run / SHORTEST_RUN) as usize));
        let op = match instruction.op {
            Op::Load(_, access) => Op::Load(strided, access),
            _ => Op::Store(strided),
        };
        let new = self.out.builder.push(op, instruction.ty, &operands);
        self.out.replace(value, new);
        Some(new)
    }
}
