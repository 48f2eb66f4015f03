//! Serialized acceleration structures, which are then traced, updated and serialized again, and
//! serialized micromaps, with which a structure is then built and traced.
//!
//! Each input is read as it is, and again with its sizes, check word and checksum made good.

use bytemuck::Zeroable;
use lanes::{
    Cpu, FloatMode, LANES, Word, Workers,
    ray::{CANDIDATE, COMMITTED, Detail, PROCEED, Query, flags},
};
use ray::{
    Header, Kind, Structure,
    build::{self, Attachment, Geometry, Indices, Input, InstanceInput},
    micromap::{self, Entry},
    serial::{self, Contents},
};
use std::{array::from_fn, sync::LazyLock};

const DRIVER: serial::Uuid = [7; 16];
const KINDS: [Kind; 3] = [Kind::Triangles, Kind::Boxes, Kind::Instances];
const MOST_PRIMITIVES: usize = 400;
/// A ray that accepts nothing has a candidate for each primitive of each instance.
const MOST_STEPS: usize = 6;

const MICROMAP_TRIANGLES: usize = 8;

/// What references 1 and 2 name.
static BOTTOMS: LazyLock<[Memory; 2]> =
    LazyLock::new(|| [Kind::Triangles, Kind::Boxes].map(|kind| Memory::built(kind, 20, &Some)));

/// What updates give to a structure that has opacity states.
static MICROMAP: LazyLock<Vec<u8>> = LazyLock::new(|| sound_micromap(MICROMAP_TRIANGLES));

/// Its triangles have both formats, and levels from 0 to 3.
fn sound_micromap(triangles: usize) -> Vec<u8> {
    let entry = |index: u16| Entry {
        offset: index.into(),
        level: index / 2 % 4,
        format: 1 + index % 2,
    };
    let entries = Vec::from_iter((0..triangles as u16).map(entry));
    let states = Vec::from_iter((0..triangles + 16).map(|index| (index * 157) as u8));
    let source = micromap::Source {
        entries: entries.as_ptr() as u64,
        stride: size_of::<Entry>() as u64,
        triangles,
        states: states.as_ptr() as u64,
    };
    let mut bytes = vec![0; micromap::capacity(triangles, 16 * triangles)];
    // SAFETY: no triangle has more than 16 bytes of states.
    unsafe { micromap::build(&source, &mut bytes) }.unwrap();
    bytes
}

fn serialized(contents: Contents, bytes: &[u8]) -> Option<Vec<u8>> {
    let stored = contents.open(bytes).ok()?;
    let mut data = vec![0; stored.serialized_size()];
    stored.serialize(DRIVER, &mut data);
    Some(data)
}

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
        with_input(kind, count, resolve, None, build).unwrap();
        memory
    }

    /// Triangles, unless the micromap is refused.
    fn with_opacity(count: usize, micromap: &[u8]) -> Option<Self> {
        // The triangles of a forged micromap may overlap.
        let opacity = build::opacity_capacity(count, MICROMAP_TRIANGLES * micromap.len());
        let mut memory = Self::blank(Kind::Triangles.capacity(count) + opacity);
        let build = |input: &Input, workers: &Workers| build::build(input, memory.bytes(), workers);
        with_input(Kind::Triangles, count, &Some, Some(micromap), build).ok()?;
        Some(memory)
    }

    fn bytes(&mut self) -> &mut [u8] {
        bytemuck::cast_slice_mut(&mut self.0)
    }

    fn address(&self) -> u64 {
        self.0.as_ptr() as u64
    }

    fn serialized(&mut self) -> Option<Vec<u8>> {
        serialized(Contents::Structure, self.bytes())
    }
}

/// Primitives that are scattered around the origin.
fn with_input<T>(
    kind: Kind,
    count: usize,
    resolve: build::Resolve,
    micromap: Option<&[u8]>,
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
    // The first four are special.
    let index = |number: usize| ((number % (MICROMAP_TRIANGLES + 4)) as u32).wrapping_sub(4);
    let indices = Vec::from_iter((0..count).map(index));
    let attach = |bytes: &[u8]| Attachment {
        micromap: bytes.as_ptr(),
        micromap_bytes: bytes.len(),
        indices: Indices::Long(indices.as_ptr()),
        stride: 4,
        base_triangle: 0,
        reserved: 0,
    };
    let geometries = [Geometry {
        opacity: micromap.map(attach),
        ..Geometry::new(start, stride, count as u32)
    }];
    // SAFETY: the elements are of this kind, and callers keep what instances refer to.
    let input = unsafe { Input::new(kind, &geometries, resolve) };
    then(&input, &Workers::new(1).unwrap())
}

