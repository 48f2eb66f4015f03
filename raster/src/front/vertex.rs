//! Vertex shading, and what is derived from each vertex once for all the primitives that share it.
//!
//! The vertices of a slice are numbered instance by instance, with no gaps, so small instances
//! share a batch. The clipper appends its new vertices after them.

use super::{
    Slice,
    fetch::{BatchIndices, Fetcher},
    viewport::{Projected, SAFE_BAND, Viewport},
};
use crate::{
    Draw, Program,
    invoke::{batches_per_call, run_shader},
    program::{Slot, VertexShader},
    shuffle::{Four, fours, fours_mut, interleave, interleave_floats},
};
use lanes::{Cpu, LANES, Word, call::SystemValues, interface::LIVE_SLOT, kernel, vector::*};

/// Bits that say which planes a vertex is outside of.
pub mod outcode {
    /// Left, right, top and bottom of the view volume.
    pub const SIDES: u32 = 0xf;
    /// Near and far.
    pub const DEPTH: u32 = 0x30;
    /// It may be outside the four planes of the guard band. These bits are set together.
    pub const GUARD_BAND: u32 = 0xf << 8;
    /// Its position is infinite or NaN.
    pub const INVALID: u32 = 1 << 12;
    pub const FIRST_CLIP_DISTANCE: u32 = 16;
    pub const CLIP_DISTANCES: u32 = 0xff << FIRST_CLIP_DISTANCE;
    pub const FIRST_CULL_DISTANCE: u32 = 24;
    pub const CULL_DISTANCES: u32 = 0xff << FIRST_CULL_DISTANCE;
}

#[derive(Default)]
pub struct Vertices {
    indices: Vec<BatchIndices>,
    /// May be longer than `indices` needs.
    records: Vec<Word>,
    record_words: usize,
    scratch: Vec<Word>,
    outcodes: Vec<Word>,
    /// A [`Projected`] for each vertex, by the first viewport unless the clipper made it.
    projected: Vec<Word>,
    /// Where the slice starts in its chunk's varyings, in [`Four`]s.
    first_varying: u32,
    group_count: u32,
    /// The number of the next vertex that the clipper makes.
    next: u32,
}

impl Vertices {
    /// Fetches and shades `vertex_indices` for each instance of the slice.
    pub fn shade(
        &mut self,
        cpu: Cpu,
        draw: &Draw,
        program: &Program,
        slice: &Slice,
        vertex_indices: &[u32],
    ) {
        let vertex = &program.vertex;
        self.lay_out(slice, vertex_indices);
        self.record_words = vertex.shader.interface.record_words();
        let length = self.indices.len() * self.record_words;
        if self.records.len() < length {
            self.records.resize(length, Word::ZERO);
        }
        let values = SystemValues {
            base_vertex: draw
                .indices
                .map_or(draw.first, |_| draw.vertex_offset as u32),
            base_instance: draw.first_instance,
            draw_index: draw.draw_index,
            view_index: slice.view,
            ..SystemValues::default()
        };
        let batches = batches_per_call(&vertex.shader);
        let calls = self.records[..length].chunks_mut(batches * self.record_words);
        let mut left = self.next;
        for (records, indices) in calls.zip(self.indices.chunks(batches)) {
            let inputs = Inputs {
                cpu,
                draw,
                vertex,
                indices,
                live: left,
            };
            kernel!(cpu, |simd, inputs: &Inputs, records: &mut [Word]| {
                inputs.write(simd, records)
            })(&inputs, records);
            // SAFETY: the caller of `Renderer::draw` keeps the resources alive.
            unsafe {
                run_shader(
                    &vertex.shader,
                    &draw.resources,
                    values,
                    records,
                    &mut self.scratch,
                )
            };
            left = left.saturating_sub((batches * LANES) as u32);
        }
    }

