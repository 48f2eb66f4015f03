//! Writes a compute shader as SPIR-V, and works out each value for every invocation as it goes.

use super::INVOCATIONS;
use std::{array::from_fn, collections::HashMap, mem};

pub mod op {
    pub const CONSTANT: u32 = 43;
    pub const FUNCTION: u32 = 54;
    pub const PARAMETER: u32 = 55;
    pub const FUNCTION_END: u32 = 56;
    pub const CALL: u32 = 57;
    pub const VARIABLE: u32 = 59;
    pub const LOAD: u32 = 61;
    pub const STORE: u32 = 62;
    pub const ACCESS_CHAIN: u32 = 65;
    pub const ADD: u32 = 128;
    pub const MULTIPLY: u32 = 132;
    pub const MODULO: u32 = 137;
    pub const NOT_EQUAL: u32 = 171;
    pub const SHIFT_RIGHT: u32 = 194;
    pub const XOR: u32 = 198;
    pub const AND: u32 = 199;
    pub const BARRIER: u32 = 224;
    pub const PHI: u32 = 245;
    pub const LOOP_MERGE: u32 = 246;
    pub const SELECTION_MERGE: u32 = 247;
    pub const LABEL: u32 = 248;
    pub const BRANCH: u32 = 249;
    pub const BRANCH_IF: u32 = 250;
    pub const SWITCH: u32 = 251;
    pub const RETURN: u32 = 253;
    pub const RETURN_VALUE: u32 = 254;
}

const VOID: u32 = 1;
const BOOL: u32 = 2;
pub const UINT: u32 = 3;
const PROCEDURE: u32 = 4;
/// The type of a function from a word to a word.
pub const MAPPING: u32 = 5;
const LOCAL_POINTER: u32 = 6;
const MAIN: u32 = 7;
const ENTRY: u32 = 8;
const INDEX: u32 = 9;
const BUFFER: u32 = 10;
const BUFFER_POINTER: u32 = 11;
const SHARED: u32 = 12;
const SHARED_POINTER: u32 = 13;
/// Pointers to an invocation's two words of the buffer, and to two words of workgroup memory.
pub const OWN: u32 = 14;
const SPARE: u32 = 15;
pub const SHARED_OWN: u32 = 16;
pub const SHARED_OTHER: u32 = 17;
/// [`SHARED_OTHER`] belongs to the invocation whose index differs in these bits.
pub const OTHER_BITS: usize = 17;

#[derive(Clone, Copy, Debug)]
pub struct Value {
    pub id: u32,
    pub each: [u32; INVOCATIONS],
}

#[derive(Default)]
pub struct Writer {
    /// The instructions so far, without declarations.
    pub count: usize,
    last_id: u32,
    block: u32,
    constants: HashMap<u32, u32>,
    globals: Vec<u32>,
    variables: Vec<u32>,
    code: Vec<u32>,
    functions: Vec<u32>,
}

fn encode(section: &mut Vec<u32>, opcode: u32, operands: &[u32]) {
    let length = u16::try_from(operands.len() + 1).expect("an instruction is not too long");
    section.push(u32::from(length) << 16 | opcode);
    section.extend(operands);
}

impl Writer {
    pub fn new() -> Self {
        let mut writer = Self {
            last_id: SHARED_OTHER,
            block: ENTRY,
            ..Self::default()
        };
        writer.declare();
        let index = writer.load(INDEX, from_fn(|lane| lane as u32));
        let spare = writer.with_constant(op::ADD, index, INVOCATIONS as u32);
        let other = writer.with_constant(op::XOR, index, OTHER_BITS as u32);
        let zero = writer.constant(0).id;
        for operands in [
            &[BUFFER_POINTER, OWN, BUFFER, zero, index.id][..],
            &[BUFFER_POINTER, SPARE, BUFFER, zero, spare.id],
            &[SHARED_POINTER, SHARED_OWN, SHARED, index.id],
            &[SHARED_POINTER, SHARED_OTHER, SHARED, other.id],
        ] {
            writer.put(op::ACCESS_CHAIN, operands);
        }
        writer
    }

