//! Puts a function into SSA form.
//!
//! A read of a variable becomes the value of the set that reaches it, or of a *merge* where several
//! do. A value that is used after its construct has ended is treated as a variable with one set, so
//! it too leaves through a merge. Afterwards every value is used only inside its own construct, and
//! the merges are the only places where lanes that took different paths meet.
//!
//! Merges are found from the reads, so the work is in proportion to what is used, and not to the
//! number of variables times the number of constructs.

use super::{
    nesting::Nesting,
    rewrite::{Operands, Rewriter},
};
use crate::{
    error::Result,
    ir::{self, Function, Label, Op, Type, Value, Variable},
    limits,
};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::slice;

/// How many rounds may look for merges that a loop does not change. Each can uncover more.
const TIDYING_ROUNDS: usize = 8;

/// How many merges of a point are found by a search, which spares most of them a hash table.
const NEARBY_MERGES: usize = 4;

/// Past a limit, it gives an empty function that fails [`Function::verify`].
pub fn run(function: &Function) -> Function {
    rounds(function).unwrap_or_else(|error| Function {
        error: Some(ir::Error(error.to_string())),
        ..Function::default()
    })
}

fn rounds(function: &Function) -> Result<Function> {
    let (mut result, mut is_settled) = round(function, true)?;
    let (mut count, mut late_steps) = (1, 0);
    while !is_settled {
        count += 1;
        if count > TIDYING_ROUNDS {
            late_steps += result.value_count();
            limits::STEPS.check(late_steps)?;
        }
        (result, is_settled) = round(&result, count <= TIDYING_ROUNDS)?;
    }
    Ok(result)
}

