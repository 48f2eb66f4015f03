//! Resources that a shader declares by set and binding, and that a [`Mapping`] finds elsewhere.

use super::{Memory, Slot, Target};
use crate::{
    check::Origin,
    error::{Cause, Error, OrMalformed, Result},
    front::{
        Lowerer,
        module::Id,
        term::Term,
        types::{Image, Kind, Type},
        values::Parts,
    },
    ir::Type::{I32, I64},
    mapping::{
        Declaration, Descriptors, HeapArray, Location, MAX_HEAP_BYTES, Mapping, RESOURCE_HEAP_SET,
        SAMPLER_HEAP_SET, Source,
    },
};
use rspirv::spirv::{Decoration, Dim, StorageClass};

/// The bits of a packed index that are the image's.
const IMAGE_INDEX_BITS: u32 = 20;

/// An element or subarray of a binding.
#[derive(Clone, Copy)]
pub struct Mapped<'a> {
    variable: Id,
    class: StorageClass,
    source: &'a Source,
    /// How many of the mapping's bindings come before this one.
    rank: u32,
    element: Term<'a>,
    /// Whether each index so far is within its array.
    exists: Term<'a>,
}

impl<'a> Mapped<'a> {
    pub fn descend(self, array: &Type, index: Term<'a>) -> Self {
        let count = array.elements().and_then(|(_, count)| count);
        Self {
            element: self.element * array.child_count() + index,
            exists: self.exists & index.less(count.unwrap_or(MAX_HEAP_BYTES)),
            ..self
        }
    }

    /// The specification's `shaderIndex`, or zero if there is no such element.
    fn shader_index(self) -> Term<'a> {
        let index = self.element + self.rank.min(MAX_HEAP_BYTES);
        self.exists.select(index, 0)
    }
}

/// A product that is held to the size of a heap, so that a sum of three cannot wrap back into one.
fn scaled(index: Term, stride: u32) -> Term {
    let stride = stride.min(MAX_HEAP_BYTES);
    (index.min(MAX_HEAP_BYTES.div_ceil(stride.max(1))) * stride).min(MAX_HEAP_BYTES)
}

/// Why `source` cannot provide a variable, if it cannot.
fn mismatch(source: &Source, declaration: Declaration, ty: &Type) -> Option<&'static str> {
    let has_address = matches!(ty.kind, Kind::Struct(_) | Kind::AccelerationStructure);
    match source {
        Source::Descriptors(_) => None,
        Source::Address(_) => (!has_address).then_some(
            "which is mapped to an address, but is not one buffer or acceleration structure",
        ),
        _ => (declaration != Declaration::UniformBuffer || !has_address)
            .then_some("which is mapped to data, but is not one uniform buffer"),
    }
}

