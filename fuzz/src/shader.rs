//! SPIR-V to machine code. A module may be refused by the front end or at a limit, and nowhere else.
//!
//! The header's generator word, which the driver ignores, chooses the CPU level, the layout, the
//! specialization constants, and what is done to the function besides: checks, guards, or short pieces.

use jit::{Backend, Compiler};
use lanes::{Cpu, FloatMode, interface::Stage};
use spirv_lower::{
    Binding, Layout, Lowered, Module, Options, Place,
    check::Watch,
    mapping::{Descriptors, HeapArray, Location, Mapping, Source},
    passes,
};
use std::{
    collections::{BTreeMap, BTreeSet},
    hash::{DefaultHasher, Hash, Hasher},
    sync::{Arc, LazyLock, Mutex},
};

/// A larger function is within the limits, but would take as long as a thousand others.
const MOST_INSTRUCTIONS: usize = 10_000;

/// The bits of the generator word's last byte.
const CHECKS: u8 = 1;
const SHORT_PIECES: u8 = 2;
const GUARDS: u8 = 4;

/// From the lowest CPU level to the highest.
pub static COMPILERS: LazyLock<Vec<Arc<Compiler>>> = LazyLock::new(|| {
    let compiler = |cpu| Arc::new(Compiler::new(cpu).unwrap());
    Cpu::supported().map(compiler).collect()
});

pub fn compile(bytes: &[u8]) {
    let _mode = FloatMode::standard();
    let level = bytes.get(8).map_or(0, |&byte| byte as usize) % COMPILERS.len();
    for lowered in lower(bytes) {
        let extras = bytes[11];
        if lowered.function.value_count() > MOST_INSTRUCTIONS || !is_new(level, extras, &lowered) {
            continue;
        }
        let function = match lowered.interface.stage {
            Stage::Compute => passes::tally::run(lowered.function),
            _ => lowered.function,
        };
        let length = if extras & SHORT_PIECES != 0 {
            8
        } else {
            passes::PIECE_LENGTH
        };
        let mut program = passes::optimize_in_pieces(function, length, |_, _| {});
        if extras & GUARDS != 0 && program.function().verify().is_ok() {
            program = passes::guard::run(&program, 1 << 32).unwrap_or(program);
        }
        for backend in [Backend::Cranelift, Backend::Wide] {
            if !COMPILERS[level].has(backend) {
                continue;
            }
            match COMPILERS[level].compile_with(backend, &program, "fuzzed") {
                Ok(code) => drop(code.into_shader(lowered.interface.clone())),
                Err(error) => assert!(error.to_string().contains("the limit on"), "{error}"),
            }
        }
    }
}

/// The first entry points that the front end accepts.
pub fn lower(bytes: &[u8]) -> Vec<Lowered> {
    let is_one_line = |error: &spirv_lower::Error| assert!(!error.to_string().contains('\n'));
    let Ok(mut module) = Module::parse(bytes).inspect_err(is_one_line) else {
        return Vec::new();
    };
    let is_checked = bytes[11] & CHECKS != 0;
    module.watch(Watch {
        faults: is_checked,
        time: is_checked,
        prints: true,
    });
    let (layout, specialization) = (layout(bytes[9]), specialization(bytes[10]));
    let lower = |(name, stage): &(String, Stage)| {
        let options = Options {
            stage: *stage,
            entry_point: name,
            specialization: &specialization,
            layout: layout.as_ref(),
        };
        let lowered = spirv_lower::lower(&module, &options);
        let mut lowered = lowered.inspect_err(is_one_line).ok()?;
        if !lowered.marks.is_empty() {
            passes::check::run(&module, &mut lowered, 0);
        }
        Some(lowered)
    };
    let entry_points = module.entry_points();
    entry_points.iter().take(2).filter_map(lower).collect()
}

fn layout(choice: u8) -> Option<Layout> {
    let binding = |number: u32| Binding {
        place: [Place::Set, Place::Set, Place::Dynamic, Place::Inline][choice as usize % 4],
        offset: 16 * number,
        count: [1, 4, 0, 1 << 20][choice as usize / 4 % 4],
        partially_bound: choice & 16 != 0,
    };
    let bindings = (0..32).map(|index| ((index / 8, index % 8), binding(index % 8)));
    (choice != 0).then(|| Layout {
        bindings: bindings.collect(),
        mappings: (choice & 32 != 0).then(|| mappings(choice)),
    })
}

/// For descriptor heaps: every binding of the first sets, from one kind of source.
fn mappings(choice: u8) -> Vec<Mapping> {
    let (push_offset, offset) = (8, 16);
    let places = [
        Location::PushData(push_offset),
        Location::ShaderRecord(offset),
        Location::Indirect {
            push_offset,
            offset,
        },
    ];
    let place = places.get(choice as usize % 4).copied();
    let array = HeapArray {
        offset,
        index: place,
        index_stride: 16,
        array_stride: 16,
    };
    let source = match (choice >> 6, place) {
        (2, Some(place)) => Source::Data(place),
        (3, Some(place)) => Source::Address(place),
        (2 | 3, None) => Source::HeapData {
            offset,
            push_offset,
        },
        _ => Source::Descriptors(Descriptors {
            resource: array,
            sampler: array,
            has_packed_indices: choice & 4 != 0,
            has_index_array: choice & 8 != 0,
            embedded_sampler: (choice & 16 != 0).then(|| vec![0; 16]),
        }),
    };
    let mapping = |set| Mapping {
        set,
        bindings: 0..8,
        declarations: u32::MAX,
        source: source.clone(),
    };
    (0..4).map(mapping).collect()
}

fn specialization(choice: u8) -> BTreeMap<u32, u64> {
    let value = [0, 1, 3, 1 << 31, u64::MAX][choice as usize % 5];
    (0..u32::from(choice / 32)).map(|id| (id, value)).collect()
}

/// Many mutations change nothing that the entry point uses, and compiling takes most of the time.
fn is_new(level: usize, extras: u8, lowered: &Lowered) -> bool {
    static SEEN: Mutex<BTreeSet<u64>> = Mutex::new(BTreeSet::new());
    let mut hasher = DefaultHasher::new();
    (
        level,
        extras & (SHORT_PIECES | GUARDS),
        &lowered.function.storage().arrays,
    )
        .hash(&mut hasher);
    lowered.function.iter().for_each(|it| it.hash(&mut hasher));
    let mut seen = SEEN.lock().unwrap();
    if seen.len() > 1 << 20 {
        seen.clear();
    }
    seen.insert(hasher.finish())
}
