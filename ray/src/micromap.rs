//! The bytes of an opacity micromap: a header, an [`Entry`] for each triangle, and then their states.
//!
//! Rays never come here. A build [copies](crate::build) the states that it uses into the structure,
//! which then has no reference that could dangle, and is serialized whole.

use crate::{
    Error,
    structure::{check_word, room_for},
};
use bytemuck::{Pod, Zeroable};
use std::slice;

/// It changes with any change to the layout.
pub const FORMAT_VERSION: u32 = 1;
/// Of both formats. A triangle then has 2^24 states.
pub const MAX_LEVEL: u32 = 12;
/// Of a micromap, and of the states in a structure. Offsets have 32 bits.
pub(crate) const MAX_BYTES: usize = i32::MAX as usize;

/// `VkMicromapTriangleEXT`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Pod, Zeroable)]
#[repr(C)]
pub struct Entry {
    /// Of its states, from the first of all.
    pub offset: u32,
    pub level: u16,
    /// `VkOpacityMicromapFormatEXT`, which is also the number of bits in a state.
    pub format: u16,
}

/// `None` if no triangle can be like that.
#[inline(always)]
pub fn state_bytes(level: u32, format: u32) -> Option<usize> {
    (level <= MAX_LEVEL && matches!(format, 1 | 2))
        .then(|| ((format as usize) << (2 * level)).div_ceil(8))
}

impl Entry {
    #[inline(always)]
    pub(crate) fn state_bytes(self) -> Option<usize> {
        state_bytes(self.level.into(), self.format.into())
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Header {
    triangles: u32,
    state_bytes: u32,
    check: u64,
}

impl Header {
    pub fn new(triangles: u32, state_bytes: u32) -> Self {
        const NAME: u64 = u64::from_le_bytes(*b"micromap");
        let counts = u64::from(triangles) << 32 | u64::from(state_bytes);
        Self {
            triangles,
            state_bytes,
            check: check_word([NAME, counts]),
        }
    }
}

/// The size of a micromap of this many triangles, whose states take this many bytes in all.
pub fn capacity(triangles: usize, state_bytes: usize) -> usize {
    let entries = triangles.saturating_mul(size_of::<Entry>());
    (entries.saturating_add(state_bytes)).saturating_add(size_of::<Header>())
}

/// A micromap whose header is sound. The rest may be anything.
#[derive(Clone, Copy)]
pub struct Micromap<'a> {
    bytes: &'a [u8],
    entries: &'a [[u8; size_of::<Entry>()]],
    states: &'a [u8],
}

impl<'a> Micromap<'a> {
    pub fn open(bytes: &'a [u8]) -> Result<Self, Error> {
        let open = || {
            let (header, rest) = bytes.split_at_checked(size_of::<Header>())?;
            let header: Header = bytemuck::pod_read_unaligned(header);
            let (triangles, state_bytes) = (header.triangles as usize, header.state_bytes as usize);
            let (entries, states) = rest.split_at_checked(triangles * size_of::<Entry>())?;
            let micromap = Self {
                entries: entries.as_chunks().0,
                states: states.get(..state_bytes)?,
                bytes: &bytes[..capacity(triangles, state_bytes)],
            };
            (header.check == Header::new(header.triangles, header.state_bytes).check)
                .then_some(micromap)
        };
        open().ok_or(Error::MicromapNotBuilt)
    }

    /// All that a copy needs.
    pub fn bytes(&self) -> &'a [u8] {
        self.bytes
    }

    /// A triangle, and its states.
    pub(crate) fn triangle(&self, index: u64) -> Result<(Entry, &'a [u8]), Error> {
        let count = self.entries.len();
        let entry = self.entries.get(index as usize);
        let entry: Entry = bytemuck::cast(*entry.ok_or(Error::OutsideMicromap { index, count })?);
        let states = || (self.states.get(entry.offset as usize..)?).get(..entry.state_bytes()?);
        Ok((entry, states().ok_or(Error::MicromapNotBuilt)?))
    }
}

/// What a micromap is built from, where the application left it.
#[derive(Clone, Copy, Debug)]
pub struct Source {
    /// The address of the first [`Entry`].
    pub entries: u64,
    pub stride: u64,
    pub triangles: usize,
    /// The address from which their offsets count.
    pub states: u64,
}

/// # Safety
/// The source has as many entries as it says, and the states of each.
pub unsafe fn build(source: &Source, destination: &mut [u8]) -> Result<(), Error> {
    let fixed = capacity(source.triangles, 0);
    let (room, mut used) = (destination.len().min(MAX_BYTES), 0);
    room_for(&mut destination[..room], fixed)?;
    let (front, states) = destination[..room].split_at_mut(fixed);
    let (header, entries) = front.split_at_mut(size_of::<Header>());
    header.fill(0);
    for (index, place) in entries.chunks_exact_mut(size_of::<Entry>()).enumerate() {
        let address = (source.entries).wrapping_add(source.stride.wrapping_mul(index as u64));
        // SAFETY: the caller vouches for the entry.
        let given = unsafe { (address as *const Entry).read_unaligned() };
        let size = given.state_bytes().ok_or(Error::BadMicromapTriangle {
            index,
            level: given.level,
            format: given.format,
        })?;
        let needed = fixed + used + size;
        let own = states.get_mut(used..used + size);
        let own = own.ok_or(Error::TooSmall { needed, room })?;
        let start = source.states.wrapping_add(given.offset.into()) as *const u8;
        // SAFETY: the caller vouches for the states.
        own.copy_from_slice(unsafe { slice::from_raw_parts(start, size) });
        let offset = used as u32;
        place.copy_from_slice(bytemuck::bytes_of(&Entry { offset, ..given }));
        used += size;
    }
    let sound = Header::new(source.triangles as u32, used as u32);
    header.copy_from_slice(bytemuck::bytes_of(&sound));
    Ok(())
}