    fn lay_out(&mut self, slice: &Slice, vertex_indices: &[u32]) {
        let count = vertex_indices.len() * slice.instances.len();
        self.next = count as u32;
        self.indices.clear();
        self.indices
            .resize(count.div_ceil(LANES), BatchIndices::default());
        if slice.instances.len() == 1 {
            for (batch, indices) in self.indices.iter_mut().zip(vertex_indices.chunks(LANES)) {
                batch.vertex.0[..indices.len()].copy_from_slice(indices);
                batch.instance = Word::splat(slice.instances.start);
            }
            return;
        }
        let mut number = 0;
        for instance in slice.instances.clone() {
            for &index in vertex_indices {
                let batch = &mut self.indices[number / LANES];
                batch.vertex.0[number % LANES] = index;
                batch.instance.0[number % LANES] = instance;
                number += 1;
            }
        }
    }

    /// Finds each vertex's outcode and its place on the screen.
    pub fn project(&mut self, cpu: Cpu, program: &Program, viewport: &Viewport) {
        self.outcodes.clear();
        self.projected.clear();
        kernel!(cpu, |simd,
                      this: &mut Vertices,
                      vertex: &VertexShader,
                      viewport: &Viewport| {
            for record in this
                .records
                .chunks_exact(this.record_words)
                .take(this.indices.len())
            {
                let [x, y, z, w] = read_four(simd, record, &vertex.position);
                let position = [x.bitcast(), y.bitcast(), z.bitcast(), w.bitcast()];
                let projected = viewport.project(position);
                let outcode = position_outcode(position, projected)
                    | distance_outcode(simd, record, &vertex.clip_distances)
                        << outcode::FIRST_CLIP_DISTANCE
                    | distance_outcode(simd, record, &vertex.cull_distances)
                        << outcode::FIRST_CULL_DISTANCE;
                this.outcodes.push(outcode.into());
                this.projected
                    .extend_from_slice(&interleave_floats(projected));
            }
        })(self, &program.vertex, viewport);
    }

    /// Appends the outputs that the fragment shader reads to a chunk's varyings.
    pub fn keep_varyings(&mut self, cpu: Cpu, program: &Program, varyings: &mut Vec<Word>) {
        self.first_varying = fours(varyings).len() as u32;
        self.group_count = program.groups.len() as u32;
        kernel!(cpu, |simd,
                      this: &Vertices,
                      program: &Program,
                      varyings: &mut Vec<Word>| {
            for record in this
                .records
                .chunks_exact(this.record_words)
                .take(this.indices.len())
            {
                for group in &program.groups {
                    varyings.extend_from_slice(&interleave(read_four(
                        simd,
                        record,
                        &group.sources,
                    )));
                }
            }
        })(self, program, varyings);
    }

    #[inline(always)]
    pub fn outcodes(&self) -> &[u32] {
        bytemuck::cast_slice(&self.outcodes)
    }

    #[inline(always)]
    pub fn projected(&self) -> &[Four] {
        fours(&self.projected)
    }

    /// Where a vertex's first group is in its chunk's varyings. Each later group is 16 further.
    #[inline(always)]
    pub fn varyings_of(&self, vertex: u32) -> u32 {
        let lane = vertex % LANES as u32;
        self.first_varying + (vertex - lane) * self.group_count + lane
    }

    /// An output of a vertex that was shaded. Zero if the shader has no such output.
    #[inline(always)]
    pub fn output(&self, vertex: u32, slot: Option<Slot>) -> u32 {
        let (batch, lane) = (vertex as usize / LANES, vertex as usize % LANES);
        slot.map_or(0, |slot| {
            self.records[batch * self.record_words + usize::from(slot)].0[lane]
        })
    }

    pub fn position(&self, program: &Program, vertex: u32) -> [f32; 4] {
        program
            .vertex
            .position
            .map(|slot| f32::from_bits(self.output(vertex, slot)))
    }

    /// Adds a vertex, with room for its varyings, and returns its number.
    pub fn append(&mut self, projected: Projected, varyings: &mut Vec<Word>) -> u32 {
        let vertex = self.next;
        self.next += 1;
        if (vertex as usize).is_multiple_of(LANES) {
            self.projected.extend([Word::ZERO; 4]);
            varyings.resize(varyings.len() + 4 * self.group_count as usize, Word::ZERO);
        }
        fours_mut(&mut self.projected)[vertex as usize] = bytemuck::cast(projected);
        vertex
    }
}

