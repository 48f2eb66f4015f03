//! What a watched shader and the driver that watches it agree on.
//!
//! The front end leaves [`Mark`]s, and [`crate::passes::check`] turns them into comparisons. Where
//! one fails, the shader puts a [`Question`] to the driver with `observe`. The [`Sites`] that it may
//! ask from are its last table, so that code from a cache or a binary needs nothing beside it.

use lanes::{image::Operation, interface::Stage};
use serde::{Deserialize, Serialize};
use std::sync::atomic::{AtomicU32, AtomicU64};

/// What a shader is watched for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Watch {
    /// Bad accesses, races, divergent barriers, and outputs that are not finite.
    pub faults: bool,
    /// Loops, which then end when the driver says so.
    pub time: bool,
    /// `debugPrintfEXT`.
    pub prints: bool,
}

/// What fills memory that nothing has written. Copies carry it along, and any write removes it, even
/// one by the host. It is finite as a float, as two halves and as a double, and no common sentinel.
pub const POISON: u32 = 0xf5a7_e3c9;

/// What a device shows to all its shaders.
#[derive(Default)]
#[repr(C)]
pub struct Signals {
    /// Not zero once a submission has run for too long.
    pub is_late: AtomicU32,
    /// The address of the [`Approvals`], where faults are watched for.
    pub approvals: AtomicU64,
}

pub const APPROVAL_BITS: u32 = 16;

/// What the driver has found to be in order, so that no shader need ask again. Each entry is a
/// [`Claim::key`] or a [`window`], at the [`slot`] of that key or of its [`granule_key`].
pub type Approvals = [AtomicU64; 1 << APPROVAL_BITS];

pub(crate) const MIX: u64 = 0x9e37_79b9_7f4a_7c15;

/// What a shader needs to be true of the two halves of a descriptor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Claim {
    /// An address and a size lie in a buffer.
    Buffer,
    /// An address lies in a buffer.
    Structure,
    /// A view exists. The second half counts only for a texel buffer.
    View,
    Sampler,
    /// Every texel of a view has been written.
    Written,
}

impl Claim {
    pub fn key(self, [first, second]: [u64; 2]) -> u64 {
        let sum = first.wrapping_mul(MIX).wrapping_add(second);
        sum.wrapping_add(self.salt()).wrapping_mul(MIX)
    }

    /// It keeps the key of a null descriptor from being zero, which is an empty entry.
    pub(crate) fn salt(self) -> u64 {
        (self as u64 + 1) << 40
    }
}

pub fn slot(key: u64) -> usize {
    (key >> (64 - APPROVAL_BITS)) as usize
}

/// A device address is looked up by its page, and then by its cache line, since small buffers
/// share a page.
pub const GRANULE_BITS: [u32; 2] = [12, 6];

pub fn granule_key(address: u64, bits: u32) -> u64 {
    (address >> bits).wrapping_mul(MIX)
}

pub(crate) const WINDOW_BITS: u32 = 16;

/// Addresses that lie in one buffer. `None` if they do not fit an entry.
pub fn window(start: u64, length: u64) -> Option<u64> {
    (start >> (64 - WINDOW_BITS) == 0 && length >> WINDOW_BITS == 0)
        .then_some(start << WINDOW_BITS | length)
}

/// An instruction of the module.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Place {
    /// Its offset.
    pub word: u32,
    /// The source file and line, if the module has them.
    pub source: Option<(String, u32)>,
}

/// The variable that is accessed.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Subject {
    /// Empty if it is not known.
    pub name: String,
    /// Its set and binding.
    pub binding: Option<(u32, u32)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Verb {
    Read,
    Write,
    Update,
}

/// What kind of memory an array is in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Home {
    Own,
    Shared,
    Buffer,
}

/// An argument of `debugPrintfEXT`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Argument {
    pub components: u32,
    pub is_float: bool,
    /// Each component then takes two words.
    pub is_wide: bool,
}

/// Every question starts with three words that tell the invocation,
pub const INVOCATION_WORD: usize = 0;
/// the mask of the lanes that are no helpers,
pub const COUNTED_WORD: usize = 3;
/// and the subject's place in its array of descriptors.
pub const ELEMENT_WORD: usize = 4;
pub const LEADING_WORDS: usize = 5;
pub const MAX_WORDS: usize = 31;

/// Why a shader calls the driver. Each lists its words after the leading ones, in which an address
/// takes two. The answer is a mask of lanes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Question {
    /// Both halves, and the length of the array. Lanes in the answer take the null descriptor.
    Descriptor(Claim),
    /// The address. Lanes in the answer do not access it.
    Address { verb: Verb, bytes: u32 },
    /// The buffer's address and size, and the offset.
    OutsideBuffer { verb: Verb, bytes: u32 },
    /// The view, three coordinates, three sizes, the level, the sample, and the count of samples.
    OutsideImage { verb: Verb, axes: u8 },
    /// The index.
    OutsideArray { verb: Verb, home: Home, length: u32 },
    /// The address of a word that held [`POISON`].
    Poison,
    /// The view, the sampler, three coordinates, the layer, the level and the sample.
    Texels(Operation),
    /// The offset in shared memory.
    UnwrittenShared,
    /// The offset in shared memory, the other invocation, and whether that one wrote.
    Race(Verb),
    /// No words.
    DivergentBarrier,
    /// The components.
    NotFinite { is_position: bool, components: u32 },
    /// The arguments, as far as they fit.
    Print(String, Vec<Argument>),
    /// No words. With a loop's depth, or none at the shader's start. Any answer ends the shader.
    Late(Option<u32>),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Site {
    pub place: Place,
    pub subject: Subject,
    pub question: Question,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Sites {
    pub stage: Stage,
    pub list: Vec<Site>,
}

impl Sites {
    /// The words before the encoded sites: two for the shader's ID, and one for the length in bytes.
    pub const HEADER_WORDS: usize = 3;

    pub(crate) fn encode(&self, id: u64) -> Vec<u32> {
        let bytes = postcard::to_allocvec(self).expect("plain data always has an encoding");
        let word = |bytes: &[u8]| {
            u32::from_ne_bytes(std::array::from_fn(|at| *bytes.get(at).unwrap_or(&0)))
        };
        let header = [id as u32, (id >> 32) as u32, bytes.len() as u32];
        let words = bytes.chunks(4).map(word);
        header.into_iter().chain(words).collect()
    }

    pub fn decode(bytes: &[u8]) -> Option<Self> {
        postcard::from_bytes(bytes).ok()
    }
}

/// What the base of an access, or an image, came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Origin {
    /// Its tag may also take the index in the array of descriptors, and that array's length.
    Descriptor,
    /// The same, for an acceleration structure.
    Structure,
    Address,
    Shared,
    /// The address of a texel, for an atomic.
    Texel,
}

/// What a `mark` or a `tag` of the IR stands for.
#[derive(Clone, Debug)]
pub enum Mark {
    /// The instruction at this offset begins.
    Place(u32),
    /// Takes the three words that tell the invocation.
    Invocation,
    Origin(Origin, Subject),
    /// Takes a condition, and then the question's words. Gives the answer.
    Ask(Subject, Question),
    /// Takes whether each lane holds an invocation.
    WorkgroupBarrier,
    SubgroupBarrier,
    /// A memory barrier or an atomic that orders other accesses.
    Ordering,
    /// Shared memory has an initializer.
    ZeroedShared,
}
