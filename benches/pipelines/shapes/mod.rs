//! Compute shaders of any length, in the shapes that strain a compiler, with the results that they
//! must give.

mod writer;

use std::array::from_fn;
use writer::{MAPPING, OTHER_BITS, OWN, SHARED_OTHER, SHARED_OWN, UINT, Value, Writer, op};

pub const INVOCATIONS: usize = 32;

/// Adds about this many instructions, which turn one value into another.
pub type Shape = fn(&mut Writer, Value, usize) -> Value;

pub const SHAPES: [(&str, Shape); 8] = [
    ("Straight line", straight_line),
    ("Branches", branches),
    ("Loops", loops),
    ("Locals", locals),
    ("Calls", calls),
    ("Barriers", barriers),
    ("Cases", cases),
    ("Row of variables", row_of_variables),
];

pub struct Shader {
    /// Invocation `i` replaces word `i` of buffer 0, which holds `i`. It may write the next 32 too.
    pub words: Vec<u32>,
    pub expected: [u32; INVOCATIONS],
}

/// A shader of at least `instructions` instructions, which the shapes share equally.
pub fn shader(shapes: &[Shape], instructions: usize) -> Shader {
    let mut writer = Writer::new();
    let mut value = writer.load(OWN, from_fn(|index| index as u32));
    for shape in shapes {
        value = shape(&mut writer, value, instructions.div_ceil(shapes.len()));
    }
    writer.put(op::STORE, &[OWN, value.id]);
    assert!(writer.count >= instructions);
    Shader {
        words: writer.finish(),
        expected: value.each,
    }
}

fn straight_line(writer: &mut Writer, x: Value, length: usize) -> Value {
    let (end, mut window) = (writer.count + length, [x; 8]);
    while writer.count < end {
        window.rotate_left(1);
        let mixed = writer.mix(window[0]);
        window[0] = writer.binary(op::ADD, mixed, window[5]);
    }
    writer.sum(&window)
}

/// Every other one has a store, so that it cannot become a selection.
fn branches(writer: &mut Writer, mut x: Value, length: usize) -> Value {
    let end = writer.count + length;
    while writer.count < end {
        for stores in [false, true] {
            x = writer.mix_if_odd(x, stores);
            x = writer.mix(x);
        }
    }
    x
}

/// Each invocation goes round from one to four times.
fn loops(writer: &mut Writer, mut x: Value, length: usize) -> Value {
    let end = writer.count + length;
    while writer.count < end {
        let last = writer.with_constant(op::AND, x, 3);
        x = writer.repeat(last, &[x], |writer, values| vec![writer.mix(values[0])])[0];
    }
    x
}

/// All of them are live at once, across branches.
fn locals(writer: &mut Writer, mut x: Value, length: usize) -> Value {
    let mut held = Vec::new();
    for index in 0..length.div_ceil(8) {
        x = match index % 8 {
            0 => writer.mix_if_odd(x, true),
            _ => writer.mix(x),
        };
        let variable = writer.local();
        writer.put(op::STORE, &[variable, x.id]);
        held.push((variable, x.each));
    }
    for (variable, each) in held.into_iter().rev() {
        let value = writer.load(variable, each);
        x = writer.binary([op::ADD, op::XOR][variable as usize % 2], x, value);
    }
    x
}

/// Each is to a function of its own, which may return early.
fn calls(writer: &mut Writer, mut x: Value, length: usize) -> Value {
    let end = writer.count + length;
    while writer.count < end {
        let [function, parameter, entry, early, late] = writer.ids();
        let argument = Value { id: parameter, ..x };
        let each = writer.elsewhere(|writer| {
            writer.put(op::FUNCTION, &[UINT, function, 0, MAPPING]);
            writer.put(op::PARAMETER, &[UINT, parameter]);
            writer.label(entry);
            let first = writer.mix(argument);
            let is_odd = writer.is_odd(first);
            writer.put(op::SELECTION_MERGE, &[late, 0]);
            writer.put(op::BRANCH_IF, &[is_odd, early, late]);
            writer.label(early);
            writer.put(op::RETURN_VALUE, &[first.id]);
            writer.label(late);
            let second = writer.mix(first);
            writer.put(op::RETURN_VALUE, &[second.id]);
            writer.put(op::FUNCTION_END, &[]);
            from_fn(|lane| [second, first][first.each[lane] as usize % 2].each[lane])
        });
        x = writer.value(op::CALL, &[function, x.id], each);
    }
    x
}

/// Each invocation takes a value from one in the other batch.
fn barriers(writer: &mut Writer, mut x: Value, length: usize) -> Value {
    let end = writer.count + length;
    let (workgroup, semantics) = (writer.constant(2).id, writer.constant(0x108).id);
    while writer.count < end {
        writer.put(op::STORE, &[SHARED_OWN, x.id]);
        writer.put(op::BARRIER, &[workgroup, workgroup, semantics]);
        let other = writer.load(SHARED_OTHER, from_fn(|lane| x.each[lane ^ OTHER_BITS]));
        writer.put(op::BARRIER, &[workgroup, workgroup, semantics]);
        let mixed = writer.mix(other);
        x = writer.binary(op::ADD, x, mixed);
    }
    x
}

/// One switch.
fn cases(writer: &mut Writer, x: Value, length: usize) -> Value {
    let labels = Vec::from_iter((0..length.div_ceil(6)).map(|_| writer.id()));
    let spread = writer.mix(x);
    let selector = writer.with_constant(op::MODULO, spread, labels.len() as u32);
    let merge = writer.id();
    writer.put(op::SELECTION_MERGE, &[merge, 0]);
    let targets = (0..).zip(&labels).flat_map(|(case, &label)| [case, label]);
    let operands = [selector.id, labels[0]].into_iter().chain(targets.skip(2));
    writer.put(op::SWITCH, &Vec::from_iter(operands));
    let (mut results, mut incoming) = (Vec::new(), Vec::new());
    for label in labels {
        writer.label(label);
        results.push(writer.mix(x));
        writer.put(op::BRANCH, &[merge]);
        incoming.extend([results[results.len() - 1].id, label]);
    }
    writer.label(merge);
    let each = from_fn(|lane| results[selector.each[lane] as usize].each[lane]);
    writer.value(op::PHI, &incoming, each)
}

/// One loop, in which each variable takes its value from the next. Only the last starts as varying.
fn row_of_variables(writer: &mut Writer, x: Value, length: usize) -> Value {
    let mut starts = vec![writer.constant(1); length.div_ceil(6)];
    starts.push(x);
    let last = writer.constant(2);
    let ends = writer.repeat(last, &starts, |writer, values| {
        let next = values.iter().cycle().skip(1).take(values.len());
        next.map(|&value| writer.mix(value)).collect()
    });
    writer.sum(&ends)
}
