//! The geometry that a build reads, where the application left it.

use super::Attachment;
use crate::{
    Kind,
    bounds::{Point, Transform, canonical, place},
    structure::OPAQUE_GEOMETRY,
};
use half::f16;
use std::array::from_fn;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Component {
    Float16,
    Float32,
    Float64,
    Snorm8,
    Snorm16,
    Unorm8,
    Unorm16,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct VertexFormat {
    pub component: Component,
    /// Without one, z is zero.
    pub has_z: bool,
}

impl VertexFormat {
    pub const FLOATS: Self = Self {
        component: Component::Float32,
        has_z: true,
    };
}

#[derive(Clone, Copy, Debug)]
pub enum Indices {
    None,
    Short(*const u16),
    Long(*const u32),
}

/// An array of vertices, of `VkAabbPositionsKHR` or of `VkAccelerationStructureInstanceKHR`.
#[derive(Clone, Copy, Debug)]
pub struct Geometry {
    pub start: *const u8,
    pub stride: usize,
    pub primitives: u32,
    pub is_opaque: bool,
    /// The array holds the address of each instance.
    pub is_indirect: bool,
    pub format: VertexFormat,
    pub indices: Indices,
    /// A triangle with an index beyond this is inactive.
    pub max_index: u32,
    pub transform: Option<Transform>,
    pub opacity: Option<Attachment>,
}

// SAFETY: the addresses are only read, and only by the unsafe functions below.
unsafe impl Sync for Geometry {}

/// `VkAccelerationStructureInstanceKHR`.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct InstanceInput {
    pub transform: Transform,
    pub custom_index_and_mask: u32,
    pub record_offset_and_flags: u32,
    pub reference: u64,
}

pub const INACTIVE: [Point; 3] = [[f32::NAN; 3]; 3];

impl Geometry {
    /// Whole elements in order, none of them opaque.
    pub fn new(start: *const u8, stride: usize, primitives: u32) -> Self {
        Self {
            start,
            stride,
            primitives,
            is_opaque: false,
            is_indirect: false,
            format: VertexFormat::FLOATS,
            indices: Indices::None,
            max_index: u32::MAX,
            transform: None,
            opacity: None,
        }
    }

    /// # Safety
    /// The element exists, and is a `T`.
    #[inline(always)]
    pub(super) unsafe fn element<T>(&self, index: u32) -> T {
        let address = self.start.wrapping_add(index as usize * self.stride);
        // SAFETY: the caller vouches for it.
        unsafe { address.cast::<T>().read_unaligned() }
    }

    /// # Safety
    /// The vertex exists.
    #[inline(never)]
    unsafe fn converted_vertex(&self, index: u32) -> Point {
        unsafe fn read<T>(vertex: *const u8, axis: usize) -> T {
            // SAFETY: the caller vouches for the vertex.
            unsafe { vertex.cast::<T>().add(axis).read_unaligned() }
        }
        let vertex = self.start.wrapping_add(index as usize * self.stride);
        // SAFETY: the format says which components there are.
        let point = from_fn(|axis| unsafe {
            match self.format.component {
                _ if axis == 2 && !self.format.has_z => 0.0,
                Component::Float16 => f16::from_bits(read(vertex, axis)).to_f32(),
                Component::Float32 => read(vertex, axis),
                Component::Float64 => read::<f64>(vertex, axis) as f32,
                Component::Snorm8 => (f32::from(read::<i8>(vertex, axis)) / 127.0).max(-1.0),
                Component::Snorm16 => (f32::from(read::<i16>(vertex, axis)) / 32767.0).max(-1.0),
                Component::Unorm8 => f32::from(read::<u8>(vertex, axis)) / 255.0,
                Component::Unorm16 => f32::from(read::<u16>(vertex, axis)) / 65535.0,
            }
        });
        let placed = self.transform.map_or(point, |matrix| place(&matrix, point));
        placed.map(canonical)
    }

