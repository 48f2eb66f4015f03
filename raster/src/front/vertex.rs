//! What is derived from each shaded vertex once, for all the primitives that share it.
//!
//! The clipper numbers its new vertices after the shaded ones.

use super::{
    stream::Shaded,
    viewport::{Projected, SAFE_BAND, Viewport},
};
use crate::{
    Program,
    program::{Group, Slot, VertexOutputs},
    shuffle::{Four, fours, fours_mut, interleave, interleave_floats},
};
use lanes::{Cpu, LANES, Word, kernel, vector::*};
use std::mem::MaybeUninit;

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

/// Where the vertices of a slice are in its chunk's varyings.
#[derive(Clone, Copy, Default)]
pub struct VaryingLayout {
    first: u32,
    groups: u32,
}

impl VaryingLayout {
    /// The place of a vertex's first group. The others follow it.
    #[inline(always)]
    pub fn start(self, vertex: u32) -> u32 {
        self.first + vertex * self.groups
    }

    /// The same, in bytes.
    #[inline(always)]
    pub fn offset(self, vertex: u32) -> u32 {
        self.start(vertex) * size_of::<Four>() as u32
    }
}

#[derive(Default)]
pub struct Vertices {
    shaded: Shaded,
    position_slots: [Option<Slot>; 4],
    outcodes: Vec<Word>,
    /// A [`Projected`] for each vertex, by the first viewport unless the clipper made it.
    projected: Vec<Word>,
    varying_layout: VaryingLayout,
    /// The number of the next vertex that the clipper makes.
    next: u32,
}

impl Vertices {
    /// Takes the last stage's vertices, and leaves it the memory of those before.
    pub fn take(&mut self, shaded: &mut Shaded, position_slots: [Option<Slot>; 4]) {
        self.position_slots = position_slots;
        std::mem::swap(&mut self.shaded, shaded);
        self.next = self.shaded.count() as u32;
    }

    /// Finds each vertex's outcode and its place on the screen.
    pub fn project(&mut self, cpu: Cpu, program: &Program, viewport: &Viewport) {
        self.outcodes.clear();
        self.projected.clear();
        kernel!(cpu, |simd,
                      this: &mut Vertices,
                      vertex: &VertexOutputs,
                      viewport: &Viewport| {
            for record in this.shaded.records() {
                let [x, y, z, w] = read_four(simd, record, &this.position_slots);
                let position = [x.bitcast(), y.bitcast(), z.bitcast(), w.bitcast()];
                let projected = viewport.project(position);
                let outcode = position_outcode(position, projected, viewport.near_plane)
                    | distance_outcode(simd, record, &vertex.clip_distances)
                        << outcode::FIRST_CLIP_DISTANCE
                    | distance_outcode(simd, record, &vertex.cull_distances)
                        << outcode::FIRST_CULL_DISTANCE;
                this.outcodes.push(outcode.into());
                this.projected
                    .extend_from_slice(&interleave_floats(projected));
            }
        })(self, &program.outputs, viewport);
    }

    /// Appends the outputs that the fragment shader reads to a chunk's varyings.
    pub fn keep_varyings(&mut self, cpu: Cpu, program: &Program, varyings: &mut Vec<Four>) {
        let (first, groups, count) = (varyings.len(), program.groups.len(), self.shaded.count());
        self.varying_layout = VaryingLayout {
            first: first as u32,
            groups: groups as u32,
        };
        if groups == 0 {
            return;
        }
        varyings.reserve(count.next_multiple_of(LANES) * groups);
        kernel!(cpu, |simd,
                      shaded: &Shaded,
                      groups: &[Group],
                      spare: &mut [MaybeUninit<Four>]| {
            for (batch, record) in shaded.records().enumerate() {
                let varyings = &mut spare[batch * LANES * groups.len()..][..LANES * groups.len()];
                for (index, group) in groups.iter().enumerate() {
                    let values = interleave(read_four(simd, record, &group.sources));
                    for (lane, value) in fours(&values).iter().enumerate() {
                        varyings[lane * groups.len() + index].write(*value);
                    }
                }
            }
        })(&self.shaded, &program.groups, varyings.spare_capacity_mut());
        // SAFETY: the kernel wrote every group of every vertex.
        unsafe { varyings.set_len(first + count * groups) };
    }

    /// The bits that every shaded vertex's outcode has, and those that any has.
    pub fn outcode_summary(&self) -> [u32; 2] {
        let outcodes = self.outcodes()[..self.shaded.count()].iter();
        outcodes.fold([u32::MAX, 0], |[all, any], bits| [all & bits, any | bits])
    }

    #[inline(always)]
    pub fn outcodes(&self) -> &[u32] {
        bytemuck::cast_slice(&self.outcodes)
    }

    #[inline(always)]
    pub fn projected(&self) -> &[Four] {
        fours(&self.projected)
    }

    #[inline(always)]
    pub fn varying_layout(&self) -> VaryingLayout {
        self.varying_layout
    }

    /// An output of a vertex that was shaded. Zero if the shader has no such output.
    #[inline(always)]
    pub fn output(&self, vertex: u32, slot: Option<Slot>) -> u32 {
        slot.map_or(0, |slot| self.shaded.get(vertex, slot))
    }

    pub fn position(&self, vertex: u32) -> [f32; 4] {
        self.position_slots
            .map(|slot| f32::from_bits(self.output(vertex, slot)))
    }

    /// Adds a vertex, with room for its varyings, and returns its number.
    pub fn append(&mut self, projected: Projected, varyings: &mut Vec<Four>) -> u32 {
        let vertex = self.next;
        self.next += 1;
        if (vertex as usize).is_multiple_of(LANES) {
            self.projected.extend([Word::ZERO; 4]);
        }
        varyings.resize(self.varying_layout.start(self.next) as usize, [0; 4]);
        fours_mut(&mut self.projected)[vertex as usize] = bytemuck::cast(projected);
        vertex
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
fn position_outcode<S: Simd>(
    [x, y, z, w]: [F32<S>; 4],
    projected: [F32<S>; 4],
    near_plane: f32,
) -> U32<S> {
    let [screen_x, screen_y, _, inverse_w] = projected;
    let [low, high] = SAFE_BAND;
    let safe = (screen_x.simd_ge(low) & screen_x.simd_le(high))
        & (screen_y.simd_ge(low) & screen_y.simd_le(high))
        & (inverse_w.simd_gt(0.0) & inverse_w.simd_lt(f32::INFINITY));
    let finite = ((x * 0.0 + y * 0.0) + (z * 0.0 + w * 0.0)).simd_eq(0.0);
    bits_if(x.simd_lt(-w), 1)
        | bits_if(x.simd_gt(w), 2)
        | bits_if(y.simd_lt(-w), 4)
        | bits_if(y.simd_gt(w), 8)
        | bits_if(z.simd_lt(w * near_plane), 16)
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
