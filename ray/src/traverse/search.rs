//! The best candidate of each ray so far, and the rules by which flags and order admit another.

use super::{
    blend,
    frame::{Frame, float},
    lanes_in, mask_of,
};
use crate::{
    Structure,
    structure::{Child, Instance, OPAQUE_GEOMETRY},
};
use lanes::{
    LANES, Word,
    ray::{CANDIDATE, COMMITTED, Hit, Query, flags},
    vector::*,
};

/// The lanes that have each of the flags.
#[derive(Clone, Copy, Default)]
pub struct Rules {
    opaque: u32,
    no_opaque: u32,
    cull_back: u32,
    cull_front: u32,
    cull_opaque: u32,
    cull_no_opaque: u32,
    first_hit: u32,
    pub skip_triangles: u32,
    pub skip_boxes: u32,
}

pub struct Search<'a> {
    pub query: &'a Query,
    /// Its distance starts as the ray's far end.
    pub found: Hit,
    /// Nothing before this can be next.
    pub start: Word,
    /// The lanes that still look.
    pub live: u32,
    /// The lanes that have had a candidate.
    resumed: u32,
    pub rules: Rules,
}

/// A structure, as the rays see it.
#[derive(Clone, Copy)]
pub struct Scene<'a> {
    pub structure: Structure<'a>,
    pub frame: &'a Frame,
    pub instance: u32,
    pub custom_index: u32,
    pub record_offset_and_flags: u32,
}

impl<'a> Scene<'a> {
    #[inline(always)]
    pub fn top(structure: Structure<'a>, frame: &'a Frame) -> Self {
        Self {
            structure,
            frame,
            instance: 0,
            custom_index: 0,
            record_offset_and_flags: 0,
        }
    }

    /// All lanes if the instance has the flag, and otherwise none.
    #[inline(always)]
    pub fn lanes_if(&self, flag: u32) -> u32 {
        u32::from(self.record_offset_and_flags & flag != 0).wrapping_neg()
    }
}

/// A primitive that some rays meet.
#[derive(Clone, Copy)]
pub struct Primitive {
    pub kind: u32,
    pub leaf: Child,
    pub index: u32,
    /// With [`OPAQUE_GEOMETRY`].
    pub geometry: u32,
}

/// Where one ray meets a primitive, or where each does.
#[derive(Clone, Copy)]
pub struct Meeting<Value> {
    pub t: Value,
    pub barycentrics: [Value; 2],
}

/// The lanes whose flags let them hit a primitive, and how it seems to each.
#[derive(Clone, Copy)]
struct Admitted {
    lanes: u32,
    opaque: u32,
    front: u32,
}

impl<'a> Search<'a> {
    #[inline(always)]
    pub fn new<S: Simd>(simd: S, query: &'a Query) -> Self {
        let flags = query.ray.flags.u32(simd);
        let (last, end) = (&query.hits[CANDIDATE], query.hits[COMMITTED].t);
        let resumed = !last.kind.u32(simd).simd_eq(Hit::NONE);
        let t_min = query.ray.t_min.f32(simd);
        // The order of distances is that of their bits only if they are not negative.
        let start = max(
            resumed.select(last.t.f32(simd), t_min),
            F32::splat(simd, 0.0),
        );
        Self {
            query,
            found: Hit {
                t: end,
                ..bytemuck::Zeroable::zeroed()
            },
            start: start.into(),
            live: lanes_in(t_min.simd_le(end.f32(simd)) & start.simd_le(end.f32(simd))),
            resumed: lanes_in(resumed),
            rules: Rules {
                opaque: having(flags, flags::OPAQUE),
                no_opaque: having(flags, flags::NO_OPAQUE),
                cull_back: having(flags, flags::CULL_BACK),
                cull_front: having(flags, flags::CULL_FRONT),
                cull_opaque: having(flags, flags::CULL_OPAQUE),
                cull_no_opaque: having(flags, flags::CULL_NO_OPAQUE),
                first_hit: having(flags, flags::TERMINATE_ON_FIRST_HIT),
                skip_triangles: having(flags, flags::SKIP_TRIANGLES),
                skip_boxes: having(flags, flags::SKIP_BOXES),
            },
        }
    }

    /// `front` is the lanes that see the front of a triangle, before the instance's flags.
    #[inline(always)]
    fn admit(&self, scene: &Scene, primitive: Primitive, lanes: u32, front: u32) -> Admitted {
        let rules = &self.rules;
        let own = (primitive.geometry >> OPAQUE_GEOMETRY.ilog2()).wrapping_neg();
        let own = (own | scene.lanes_if(Instance::FORCE_OPAQUE))
            & !scene.lanes_if(Instance::FORCE_NO_OPAQUE);
        let opaque = (own | rules.opaque) & !rules.no_opaque;
        let mut culled = opaque & rules.cull_opaque | !opaque & rules.cull_no_opaque;
        let front = front ^ scene.lanes_if(Instance::FLIP_FACING);
        if primitive.kind == Hit::TRIANGLE {
            culled |= (front & rules.cull_front | !front & rules.cull_back)
                & !scene.lanes_if(Instance::CULL_DISABLE);
        }
        Admitted {
            lanes: lanes & !culled,
            opaque,
            front,
        }
    }

