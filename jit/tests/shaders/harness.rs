//! Compiles a module and calls it as the driver would.

use jit::{Backend, Compiler};
use lanes::{
    Cpu, FloatMode, LANES, Word,
    call::{BoundSet, Call, Descriptor, MAX_DESCRIPTOR_SETS, Resources, Span, SystemValues},
    image::{ImageFn, Operands, Operation},
    interface::{Input, LIVE_SLOT, Output, Shader, Stage},
};
use spirv_lower::{Binding, Error, Layout, Lowered, Module, Options, Place, passes};
use std::{collections::BTreeMap, env, process::Command};

/// In the environment, it makes the tests use the wide back end at that CPU level.
const WIDE_LEVEL: &str = "WIDE_LEVEL";

#[test]
fn the_other_tests_pass_with_the_wide_back_end() {
    for cpu in Cpu::supported().filter(|&cpu| Compiler::new(cpu).unwrap().has(Backend::Wide)) {
        let output = Command::new(env::current_exe().unwrap())
            .args(["--skip", "the_other_tests"])
            .env(WIDE_LEVEL, cpu.level().name())
            .output()
            .unwrap();
        let report = String::from_utf8_lossy(&output.stdout);
        assert!(output.status.success(), "at {cpu:?}:\n{report}");
    }
}

pub fn bytes(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

/// Binding `n` of set 0 starts at descriptor `n`, and may be an array that runs to descriptor 3.
/// Binding 3 is partially bound.
pub fn lower(binary: &[u8], stage: Stage, specialization: &[(u32, u64)]) -> Result<Lowered, Error> {
    let binding = |index: u32| Binding {
        place: Place::Set,
        offset: index * size_of::<Descriptor>() as u32,
        count: 4 - index,
        partially_bound: index == 3,
    };
    let layout = Layout {
        bindings: (0..4).map(|index| ((0, index), binding(index))).collect(),
        mappings: None,
    };
    let specialization = BTreeMap::from_iter(specialization.iter().copied());
    let options = Options {
        stage,
        entry_point: "main",
        specialization: &specialization,
        layout: Some(&layout),
    };
    let work = || spirv_lower::lower(&Module::parse(binary)?, &options);
    jit::stack::with_room(jit::stack::MOST_BYTES, work).unwrap()
}

pub fn compile(words: &[u32], stage: Stage, specialization: &[(u32, u64)]) -> Shader {
    let lowered =
        lower(&bytes(words), stage, specialization).unwrap_or_else(|error| panic!("{error}"));
    let (cpu, backend) = match env::var(WIDE_LEVEL) {
        Ok(level) => (Cpu::new(level.parse().unwrap()).unwrap(), Backend::Wide),
        Err(_) => (Cpu::best(), Backend::Cranelift),
    };
    let program = passes::optimize(lowered.function);
    let code = Compiler::new(cpu)
        .unwrap()
        .compile_with(backend, &program, "test");
    code.unwrap().into_shader(lowered.interface)
}

pub fn buffer(words: &mut [u32]) -> Descriptor {
    Descriptor {
        address: words.as_mut_ptr() as u64,
        extra: size_of_val(words) as u64,
    }
}

unsafe extern "C" fn no_images(_: *const u8, _: *const u8, _: Operation, _: u32, _: *mut Operands) {
    unreachable!("the test binds no image");
}

/// What a call is made with.
pub struct Environment<'a> {
    pub descriptors: &'a [Descriptor],
    pub push_constants: &'a [u32],
    pub values: SystemValues,
    pub groups: u32,
    pub image: ImageFn,
}

impl Default for Environment<'_> {
    fn default() -> Self {
        Self {
            descriptors: &[],
            push_constants: &[],
            values: SystemValues::default(),
            groups: 1,
            image: no_images,
        }
    }
}

