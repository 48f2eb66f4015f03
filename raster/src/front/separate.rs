//! Gives each primitive vertices of its own, for what primitives cannot share.
//!
//! Barycentric weights and per-vertex inputs depend on a vertex's place in its primitive, and a
//! swizzle on the primitive's viewport. Once they are words of a record, they are clipped and
//! interpolated like any output, and nothing after this knows of them.

use super::{
    selection::Selection,
    stages::Job,
    stream::{Shaded, Stream},
    viewport::{NO_SWIZZLE, Viewport},
};
use crate::program::{DerivedValue, Program, Slot};
use lanes::{LANES, Word, kernel, vector::*};

#[derive(Default)]
pub struct Separator {
    separated: Shaded,
}

/// A new record has the old one's words, the derived values, and then any swizzled position.
struct Plan<'a> {
    program: &'a Program,
    /// Empty if none of them has a swizzle.
    viewports: &'a [Viewport],
    /// The vertices of a primitive.
    size: usize,
    provoking_corner: usize,
    position_slot: usize,
    record_words: usize,
}

impl Separator {
    /// Separates the primitives if the draw needs it, and returns the slots of their positions.
    #[inline]
    pub fn run(
        &mut self,
        job: &Job,
        viewports: &[Viewport],
        stream: &mut Stream,
    ) -> [Option<Slot>; 4] {
        let program = job.program;
        let swizzles = viewports.iter().any(|each| each.swizzle != NO_SWIZZLE);
        if !swizzles && program.derived.values.is_empty() {
            return program.outputs.position;
        }
        let size = stream.primitives.size.max(1);
        let is_last = job.draw.state.rasterization.provoking_vertex_last;
        let position_slot = program.derived.first_slot + program.derived.values.len();
        let plan = Plan {
            program,
            viewports: if swizzles { viewports } else { &[] },
            size,
            provoking_corner: if is_last { size - 1 } else { 0 },
            position_slot,
            record_words: position_slot + if swizzles { 4 } else { 0 },
        };
        let count = stream.primitives.count().next_multiple_of(LANES) * size;
        let records = self.separated.reset(count, plan.record_words);
        kernel!(job.cpu, |simd,
                          plan: &Plan,
                          stream: &mut Stream,
                          records: &mut [Word]| {
            let batches = (stream.primitives.vertices.chunks_mut(plan.size * LANES))
                .zip(records.chunks_exact_mut(plan.size * plan.record_words));
            for (batch, (numbers, records)) in batches.enumerate() {
                plan.copy(simd, &stream.vertices, batch, numbers, records);
                plan.derive(records);
                if !plan.viewports.is_empty() {
                    plan.swizzle(simd, records);
                }
            }
        })(&plan, stream, records);
        std::mem::swap(&mut stream.vertices, &mut self.separated);
        match swizzles {
            true => [0, 1, 2, 3].map(|axis| Some((position_slot + axis) as Slot)),
            false => program.outputs.position,
        }
    }
}

impl Plan<'_> {
    /// Fills a record for each corner of up to 16 primitives, and renumbers their vertices.
    #[inline(always)]
    fn copy<S: Simd>(
        &self,
        simd: S,
        shaded: &Shaded,
        batch: usize,
        numbers: &mut [u32],
        records: &mut [Word],
    ) {
        for (corner, record) in records.chunks_exact_mut(self.record_words).enumerate() {
            let mut old = Word::splat(numbers[corner]);
            let first = ((batch * self.size + corner) * LANES) as u32;
            for (lane, primitive) in numbers.chunks_exact_mut(self.size).enumerate() {
                old.0[lane] = std::mem::replace(&mut primitive[corner], first + lane as u32);
            }
            let selection = Selection::new(shaded, old.u32(simd));
            let copied = &mut record[..self.program.derived.first_slot];
            for (slot, word) in copied.iter_mut().enumerate() {
                *word = selection.get(slot).into();
            }
        }
    }

    /// A corner that a line or point lacks has the values of its last.
    #[inline(always)]
    fn derive(&self, records: &mut [Word]) {
        let derived = &self.program.derived;
        for (slot, &value) in (derived.first_slot..).zip(&derived.values) {
            for corner in 0..self.size {
                records[corner * self.record_words + slot] = match value {
                    DerivedValue::Weight(own) => {
                        Word::splat(f32::from(usize::from(own) == corner).to_bits())
                    }
                    DerivedValue::AtCorner(source, slot) => {
                        self.read(records, usize::from(source).min(self.size - 1), slot)
                    }
                };
            }
        }
    }

    #[inline(always)]
    fn swizzle<S: Simd>(&self, simd: S, records: &mut [Word]) {
        let outputs = &self.program.outputs;
        let indices = self.read(records, self.provoking_corner, outputs.viewport_index);
        for (index, viewport) in (0u32..).zip(self.viewports) {
            // The first viewport takes every lane, and so keeps those with a bad index.
            let lanes = indices.u32(simd).simd_eq(index) | Mask::splat(simd, index == 0);
            if !lanes.any_true() {
                continue;
            }
            for corner in 0..self.size {
                for (axis, &choice) in viewport.swizzle.iter().enumerate() {
                    let source = outputs.position[usize::from(choice / 2 % 4)];
                    let sign = u32::from(choice % 2) << 31;
                    let value = self.read(records, corner, source).u32(simd) ^ sign;
                    let word = &mut records[corner * self.record_words + self.position_slot + axis];
                    *word = lanes.select(value, word.u32(simd)).into();
                }
            }
        }
    }

    #[inline(always)]
    fn read(&self, records: &[Word], corner: usize, slot: Option<Slot>) -> Word {
        match slot {
            Some(slot) => records[corner * self.record_words + usize::from(slot)],
            None => Word::ZERO,
        }
    }
}