    /// # Safety
    /// The geometry is of triangles, and its arrays are as long as it says.
    #[inline(always)]
    pub(super) unsafe fn triangle(&self, primitive: u32) -> [Point; 3] {
        if primitive >= self.primitives {
            return INACTIVE;
        }
        let first = 3 * primitive as usize;
        // SAFETY: the primitive exists, and then so does each vertex up to the greatest index.
        unsafe {
            let [a, b, c] = match self.indices {
                Indices::None => from_fn(|corner| (first + corner) as u32),
                Indices::Short(start) => start
                    .add(first)
                    .cast::<[u16; 3]>()
                    .read_unaligned()
                    .map(u32::from),
                Indices::Long(start) => start.add(first).cast::<[u32; 3]>().read_unaligned(),
            };
            if a.max(b).max(c) > self.max_index {
                return INACTIVE;
            }
            match self.format == VertexFormat::FLOATS && self.transform.is_none() {
                true => [self.element(a), self.element(b), self.element(c)],
                false => [a, b, c].map(|index| self.converted_vertex(index)),
            }
        }
    }

    /// # Safety
    /// The geometry is of instances, and has this one.
    pub(super) unsafe fn instance(&self, index: u32) -> InstanceInput {
        // SAFETY: the caller vouches for the element, and Vulkan for an address in it.
        unsafe {
            match self.is_indirect {
                true => self.element::<*const InstanceInput>(index).read_unaligned(),
                false => self.element(index),
            }
        }
    }
}

/// Gives the address of the structure that an instance refers to. Zero refers to address zero.
pub type Resolve<'a> = &'a (dyn Fn(u64) -> Option<u64> + Sync);

/// All the geometry of a build. Its primitives are numbered through from the first geometry's.
pub struct Input<'a> {
    pub(super) kind: Kind,
    pub(super) geometries: &'a [Geometry],
    pub(super) resolve: Resolve<'a>,
    /// The number of each geometry's first primitive.
    firsts: Vec<usize>,
    pub(super) count: usize,
}

/// A primitive as a structure names it.
#[derive(Clone, Copy)]
pub(super) struct Name {
    pub geometry: u32,
    pub primitive: u32,
}

impl<'a> Input<'a> {
    /// # Safety
    /// The geometries are of this kind. Their arrays and micromaps, and the structures that `resolve`
    /// gives, are alive and unchanged while the input is.
    pub unsafe fn new(kind: Kind, geometries: &'a [Geometry], resolve: Resolve<'a>) -> Self {
        let mut count = 0;
        let first = |geometry: &Geometry| {
            count += geometry.primitives as usize;
            count - geometry.primitives as usize
        };
        Self {
            kind,
            geometries,
            resolve,
            firsts: geometries.iter().map(first).collect(),
            count,
        }
    }

    pub(super) fn has_opacity(&self) -> bool {
        let has_micromap = |geometry: &Geometry| geometry.opacity.is_some();
        self.kind == Kind::Triangles && self.count > 0 && self.geometries.iter().any(has_micromap)
    }

    #[inline(always)]
    pub(super) fn name(&self, number: usize) -> Name {
        let geometry = match self.firsts.len() {
            1 => 0,
            _ => self.firsts.partition_point(|&first| first <= number) - 1,
        };
        Name {
            geometry: geometry as u32,
            primitive: (number - self.firsts[geometry]) as u32,
        }
    }

    /// The geometry's index, with whether it is opaque.
    #[inline(always)]
    pub(super) fn geometry_word(&self, name: Name) -> u32 {
        let geometry = self.geometries.get(name.geometry as usize);
        name.geometry
            | geometry.map_or(0, |geometry| {
                u32::from(geometry.is_opaque) * OPAQUE_GEOMETRY
            })
    }

    /// A triangle that is not finite can never be hit, so it is given as [`INACTIVE`].
    #[inline(always)]
    pub(super) fn finite_triangle(&self, name: Name) -> [Point; 3] {
        let vertices = self.triangle(name);
        match vertices
            .as_flattened()
            .iter()
            .fold(true, |all, value| all & value.is_finite())
        {
            true => vertices,
            false => INACTIVE,
        }
    }

    #[inline(always)]
    pub(super) fn triangle(&self, name: Name) -> [Point; 3] {
        match self.geometries.get(name.geometry as usize) {
            // SAFETY: `new` was given this promise.
            Some(geometry) if self.kind == Kind::Triangles => unsafe {
                geometry.triangle(name.primitive)
            },
            _ => INACTIVE,
        }
    }
}