impl Environment<'_> {
    pub fn dispatch(&self, shader: &Shader) {
        self.call(shader, &mut []);
    }

    /// Runs one batch of a vertex or fragment shader. `input` gives each input's word in each lane.
    pub fn shade(&self, shader: &Shader, live: u16, input: impl Fn(Input, usize) -> u32) -> Shaded {
        let mut record = vec![Word::ZERO; shader.interface.record_words()];
        record[LIVE_SLOT].0 =
            std::array::from_fn(|lane| u32::from(live >> lane & 1).wrapping_neg());
        for (slot, which) in shader.interface.input_slots() {
            record[slot].0 = std::array::from_fn(|lane| input(which, lane));
        }
        self.call(shader, &mut record);
        Shaded {
            live: (0..LANES)
                .map(|lane| u16::from(record[LIVE_SLOT].0[lane] != 0) << lane)
                .sum(),
            outputs: shader
                .interface
                .output_slots()
                .map(|(slot, output)| (output, record[slot].0))
                .collect(),
        }
    }

    fn call(&self, shader: &Shader, records: &mut [Word]) {
        let mut sets = [BoundSet::UNBOUND; MAX_DESCRIPTOR_SETS];
        sets[0].descriptors = Span {
            start: self.descriptors.as_ptr().cast(),
            size: size_of_val(self.descriptors) as u32,
        };
        // What lies beyond the shader's stated use must not show in its results.
        let mut pushed = bytes(self.push_constants);
        pushed.resize(shader.interface.resources.push_constant_bytes as usize, 0);
        pushed.extend([0xee; lanes::READ_PADDING]);
        let resources = Resources {
            sets: sets.as_ptr(),
            push_constants: pushed.as_ptr(),
            ray_query: None,
        };
        let garbage = Word::splat(0xdead_beef);
        let mut scratch = vec![garbage; shader.scratch_words];
        let mut shared =
            vec![garbage; shader.interface.shared_bytes as usize / size_of::<Word>() + 2];
        let call = Call {
            resources: &resources,
            records: records.as_mut_ptr(),
            scratch: scratch.as_mut_ptr(),
            shared: shared.as_mut_ptr().cast(),
            image: self.image,
            group_count: self.groups,
            batch_count: shader
                .interface
                .workgroup_size
                .iter()
                .product::<u32>()
                .div_ceil(LANES as u32),
            values: self.values,
        };
        let _mode = FloatMode::standard();
        // SAFETY: each area has the size that the shader asks for, and tests keep their buffers alive.
        unsafe { (shader.entry)(&call) }
    }
}

pub struct Shaded {
    pub live: u16,
    pub outputs: std::collections::HashMap<Output, [u32; LANES]>,
}

/// Runs one workgroup with each buffer at the binding of its position.
pub fn run(words: &[u32], buffers: &mut [&mut [u32]]) {
    let descriptors: Vec<_> = buffers.iter_mut().map(|words| buffer(words)).collect();
    Environment {
        descriptors: &descriptors,
        ..Environment::default()
    }
    .dispatch(&compile(words, Stage::Compute, &[]));
}

/// Runs a kernel over the words 0 to 15.
pub fn map_indices(words: &[u32]) -> [u32; LANES] {
    let mut data = Word::LANE_INDEX.0;
    run(words, &mut [&mut data]);
    data
}

pub fn each_index(expected: impl Fn(u32) -> u32) -> [u32; LANES] {
    Word::LANE_INDEX.0.map(expected)
}

/// A compute shader of 16 invocations that replaces word `i` of buffer 0 by `f` of it. `source` defines `f`.
pub fn function(source: &str) -> Vec<u32> {
    let (extensions, rest): (Vec<_>, Vec<_>) = source
        .lines()
        .partition(|line| line.trim_start().starts_with("#extension"));
    glsl::compute(&format!(
        "#extension GL_EXT_shader_explicit_arithmetic_types : require
        {}
        layout(local_size_x = 16) in;
        layout(binding = 0) buffer Data {{ uint data[]; }};
        {}
        void main() {{ uint i = gl_GlobalInvocationID.x; data[i] = f(data[i]); }}",
        extensions.join("\n"),
        rest.join("\n"),
    ))
}

/// Checks GLSL's `uint f(uint x)` against `expected` for x from 0 to 15.
#[track_caller]
pub fn check(source: &str, expected: impl Fn(u32) -> u32) {
    assert_eq!(
        map_indices(&function(source)),
        each_index(expected),
        "{source}"
    );
}

/// Applies an expression of `uint x` to each word.
pub fn evaluate(expression: &str, inputs: &[u32]) -> Vec<u32> {
    let shader = compile(
        &function(&format!("uint f(uint x) {{ return uint({expression}); }}")),
        Stage::Compute,
        &[],
    );
    let mut data = inputs.to_vec();
    let groups = data.len().div_ceil(LANES) as u32;
    Environment {
        descriptors: &[buffer(&mut data)],
        groups,
        ..Environment::default()
    }
    .dispatch(&shader);
    data
}

/// A seeded stream of words (SplitMix64).
pub fn random_words(mut state: u64) -> impl FnMut() -> u32 {
    move || {
        state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (state ^ state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        (mixed >> 32) as u32
    }
}
