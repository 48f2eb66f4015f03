//! Compiles functions with each back end at every CPU level that this machine has, and runs them.

mod features;
mod operators;
mod random_mixtures;
mod random_programs;
mod reference;

use crate::{Backend, Code, Compiler, cranelift::Effort};
use lanes::{
    Cpu, FloatMode, Word,
    call::{Call, Resources, SystemValues},
    image::{Operands, Operation},
    interface::{Interface, Stage},
};
use proptest::{
    prelude::Rng,
    test_runner::{RngAlgorithm, TestRng},
};
use spirv_lower::{
    ir::{Access, Address, Builder, Function, Type, Value},
    passes,
};
use std::{env, mem::offset_of, ops::Range, sync::LazyLock};

static COMPILERS: LazyLock<Vec<(Cpu, Compiler)>> = LazyLock::new(|| {
    Cpu::supported()
        .map(|cpu| (cpu, Compiler::new(cpu).unwrap()))
        .collect()
});

fn targets() -> impl Iterator<Item = (Cpu, &'static Compiler, Backend, Effort)> {
    COMPILERS.iter().flat_map(|(cpu, compiler)| {
        let forms = [
            (Backend::Cranelift, Effort::Thorough),
            (Backend::Cranelift, Effort::Hasty),
            (Backend::Wide, Effort::Thorough),
        ];
        let count = if compiler.has(Backend::Wide) {
            forms.len()
        } else {
            1
        };
        forms
            .into_iter()
            .take(count)
            .map(move |(backend, effort)| (*cpu, compiler, backend, effort))
    })
}

/// The seeds of a random test. `RANDOM_PROGRAMS` in the environment asks for a longer search.
fn seeds(usual: u64) -> Range<u64> {
    0..env::var("RANDOM_PROGRAMS").map_or(usual, |count| count.parse().unwrap())
}

struct Random(TestRng);

impl Random {
    fn new(seed: u64) -> Self {
        Self(TestRng::from_seed(
            RngAlgorithm::ChaCha,
            &seed.to_le_bytes().repeat(4),
        ))
    }

    fn below(&mut self, limit: usize) -> usize {
        self.0.next_u32() as usize % limit
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }
}

/// What a shader can read and write.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
struct Memory {
    buffer: Vec<u32>,
    records: Vec<Word>,
}

#[derive(Clone, Copy)]
struct Grid {
    groups: u32,
    batches: u32,
}

const ONE_BATCH: Grid = Grid {
    groups: 1,
    batches: 1,
};

/// The address of `Memory::buffer`, which [`run`] puts in the push constants.
fn buffer_base(builder: &mut Builder) -> Value {
    let mut base = builder.call_pointer();
    for offset in [
        offset_of!(Call, resources),
        offset_of!(Resources, push_constants),
        0,
    ] {
        let address = Address {
            base,
            offset: builder.u32(offset as u32),
            limit: None,
        };
        base = builder.load(address, 8, Type::I64, 1, Access::Invariant)[0];
    }
    base
}

/// Runs the function on each target, whole and cut into pieces, checks that they agree, and gives the
/// result.
fn run(function: Function, grid: Grid, memory: &Memory) -> Memory {
    let piece_length = (function.value_count() / 12).max(2);
    let cut = passes::optimize_in_pieces(function.clone(), piece_length, |_, _| {});
    let whole = passes::optimize_traced(function, |pass, function| {
        function
            .verify()
            .unwrap_or_else(|error| panic!("after {pass}: {error}\n{function}"));
    });
    let mut first: Option<Memory> = None;
    let is_best = |target: &(Cpu, _, _, _)| target.0 == Cpu::best() || target.2 == Backend::Wide;
    let runs = targets().map(|target| (&whole, target));
    let runs = runs.chain(targets().filter(is_best).map(|target| (&cut, target)));
    for (program, (cpu, compiler, backend, effort)) in runs {
        let code = compiler.generate(backend, effort, program, "test", None);
        let code = code.unwrap_or_else(|error| panic!("{error}\n{program}"));
        let mut interface = Interface::new(Stage::Compute);
        interface.workgroup_size = [16, grid.batches, 1];
        interface.shared_bytes = program.function().storage().shared_bytes;
        let result = call(&code, &interface, grid, memory.clone());
        let first = first.get_or_insert_with(|| result.clone());
        let pairs = first.buffer.iter().zip(&result.buffer);
        let difference = pairs.enumerate().find(|(_, (a, b))| a != b);
        assert!(
            result == *first,
            "{effort:?} {backend:?} at {cpu:?} differs, in buffer word {difference:x?}\n{program}{}",
            code.disassemble()
        );
    }
    first.unwrap()
}

fn call(code: &Code, interface: &Interface, grid: Grid, mut memory: Memory) -> Memory {
    let garbage = Word::splat(0xdead_beef);
    let mut scratch = vec![garbage; code.scratch_words(interface)];
    let mut shared = vec![garbage; interface.shared_bytes.div_ceil(64) as usize + 1];
    let buffer = memory.buffer.as_mut_ptr() as u64;
    let resources = Resources {
        push_constants: (&raw const buffer).cast(),
        ..Resources::default()
    };
    let call = Call {
        resources: &resources,
        records: memory.records.as_mut_ptr(),
        scratch: scratch.as_mut_ptr(),
        shared: shared.as_mut_ptr().cast(),
        image: echo_image,
        group_count: grid.groups,
        batch_count: grid.batches,
        values: SystemValues::default(),
    };
    let _mode = FloatMode::standard();
    // SAFETY: the call is complete, and each test keeps its accesses within the memory.
    unsafe { code.entry()(&call) };
    memory
}

/// Gives the first coordinate plus the view, then the sampler, the mask and the operation.
unsafe extern "C" fn echo_image(
    view: *const u8,
    sampler: *const u8,
    operation: Operation,
    mask: u32,
    operands: *mut Operands,
) {
    // SAFETY: a shader passes its own operands.
    let operands = unsafe { &mut *operands };
    let moved = Word(
        operands.coordinates[0]
            .0
            .map(|x| x.wrapping_add(view as u32)),
    );
    operands.texel = [
        moved,
        Word::splat(sampler as u32),
        Word::splat(mask),
        Word::splat(operation.to_bits()),
    ];
}