pub fn seeds() -> Vec<Vec<u8>> {
    let counts = [0, 1, 2, 9, 17, 40, 100];
    let of_kind = |kind| counts.map(|count| Memory::built(kind, count, &resolve).serialized());
    let with_opacity = counts.map(|count| Memory::with_opacity(count, &MICROMAP)?.serialized());
    let micromaps = [0, 1, MICROMAP_TRIANGLES, 40]
        .map(|triangles| serialized(Contents::Micromap, &sound_micromap(triangles)));
    let plain = KINDS.into_iter().flat_map(of_kind);
    (plain.chain(with_opacity).chain(micromaps))
        .map(Option::unwrap)
        .collect()
}

pub fn read(data: &[u8]) {
    let _mode = FloatMode::standard();
    deserialize(data);
    deserialize_micromap(data);
    if let Some(repaired) = repair_micromap(data) {
        deserialize_micromap(&repaired);
    }
    if let Some((kind, count, repaired)) = repair(data) {
        let has_opacity = word(contents(&repaired).unwrap(), 4) != Some(0);
        let micromap = has_opacity.then_some(&MICROMAP[..]);
        let mut memory = deserialize(&repaired);
        let update =
            |input: &Input, workers: &Workers| build::update(input, memory.bytes(), workers);
        if count <= MOST_PRIMITIVES && with_input(kind, count, &resolve, micromap, update).is_ok() {
            assert!(memory.serialized().is_some());
        }
    }
}

fn word(bytes: &[u8], at: usize) -> Option<u32> {
    Some(u32::from_ne_bytes(*bytes.get(at..)?.first_chunk()?))
}

/// What follows the checksum.
fn contents(data: &[u8]) -> Option<&[u8]> {
    let references = word(data, serial::PREFACE_BYTES - 8)? as usize;
    data.get(serial::PREFACE_BYTES + 8 * references + blake3::OUT_LEN..)
}

fn repair_micromap(data: &[u8]) -> Option<Vec<u8>> {
    let mut bytes = contents(data)?.to_vec();
    let header = micromap::Header::new(word(&bytes, 0)?, word(&bytes, 4)?);
    let header = bytemuck::bytes_of(&header);
    bytes.get_mut(..header.len())?.copy_from_slice(header);
    serialized(Contents::Micromap, &bytes)
}

fn deserialize_micromap(data: &[u8]) {
    let (contents, mut bytes) = (Contents::Micromap, vec![0; data.len()]);
    let declared = serial::declared_size(contents, data, DRIVER, data.len());
    if serial::deserialize(contents, data, DRIVER, &resolve, &mut bytes).is_ok() {
        assert!(declared.is_ok_and(|size| size <= data.len()));
        assert!(serialized(contents, &bytes).is_some());
        if let Some(bottom) = Memory::with_opacity(40, &bytes) {
            trace_bottom(&bottom);
        }
    }
}

/// The kind and number of the primitives, and the data as a forger would leave it.
fn repair(data: &[u8]) -> Option<(Kind, usize, Vec<u8>)> {
    let bytes = contents(data)?;
    let kind = KINDS[word(bytes, 0)? as usize % KINDS.len()];
    let (count, nodes) = (word(bytes, 8)? as usize, word(bytes, 12)? as usize);
    let mut memory = Memory::blank(bytes.len());
    memory.bytes()[..bytes.len()].copy_from_slice(bytes);
    memory.0[0] = bytemuck::cast(Header::new(kind, count, nodes, word(bytes, 4)? as usize));
    Some((kind, count, memory.serialized()?))
}

/// Whether or not that succeeds, the destination is traced: a host command that fails loses no device.
fn deserialize(data: &[u8]) -> Memory {
    let mut memory = Memory::blank(data.len());
    let declared = serial::declared_size(Contents::Structure, data, DRIVER, data.len());
    let result = serial::deserialize(Contents::Structure, data, DRIVER, &resolve, memory.bytes());
    assert!(result.is_err() || declared.is_ok_and(|size| size <= data.len()));
    match Structure::open(memory.bytes()).map(|structure| structure.kind) {
        Ok(Kind::Instances) => trace(&memory),
        Ok(_) => trace_bottom(&memory),
        Err(_) => assert!(result.is_err()),
    }
    memory
}

fn trace_bottom(bottom: &Memory) {
    let address = bottom.address();
    trace(&Memory::built(Kind::Instances, 1, &|_| Some(address)));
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
