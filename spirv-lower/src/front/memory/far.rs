//! 64-bit indexing.
//!
//! The IR's offsets and limits have 32 bits. So an index that may go further moves the base instead,
//! and the limit becomes what is left of the buffer from there. The back ends know nothing of it.

use super::{Memory, Pointer, Target};
use crate::{
    error::Result,
    front::{Lowerer, module::Id, term::Term, types::Kind, values::Parts},
    ir::Type::{I32, I64},
    layout::EXCESS_SIZE_SHIFT,
};

/// Anything that is smaller is well within reach of a 32-bit offset.
const NEAR_BYTES: u32 = 1 << 28;
/// Beyond any buffer, and small enough that no sum of a few such distances wraps.
const FARTHEST: u64 = 1 << 56;

/// The whole range of a storage buffer's descriptor. Both terms have 64 bits.
#[derive(Clone, Copy)]
pub struct Extent<'a> {
    start: Term<'a>,
    size: Term<'a>,
}

impl<'a> Extent<'a> {
    /// From the halves of a descriptor.
    pub fn new(start: Term<'a>, extra: Term<'a>) -> Self {
        let size = (extra & u32::MAX) + (extra >> 32 << EXCESS_SIZE_SHIFT);
        Self { start, size }
    }

    /// An address before the start has none.
    fn bytes_from(self, address: Term<'a>) -> Term<'a> {
        self.size - (address - self.start).min(self.size)
    }
}

impl<'a> Memory<'a> {
    /// Moves by a signed 64-bit number of strides. It must have an extent, or else no limit.
    pub fn advance(self, count: Term<'a>, stride: u32) -> Self {
        let most = count.with_bits(FARTHEST / u64::from(stride.max(1)));
        self.rebase(self.address() + count.signed_min(most).signed_max(-most) * stride)
    }

    /// An address outside the buffer becomes its end.
    fn rebase(self, address: Term<'a>) -> Self {
        let inside = |Extent { start, size }: Extent<'a>| start + (address - start).min(size);
        let base = self.extent.map_or(address, inside);
        let limit = |extent: Extent<'a>| {
            let bytes = extent.bytes_from(base).min(i32::MAX as u32);
            bytes.convert_unsigned(I32)
        };
        Self {
            base,
            offset: self.offset.like(0),
            limit: self.extent.map(limit),
            ..self
        }
    }

    /// What is left of the buffer, if it has an extent.
    pub fn far_bytes(self) -> Option<Term<'a>> {
        self.extent.map(|extent| extent.bytes_from(self.address()))
    }

    /// A variable pointer: the buffer's start, the position in it, and its size.
    pub(super) fn far_parts(self) -> Parts<'a> {
        let Extent { start, size } = self.extent.unwrap_or_else(|| match self.limit {
            Some(limit) => Extent {
                start: self.base,
                size: limit.convert_unsigned(I64),
            },
            None => Extent {
                start: self.base.like(0),
                size: self.base.with_bits(u64::MAX),
            },
        });
        vec![start, self.address() - start, size]
    }

    pub(super) fn from_far_parts([start, position, size]: [Term<'a>; 3]) -> Self {
        let whole = Self {
            extent: Some(Extent { start, size }),
            ..Self::new(start, None)
        };
        whole.rebase(start + position)
    }
}

impl<'a> Lowerer<'a> {
    /// Whether indices into `memory` have 64 bits of range.
    pub(super) fn is_far(&self, memory: Memory) -> bool {
        self.addressing.is_far && (memory.extent.is_some() || memory.limit.is_none())
    }

    /// Follows one index of an access chain, if that takes 64 bits.
    pub(super) fn descend_far(&mut self, pointer: &mut Pointer<'a>, index: Id) -> Result<bool> {
        let memory = match pointer.target {
            Target::Memory(memory) if self.is_far(memory) => memory,
            _ => return Ok(false),
        };
        let ty = pointer.pointee.clone();
        let is_large = ty.size > NEAR_BYTES;
        (pointer.pointee, pointer.target) = match &ty.kind {
            Kind::Array {
                element,
                count,
                stride,
            } if count.is_none() || is_large => {
                let place = memory.advance(self.integer(index, I64)?, *stride);
                (element.clone(), Target::Memory(place))
            }
            Kind::Struct(_) if is_large => {
                let index = self.index(index)?;
                let (member, _) = self.descend(&ty, Target::Memory(memory), index)?;
                let place = memory.descend(self.module, &ty, index);
                (member, Target::Memory(place.rebase(place.address())))
            }
            _ => return Ok(false),
        };
        Ok(true)
    }
}
