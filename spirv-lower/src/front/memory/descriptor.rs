//! Descriptors: from a set, a binding and an index to a buffer, view or sampler.
//!
//! A descriptor is loaded behind a bounds check like any other data, so an index that is out of range
//! gives the null descriptor, and one that differs between lanes needs nothing special.

use super::{Memory, Target, far::Extent};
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
    ir::{self, Access},
    layout::{Binding, Layout, Place, UsedBinding},
};
use lanes::call::{self, BoundSet, Call, Descriptor, MAX_DESCRIPTOR_SETS, Span};
use rspirv::spirv::{Decoration, Dim, StorageClass};
use std::{collections::BTreeMap, mem::offset_of};

pub const DESCRIPTOR_BYTES: u32 = size_of::<Descriptor>() as u32;
const MAX_DESCRIPTORS: u32 = (1 << 31) / DESCRIPTOR_BYTES;
/// The length that a derived layout gives to a runtime array of descriptors.
const DERIVED_RUNTIME_COUNT: u32 = 1024;

#[derive(Default)]
pub struct Resources {
    /// Stands in where there is no pipeline layout.
    derived: Layout,
    derived_bytes: BTreeMap<u32, u32>,
    used: BTreeMap<(u32, u32), UsedBinding>,
}

impl Resources {
    pub fn into_used_bindings(self) -> Vec<UsedBinding> {
        self.used.into_values().collect()
    }
}

/// An element or subarray of a binding.
#[derive(Clone, Copy)]
pub struct Slot<'a> {
    variable: Id,
    class: StorageClass,
    /// Whether the binding holds uniform data and not descriptors.
    is_inline: bool,
    partially_bound: bool,
    /// The whole binding.
    contents: Memory<'a>,
    index: Term<'a>,
}

impl<'a> Slot<'a> {
    pub fn descend(self, array: &Type, index: Term<'a>) -> Self {
        let index = self.index * array.child_count() + index;
        Self { index, ..self }
    }

    /// The slot that a variable pointer to an array of storage buffers stands for.
    pub fn of_storage_buffers(contents: Memory<'a>) -> Self {
        let contents = Memory {
            access: Access::Invariant,
            ..contents
        };
        Self {
            variable: 0,
            class: StorageClass::StorageBuffer,
            is_inline: false,
            partially_bound: true,
            contents,
            index: contents.offset.like(0),
        }
    }

    /// The descriptor at a place in a heap. It may be stale on a path that is not taken. So its index
    /// is made to depend on the heap's size, which keeps any load through it from running early.
    pub fn in_heap(variable: Id, class: StorageClass, place: Memory<'a>) -> Self {
        let (index, offset) = (place.offset / DESCRIPTOR_BYTES, place.offset.like(0));
        Self {
            variable,
            class,
            index: index.min(place.limit.unwrap_or(index)),
            ..Self::of_storage_buffers(Memory { offset, ..place })
        }
    }

    /// Where the descriptor lies. Clamping keeps a huge index from wrapping back into the binding.
    pub fn memory(self) -> Memory<'a> {
        self.contents
            .at(self.index.min(MAX_DESCRIPTORS) * DESCRIPTOR_BYTES)
    }

    /// The descriptor's `address` and `extra`. Inline data is never taken for a descriptor.
    pub(super) fn descriptor(self) -> [Term<'a>; 2] {
        let fields = [
            offset_of!(Descriptor, address),
            offset_of!(Descriptor, extra),
        ];
        fields.map(|field| match self.is_inline {
            true => self.contents.base.like(0),
            false => self.memory().at_field(field).load(ir::Type::I64),
        })
    }
}

impl<'a> Lowerer<'a> {
    /// Adds a global variable to the derived layout, if it has a binding.
    pub(super) fn declare_resource(&mut self, variable: Id, ty: &Type) {
        let (None, Some(key)) = (self.options.layout, self.set_and_binding(variable)) else {
            return;
        };
        let count = descriptor_count(ty);
        let end = self.resources.derived_bytes.entry(key.0).or_default();
        self.resources
            .derived
            .bindings
            .entry(key)
            .or_insert_with(|| {
                let offset = *end;
                *end = offset.saturating_add(count.saturating_mul(DESCRIPTOR_BYTES));
                Binding {
                    place: Place::Set,
                    offset,
                    count,
                    partially_bound: false,
                }
            });
    }

