//! Gives each pixel the outputs of its coarse fragment.

use super::{Caller, Coarse};
use crate::{
    back::{
        block::{LANE_X, LANE_Y},
        fragments::{Fragment, Samples},
        shade::Invocations,
    },
    rate::Rate,
    shuffle::{fours, join, pick},
};
use lanes::{Word, interface::LIVE_SLOT, kernel, vector::*};

/// The blocks that are finished at once, so that their records stay in the first-level cache.
const BLOCKS_AT_ONCE: usize = 16;

/// A fragment of the list, and where a call has its outputs.
#[derive(Clone, Copy)]
pub struct Piece {
    pub position: u16,
    /// For each of its quads, the place of the coarse quad that holds it.
    pub quads: [u8; 4],
}

#[derive(Default)]
pub struct Spreader {
    fragments: [Fragment; BLOCKS_AT_ONCE],
    samples: [Samples; BLOCKS_AT_ONCE],
    /// One for each of `fragments`. Their inputs are not filled.
    records: Vec<Word>,
}

impl Spreader {
    /// Does all that comes after the shader.
    pub fn finish(&mut self, caller: &mut Caller, rate: Rate, pieces: &[Piece]) {
        let (context, record_words) = (caller.context, caller.context.stage.record_words);
        if self.records.len() < BLOCKS_AT_ONCE * record_words {
            self.records
                .resize(BLOCKS_AT_ONCE * record_words, Word::ZERO);
        }
        for pieces in pieces.chunks(BLOCKS_AT_ONCE) {
            kernel!(
                context.pass.cpu,
                |simd, spreader: &mut Spreader, caller: &Caller, rate: Rate, pieces: &[Piece]| {
                    for (index, &piece) in pieces.iter().enumerate() {
                        spreader.spread(simd, caller, rate, index, piece);
                    }
                }
            )(self, caller, rate, pieces);
            let mut invocations = Invocations {
                context,
                shader: caller.shader,
                batches: &mut self.fragments[..pieces.len()],
                samples: &mut self.samples[..pieces.len()],
                records: &mut self.records,
                record_words,
                shares_record: false,
                sample: None,
                coarse: Some(Coarse { rate, masks: &[] }),
            };
            invocations.finish(caller.tile);
        }
    }

    #[inline(always)]
    fn spread<S: Simd>(
        &mut self,
        simd: S,
        caller: &Caller,
        rate: Rate,
        index: usize,
        piece: Piece,
    ) {
        let (stage, position) = (caller.context.stage, usize::from(piece.position));
        let fragment = caller.list.fragments[position];
        self.fragments[index] = fragment;
        if stage.is_multisampled {
            self.samples[index] = caller.list.samples[position];
        }
        let ([left, top], [wide, high]) = (fragment.block().corner(), rate.logarithms());
        let (x, y) = (
            LANE_X.u32(simd) + left as u32,
            LANE_Y.u32(simd) + top as u32,
        );
        let lanes = ((x >> wide) & 1) | (((y >> high) & 1) << 1);

        let (from, words) = (fours(caller.records), stage.record_words);
        let [a, b, c, d] =
            (piece.quads.map(usize::from)).map(|quad| (quad & !3) * words + quad % 4);
        let record = &mut self.records[index * words..][..words];
        let first_output = words - caller.shader.shader.interface.outputs.len();
        let live = stage.alters_coverage.then_some(LIVE_SLOT);
        for slot in live.into_iter().chain(first_output..words) {
            let from = &from[4 * slot..];
            record[slot] = pick(join(simd, [&from[a], &from[b], &from[c], &from[d]]), lanes).into();
        }

        // Each pixel takes its own bits of the mask that the shader wrote.
        if let Some(slot) = caller.shader.sample_mask
            && stage.rates.is_some_and(|rates| !rates.is_density)
        {
            let [width, height] = rate.size();
            let number = (!x & (width - 1)) | ((!y & (height - 1)) << wide);
            let mask = &mut record[usize::from(slot)];
            *mask = (mask.u32(simd) >> (number << stage.pattern.count.ilog2())).into();
        }
    }
}
