//! Serialized acceleration structures, which are then traced, updated and serialized again.
//!
//! Each input is read as it is, and again with its sizes, check word and checksum made good.

use bytemuck::Zeroable;
use lanes::{
    Cpu, FloatMode, LANES, Word, Workers,
    ray::{CANDIDATE, COMMITTED, Detail, PROCEED, Query, flags},
};
use ray::{
    Header, Kind, Structure,
    build::{self, Geometry, Input, InstanceInput},
    serial,
};
use std::{array::from_fn, sync::LazyLock};

const DRIVER: serial::Uuid = [7; 16];
const KINDS: [Kind; 3] = [Kind::Triangles, Kind::Boxes, Kind::Instances];
const MOST_PRIMITIVES: usize = 400;
/// A ray that accepts nothing has a candidate for each primitive of each instance.
const MOST_STEPS: usize = 6;

/// What references 1 and 2 name.
static BOTTOMS: LazyLock<[Memory; 2]> =
    LazyLock::new(|| [Kind::Triangles, Kind::Boxes].map(|kind| Memory::built(kind, 20, &Some)));

fn resolve(reference: u64) -> Option<u64> {
    match reference {
        0 => Some(0),
        _ => Some(BOTTOMS.get(reference as usize - 1)?.address()),
    }
}

struct Memory(Vec<Word>);

impl Memory {
    fn blank(bytes: usize) -> Self {
        Self(vec![Word::ZERO; bytes.div_ceil(size_of::<Word>()).max(1)])
    }

    fn built(kind: Kind, count: usize, resolve: build::Resolve) -> Self {
        let mut memory = Self::blank(kind.capacity(count));
        let build = |input: &Input, workers: &Workers| build::build(input, memory.bytes(), workers);
        with_input(kind, count, resolve, build).unwrap();
        memory
    }

    fn bytes(&mut self) -> &mut [u8] {
        bytemuck::cast_slice_mut(&mut self.0)
    }

    fn address(&self) -> u64 {
        self.0.as_ptr() as u64
    }

    fn serialized(&mut self) -> Option<Vec<u8>> {
        let structure = Structure::open(self.bytes()).ok()?;
        let mut data = vec![0; serial::size(&structure)];
        serial::serialize(&structure, DRIVER, &mut data);
        Some(data)
    }
}

/// Primitives that are scattered around the origin.
fn with_input<T>(
    kind: Kind,
    count: usize,
    resolve: build::Resolve,
    then: impl FnOnce(&Input, &Workers) -> T,
) -> T {
    let mut random = fastrand::Rng::with_seed(1);
    let numbers: Vec<f32> = (0..9 * count).map(|_| 2.0 * random.f32() - 1.0).collect();
    let places = || numbers.as_chunks::<9>().0.iter();
    let boxes = places().map(|&[x, y, z, ..]| [x, y, z, x + 0.5, y + 0.5, z + 0.5]);
    let instances = (0..).zip(places()).map(|(index, &[x, y, z, ..])| {
        let transform = [[1.0, 0.0, 0.0, x], [0.0, 1.0, 0.0, y], [0.0, 0.0, 1.0, z]];
        InstanceInput {
            transform,
            custom_index_and_mask: 0xff << 24,
            record_offset_and_flags: 0,
            reference: 1 + index % 2,
        }
    });
    let (boxes, instances) = (Vec::from_iter(boxes), Vec::from_iter(instances));
    let (start, stride) = match kind {
        Kind::Triangles => (numbers.as_ptr().cast(), 12),
        Kind::Boxes => (boxes.as_ptr().cast(), 24),
        Kind::Instances => (instances.as_ptr().cast(), size_of::<InstanceInput>()),
    };
    let geometries = [Geometry::new(start, stride, count as u32)];
    // SAFETY: the elements are of this kind, and callers keep what instances refer to.
    let input = unsafe { Input::new(kind, &geometries, resolve) };
    then(&input, &Workers::new(1).unwrap())
}