    /// Ends the search of rays that ask for no more than a hit.
    #[inline(always)]
    fn settle(&mut self, primitive: Primitive, admitted: Admitted) {
        if primitive.kind == Hit::TRIANGLE {
            self.live &= !(admitted.lanes & admitted.opaque & self.rules.first_hit);
        }
    }

    /// The words of a [`Hit`] that are the same for all rays, with their values.
    #[inline(always)]
    fn names<'h>(
        hit: &'h mut Hit,
        scene: &Scene,
        primitive: Primitive,
    ) -> [(&'h mut Word, u32); 7] {
        [
            (&mut hit.kind, primitive.kind),
            (&mut hit.instance, scene.instance),
            (&mut hit.custom_index, scene.custom_index),
            (
                &mut hit.record_offset,
                scene.record_offset_and_flags & 0xff_ffff,
            ),
            (&mut hit.geometry, primitive.geometry & !OPAQUE_GEOMETRY),
            (&mut hit.primitive, primitive.index),
            (&mut hit.leaf, primitive.leaf.0),
        ]
    }

    /// Whether a meeting at one end of the span that is left comes between the last and the best.
    #[cold]
    fn wins_tie(&self, scene: &Scene, primitive: Primitive, lane: usize, t: f32) -> bool {
        let key = |hit: &Hit| {
            (
                float(&hit.t, lane),
                hit.instance.0[lane],
                hit.geometry.0[lane],
                hit.primitive.0[lane],
            )
        };
        let own = (
            t,
            scene.instance,
            primitive.geometry & !OPAQUE_GEOMETRY,
            primitive.index,
        );
        let in_range = primitive.kind == Hit::BOX
            || (t > float(&self.query.ray.t_min, lane)
                && t < float(&self.query.hits[COMMITTED].t, lane));
        in_range
            && (self.resumed >> lane & 1 == 0 || own > key(&self.query.hits[CANDIDATE]))
            && (self.found.kind.0[lane] == Hit::NONE || own < key(&self.found))
    }

    #[inline(always)]
    pub fn offer(
        &mut self,
        scene: &Scene,
        primitive: Primitive,
        lane: usize,
        meeting: Meeting<f32>,
        is_front: bool,
    ) {
        let (lane, t) = (lane % LANES, meeting.t);
        let (start, end) = (float(&self.start, lane), float(&self.found.t, lane));
        let admitted = self.admit(
            scene,
            primitive,
            self.live & 1 << lane,
            u32::from(is_front) << lane,
        );
        let is_between = start < t && t < end;
        let is_next =
            is_between || ((t == start || t == end) && self.wins_tie(scene, primitive, lane, t));
        if admitted.lanes == 0 || !is_next {
            return;
        }
        let found = &mut self.found;
        found.t.0[lane] = t.to_bits();
        found.barycentrics[0].0[lane] = meeting.barycentrics[0].to_bits();
        found.barycentrics[1].0[lane] = meeting.barycentrics[1].to_bits();
        found.is_front.0[lane] = admitted.front >> lane & 1;
        found.is_opaque.0[lane] = admitted.opaque >> lane & 1;
        for (word, value) in Self::names(found, scene, primitive) {
            word.0[lane] = value;
        }
        self.settle(primitive, admitted);
    }

    /// [`Self::offer`] for many lanes. `front` has a bit for each.
    #[inline(always)]
    pub fn offer_each<S: Simd>(
        &mut self,
        scene: &Scene,
        primitive: Primitive,
        lanes: u32,
        meeting: Meeting<F32<S>>,
        front: u32,
    ) {
        let (simd, t) = (meeting.t.simd, meeting.t);
        let (start, end) = (self.start.f32(simd), self.found.t.f32(simd));
        let mut lanes = lanes & self.live & lanes_in(start.simd_le(t) & t.simd_le(end));
        if lanes == 0 {
            return;
        }
        for lane in crate::bits(lanes & lanes_in(t.simd_eq(start) | t.simd_eq(end))) {
            if !self.wins_tie(scene, primitive, lane, t[lane % LANES]) {
                lanes &= !(1 << lane);
            }
        }
        let admitted = self.admit(scene, primitive, lanes, front);
        let (found, mask) = (&mut self.found, mask_of(simd, admitted.lanes));
        let lane = Word::LANE_INDEX.u32(simd);
        blend(&mut found.t, mask, t.bitcast());
        blend(
            &mut found.barycentrics[0],
            mask,
            meeting.barycentrics[0].bitcast(),
        );
        blend(
            &mut found.barycentrics[1],
            mask,
            meeting.barycentrics[1].bitcast(),
        );
        blend(
            &mut found.is_front,
            mask,
            U32::splat(simd, admitted.front) >> lane & 1,
        );
        blend(
            &mut found.is_opaque,
            mask,
            U32::splat(simd, admitted.opaque) >> lane & 1,
        );
        for (word, value) in Self::names(found, scene, primitive) {
            blend(word, mask, U32::splat(simd, value));
        }
        self.settle(primitive, admitted);
    }
}

/// The lanes that have any of `bits`.
#[inline(always)]
pub fn having<S: Simd>(values: U32<S>, bits: u32) -> u32 {
    lanes_in(!(values & bits).simd_eq(0))
}
