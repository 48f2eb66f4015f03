//! Descriptor heaps, as a shader reaches them through their built-in variables.
//!
//! A heap is read behind a bounds check, so a place outside it holds zeros: null descriptors.

use super::{DESCRIPTOR_BYTES, Memory, Slot, Target};
use crate::{
    error::{Cause, Error, Result, require},
    front::{
        Lowerer,
        module::{Id, Instruction},
        types::{Kind, Type},
        values::Parts,
    },
    layout::{Binding, Place},
    mapping::{MAX_HEAP_BYTES, RESOURCE_HEAP_SET, SAMPLER_HEAP_SET},
};
use rspirv::spirv::{BuiltIn, Decoration, StorageClass};

fn is_descriptor(ty: &Type) -> bool {
    matches!(
        ty.kind,
        Kind::Image(_) | Kind::Sampler | Kind::Buffer | Kind::AccelerationStructure
    )
}

impl<'a> Lowerer<'a> {
    /// The heap that is bound in the place of `set`.
    pub(super) fn heap(&mut self, set: u32) -> Memory<'a> {
        let whole = Binding {
            place: Place::Inline,
            offset: 0,
            count: MAX_HEAP_BYTES,
            partially_bound: true,
        };
        self.binding_contents(set, whole)
    }

    pub(super) fn heap_variable(&mut self, variable: Id) -> Result<Memory<'a>> {
        if self.options.layout.is_some() && self.mappings().is_none() {
            return Err(Cause::NoHeaps.into());
        }
        let built_in = self.decorations(variable).get(Decoration::BuiltIn);
        match built_in.and_then(BuiltIn::from_u32) {
            Some(BuiltIn::ResourceHeapEXT) => Ok(self.heap(RESOURCE_HEAP_SET)),
            Some(BuiltIn::SamplerHeapEXT) => Ok(self.heap(SAMPLER_HEAP_SET)),
            _ => Err(Error::malformed("a built-in resource must be a heap")),
        }
    }

    /// Every type of descriptor has the same size.
    pub(in crate::front) fn declare_descriptor_size(
        &mut self,
        constant: Instruction,
    ) -> Result<()> {
        require(
            is_descriptor(&*self.ty(constant.word(0)?)?),
            "only a descriptor has a constant size",
        )?;
        let ty = self.ty(constant.result_type)?.scalar()?.ir();
        let size = self.emit.constant(ty, DESCRIPTOR_BYTES.into());
        self.define(constant, vec![size])
    }

    pub(super) fn read_heap(&mut self, place: Memory<'a>, ty: &Type) -> Result<Parts<'a>> {
        match ty.kind {
            _ if is_descriptor(ty) => {
                self.read_descriptors(Slot::in_heap(0, StorageClass::UniformConstant, place), ty)
            }
            Kind::Array { .. } | Kind::Struct(_) => {
                let mut parts = Vec::new();
                for (index, (child, _)) in (0..).map_while(|index| Some((index, ty.child(index)?)))
                {
                    let inner = place.descend(self.module, ty, self.emit.word(index));
                    parts.extend(self.read_heap(inner, child)?);
                }
                Ok(parts)
            }
            _ => place.read(self.module, ty),
        }
    }

    pub(in crate::front) fn buffer_pointer(&mut self, instruction: Instruction) -> Result<()> {
        let Target::Heap(place) = self.pointer(instruction.word(0)?)?.target else {
            return Err(Error::malformed("a pointer into a heap is expected"));
        };
        let (class, pointee) = self.pointee(&*self.ty(instruction.result_type)?)?;
        require(
            matches!(class, StorageClass::Uniform | StorageClass::StorageBuffer),
            "a pointer has the wrong storage class",
        )?;
        let block = match pointee.kind {
            Kind::Struct(_) => pointee.clone(),
            _ => Type::unknown(),
        };
        let slot = Slot::in_heap(instruction.result, class, place);
        let target = self.descriptor_target(slot, &block);
        self.define_pointer(instruction, pointee, target)
    }
}