pub fn seeds() -> Vec<Vec<u8>> {
    let counts = [0, 1, 2, 9, 17, 40, 100];
    let of_kind = |kind| counts.map(|count| Memory::built(kind, count, &resolve).serialized());
    KINDS.into_iter().flat_map(of_kind).flatten().collect()
}

pub fn read(data: &[u8]) {
    let _mode = FloatMode::standard();
    deserialize(data);
    if let Some((kind, count, repaired)) = repair(data) {
        let mut memory = deserialize(&repaired);
        let update =
            |input: &Input, workers: &Workers| build::update(input, memory.bytes(), workers);
        if count <= MOST_PRIMITIVES && with_input(kind, count, &resolve, update).is_ok() {
            assert!(memory.serialized().is_some());
        }
    }
}

/// The kind and number of the primitives, and the data as a forger would leave it.
fn repair(data: &[u8]) -> Option<(Kind, usize, Vec<u8>)> {
    let word = |bytes: &[u8], at: usize| Some(u32::from_ne_bytes(*bytes.get(at..)?.first_chunk()?));
    let references = word(data, serial::PREFACE_BYTES - 8)? as usize;
    let bytes = data.get(serial::PREFACE_BYTES + 8 * references + blake3::OUT_LEN..)?;
    let kind = KINDS[word(bytes, 0)? as usize % KINDS.len()];
    let (count, nodes) = (word(bytes, 8)? as usize, word(bytes, 12)? as usize);
    let mut memory = Memory::blank(bytes.len());
    memory.bytes()[..bytes.len()].copy_from_slice(bytes);
    memory.0[0] = bytemuck::cast(Header::new(kind, count, nodes));
    Some((kind, count, memory.serialized()?))
}

/// Whether or not that succeeds, the destination is traced: a host command that fails loses no device.
fn deserialize(data: &[u8]) -> Memory {
    let mut memory = Memory::blank(data.len());
    let declared = serial::declared_size(data, DRIVER, data.len());
    let result = serial::deserialize(data, DRIVER, &resolve, memory.bytes());
    assert!(result.is_err() || declared.is_ok_and(|size| size <= data.len()));
    match Structure::open(memory.bytes()).map(|structure| structure.kind) {
        Ok(Kind::Instances) => trace(&memory),
        Ok(_) => {
            let address = memory.address();
            trace(&Memory::built(Kind::Instances, 1, &|_| Some(address)));
        }
        Err(_) => assert!(result.is_err()),
    }
    memory
}

/// With a packet that takes the closest hit, and with scattered rays that accept nothing.
fn trace(top: &Memory) {
    let (serve, mut random) = (
        ray::query_function(Cpu::best()),
        fastrand::Rng::with_seed(2),
    );
    for (spread, flags) in [(0.3, flags::OPAQUE), (4.0, flags::NO_OPAQUE)] {
        let mut query = Query::zeroed();
        query.structure = [0, 32].map(|shift| Word::splat((top.address() >> shift) as u32));
        let origins: [[f32; LANES]; 3] = from_fn(|_| from_fn(|_| 2.0 - spread * random.f32()));
        query.ray.origin = origins.map(bytemuck::cast);
        query.ray.direction = origins.map(|axis| bytemuck::cast(axis.map(|value| -value)));
        (query.ray.flags, query.ray.cull_mask) = (Word::splat(flags), Word::splat(0xff));
        query.hits[COMMITTED].t = Word::splat(f32::INFINITY.to_bits());
        let mut open = 0xffff;
        for _ in 0..MOST_STEPS {
            // SAFETY: it is a query, and its structures are alive.
            unsafe { serve((&raw mut query).cast(), PROCEED, open) };
            open = (0..LANES).map(|lane| query.is_open.0[lane] << lane).sum();
        }
        for (detail, hit) in Detail::ALL
            .iter()
            .flat_map(|it| [(it, CANDIDATE), (it, COMMITTED)])
        {
            // SAFETY: as above.
            unsafe { serve((&raw mut query).cast(), detail.selector(hit), 0x1111) };
        }
    }
}
