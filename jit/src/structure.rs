//! What both back ends ask about a program.

use spirv_lower::ir::{Binary, Function, Label, Op, Pointer, Value, Variable};

/// A place where paths meet.
#[derive(Clone, Copy)]
pub enum Point {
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

/// For each [`Point`], the variables that merge there and the back end's `Block` for it.
pub struct Merges<Block> {
    variables: Vec<Vec<(Variable, Value)>>,
    blocks: Vec<Option<Block>>,
    /// The operand of each variable's latest set.
    latest: Vec<Option<Value>>,
    /// False after an unconditional break.
    pub is_reachable: bool,
}

impl<Block: Copy> Merges<Block> {
    pub fn of(function: &Function) -> Self {
        let mut variables = vec![Vec::new(); 2 * function.label_count()];
        let mut point = 0;
        for (value, instruction) in function.iter() {
            match instruction.op {
                Op::Loop(label) => point = Point::LoopTop(label).index(),
                Op::End(label) => point = Point::After(label).index(),
                Op::Get(variable) => variables[point].push((variable, value)),
                _ => {}
            }
        }
        Self {
            blocks: vec![None; variables.len()],
            variables,
            latest: vec![None; function.variable_count()],
            is_reachable: true,
        }
    }

    pub fn set(&mut self, variable: Variable, value: Value) {
        self.latest[variable.index()] = Some(value);
    }

    pub fn declare(&mut self, point: Point, block: Block) {
        self.blocks[point.index()] = Some(block);
    }

    pub fn block(&self, point: Point) -> Block {
        self.blocks[point.index()].expect("a construct begins before its edges")
    }

    /// Where control goes at a construct's end marker.
    pub fn point_at_end(&self, label: Label) -> Point {
        match self.blocks[Point::LoopTop(label).index()] {
            Some(_) => Point::LoopTop(label),
            None => Point::After(label),
        }
    }

    /// The instructions that read the variables of a point.
    pub fn gets(&self, point: Point) -> Vec<Value> {
        let variables = self.variables[point.index()].iter();
        variables.map(|&(_, get)| get).collect()
    }

    /// Each of [`Self::gets`], with the value that an edge from here gives it.
    pub fn arguments(&self, point: Point) -> Vec<(Value, Value)> {
        let variables = self.variables[point.index()].iter();
        let latest = |variable: Variable| {
            self.latest[variable.index()].expect("a variable is set before each edge")
        };
        variables
            .map(|&(variable, get)| (get, latest(variable)))
            .collect()
    }
}

/// Whether an address is in memory that only this thread can see.
pub fn is_exclusive(function: &Function, base: Value) -> bool {
    let start = match &function[base] {
        sum if sum.op == Op::Binary(Binary::Add) => sum.operands[0],
        _ => base,
    };
    matches!(
        function[start].op,
        Op::Pointer(Pointer::Shared | Pointer::Outputs | Pointer::Array(_))
    )
}
