//! A value's vectors, and instructions on one of them at a time.

use super::{Lowering, scalar::Scalar};
use crate::wide::machine::{Address, Operand, Operand::*, Register, Size};
use iced_x86::Mnemonic::{self, *};
use lanes::LANES;
use smallvec::{SmallVec, smallvec};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Vector {
    Register(Register),
    Memory(Address),
    /// One element of this size, in every lane.
    Splat(Address, Size),
    Constant(u64, Size),
}

impl Vector {
    pub const ZERO: Self = Self::word(0);

    pub const fn word(bits: u32) -> Self {
        Self::Constant(bits as u64, Size::Dword)
    }

    pub const fn float(value: f32) -> Self {
        Self::word(value.to_bits())
    }

    pub fn is_register(self) -> bool {
        matches!(self, Self::Register(_))
    }

    pub fn is_zero(self) -> bool {
        matches!(self, Self::Constant(0, _))
    }
}

/// Puts last the one that is more likely to be in memory. Of two registers, that is the older.
pub fn memory_last([a, b]: [Vector; 2]) -> [Vector; 2] {
    let recency = |vector| match vector {
        Vector::Register(register) => register.vreg(),
        _ => 0,
    };
    if recency(a) < recency(b) {
        [b, a]
    } else {
        [a, b]
    }
}

/// The vectors that hold the 16 lanes, from the lowest.
pub type Pieces = SmallVec<[Vector; 2]>;

/// An instruction's mnemonics for 32-bit and for 64-bit elements.
pub type Pair = [Mnemonic; 2];

pub fn for_element([narrow, wide]: Pair, element: Size) -> Mnemonic {
    if element == Size::Qword { wide } else { narrow }
}