    pub(in crate::front) fn set_and_binding(&self, variable: Id) -> Option<(u32, u32)> {
        let decorated = self.decorations(variable);
        Some((
            decorated.get(Decoration::DescriptorSet).unwrap_or(0),
            decorated.get(Decoration::Binding)?,
        ))
    }

    pub(super) fn bound_slot(
        &mut self,
        variable: Id,
        class: StorageClass,
        ty: &Type,
    ) -> Result<Slot<'a>> {
        let (set, binding) = self
            .set_and_binding(variable)
            .or_malformed("a resource has no binding")?;
        if set as usize >= MAX_DESCRIPTOR_SETS {
            return Err(Error::unsupported(format!("descriptor set {set}")));
        }
        let layout = self.options.layout.unwrap_or(&self.resources.derived);
        let found = *layout
            .bindings
            .get(&(set, binding))
            .ok_or(Cause::MissingBinding { set, binding })?;
        let name = self
            .module
            .name(variable)
            .or(self.module.name(ty.innermost().id));
        let kind = self.descriptor_kind(class, ty.innermost());
        self.resources
            .used
            .entry((set, binding))
            .or_insert_with(|| UsedBinding {
                set,
                binding,
                name: name.unwrap_or_default().to_owned(),
                kind,
            });
        Ok(Slot {
            variable,
            class,
            is_inline: found.place == Place::Inline,
            partially_bound: found.partially_bound,
            contents: self.binding_contents(set, found),
            index: self.emit.word(0),
        })
    }

    pub(super) fn is_uniform_block(&self, class: StorageClass, block: &Type) -> bool {
        class == StorageClass::Uniform && !self.decorations(block.id).has(Decoration::BufferBlock)
    }

    fn descriptor_kind(&self, class: StorageClass, ty: &Type) -> &'static str {
        match ty.kind {
            Kind::Sampler => "sampler",
            Kind::AccelerationStructure => "acceleration structure",
            Kind::Image(Image {
                dimensionality: Dim::DimBuffer,
                is_storage: true,
                ..
            }) => "storage texel buffer",
            Kind::Image(image) | Kind::SampledImage(image) if image.is_buffer() => {
                "uniform texel buffer"
            }
            Kind::Image(Image {
                dimensionality: Dim::DimSubpassData,
                ..
            }) => "input attachment",
            Kind::Image(Image {
                is_storage: true, ..
            }) => "storage image",
            Kind::Image(_) => "sampled image",
            Kind::SampledImage(_) => "combined image sampler",
            _ if self.is_uniform_block(class, ty) => "uniform buffer",
            _ => "storage buffer",
        }
    }

    pub(in crate::front) fn resources_pointer(&self) -> Term<'a> {
        let call = Memory::invariant(self.emit.call_pointer(), None);
        call.at_field(offset_of!(Call, resources))
            .load(ir::Type::I64)
    }

    /// The start of one of the lists in [`call::Resources`].
    pub(super) fn resource_list(&self, field: usize) -> Term<'a> {
        let resources = Memory::invariant(self.resources_pointer(), None);
        resources.at_field(field).load(ir::Type::I64)
    }

    /// The bytes of a binding that the bound set really has.
    pub(super) fn binding_contents(&mut self, set: u32, binding: Binding) -> Memory<'a> {
        let (within_set, unit) = match binding.place {
            Place::Set => (offset_of!(BoundSet, descriptors), DESCRIPTOR_BYTES),
            Place::Dynamic => (offset_of!(BoundSet, dynamic_buffers), DESCRIPTOR_BYTES),
            Place::Inline => (offset_of!(BoundSet, descriptors), 1),
        };
        let used = &mut self.interface.resources.sets;
        *used = (set + 1).max(*used);
        let sets = Memory::invariant(self.resource_list(offset_of!(call::Resources, sets)), None);
        let span = sets.at_field(set as usize * size_of::<BoundSet>() + within_set);
        let start = span.at_field(offset_of!(Span, start)).load(ir::Type::I64);
        let size = span.at_field(offset_of!(Span, size)).load(ir::Type::I32);
        let limit =
            (size.max(binding.offset) - binding.offset).min(binding.count.saturating_mul(unit));
        Memory::invariant(start + binding.offset, Some(limit))
    }

    /// What a pointer to `ty` at `slot` points to: a block's memory, or else still descriptors.
    pub(super) fn descriptor_target(&self, slot: Slot<'a>, ty: &Type) -> Target<'a> {
        if !matches!(ty.kind, Kind::Struct(_)) {
            return Target::Descriptor(slot);
        }
        if slot.is_inline {
            return Target::Memory(slot.contents);
        }
        let [base, size] = slot.descriptor();
        let base = self.tag_descriptor(Origin::Descriptor, slot, base);
        let limit = Some(size.convert_unsigned(ir::Type::I32));
        let is_uniform = self.is_uniform_block(slot.class, ty);
        let extent = (self.addressing.is_far && !is_uniform).then(|| Extent::new(base, size));
        let may_move =
            !slot.partially_bound && (is_uniform || self.never_changes(slot.variable, ty));
        let access = if may_move {
            Access::Invariant
        } else {
            Access::Normal
        };
        Target::Memory(
            Memory {
                access,
                extent,
                is_writable: !is_uniform,
                ..Memory::new(base, limit)
            }
            .qualified(self.decorations(slot.variable)),
        )
    }

    pub(super) fn tag_descriptor(
        &self,
        origin: Origin,
        slot: Slot<'a>,
        half: Term<'a>,
    ) -> Term<'a> {
        match slot.contents.limit.filter(|_| self.watch().faults) {
            Some(bytes) => {
                let operands = [half, slot.index, bytes / DESCRIPTOR_BYTES];
                self.tag(origin, slot.variable, &operands)
            }
            None => half,
        }
    }

    /// Variables are taken not to alias unless they say so.
    fn never_changes(&self, variable: Id, block: &Type) -> bool {
        self.is_read_only(variable, block) && !self.module.decorations.any(Decoration::Aliased)
    }

    pub(super) fn is_read_only(&self, variable: Id, block: &Type) -> bool {
        let decorations = &self.module.decorations;
        let mut members =
            (0..block.child_count() as usize).map(|member| decorations.of_member(block.id, member));
        decorations.of(variable).has(Decoration::NonWritable)
            || members.all(|member| member.has(Decoration::NonWritable))
    }

    pub(super) fn read_descriptors(&mut self, slot: Slot<'a>, ty: &Type) -> Result<Parts<'a>> {
        let origin = match ty.kind {
            Kind::AccelerationStructure => Origin::Structure,
            _ => Origin::Descriptor,
        };
        let [view, sampler] =
            (slot.descriptor()).map(|half| self.tag_descriptor(origin, slot, half));
        Ok(match &ty.kind {
            Kind::Image(image) if image.is_buffer() => vec![view, sampler],
            Kind::Image(_) | Kind::AccelerationStructure => vec![view],
            Kind::Sampler => vec![sampler],
            Kind::SampledImage(_) | Kind::Buffer => vec![view, sampler],
            &Kind::Array {
                ref element,
                count: Some(count),
                ..
            } => {
                let mut parts = Vec::new();
                for index in 0..count {
                    let target =
                        self.descriptor_target(slot.descend(ty, self.emit.word(index)), element);
                    parts.extend(self.read(element, &target)?);
                }
                parts
            }
            _ => {
                return Err(Error::malformed(
                    "a resource must be a block, image or sampler",
                ));
            }
        })
    }
}

fn descriptor_count(ty: &Type) -> u32 {
    match &ty.kind {
        Kind::Array { element, count, .. } => count
            .unwrap_or(DERIVED_RUNTIME_COUNT)
            .saturating_mul(descriptor_count(element)),
        _ => 1,
    }
}
