//! Movement between lanes.

use super::{
    Emitter,
    calls::Arguments,
    values::{Lowered, Place, scalar_type},
};
use crate::kernels::Kernel;
use cranelift_codegen::ir::{self as clif, InstBuilder, types};
use spirv_lower::ir::Value;

impl Emitter<'_> {
    /// Picks 32-bit words from two vectors, in which those of `b` count from 4.
    ///
    /// SSE2 has an instruction for only some patterns: all from `a`, two from `a` and then two from
    /// `b`, and interleaving.
    pub(super) fn permute(
        &mut self,
        a: clif::Value,
        b: clif::Value,
        words: [u8; 4],
    ) -> clif::Value {
        if words == [0, 1, 2, 3] {
            return a;
        }
        let ty = self.register_type(a);
        let bytes = words.map(|word| [0, 1, 2, 3].map(|byte| 4 * word + byte));
        let pattern = self
            .cursor
            .func
            .dfg
            .immediates
            .push(bytes.as_flattened().into());
        let (a, b) = (self.cast(a, types::I8X16), self.cast(b, types::I8X16));
        let result = self.cursor.ins().shuffle(a, b, pattern);
        self.cast(result, ty)
    }

    pub(super) fn transpose(&mut self, [a, b, c, d]: [clif::Value; 4]) -> [clif::Value; 4] {
        let halves = [[0, 4, 1, 5], [2, 6, 3, 7]]
            .map(|words| [self.permute(a, b, words), self.permute(c, d, words)]);
        [0, 1, 2, 3].map(|row| {
            let [front, back] = halves[row / 2];
            self.permute(front, back, [[0, 1, 4, 5], [2, 3, 6, 7]][row % 2])
        })
    }

    pub(super) fn swizzle(&mut self, value: Value, sources: [u8; 16]) -> Lowered {
        let vectors = self.vectors(value);
        let quads = sources.as_chunks().0.iter();
        Lowered::Vectors(
            quads
                .map(|&lanes| self.gather_quad(&vectors, lanes))
                .collect(),
        )
    }

    /// Permutes each vector that holds one of the lanes, and blends the results.
    fn gather_quad(&mut self, vectors: &[clif::Value], lanes: [u8; 4]) -> clif::Value {
        let (words, homes) = (
            lanes.map(|lane| lane % 4),
            lanes.map(|lane| usize::from(lane / 4)),
        );
        let mut result = self.permute(vectors[homes[0]], vectors[homes[0]], words);
        for home in (0..4).filter(|home| *home != homes[0] && homes.contains(home)) {
            let moved = self.permute(vectors[home], vectors[home], words);
            let is_from_here = homes.map(|other| if other == home { u32::MAX } else { 0 });
            let is_from_here = self.vector_constant(types::I32X4, is_from_here);
            result = self.blend(is_from_here, moved, result);
        }
        result
    }

    pub(super) fn shuffle(&mut self, value: Value, lane: Value) -> Lowered {
        let ty = self.function.type_of(value);
        if let Some(lane) = self.function.as_constant(lane) {
            let quad = self.vectors(value)[lane as usize / 4 % 4];
            return Lowered::Scalar(self.cursor.ins().extractlane(quad, lane as u8 % 4));
        }
        let column = self.column(0);
        if self.program.is_varying(lane) {
            self.pass_values(&[value, lane]);
            self.call_kernel(Kernel::Shuffle, [0; 3], Arguments::default());
            return Lowered::Vectors(self.load_vectors(ty, column));
        }
        self.spill(value, column);
        let lane = self.scalar(lane);
        let lane = self.cursor.ins().band_imm_u(lane, 15);
        let distance = self.cursor.ins().ishl_imm_u(lane, 2);
        let address = self.add_offset(column.0, distance);
        Lowered::Scalar(self.load_from(scalar_type(ty), Place(address, column.1)))
    }
}