impl Lowering<'_> {
    pub(super) fn piece_count(&self, element: Size) -> usize {
        LANES * element.bytes() as usize / self.width.bytes() as usize
    }

    /// How many 32-bit lanes a vector has.
    pub(super) fn piece_lanes(&self) -> u32 {
        self.width.bytes() / 4
    }

    pub(super) fn repeat(&self, vector: Vector, element: Size) -> Pieces {
        smallvec![vector; self.piece_count(element)]
    }

    pub(super) fn in_memory(&self, address: Address, element: Size) -> Pieces {
        let offsets = (0..self.piece_count(element) as u32).map(|index| index * self.width.bytes());
        offsets
            .map(|offset| Vector::Memory(address.plus(offset)))
            .collect()
    }

    /// Puts them in registers, for when their memory is going to change.
    pub(super) fn loaded(&mut self, pieces: Pieces) -> Pieces {
        self.each([pieces], |this, [piece]| {
            Vector::Register(this.register(piece))
        })
    }

    pub(super) fn store_pieces(&mut self, address: Address, pieces: &Pieces) {
        for (index, piece) in (0..).zip(self.loaded(pieces.clone())) {
            let (to, register) = (
                address.plus(index * self.width.bytes()),
                self.register(piece),
            );
            self.out.store(to, self.width, register);
        }
    }

    pub(super) fn lane_constants(&mut self, word: impl Fn(u32) -> u32) -> Pieces {
        let words = (0..LANES as u32).flat_map(|lane| word(lane).to_le_bytes());
        let address = self.out.constant(words.collect());
        self.in_memory(address, Size::Dword)
    }

    pub(super) fn splat(&mut self, scalar: Scalar, element: Size) -> Pieces {
        let vector = match scalar {
            Scalar::Constant(bits) => Vector::Constant(bits, element),
            Scalar::Memory(address) => Vector::Splat(address, element),
            _ => {
                let mut source = Any(self.general(scalar, element), element);
                if !self.has_avx512() {
                    let mnemonic = for_element([Vmovd, Vmovq], element);
                    source = Use(self.out.define(mnemonic, Size::Xmm, &[source]), Size::Xmm);
                }
                self.emit(
                    for_element([Vpbroadcastd, Vpbroadcastq], element),
                    &[source],
                )
            }
        };
        self.repeat(vector, element)
    }

    /// Applies `emit` to each piece of the operands, and only once to those that repeat.
    pub(super) fn each<const N: usize>(
        &mut self,
        operands: [Pieces; N],
        mut emit: impl FnMut(&mut Self, [Vector; N]) -> Vector,
    ) -> Pieces {
        let at = |index: usize| operands.each_ref().map(|pieces| pieces[index]);
        let mut results = Pieces::new();
        for index in 0..operands[0].len() {
            let result = match results.last() {
                Some(&previous) if at(index) == at(index - 1) => previous,
                _ => emit(self, at(index)),
            };
            results.push(result);
        }
        results
    }

    fn constant_address(&mut self, bits: u64, element: Size, total: Size) -> Address {
        let one = &bits.to_le_bytes()[..element.bytes() as usize];
        self.out
            .constant(one.repeat((total.bytes() / element.bytes()) as usize))
    }

    pub(super) fn register(&mut self, vector: Vector) -> Register {
        let (address, element) = match vector {
            Vector::Register(register) => return register,
            Vector::Memory(address) => return self.out.load(address, self.width),
            Vector::Constant(0, _) => return self.out.define(Vxorps, Size::Xmm, &[Again, Again]),
            Vector::Constant(bits, size) => (self.constant_address(bits, size, size), size),
            Vector::Splat(address, element) => (address, element),
        };
        let mnemonic = for_element([Vbroadcastss, Vbroadcastsd], element);
        self.out
            .define(mnemonic, self.width, &[Memory(address, element)])
    }

    /// As an operand that must be a register.
    pub(super) fn first(&mut self, vector: Vector) -> Operand {
        Use(self.register(vector), self.width)
    }

    /// As an operand that may be in memory, of an instruction with the vector's own element size.
    pub(super) fn last(&mut self, vector: Vector) -> Operand {
        match (vector, self.has_avx512()) {
            (Vector::Memory(address), _) => Memory(address, self.width),
            (Vector::Splat(address, element), true) => Broadcast(address, element),
            (Vector::Constant(bits, element), true) => {
                Broadcast(self.constant_address(bits, element, element), element)
            }
            (Vector::Constant(bits, element), false) => {
                Memory(self.constant_address(bits, element, self.width), self.width)
            }
            _ => Any(self.register(vector), self.width),
        }
    }

    pub(super) fn emit(&mut self, mnemonic: Mnemonic, sources: &[Operand]) -> Vector {
        Vector::Register(self.out.define(mnemonic, self.width, sources))
    }

    pub(super) fn unary(&mut self, mnemonic: Mnemonic, a: Vector) -> Vector {
        let source = self.last(a);
        self.emit(mnemonic, &[source])
    }

    pub(super) fn binary(&mut self, mnemonic: Mnemonic, a: Vector, b: Vector) -> Vector {
        let sources = [self.first(a), self.last(b)];
        self.emit(mnemonic, &sources)
    }

    /// The same, but free to swap the operands.
    pub(super) fn commutative(&mut self, mnemonic: Mnemonic, a: Vector, b: Vector) -> Vector {
        let [a, b] = memory_last([a, b]);
        self.binary(mnemonic, a, b)
    }

    /// An instruction of one register and an immediate.
    pub(super) fn with_immediate(&mut self, mnemonic: Mnemonic, a: Vector, byte: u8) -> Vector {
        let sources = [self.first(a), Immediate(byte.into())];
        self.emit(mnemonic, &sources)
    }

    /// An instruction of two vectors and an immediate.
    pub(super) fn mix(&mut self, mnemonic: Mnemonic, a: Vector, b: Vector, byte: u8) -> Vector {
        let sources = [self.first(a), self.last(b), Immediate(byte.into())];
        self.emit(mnemonic, &sources)
    }

    /// One of the parts of `size` that make up a vector, in the low end of a register.
    pub(super) fn segment(&mut self, vector: Vector, size: Size, index: u32) -> Register {
        let whole = self.register(vector);
        let mnemonic = match (self.width, size) {
            _ if index == 0 => return whole,
            (Size::Ymm, _) => Vextractf128,
            (_, Size::Xmm) => Vextractf32x4,
            _ => Vextractf64x4,
        };
        let sources = [Use(whole, self.width), Immediate(index.into())];
        self.out.define(mnemonic, size, &sources)
    }

    /// The vector made of the low `size` of each of these.
    pub(super) fn join(&mut self, segments: &[Vector], size: Size) -> Vector {
        let mnemonic = match (self.width, size) {
            (Size::Ymm, _) => Vinsertf128,
            (_, Size::Xmm) => Vinsertf32x4,
            _ => Vinsertf64x4,
        };
        let mut whole = match segments[0] {
            Vector::Memory(address) => self.out.load(address, size),
            other => self.register(other),
        };
        for (index, &segment) in (0..).zip(segments).skip(1) {
            let segment = match segment {
                Vector::Memory(address) => Memory(address, size),
                other => Use(self.register(other), size),
            };
            let sources = [Use(whole, self.width), segment, Immediate(index)];
            whole = self.out.define(mnemonic, self.width, &sources);
        }
        Vector::Register(whole)
    }
}
