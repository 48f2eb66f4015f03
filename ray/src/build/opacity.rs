//! Writes the last part of a structure whose geometry has opacity micromaps: an [`Entry`] for each
//! triangle, in the order of the leaves, and then the states. Triangles that share states in their
//! micromap share them here too.

use super::{Indices, Input, tree::Place};
use crate::{
    ALIGNMENT, Error,
    micromap::{Entry, MAX_BYTES, Micromap},
    structure::{GEOMETRY_ROW, OPAQUE_GEOMETRY, PRIMITIVE_ROW, TRIANGLE_WORDS},
};
use bytemuck::Zeroable;
use std::{collections::HashMap, slice};

/// The states start with these, so that a special index is a triangle of level 0 like any other.
const SPECIAL_STATES: [u8; 4] = [0, 1, 2, 3];
/// Traversal reads a state as part of a word.
const PADDING: usize = 3;

/// `VkAccelerationStructureTrianglesOpacityMicromapEXT`.
#[derive(Clone, Copy, Debug)]
pub struct Attachment {
    /// There need be none if all the indices are special.
    pub micromap: *const u8,
    pub micromap_bytes: usize,
    pub indices: Indices,
    pub stride: usize,
    pub base_triangle: u32,
    /// The bytes of states that the structure keeps room for, since an update may bring as many.
    pub reserved: usize,
}

// SAFETY: the addresses are only read, and only on the promise given to `Input::new`.
unsafe impl Send for Attachment {}
// SAFETY: as above.
unsafe impl Sync for Attachment {}

/// What a triangle's index stands for.
enum Choice {
    Special(u32),
    Triangle(u64),
}

impl Attachment {
    /// # Safety
    /// Its geometry has this primitive.
    unsafe fn choice(&self, primitive: u32) -> Choice {
        let offset = (primitive as usize).wrapping_mul(self.stride);
        // SAFETY: there is an index for each primitive.
        let (index, greatest) = unsafe {
            match self.indices {
                Indices::None => (primitive, u32::MAX),
                Indices::Short(start) => {
                    let index = start.wrapping_byte_add(offset).read_unaligned();
                    (index.into(), u16::MAX.into())
                }
                Indices::Long(start) => {
                    (start.wrapping_byte_add(offset).read_unaligned(), u32::MAX)
                }
            }
        };
        match greatest - index {
            state @ 0..4 => Choice::Special(state),
            _ => Choice::Triangle(u64::from(index) + u64::from(self.base_triangle)),
        }
    }

    /// # Safety
    /// The micromap is alive.
    unsafe fn micromap<'a>(&self) -> Result<Micromap<'a>, Error> {
        Micromap::open(match self.micromap_bytes {
            0 => &[],
            // SAFETY: the caller vouches for it.
            size => unsafe { slice::from_raw_parts(self.micromap, size) },
        })
    }
}

/// What micromaps add to a structure of this many triangles, whose states take this many bytes.
pub fn opacity_capacity(triangles: usize, state_bytes: usize) -> usize {
    let fixed = triangles * size_of::<Entry>() + SPECIAL_STATES.len() + PADDING;
    (fixed + state_bytes.min(MAX_BYTES)).next_multiple_of(ALIGNMENT)
}

/// Writes the part at the start of `room`, for the triangles in `words`, and gives its size. The
/// structure has some bytes `before` that.
pub fn write(
    input: &Input,
    leaves: &[Place],
    words: &[u32],
    room: &mut [u8],
    before: usize,
) -> Result<usize, Error> {
    let mut entries = Vec::with_capacity(input.count);
    let (mut offsets, mut parts) = (HashMap::new(), vec![&SPECIAL_STATES[..]]);
    let mut used = SPECIAL_STATES.len();
    let mut entry_of = |geometry: u32, primitive: u32| {
        let geometry = input.geometries.get(geometry as usize);
        let geometry = geometry.filter(|geometry| primitive < geometry.primitives);
        let Some(attachment) = geometry.and_then(|geometry| geometry.opacity) else {
            return Ok(Entry::zeroed());
        };
        // SAFETY: the primitive exists, and `Input::new` was promised the rest.
        let (entry, states) = unsafe {
            match attachment.choice(primitive) {
                Choice::Triangle(index) => attachment.micromap()?.triangle(index)?,
                Choice::Special(offset) => {
                    let (level, format) = (0, 2);
                    return Ok(Entry {
                        offset,
                        level,
                        format,
                    });
                }
            }
        };
        let offset = *offsets.entry(states.as_ptr_range()).or_insert_with(|| {
            parts.push(states);
            used += states.len();
            (used - states.len()) as u32
        });
        Ok::<_, Error>(Entry { offset, ..entry })
    };
    for Place { leaf, .. } in leaves {
        let (words, count) = (&words[TRIANGLE_WORDS * leaf.first()..], leaf.count());
        for slot in 0..count {
            let geometry = words[GEOMETRY_ROW * count + slot] & !OPAQUE_GEOMETRY;
            entries.push(entry_of(geometry, words[PRIMITIVE_ROW * count + slot])?);
        }
    }

    let attachments = input.geometries.iter().filter_map(|it| it.opacity);
    let reserved = attachments.fold(0, |sum: usize, it| sum.saturating_add(it.reserved));
    let size = opacity_capacity(input.count, reserved.max(used - SPECIAL_STATES.len()));
    if size > MAX_BYTES {
        return Err(Error::TooMuchOpacity);
    }
    let (needed, total) = (before + size, before + room.len());
    let mut rest = room.get_mut(..size).ok_or(Error::TooSmall {
        needed,
        room: total,
    })?;
    for part in [bytemuck::cast_slice(&entries)].into_iter().chain(parts) {
        let place = rest.split_off_mut(..part.len());
        place.expect("there is room").copy_from_slice(part);
    }
    rest.fill(0);
    Ok(size)
}