/// What goes into the records of one call.
struct Inputs<'a> {
    cpu: Cpu,
    draw: &'a Draw,
    vertex: &'a VertexShader,
    indices: &'a [BatchIndices],
    /// The lanes after this many are padding.
    live: u32,
}

impl Inputs<'_> {
    #[inline(always)]
    fn write<S: Simd>(&self, simd: S, records: &mut [Word]) {
        let record_words = self.vertex.shader.interface.record_words();
        let mut number = Word::LANE_INDEX.i32(simd);
        for (record, indices) in records.chunks_exact_mut(record_words).zip(self.indices) {
            record[LIVE_SLOT] = number.simd_lt(self.live as i32).into();
            number += LANES as i32;
            if let Some(slot) = self.vertex.vertex_index {
                record[usize::from(slot)] = indices.vertex;
            }
            if let Some(slot) = self.vertex.instance_index {
                record[usize::from(slot)] =
                    (indices.instance.u32(simd) + self.draw.first_instance).into();
            }
        }
        let mut channels = [Word::ZERO; 4];
        for &(location, slots) in &self.vertex.attributes {
            let fetcher = Fetcher::new(self.cpu, self.draw, location, slots);
            for (record, indices) in records.chunks_exact_mut(record_words).zip(self.indices) {
                match &fetcher {
                    Some(fetcher) => fetcher.fetch(simd, indices, &mut channels, record),
                    None => slots
                        .iter()
                        .flatten()
                        .for_each(|&slot| record[usize::from(slot)] = Word::ZERO),
                }
            }
        }
    }
}

#[inline(always)]
fn read_four<S: Simd>(simd: S, record: &[Word], slots: &[Option<Slot>; 4]) -> [U32<S>; 4] {
    let mut fields = [U32::splat(simd, 0); 4];
    for (field, slot) in fields.iter_mut().zip(slots) {
        if let Some(slot) = *slot {
            *field = record[usize::from(slot)].u32(simd);
        }
    }
    fields
}

#[inline(always)]
fn bits_if<S: Simd>(condition: Mask<S>, bits: u32) -> U32<S> {
    condition.to_vector().bitcast::<U32<S>>() & bits
}

#[inline(always)]
fn position_outcode<S: Simd>([x, y, z, w]: [F32<S>; 4], projected: [F32<S>; 4]) -> U32<S> {
    let [screen_x, screen_y, _, inverse_w] = projected;
    let [low, high] = SAFE_BAND;
    let safe = (screen_x.simd_ge(low) & screen_x.simd_le(high))
        & (screen_y.simd_ge(low) & screen_y.simd_le(high))
        & (w.simd_gt(0.0) & inverse_w.simd_lt(f32::INFINITY));
    let finite = ((x * 0.0 + y * 0.0) + (z * 0.0 + w * 0.0)).simd_eq(0.0);
    bits_if(x.simd_lt(-w), 1)
        | bits_if(x.simd_gt(w), 2)
        | bits_if(y.simd_lt(-w), 4)
        | bits_if(y.simd_gt(w), 8)
        | bits_if(z.simd_lt(0.0), 16)
        | bits_if(z.simd_gt(w), 32)
        | bits_if(!safe, outcode::GUARD_BAND)
        | bits_if(!finite, outcode::INVALID)
}

/// A NaN distance counts as outside.
#[inline(always)]
fn distance_outcode<S: Simd>(simd: S, record: &[Word], slots: &[Slot]) -> U32<S> {
    let mut outcode = U32::splat(simd, 0);
    for (plane, &slot) in slots.iter().enumerate() {
        outcode |= bits_if(
            !record[usize::from(slot)].f32(simd).simd_ge(0.0),
            1 << plane,
        );
    }
    outcode
}