    #[rustfmt::skip]
    fn declare(&mut self) {
        let [words, block, to_block, to_input, length, array, to_array] = self.ids();
        let (name, size) = (u32::from_le_bytes(*b"main"), INVOCATIONS as u32);
        let (input, workgroup, function, storage) = (1, 4, 7, 12);
        let (decorate, pointer) = (71, 32);
        let declarations: &[(u32, &[u32])] = &[
            (17, &[1]),                             // Capability Shader
            (14, &[0, 1]),                          // MemoryModel Logical GLSL450
            (15, &[5, MAIN, name, 0, INDEX]),       // EntryPoint GLCompute
            (16, &[MAIN, 17, size, 1, 1]),          // ExecutionMode LocalSize
            (decorate, &[INDEX, 11, 29]),           // BuiltIn LocalInvocationIndex
            (decorate, &[words, 6, 4]),             // ArrayStride
            (decorate, &[block, 2]),                // Block
            (72, &[block, 0, 35, 0]),               // MemberDecorate Offset
            (decorate, &[BUFFER, 34, 0]),           // DescriptorSet
            (decorate, &[BUFFER, 33, 0]),           // Binding
            (19, &[VOID]),
            (20, &[BOOL]),
            (21, &[UINT, 32, 0]),
            (33, &[PROCEDURE, VOID]),
            (33, &[MAPPING, UINT, UINT]),
            (op::CONSTANT, &[UINT, length, size]),
            (28, &[array, UINT, length]),           // TypeArray
            (29, &[words, UINT]),                   // TypeRuntimeArray
            (30, &[block, words]),                  // TypeStruct
            (pointer, &[LOCAL_POINTER, function, UINT]),
            (pointer, &[BUFFER_POINTER, storage, UINT]),
            (pointer, &[SHARED_POINTER, workgroup, UINT]),
            (pointer, &[to_input, input, UINT]),
            (pointer, &[to_block, storage, block]),
            (pointer, &[to_array, workgroup, array]),
            (op::VARIABLE, &[to_input, INDEX, input]),
            (op::VARIABLE, &[to_block, BUFFER, storage]),
            (op::VARIABLE, &[to_array, SHARED, workgroup]),
        ];
        for (opcode, operands) in declarations {
            encode(&mut self.globals, *opcode, operands);
        }
    }

    pub fn finish(mut self) -> Vec<u32> {
        self.put(op::RETURN, &[]);
        self.put(op::FUNCTION_END, &[]);
        encode(&mut self.globals, op::FUNCTION, &[VOID, MAIN, 0, PROCEDURE]);
        encode(&mut self.globals, op::LABEL, &[ENTRY]);
        let header = vec![0x0723_0203, 0x0001_0300, 0, self.last_id + 1, 0];
        [
            header,
            self.globals,
            self.variables,
            self.code,
            self.functions,
        ]
        .concat()
    }

    pub fn id(&mut self) -> u32 {
        self.last_id += 1;
        self.last_id
    }

    pub fn ids<const COUNT: usize>(&mut self) -> [u32; COUNT] {
        from_fn(|_| self.id())
    }

    pub fn put(&mut self, opcode: u32, operands: &[u32]) {
        self.count += 1;
        encode(&mut self.code, opcode, operands);
    }

    pub fn label(&mut self, label: u32) {
        self.block = label;
        self.put(op::LABEL, &[label]);
    }

    pub fn local(&mut self) -> u32 {
        let (variable, function_class) = (self.id(), 7);
        self.count += 1;
        let operands = [LOCAL_POINTER, variable, function_class];
        encode(&mut self.variables, op::VARIABLE, &operands);
        variable
    }

    /// What `write` puts goes after the entry point.
    pub fn elsewhere<T>(&mut self, write: impl FnOnce(&mut Self) -> T) -> T {
        let here = (mem::take(&mut self.code), self.block);
        let result = write(self);
        self.functions.append(&mut self.code);
        (self.code, self.block) = here;
        result
    }

    pub fn value(&mut self, opcode: u32, operands: &[u32], each: [u32; INVOCATIONS]) -> Value {
        let id = self.id();
        self.put(opcode, &[&[UINT, id], operands].concat());
        Value { id, each }
    }

    pub fn load(&mut self, pointer: u32, each: [u32; INVOCATIONS]) -> Value {
        self.value(op::LOAD, &[pointer], each)
    }

    pub fn constant(&mut self, number: u32) -> Value {
        let id = *self.constants.entry(number).or_insert_with(|| {
            self.last_id += 1;
            encode(
                &mut self.globals,
                op::CONSTANT,
                &[UINT, self.last_id, number],
            );
            self.last_id
        });
        let each = [number; INVOCATIONS];
        Value { id, each }
    }