impl<'a> Lowerer<'a> {
    /// `None` unless the shader is for descriptor heaps.
    pub(super) fn mappings(&self) -> Option<&'a [Mapping]> {
        self.options.layout?.mappings.as_deref()
    }

    pub(super) fn mapped_variable(
        &mut self,
        variable: Id,
        class: StorageClass,
        ty: &Type,
    ) -> Result<Target<'a>> {
        let (set, binding) = self
            .set_and_binding(variable)
            .or_malformed("a resource has no binding")?;
        let refuse = |problem| {
            Error::from(Cause::BadMapping {
                set,
                binding,
                problem,
            })
        };
        let mappings = self.mappings().unwrap_or_default();
        self.emit.spend(mappings.len() / 64)?;
        let mapping_for = |declaration: Declaration| {
            mappings.iter().find(|mapping| {
                mapping.set == set
                    && mapping.bindings.contains(&binding.into())
                    && mapping.declarations & (1 << declaration as u32) != 0
            })
        };
        let [exact, near] = self.declarations(variable, class, ty.innermost());
        let mapping = (mapping_for(exact).or_else(|| mapping_for(near)))
            .ok_or_else(|| refuse("which has no mapping for its type of resource"))?;
        if let Some(problem) = mismatch(&mapping.source, exact, ty) {
            return Err(refuse(problem));
        }
        let mapped = Mapped {
            variable,
            class,
            source: &mapping.source,
            rank: binding - mapping.bindings.start as u32,
            element: self.emit.word(0),
            exists: self.emit.boolean(true),
        };
        self.mapped_target(mapped, ty)
    }

    /// What a variable is to a mapping's mask, and what else an application may fairly take it for.
    fn declarations(&self, variable: Id, class: StorageClass, ty: &Type) -> [Declaration; 2] {
        use Declaration::*;
        let is_read_only = self.decorations(variable).has(Decoration::NonWritable);
        match ty.kind {
            Kind::Sampler => [Sampler; 2],
            Kind::AccelerationStructure => [AccelerationStructure; 2],
            Kind::SampledImage(image) if image.is_buffer() => [CombinedSampledImage, SampledImage],
            Kind::SampledImage(_) => [CombinedSampledImage; 2],
            Kind::Image(image) if !image.is_storage => [SampledImage; 2],
            Kind::Image(_) if is_read_only => [ReadOnlyImage; 2],
            Kind::Image(Image {
                dimensionality: Dim::DimSubpassData,
                ..
            }) => [ReadWriteImage, ReadOnlyImage],
            Kind::Image(_) => [ReadWriteImage; 2],
            _ if self.is_uniform_block(class, ty) => [UniformBuffer; 2],
            _ if is_read_only => [ReadOnlyStorageBuffer; 2],
            // Only its members say so.
            _ if self.is_read_only(variable, ty) => [ReadOnlyStorageBuffer, ReadWriteStorageBuffer],
            _ => [ReadWriteStorageBuffer; 2],
        }
    }

    /// What a pointer to `ty` at `mapped` points to: a block's memory, or else still descriptors.
    pub(super) fn mapped_target(&mut self, mapped: Mapped<'a>, ty: &Type) -> Result<Target<'a>> {
        if !matches!(ty.kind, Kind::Struct(_)) {
            return Ok(Target::Mapped(mapped));
        }
        Ok(Target::Memory(match *mapped.source {
            Source::Descriptors(ref found) => {
                let index = self.heap_index(mapped, found, found.resource)?;
                let slot = self.heap_slot(mapped, RESOURCE_HEAP_SET, found.resource, index);
                return Ok(self.descriptor_target(slot, ty));
            }
            Source::HeapData {
                offset,
                push_offset,
            } => {
                let pushed = self.data_at(Location::PushData(push_offset), 4)?.load(I32);
                let start = pushed.min(MAX_HEAP_BYTES) + offset.min(MAX_HEAP_BYTES);
                self.heap(RESOURCE_HEAP_SET).at(start.min(MAX_HEAP_BYTES))
            }
            Source::Data(location) => self.data_at(location, ty.size)?,
            Source::Address(location) => {
                let address = self.data_at(location, 8)?.load(I64);
                let address = self.tag(Origin::Address, mapped.variable, &[address]);
                let memory = match self.is_uniform_block(mapped.class, ty) {
                    true => Memory::invariant(address, None),
                    false => Memory::new(address, None),
                };
                memory.qualified(self.decorations(mapped.variable))
            }
        }))
    }

    pub(super) fn read_mapped(&mut self, mapped: Mapped<'a>, ty: &Type) -> Result<Parts<'a>> {
        match (mapped.source, &ty.kind) {
            (_, Kind::Array { element, .. }) => {
                let mut parts = Vec::new();
                for index in 0..ty.child_count() {
                    let inner = mapped.descend(ty, self.emit.word(index));
                    let target = self.mapped_target(inner, element)?;
                    parts.extend(self.read(element, &target)?);
                }
                Ok(parts)
            }
            (&Source::Address(location), Kind::AccelerationStructure) => {
                let address = self.data_at(location, 8)?.load(I64);
                Ok(vec![self.tag(
                    Origin::Structure,
                    mapped.variable,
                    &[address],
                )])
            }
            (Source::Descriptors(found), Kind::Sampler) => {
                let index = |lowerer: &mut Self| lowerer.heap_index(mapped, found, found.resource);
                Ok(vec![self.sampler(mapped, found, found.resource, index)?])
            }
            (Source::Descriptors(found), Kind::SampledImage(image)) => {
                self.combined_image(mapped, found, image)
            }
            (Source::Descriptors(found), _) => {
                let index = self.heap_index(mapped, found, found.resource)?;
                let slot = self.heap_slot(mapped, RESOURCE_HEAP_SET, found.resource, index);
                self.read_descriptors(slot, ty)
            }
            _ => Err(Error::malformed("a resource is read as another type")),
        }
    }

    fn combined_image(
        &mut self,
        mapped: Mapped<'a>,
        found: &Descriptors,
        image: &Image,
    ) -> Result<Parts<'a>> {
        let word = self.heap_index(mapped, found, found.resource)?;
        let index = match found.has_packed_indices {
            true => word & ((1_u32 << IMAGE_INDEX_BITS) - 1),
            false => word,
        };
        let slot = self.heap_slot(mapped, RESOURCE_HEAP_SET, found.resource, index);
        let [view, extra] = self.halves(slot);
        if image.is_buffer() {
            return Ok(vec![view, extra]);
        }
        let index = |lowerer: &mut Self| match found.has_packed_indices {
            true => Ok(word >> IMAGE_INDEX_BITS),
            false => lowerer.heap_index(mapped, found, found.sampler),
        };
        Ok(vec![
            view,
            self.sampler(mapped, found, found.sampler, index)?,
        ])
    }

    /// An embedded sampler lies beside the code, and its index is not read.
    fn sampler(
        &mut self,
        mapped: Mapped<'a>,
        found: &Descriptors,
        array: HeapArray,
        index: impl FnOnce(&mut Self) -> Result<Term<'a>>,
    ) -> Result<Term<'a>> {
        if let Some(words) = &found.embedded_sampler {
            return Ok(self.emit.table_base(self.emit.table(words.clone())));
        }
        let index = index(self)?;
        let slot = self.heap_slot(mapped, SAMPLER_HEAP_SET, array, index);
        Ok(self.halves(slot)[1])
    }

    fn halves(&self, slot: Slot<'a>) -> [Term<'a>; 2] {
        let halves = slot.descriptor();
        halves.map(|half| self.tag_descriptor(Origin::Descriptor, slot, half))
    }

    fn heap_index(
        &mut self,
        mapped: Mapped<'a>,
        found: &Descriptors,
        array: HeapArray,
    ) -> Result<Term<'a>> {
        let Some(location) = array.index else {
            return Ok(self.emit.word(0));
        };
        let first = self.data_at(location, 4)?;
        Ok(match found.has_index_array {
            true => first.at(mapped.shader_index() * 4).load(I32),
            false => first.load(I32),
        })
    }

    fn heap_slot(
        &mut self,
        mapped: Mapped<'a>,
        set: u32,
        array: HeapArray,
        index: Term<'a>,
    ) -> Slot<'a> {
        let offset = scaled(index, array.index_stride)
            + scaled(mapped.shader_index(), array.array_stride)
            + array.offset.min(MAX_HEAP_BYTES);
        let place = self
            .heap(set)
            .at(mapped.exists.select(offset, MAX_HEAP_BYTES));
        Slot::in_heap(mapped.variable, mapped.class, place)
    }

    /// The memory at `location`, of which `bytes` are needed.
    fn data_at(&mut self, location: Location, bytes: u32) -> Result<Memory<'a>> {
        let (memory, offset) = match location {
            Location::PushData(offset) => {
                (self.push_constants(offset.saturating_add(bytes)), offset)
            }
            Location::ShaderRecord(offset) => (self.shader_record()?, offset),
            Location::Indirect {
                push_offset,
                offset,
            } => {
                let address = self.data_at(Location::PushData(push_offset), 8)?.load(I64);
                let address = self.tag(Origin::Address, 0, &[address]);
                return Ok(Memory::invariant(address + offset, None));
            }
        };
        Ok(memory.at_field(offset.min(MAX_HEAP_BYTES) as usize))
    }
}
