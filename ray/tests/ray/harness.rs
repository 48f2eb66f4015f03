//! Structures in plain memory, and rays in and hits out as plain values.

use bytemuck::Zeroable;
use lanes::{
    Cpu, LANES, Word, Workers,
    ray::{CANDIDATE, COMMITTED, Hit, PROCEED, Query},
};
use ray::{
    Kind, Structure,
    build::{Geometry, Input, InstanceInput, build, update},
};
use std::array::from_fn;

pub type Point = [f32; 3];
pub type Triangle = [Point; 3];

/// The same numbers from -1 to 1 on every run.
pub struct Random(pub u32);

impl Random {
    pub fn number(&mut self) -> f32 {
        self.0 = self.0.wrapping_mul(747_796_405).wrapping_add(2_891_336_453);
        ((self.0 >> 15 ^ self.0).wrapping_mul(0x9e37_79b1) >> 8) as f32 / (1 << 23) as f32 - 1.0
    }

    pub fn near(&mut self, centre: Point, reach: f32) -> Point {
        centre.map(|value| value + reach * self.number())
    }

    pub fn triangles(&mut self, count: usize, size: f32) -> Vec<Triangle> {
        let triangle = |_| {
            let centre = self.near([0.0; 3], 1.0);
            from_fn(|_| self.near(centre, size))
        };
        (0..count).map(triangle).collect()
    }

    /// Rays that differ by `spread`, which makes them a packet if it is small.
    pub fn rays(&mut self, spread: f32) -> [Ray; LANES] {
        let (origin, target) = (self.near([0.0; 3], 2.0), self.near([0.0; 3], 0.5));
        from_fn(|_| {
            let (origin, target) = (self.near(origin, spread), self.near(target, spread));
            [origin, from_fn(|axis| target[axis] - origin[axis])]
        })
    }
}

#[derive(Clone)]
pub struct Memory(Vec<Word>);

/// A geometry of triangles has three elements for each.
fn with_input<T, Out>(kind: Kind, elements: &[T], then: impl FnOnce(&Input) -> Out) -> Out {
    let stride = size_of::<T>() / if kind == Kind::Triangles { 3 } else { 1 };
    let geometries = [Geometry::new(
        elements.as_ptr().cast(),
        stride,
        elements.len() as u32,
    )];
    // SAFETY: the elements are of this kind, and the tests keep what instances refer to.
    then(&unsafe { Input::new(kind, &geometries, &Some) })
}

impl Memory {
    pub fn blank(bytes: usize) -> Self {
        Self(vec![
            Word::splat(0xdead_beef);
            bytes.div_ceil(size_of::<Word>())
        ])
    }

    /// Nothing in it is opaque.
    pub fn built<T>(kind: Kind, elements: &[T], threads: usize) -> Self {
        let mut memory = Self::blank(kind.capacity(elements.len()));
        let workers = Workers::new(threads).unwrap();
        with_input(kind, elements, |input| {
            build(input, memory.bytes(), &workers)
        })
        .unwrap();
        memory
    }

    pub fn update(&mut self, triangles: &[Triangle]) -> Result<(), ray::Error> {
        with_input(Kind::Triangles, triangles, |input| {
            update(input, self.bytes(), &Workers::new(2).unwrap())
        })
    }

    pub fn bytes(&mut self) -> &mut [u8] {
        bytemuck::cast_slice_mut(&mut self.0)
    }

    pub fn structure(&self) -> Structure<'_> {
        Structure::open(bytemuck::cast_slice(&self.0)).unwrap()
    }

    pub fn address(&self) -> u64 {
        self.0.as_ptr() as u64
    }

    /// A top level with an instance of this at each of the places.
    pub fn placed_at(&self, places: &[Point]) -> Self {
        let instance = |&[x, y, z]: &Point| InstanceInput {
            transform: [[1.0, 0.0, 0.0, x], [0.0, 1.0, 0.0, y], [0.0, 0.0, 1.0, z]],
            custom_index_and_mask: 0xff << 24,
            record_offset_and_flags: 0,
            reference: self.address(),
        };
        Self::built(
            Kind::Instances,
            &Vec::from_iter(places.iter().map(instance)),
            1,
        )
    }

    /// What each ray meets, in order, if it accepts nothing. With the opaque flag, that is the closest hit.
    pub fn trace(&self, cpu: Cpu, rays: &[Ray; LANES], flags: u32) -> [Vec<Found>; LANES] {
        let mut query = Query::zeroed();
        query.structure = [0, 32].map(|shift| Word::splat((self.address() >> shift) as u32));
        [query.ray.origin, query.ray.direction] =
            from_fn(|part| from_fn(|axis| Word(rays.map(|ray| ray[part][axis].to_bits()))));
        (query.ray.flags, query.ray.cull_mask) = (Word::splat(flags), Word::splat(0xff));
        query.hits[COMMITTED].t = Word::splat(f32::INFINITY.to_bits());
        let (mut found, mut open): ([Vec<Found>; LANES], u32) = (Default::default(), 0xffff);
        while open != 0 {
            // SAFETY: it is a query, and its structures are alive.
            unsafe { ray::query_function(cpu)((&raw mut query).cast(), PROCEED, open) };
            for (lane, found) in found
                .iter_mut()
                .enumerate()
                .filter(|&(lane, _)| open >> lane & 1 != 0)
            {
                let hit = &query.hits[if query.is_open.0[lane] != 0 {
                    CANDIDATE
                } else {
                    COMMITTED
                }];
                if hit.kind.0[lane] != Hit::NONE {
                    found.push((
                        f32::from_bits(hit.t.0[lane]),
                        hit.instance.0[lane],
                        hit.primitive.0[lane],
                    ));
                }
            }
            open = (0..LANES).map(|lane| query.is_open.0[lane] << lane).sum();
        }
        found
    }
}

/// An origin and a direction.
pub type Ray = [Point; 2];
/// A distance, an instance and a primitive.
pub type Found = (f32, u32, u32);
