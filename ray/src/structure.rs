//! The bytes of an acceleration structure: a header, the primitives, the nodes, and then the states
//! of its opacity micromaps, if it has any.
//!
//! Each part starts where the last ends, so compacting a structure is cutting it short.
//! Nothing in it is an address, apart from those that instances have.

use crate::{
    Error,
    bounds::{Bounds, Point, Transform},
    micromap::Entry,
};
use bytemuck::{Pod, Zeroable};
use lanes::Word;
use std::{
    array::from_fn,
    slice,
    sync::atomic::{AtomicU64, Ordering::Relaxed},
};

/// Any change to the layout needs a new version. This one has no opacity states.
pub const FIRST_VERSION: u32 = 1;
pub const OPACITY_VERSION: u32 = 2;
/// Of a structure's first byte.
pub const ALIGNMENT: usize = 64;

pub const WIDTH: usize = 16;
/// The most levels of nodes, which bounds the stack of a traversal.
pub const MAX_DEPTH: usize = 24;
pub const MAX_PRIMITIVES: usize = 1 << 28;

/// The most triangles in a leaf. A box or an instance is a leaf by itself.
pub const LEAF_TRIANGLES: usize = 8;
/// A leaf of `n` triangles is rows of `n` words: the nine coordinates, and then these two.
pub const PRIMITIVE_ROW: usize = 9;
pub const GEOMETRY_ROW: usize = 10;
pub const TRIANGLE_WORDS: usize = 11;

/// Set beside the index of a geometry that is opaque.
pub const OPAQUE_GEOMETRY: u32 = 1 << 31;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Triangles,
    Boxes,
    Instances,
}

impl Kind {
    pub(crate) fn primitive_bytes(self) -> usize {
        match self {
            Self::Triangles => 4 * TRIANGLE_WORDS,
            Self::Boxes => size_of::<BoxRecord>(),
            Self::Instances => size_of::<Instance>(),
        }
    }

    /// The last row of the last leaf is read at full width, which the first node makes room for.
    pub(crate) fn nodes_start(self, primitives: usize) -> usize {
        size_of::<Header>() + (primitives * self.primitive_bytes()).next_multiple_of(ALIGNMENT)
    }

    /// The most bytes that a structure of this many primitives takes.
    pub fn capacity(self, primitives: usize) -> usize {
        self.nodes_start(primitives) + max_nodes(primitives) * size_of::<Node>()
    }
}

/// A balanced tree has at least 8 leaves under each lowest node, and at most as many other nodes.
pub fn max_nodes(leaves: usize) -> usize {
    leaves.div_ceil(4)
}

/// Tells words that a build wrote together from words that were overwritten.
pub fn check_word(words: [u64; 2]) -> u64 {
    let mix = |sum: u64, word: u64| {
        (sum ^ word)
            .wrapping_mul(0x9e37_79b9_7f4a_7c15)
            .rotate_left(29)
    };
    words
        .into_iter()
        .fold(0x5c0f_1a00 + u64::from(FIRST_VERSION), mix)
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Header {
    kind: u32,
    opacity_bytes: u32,
    primitives: u32,
    nodes: u32,
    check: u64,
    unused: [u64; 5],
}

impl Header {
    pub fn new(kind: Kind, primitives: usize, nodes: usize, opacity_bytes: usize) -> Self {
        let mut header = Self {
            kind: kind as u32,
            opacity_bytes: opacity_bytes as u32,
            primitives: primitives as u32,
            nodes: nodes as u32,
            ..Self::zeroed()
        };
        header.check = header.check_word();
        header
    }

    fn check_word(&self) -> u64 {
        check_word([
            u64::from(self.opacity_bytes) << 32 | u64::from(self.kind),
            u64::from(self.primitives) << 32 | u64::from(self.nodes),
        ])
    }

    /// The kind, and where the nodes start and end.
    #[inline(always)]
    fn read(&self) -> Option<(Kind, usize, usize)> {
        let kind = *[Kind::Triangles, Kind::Boxes, Kind::Instances].get(self.kind as usize)?;
        let start = kind.nodes_start(self.primitives as usize);
        let end = start + self.nodes as usize * size_of::<Node>();
        (self.check == self.check_word()).then_some((kind, start, end))
    }
}

/// Stands in for a top-level structure in a descriptor, at an address of its own. It is no [`Header`].
#[derive(Default)]
#[repr(C, align(64))]
pub struct Signpost {
    name: AtomicU64,
    address: AtomicU64,
    check: AtomicU64,
}

impl Signpost {
    const NAME: u64 = u64::from_le_bytes(*b"signpost");

    pub fn point_to(&self, address: u64) {
        self.address.store(address, Relaxed);
        self.check.store(check_word([Self::NAME, address]), Relaxed);
        self.name.store(Self::NAME, Relaxed);
    }

    /// # Safety
    /// As for [`Structure::at`], or `address` is that of a signpost to such a structure.
    #[cold]
    pub(crate) unsafe fn follow<'a>(address: u64) -> Option<Structure<'a>> {
        if !address.is_multiple_of(ALIGNMENT as u64) {
            return None;
        }
        // SAFETY: device memory has padding for a signpost, and the check word shows that it is one.
        unsafe {
            let Self {
                name,
                address,
                check,
            } = (address as *const Self).as_ref()?;
            let [name, address, check] = [name, address, check].map(|word| word.load(Relaxed));
            (name == Self::NAME && check == check_word([name, address]))
                .then(|| Structure::at(address))?
        }
    }
}

/// A node, or a leaf's first primitive and count.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Child(pub u32);

impl Child {
    pub const ROOT: Self = Self(0);
    /// It is also what the unused slots of a node hold, whose bounds are empty.
    pub const NONE: Self = Self(u32::MAX);
    const LEAF: u32 = 1 << 31;

    pub fn leaf(first: usize, count: usize) -> Self {
        Self(Self::LEAF | (first as u32) << 3 | (count as u32 - 1))
    }

    #[inline(always)]
    pub fn is_leaf(self) -> bool {
        self.0 & Self::LEAF != 0
    }

    #[inline(always)]
    pub fn first(self) -> usize {
        ((self.0 & !Self::LEAF) >> 3) as usize
    }

    #[inline(always)]
    pub fn count(self) -> usize {
        (self.0 & 7) as usize + 1
    }
}

/// A child's index is greater than its parent's.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Node {
    /// The low x, y and z of each child, and then the high ones.
    pub planes: [Word; 6],
    pub children: Word,
}

