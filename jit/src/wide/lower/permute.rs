//! Movement between lanes.

use super::{
    Lowering,
    pieces::{Pieces, Vector},
};
use crate::wide::machine::Size;
use iced_x86::Mnemonic::*;
use spirv_lower::ir::Value;

impl Lowering<'_> {
    pub(super) fn swizzle(&mut self, value: Value, sources: [u8; 16]) -> Pieces {
        let vectors = self.vectors(value);
        let repeats = |lane: usize| sources[lane] == sources[lane % 4] + (lane & !3) as u8;
        if (0..16).all(repeats) {
            let pattern = (0..4).map(|lane| sources[lane] << (2 * lane)).sum();
            return self.each([vectors], |this, [a]| {
                this.with_immediate(Vpermilps, a, pattern)
            });
        }
        let indices = self.lane_constants(|lane| sources[lane as usize].into());
        let [low, high] = *vectors else {
            return self.each([indices], |this, [indices]| {
                this.permute(vectors[0], indices)
            });
        };
        let halves = indices.into_iter().zip(sources.chunks(8));
        halves
            .map(|(indices, sources)| {
                let are_high = (0..8).map(|lane| (sources[lane] / 8) << lane).sum();
                let [low, high] = [low, high].map(|half| self.permute(half, indices));
                match are_high {
                    0 => low,
                    u8::MAX => high,
                    _ => self.mix(Vblendps, low, high, are_high),
                }
            })
            .collect()
    }

    pub(super) fn shuffle(&mut self, value: Value, lane: Value) -> Pieces {
        let (vectors, indices) = (self.vectors(value), self.vectors(lane));
        let constant = self.function.as_constant(lane);
        self.each([indices], |this, [indices]| match (&*vectors, constant) {
            (&[low, high], None) => {
                let [low, high] = [low, high].map(|half| this.permute(half, indices));
                let are_high = this.with_immediate(Vpslld, indices, 28);
                this.blend(Size::Dword, are_high, high, low)
            }
            (_, lane) => {
                let piece = lane.unwrap_or(0) as usize / 8 % vectors.len();
                this.permute(vectors[piece], indices)
            }
        })
    }

    /// Takes each index modulo the lanes of the vector.
    pub(super) fn permute(&mut self, vector: Vector, indices: Vector) -> Vector {
        self.binary(Vpermps, indices, vector)
    }

    /// Picks words from two AVX-512 vectors, in which those of `b` count from 16.
    pub(super) fn pick(&mut self, a: Vector, b: Vector, word: impl Fn(u32) -> u32) -> Vector {
        let indices = self.lane_constants(word)[0];
        let b = Vector::Register(self.register(b));
        let (indices, sources) = (self.register(indices), [self.first(a), self.last(b)]);
        Vector::Register(self.out.update(Vpermi2ps, self.width, indices, &sources))
    }

    /// Turns AVX-512 vectors of structures, with as many fields as there are vectors, into a vector
    /// for each field.
    pub(super) fn unzip(&mut self, mut vectors: Vec<Vector>) -> Vec<Vector> {
        for _ in 0..vectors.len().ilog2() {
            let pairs = vectors.as_chunks::<2>().0;
            let steps = (0..2).flat_map(|odd| pairs.iter().map(move |&pair| (odd, pair)));
            vectors = steps
                .map(|(odd, [a, b])| self.pick(a, b, |lane| 2 * lane + odd))
                .collect();
        }
        vectors
    }

    /// The inverse of [`Self::unzip`].
    pub(super) fn zip(&mut self, mut vectors: Vec<Vector>) -> Vec<Vector> {
        let half = vectors.len() / 2;
        for _ in 0..vectors.len().ilog2() {
            vectors = (0..vectors.len())
                .map(|index| {
                    let (a, b) = (vectors[index / 2], vectors[half + index / 2]);
                    self.pick(a, b, |lane| index as u32 % 2 * 8 + lane / 2 + lane % 2 * 16)
                })
                .collect();
        }
        vectors
    }

    /// Transposes the 4x4 words in each 128 bits of these.
    pub(super) fn transpose(&mut self, [a, b, c, d]: [Vector; 4]) -> [Vector; 4] {
        let halves = [Vunpcklps, Vunpckhps]
            .map(|mnemonic| [self.binary(mnemonic, a, b), self.binary(mnemonic, c, d)]);
        [0, 1, 2, 3].map(|row| {
            let [front, back] = halves[row / 2];
            self.mix(
                Vshufps,
                front,
                back,
                [0b01_00_01_00, 0b11_10_11_10][row % 2],
            )
        })
    }
}