    pub fn binary(&mut self, opcode: u32, left: Value, right: Value) -> Value {
        let apply = |a: u32, b: u32| match opcode {
            op::ADD => a.wrapping_add(b),
            op::MULTIPLY => a.wrapping_mul(b),
            op::MODULO => a % b,
            op::SHIFT_RIGHT => a >> b,
            op::XOR => a ^ b,
            op::AND => a & b,
            _ => unreachable!("no shape uses it"),
        };
        let each = from_fn(|lane| apply(left.each[lane], right.each[lane]));
        self.value(opcode, &[left.id, right.id], each)
    }

    pub fn with_constant(&mut self, opcode: u32, left: Value, number: u32) -> Value {
        let right = self.constant(number);
        self.binary(opcode, left, right)
    }

    pub fn sum(&mut self, values: &[Value]) -> Value {
        let add = |sum, value| self.binary(op::ADD, sum, value);
        values.iter().copied().reduce(add).expect("there are some")
    }

    /// Four instructions that lose no information, and that differ from place to place.
    pub fn mix(&mut self, x: Value) -> Value {
        let place = self.count as u32;
        let sum = self.with_constant(op::ADD, x, place);
        let product = self.with_constant(op::MULTIPLY, sum, 0x9e37_79b1 + 2 * (place % 61));
        let high = self.with_constant(op::SHIFT_RIGHT, product, 15);
        self.binary(op::XOR, product, high)
    }

    pub fn is_odd(&mut self, x: Value) -> u32 {
        let (bit, zero, id) = (
            self.with_constant(op::AND, x, 1),
            self.constant(0),
            self.id(),
        );
        self.put(op::NOT_EQUAL, &[BOOL, id, bit.id, zero.id]);
        id
    }

    pub fn mix_if_odd(&mut self, x: Value, stores: bool) -> Value {
        let ([then, merge], is_odd, before) = (self.ids(), self.is_odd(x), self.block);
        self.put(op::SELECTION_MERGE, &[merge, 0]);
        self.put(op::BRANCH_IF, &[is_odd, then, merge]);
        self.label(then);
        let mixed = self.mix(x);
        if stores {
            self.put(op::STORE, &[SPARE, mixed.id]);
        }
        self.put(op::BRANCH, &[merge]);
        self.label(merge);
        let each = from_fn(|lane| [x, mixed][x.each[lane] as usize % 2].each[lane]);
        self.value(op::PHI, &[x.id, before, mixed.id, then], each)
    }

    /// A loop whose rounds are numbered from 0 to `last`, and whose body is one block.
    pub fn repeat(
        &mut self,
        last: Value,
        starts: &[Value],
        body: impl Fn(&mut Self, &[Value]) -> Vec<Value>,
    ) -> Vec<Value> {
        let ([top, merge, round, goes_on], before) = (self.ids(), self.block);
        let renamed = |&start: &Value| Value {
            id: self.id(),
            ..start
        };
        let mut values: Vec<_> = starts.iter().map(renamed).collect();
        let (zero, one) = (self.constant(0), self.constant(1));
        self.put(op::BRANCH, &[top]);
        self.label(top);

        // The body is written once for each round, for its values. The last writing is kept.
        let (outside, count) = (mem::take(&mut self.code), self.count);
        let mut ends = Vec::new();
        for number in 0..=last.each.into_iter().max().unwrap_or(0) {
            (self.code, self.count) = (Vec::new(), count);
            ends = body(self, &values);
            for (value, end) in values.iter_mut().zip(&mut ends) {
                let runs = |lane: usize| number <= last.each[lane];
                value.each = from_fn(|lane| if runs(lane) { &*end } else { &*value }.each[lane]);
                end.each = value.each;
            }
        }
        let (mut inside, next) = (mem::replace(&mut self.code, outside), self.id());
        self.put(op::PHI, &[UINT, round, zero.id, before, next, top]);
        for ((value, start), end) in values.iter().zip(starts).zip(&ends) {
            self.put(op::PHI, &[UINT, value.id, start.id, before, end.id, top]);
        }
        self.code.append(&mut inside);
        self.put(op::ADD, &[UINT, next, round, one.id]);
        self.put(op::NOT_EQUAL, &[BOOL, goes_on, round, last.id]);
        self.put(op::LOOP_MERGE, &[merge, top, 0]);
        self.put(op::BRANCH_IF, &[goes_on, top, merge]);
        self.label(merge);
        ends
    }
}