impl Node {
    pub const EMPTY: Self = {
        let [low, high] = [
            Word::splat(f32::INFINITY.to_bits()),
            Word::splat(f32::NEG_INFINITY.to_bits()),
        ];
        Self {
            planes: [low, low, low, high, high, high],
            children: Word::splat(Child::NONE.0),
        }
    };

    pub fn set_bounds(&mut self, slot: usize, bounds: Bounds) {
        for axis in 0..3 {
            self.planes[axis].0[slot] = bounds.low[axis].to_bits();
            self.planes[axis + 3].0[slot] = bounds.high[axis].to_bits();
        }
    }

    pub fn bounds(&self) -> Bounds {
        let corner = |first: usize, slot: usize| {
            from_fn(|axis| f32::from_bits(self.planes[first + axis].0[slot]))
        };
        let slots = (0..WIDTH).map(|slot| Bounds::new(corner(0, slot), corner(3, slot)));
        slots.fold(Bounds::EMPTY, Bounds::with)
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct BoxRecord {
    /// As in a [`Node`].
    pub planes: [f32; 6],
    pub primitive: u32,
    pub geometry: u32,
}

/// Instances stay in the order in which they were given.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Instance {
    pub world_to_object: Transform,
    /// These two are as in `VkAccelerationStructureInstanceKHR`.
    pub custom_index_and_mask: u32,
    pub record_offset_and_flags: u32,
    address: u64,
    pub object_to_world: Transform,
    check: u64,
    /// What the application called the structure at `address`.
    pub reference: u64,
}

impl Instance {
    pub const CULL_DISABLE: u32 = 1 << 24;
    pub const FLIP_FACING: u32 = 1 << 25;
    pub const FORCE_OPAQUE: u32 = 1 << 26;
    pub const FORCE_NO_OPAQUE: u32 = 1 << 27;
    pub const FORCE_TWO_STATES: u32 = 1 << 28;
    pub const DISABLE_MICROMAPS: u32 = 1 << 29;

    pub fn refer_to(&mut self, reference: u64, address: u64) {
        (self.reference, self.address) = (reference, address);
        self.check = check_word([address, 0]);
    }

    /// # Safety
    /// The structure that the instance was built with is alive.
    #[inline(always)]
    pub unsafe fn structure<'a>(&self) -> Option<Structure<'a>> {
        let address = (self.check == check_word([self.address, 0])).then_some(self.address)?;
        // SAFETY: the check word shows that this is the address that the caller vouches for.
        unsafe { Structure::at(address) }.filter(|structure| structure.kind != Kind::Instances)
    }
}

/// A structure whose header is sound. The rest may be anything.
#[derive(Clone, Copy)]
pub struct Structure<'a> {
    pub kind: Kind,
    pub(crate) count: usize,
    bytes: &'a [u8],
    pub(crate) nodes: &'a [Node],
    /// The last of the bytes.
    opacity_bytes: u32,
}