/// Also tells whether every merge that it made at the top of a loop turned out to be needed.
fn round(function: &Function, tidies: bool) -> Result<(Function, bool)> {
    let nesting = Nesting::of(function);
    let mut promoter = Promoter::new(function, &nesting, tidies);
    promoter.find_merges()?;
    for (position, _) in function.iter() {
        promoter.rewrite(position);
    }
    Ok((promoter.out.finish(), promoter.is_settled))
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Source {
    Variable(Variable),
    Escaping(Value),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Point {
    LoopTop(Label),
    After(Label),
}

impl Point {
    fn index(self) -> usize {
        match self {
            Self::LoopTop(label) => 2 * label.index(),
            Self::After(label) => 2 * label.index() + 1,
        }
    }
}

/// Indices of merges.
type Merges = SmallVec<[usize; NEARBY_MERGES]>;

enum Definition {
    Zero,
    At(Value),
    Merge(usize),
}

struct Merge {
    source: Source,
    point: Point,
    variable: Variable,
    incoming: Incoming,
    result: Option<Value>,
}

#[derive(Clone, Copy, PartialEq)]
enum Incoming {
    None,
    One(Value),
    Several,
}

struct Promoter<'a> {
    function: &'a Function,
    nesting: &'a Nesting,
    /// The positions of each variable's sets, in order.
    sets: Vec<SmallVec<[Value; 4]>>,
    merges: Vec<Merge>,
    merges_at: Vec<Merges>,
    further_merges: FxHashMap<(Source, Point), usize>,
    out: Rewriter<'a>,
    tidies: bool,
    is_settled: bool,
}

impl<'a> Promoter<'a> {
    fn new(function: &'a Function, nesting: &'a Nesting, tidies: bool) -> Self {
        let mut sets = vec![SmallVec::new(); function.variable_count()];
        for (position, instruction) in function.iter() {
            if let Op::Set(variable) = instruction.op {
                sets[variable.index()].push(position);
            }
        }
        Self {
            function,
            nesting,
            sets,
            merges: Vec::new(),
            merges_at: vec![Merges::new(); 2 * function.label_count()],
            further_merges: FxHashMap::default(),
            out: Rewriter::new(function),
            tidies,
            is_settled: true,
        }
    }

    fn find_merges(&mut self) -> Result<()> {
        for (position, instruction) in self.function.iter() {
            if let Op::Get(variable) = instruction.op {
                self.definition(Source::Variable(variable), position);
            }
            for &operand in &instruction.operands {
                self.definition(Source::Escaping(operand), position);
            }
        }
        // Each edge into a merge is a read too, which may add more merges.
        let (nesting, mut next, mut carried) = (self.nesting, 0, 0);
        while let Some(&Merge { source, point, .. }) = self.merges.get(next) {
            let (Point::LoopTop(label) | Point::After(label)) = point;
            let construct = &nesting[label];
            let edges = match point {
                Point::LoopTop(_) => slice::from_ref(&construct.start),
                Point::After(_) => &construct.breaks[..],
            };
            carried += edges.len() + 1;
            limits::MERGED_VALUES.check(carried)?;
            for &edge in edges {
                self.definition(source, edge);
            }
            if point == self.point_at_end(label) {
                self.definition(source, construct.end);
            }
            next += 1;
        }
        Ok(())
    }

    /// Where the lanes go that reach a construct's end marker.
    fn point_at_end(&self, label: Label) -> Point {
        if self.nesting[label].is_loop {
            Point::LoopTop(label)
        } else {
            Point::After(label)
        }
    }

    /// What reaches `position`.
    fn definition(&mut self, source: Source, position: Value) -> Definition {
        let nesting = self.nesting;
        let (previous, next) = match source {
            Source::Escaping(value) => ((value < position).then_some(value), None),
            Source::Variable(variable) => {
                let sets = &self.sets[variable.index()];
                let (before, after) = sets.split_at(sets.partition_point(|&set| set < position));
                (before.last().copied(), after.first().copied())
            }
        };
        let repeating = next.and_then(|next| {
            let loops = nesting.loops_around(position);
            let mut entered = loops.take_while(|&label| previous < Some(nesting[label].start));
            entered.find(|&label| nesting[label].contains(next))
        });
        match (repeating, previous) {
            (Some(label), _) => self.merge(source, Point::LoopTop(label)),
            (None, None) => Definition::Zero,
            (None, Some(set)) => match nesting.left_between(set, position) {
                Some(label) => self.merge(source, Point::After(label)),
                None => Definition::At(set),
            },
        }
    }

    fn merge(&mut self, source: Source, point: Point) -> Definition {
        let (ty, new) = (self.type_of(source), self.merges.len());
        let here = &mut self.merges_at[point.index()];
        let mut nearby = here.iter().take(NEARBY_MERGES);
        let index = match nearby.find(|&&index| self.merges[index].source == source) {
            Some(&index) => index,
            None if here.len() < NEARBY_MERGES => new,
            None => *self.further_merges.entry((source, point)).or_insert(new),
        };
        if index == new {
            here.push(new);
            self.merges.push(Merge {
                source,
                point,
                variable: self.out.builder.variable(ty),
                incoming: Incoming::None,
                result: None,
            });
        }
        Definition::Merge(index)
    }

    fn type_of(&self, source: Source) -> Type {
        match source {
            Source::Variable(variable) => self.function.variables[variable.index()],
            Source::Escaping(value) => self.function.type_of(value),
        }
    }

    /// The new value that reaches `position`.
    fn read(&mut self, source: Source, position: Value) -> Value {
        match self.definition(source, position) {
            Definition::Zero => self.out.builder.constant(self.type_of(source), 0),
            Definition::At(set) => self.out.value(set),
            Definition::Merge(index) => self.merges[index]
                .result
                .expect("a merge precedes its reads"),
        }
    }

    fn rewrite(&mut self, position: Value) {
        let instruction = &self.function[position];
        let sources = instruction
            .operands
            .iter()
            .map(|&operand| Source::Escaping(operand));
        let operands: Operands = sources.map(|source| self.read(source, position)).collect();
        match instruction.op {
            Op::Get(variable) => {
                let value = self.read(Source::Variable(variable), position);
                self.out.replace(position, value);
            }
            Op::Set(_) => self.out.replace(position, operands[0]),
            Op::Loop(label) => {
                self.edge(Point::LoopTop(label), position);
                self.out.copy(position);
                self.arrive(Point::LoopTop(label));
            }
            Op::End(label) => {
                self.edge(self.point_at_end(label), position);
                self.out.copy(position);
                self.arrive(Point::After(label));
            }
            Op::Break(label) if self.out.builder.as_constant(operands[0]) != Some(0) => {
                self.edge(Point::After(label), position);
                self.out.copy_with(position, &operands);
            }
            _ => self.out.copy_with(position, &operands),
        }
    }

    fn merges_at(&self, point: Point) -> Merges {
        self.merges_at[point.index()].clone()
    }

    /// Sets the variable of each merge at `point`, for the edge at `position`.
    fn edge(&mut self, point: Point, position: Value) {
        for index in self.merges_at(point) {
            let value = self.read(self.merges[index].source, position);
            let (merge, builder) = (&mut self.merges[index], &mut self.out.builder);
            if let Some(result) = merge
                .result
                .filter(|&result| builder.as_constant(result).is_none())
                && (self.tidies && result == value || !builder.is_reachable())
            {
                // The loop does not change it. With only one set left, the next round removes it.
                self.is_settled = false;
            } else if builder.is_reachable() {
                builder.set(merge.variable, value);
                merge.incoming = match merge.incoming {
                    Incoming::None => Incoming::One(value),
                    same if same == Incoming::One(value) => same,
                    _ => Incoming::Several,
                };
            }
        }
    }

    fn arrive(&mut self, point: Point) {
        for index in self.merges_at(point) {
            let (merge, builder) = (&mut self.merges[index], &mut self.out.builder);
            merge.result = Some(match (point, merge.incoming) {
                (Point::After(_), Incoming::One(value)) if builder.in_scope(value) => value,
                _ => builder.get(merge.variable),
            });
        }
    }
}
