//! SPIR-V to machine code. A module may be refused by the front end or at a limit, and nowhere else.
//!
//! The header's generator word, which the driver ignores, chooses the CPU level, the layout and the
//! specialization constants.

use jit::{Backend, Compiler};
use lanes::{Cpu, FloatMode, interface::Stage};
use spirv_lower::{Binding, Layout, Lowered, Module, Options, Place, passes};
use std::{
    collections::{BTreeMap, BTreeSet},
    hash::{DefaultHasher, Hash, Hasher},
    sync::{Arc, LazyLock, Mutex},
};

/// A larger function is within the limits, but would take as long as a thousand others.
const MOST_INSTRUCTIONS: usize = 10_000;

/// From the lowest CPU level to the highest.
pub static COMPILERS: LazyLock<Vec<Arc<Compiler>>> = LazyLock::new(|| {
    let compiler = |cpu| Arc::new(Compiler::new(cpu).unwrap());
    Cpu::supported().map(compiler).collect()
});

pub fn compile(bytes: &[u8]) {
    let _mode = FloatMode::standard();
    let level = bytes.get(8).map_or(0, |&byte| byte as usize) % COMPILERS.len();
    for lowered in lower(bytes) {
        if lowered.function.value_count() > MOST_INSTRUCTIONS || !is_new(level, &lowered) {
            continue;
        }
        let program = passes::optimize(match lowered.interface.stage {
            Stage::Compute => passes::tally::run(lowered.function),
            _ => lowered.function,
        });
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
    let Ok(module) = Module::parse(bytes).inspect_err(is_one_line) else {
        return Vec::new();
    };
    let (layout, specialization) = (layout(bytes[9]), specialization(bytes[10]));
    let lower = |(name, stage): &(String, Stage)| {
        let options = Options {
            stage: *stage,
            entry_point: name,
            specialization: &specialization,
            layout: layout.as_ref(),
        };
        let lowered = spirv_lower::lower(&module, &options);
        lowered.inspect_err(is_one_line).ok()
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
        mappings: None,
    })
}

fn specialization(choice: u8) -> BTreeMap<u32, u64> {
    let value = [0, 1, 3, 1 << 31, u64::MAX][choice as usize % 5];
    (0..u32::from(choice / 32)).map(|id| (id, value)).collect()
}

/// Many mutations change nothing that the entry point uses, and compiling takes most of the time.
fn is_new(level: usize, lowered: &Lowered) -> bool {
    static SEEN: Mutex<BTreeSet<u64>> = Mutex::new(BTreeSet::new());
    let mut hasher = DefaultHasher::new();
    (level, &lowered.function.storage().arrays).hash(&mut hasher);
    lowered.function.iter().for_each(|it| it.hash(&mut hasher));
    let mut seen = SEEN.lock().unwrap();
    if seen.len() > 1 << 20 {
        seen.clear();
    }
    seen.insert(hasher.finish())
}