impl<'a> Structure<'a> {
    #[inline(always)]
    pub fn open(bytes: &'a [u8]) -> Result<Self, Error> {
        let open = || {
            let header: &Header =
                bytemuck::try_from_bytes(bytes.get(..size_of::<Header>())?).ok()?;
            let (kind, start, end) = header.read()?;
            Some(Self {
                kind,
                count: header.primitives as usize,
                nodes: bytemuck::try_cast_slice(bytes.get(start..end)?).ok()?,
                bytes: bytes.get(..end + header.opacity_bytes as usize)?,
                opacity_bytes: header.opacity_bytes,
            })
        };
        open().ok_or(Error::NotBuilt)
    }

    /// # Safety
    /// `address` is null or that of a live acceleration structure, which need not have been built.
    #[inline(always)]
    pub unsafe fn at(address: u64) -> Option<Self> {
        if address == 0 || !address.is_multiple_of(ALIGNMENT as u64) {
            return None;
        }
        // SAFETY: device memory has padding for a header. The check word shows that a build wrote
        // the counts, and a build makes sure that they fit.
        unsafe {
            let header = &*(address as *const Header);
            let size = header.read()?.2 + header.opacity_bytes as usize;
            Self::open(slice::from_raw_parts(address as *const u8, size)).ok()
        }
    }

    /// All that a copy needs.
    pub fn bytes(&self) -> &'a [u8] {
        self.bytes
    }

    pub fn instance_count(&self) -> usize {
        match self.kind {
            Kind::Instances => self.count,
            _ => 0,
        }
    }

    #[inline(always)]
    pub(crate) fn record<T: Pod>(&self, index: usize) -> Option<&'a T> {
        let bytes = self
            .bytes
            .get(size_of::<Header>() + index * size_of::<T>()..)?;
        bytemuck::try_from_bytes(bytes.get(..size_of::<T>())?).ok()
    }

    #[inline(always)]
    pub(crate) fn triangles(&self, leaf: Child) -> Option<Triangles<'a>> {
        let words = self
            .bytes
            .get(size_of::<Header>() + 4 * TRIANGLE_WORDS * leaf.first()..)?;
        let length = TRIANGLE_WORDS * LEAF_TRIANGLES;
        Some(Triangles {
            words: bytemuck::try_from_bytes(words.get(..4 * length)?).ok()?,
            count: leaf.count(),
        })
    }

    #[inline(always)]
    pub(crate) fn has_opacity(&self) -> bool {
        self.opacity_bytes != 0
    }

    /// The micromap of the triangle at a place among the leaves, with its states and three bytes more.
    #[inline(always)]
    pub(crate) fn opacity_of(&self, place: usize) -> Option<(Entry, &'a [u8])> {
        let size = self.opacity_bytes as usize;
        let part = self.bytes.get(self.bytes.len().checked_sub(size)?..)?;
        let (entries, states) = part.split_at_checked(self.count * size_of::<Entry>())?;
        let entry: Entry = bytemuck::cast(*entries.as_chunks::<8>().0.get(place)?);
        let states = states.get(entry.offset as usize..)?;
        Some((entry, states.get(..entry.state_bytes()? + 3)?))
    }

    /// Where a node or a leaf would be. It is only a hint, and may lie anywhere.
    #[inline(always)]
    pub(crate) fn address_of(&self, child: Child) -> *const u8 {
        let node = self.nodes.as_ptr().wrapping_add(child.0 as usize).cast();
        let leaf = self
            .bytes
            .as_ptr()
            .wrapping_add(size_of::<Header>() + child.first() * self.kind.primitive_bytes());
        if child.is_leaf() { leaf } else { node }
    }
}

pub fn room_for(bytes: &mut [u8], needed: usize) -> Result<&mut [u8], Error> {
    let room = bytes.len();
    bytes
        .get_mut(..needed)
        .ok_or(Error::TooSmall { needed, room })
}

/// A leaf, with enough of what follows it that any row can be read at full width.
#[derive(Clone, Copy)]
pub struct Triangles<'a> {
    words: &'a [f32; TRIANGLE_WORDS * LEAF_TRIANGLES],
    pub count: usize,
}

impl<'a> Triangles<'a> {
    #[inline(always)]
    pub fn row(&self, row: usize) -> &'a [f32] {
        &self.words[row.min(GEOMETRY_ROW) * self.count.min(LEAF_TRIANGLES)..][..LEAF_TRIANGLES]
    }

    #[inline(always)]
    pub fn word(&self, row: usize, slot: usize) -> u32 {
        self.row(row)[slot % LEAF_TRIANGLES].to_bits()
    }

    pub fn vertices(&self, slot: usize) -> [Point; 3] {
        from_fn(|vertex| from_fn(|axis| self.row(3 * vertex + axis)[slot]))
    }
}
