//! Pointers: access chains, loads and stores.
//!
//! Calls are inlined, so what a pointer points into is known while lowering. Only variable pointers
//! and buffer device addresses are ever selected or stored, and those flatten into plain integers.

mod addressing;
mod atomic;
mod buffer;
mod cooperative;
mod descriptor;
mod far;
mod heap;
mod local;
mod mapped;
mod untyped;
mod variables;

pub use addressing::Addressing;
pub use buffer::{FAR_OFFSET, Memory};
pub use descriptor::{DESCRIPTOR_BYTES, Resources};
pub use local::{Local, Storage};
pub use variables::Variables;

use super::{
    Lowerer,
    module::{Id, Instruction},
    term::Term,
    types::{Kind, Type},
    values::{Entity, Object, Parts},
};
use crate::{
    error::{Error, OrMalformed, Result, require},
    ir,
};
use descriptor::Slot;
use mapped::Mapped;
use rspirv::spirv::{Decoration, MemoryAccess, Op, StorageClass};
use std::rc::Rc;

#[derive(Clone)]
pub enum Target<'a> {
    /// Storage that has no address.
    Local(Local<'a>),
    Memory(Memory<'a>),
    /// An image, a sampler, or an array of descriptors.
    Descriptor(Slot<'a>),
    /// The same for a binding that is mapped to the heaps.
    Mapped(Mapped<'a>),
    /// A place in a descriptor heap, which may hold descriptors or data.
    Heap(Memory<'a>),
}

#[derive(Clone)]
pub struct Pointer<'a> {
    pub ty: Rc<Type>,
    pub pointee: Rc<Type>,
    pub target: Target<'a>,
}

impl<'a> Pointer<'a> {
    pub fn memory(&self) -> Result<Memory<'a>> {
        match self.target {
            Target::Memory(memory) | Target::Heap(memory) => Ok(memory),
            _ => Err(Error::malformed(
                "a pointer to a buffer or to workgroup memory is expected",
            )),
        }
    }

    pub fn to_object(&self) -> Result<Object<'a>> {
        let memory = match self.target {
            Target::Descriptor(slot)
                if matches!(
                    self.ty.kind,
                    Kind::Pointer {
                        class: StorageClass::StorageBuffer,
                        pointee: Some(_),
                        ..
                    }
                ) =>
            {
                slot.memory()
            }
            _ => self.memory()?,
        };
        let parts = match (self.ty.part_count, memory.limit) {
            (1, None) => vec![memory.address()],
            _ if matches!(self.ty.kind, Kind::Pointer { is_far: true, .. }) => memory.far_parts(),
            (3, Some(limit)) => vec![memory.base, memory.offset, limit],
            // A buffer that is mapped to an address.
            (3, None) => {
                let limit = memory.offset.like(i32::MAX as u32);
                vec![memory.base, memory.offset, limit]
            }
            _ => return Err(Error::malformed("a pointer has the wrong storage class")),
        };
        Ok(Object {
            ty: self.ty.clone(),
            parts: parts.into(),
        })
    }
}

impl<'a> Lowerer<'a> {
    pub(super) fn pointer(&mut self, id: Id) -> Result<Rc<Pointer<'a>>> {
        match self.entity(id)? {
            Entity::Pointer(pointer) => return Ok(pointer),
            Entity::Global(variable) => return self.global_variable(variable),
            _ => {}
        }
        let Object { ty, parts } = self.object(id)?;
        let (class, pointee) = self.pointee(&ty)?;
        let memory = match parts[..] {
            [start, position, size] if size.ty() == ir::Type::I64 => {
                Memory::from_far_parts([start, position, size])
            }
            [base, offset, limit] => Memory::new(base, Some(limit)).at(offset),
            _ => Memory::new(parts[0], None),
        };
        let holds_blocks = matches!(pointee.kind, Kind::Array { .. }) && self.is_block(&pointee);
        let target = if holds_blocks && class == StorageClass::StorageBuffer {
            Target::Descriptor(Slot::of_storage_buffers(memory))
        } else {
            Target::Memory(Memory {
                is_packed: self.is_packed(class),
                ..self.tag_pointer(class, memory)
            })
        };
        Ok(Rc::new(Pointer {
            ty,
            pointee,
            target,
        }))
    }

    pub(super) fn define_pointer(
        &mut self,
        instruction: Instruction,
        pointee: Rc<Type>,
        target: Target<'a>,
    ) -> Result<()> {
        let ty = self.ty(instruction.result_type)?;
        self.pointee(&ty)?;
        let pointer = Pointer {
            ty,
            pointee,
            target,
        };
        self.bind(instruction.result, Entity::Pointer(Rc::new(pointer)));
        Ok(())
    }

    pub(super) fn access_chain(&mut self, instruction: Instruction) -> Result<()> {
        let (pointer, instruction) = self.base_pointer(instruction)?;
        let mut pointer = Rc::unwrap_or_clone(pointer);
        let mut indices = instruction.words_from(1);
        if matches!(
            instruction.op,
            Op::PtrAccessChain
                | Op::InBoundsPtrAccessChain
                | Op::UntypedPtrAccessChainKHR
                | Op::UntypedInBoundsPtrAccessChainKHR
        ) {
            pointer.target = Target::Memory(self.step_over(&pointer, instruction.word(1)?)?);
            indices = instruction.words_from(2);
        }
        for &index in indices {
            if self.descend_far(&mut pointer, index)? {
                continue;
            }
            let index = self.index(index)?;
            (pointer.pointee, pointer.target) =
                self.descend(&pointer.pointee, pointer.target, index)?;
        }
        self.define_pointer(instruction, pointer.pointee, pointer.target)
    }

    /// The distance between the elements that a pointer steps over.
    fn pointer_stride(&self, pointer: &Pointer) -> u32 {
        if let Target::Memory(Memory {
            is_packed: true, ..
        }) = pointer.target
        {
            return pointer.pointee.packed_size;
        }
        let stride = self.decorations(pointer.ty.id).get(Decoration::ArrayStride);
        stride.unwrap_or(pointer.pointee.size)
    }

    fn step_over(&mut self, pointer: &Pointer<'a>, element: Id) -> Result<Memory<'a>> {
        let (mut memory, stride) = (pointer.memory()?, self.pointer_stride(pointer));
        match memory.limit {
            Some(_) if memory.extent.is_some() => {
                memory = memory.advance(self.integer(element, ir::Type::I64)?, stride)
            }
            Some(_) => memory.offset = memory.offset + self.index(element)? * stride,
            None => memory.base = memory.base + self.integer(element, ir::Type::I64)? * stride,
        }
        Ok(memory)
    }

    /// Follows one index of an access chain.
    fn descend(
        &mut self,
        ty: &Type,
        target: Target<'a>,
        index: Term<'a>,
    ) -> Result<(Rc<Type>, Target<'a>)> {
        let child = match &ty.kind {
            Kind::Struct(_) => index
                .as_constant()
                .and_then(|index| ty.child(index as u32))
                .map(|(child, _)| child),
            _ => ty.elements().map(|(element, _)| element),
        };
        let child = child.or_malformed("an index does not select a member or element")?;
        let target = match target {
            Target::Local(local) => Target::Local(local.descend(ty, index)),
            Target::Memory(memory) => Target::Memory(memory.descend(self.module, ty, index)),
            Target::Descriptor(slot) => self.descriptor_target(slot.descend(ty, index), child),
            Target::Mapped(mapped) => self.mapped_target(mapped.descend(ty, index), child)?,
            Target::Heap(place) => Target::Heap(place.descend(self.module, ty, index)),
        };
        Ok((child.clone(), target))
    }

    pub(super) fn load(&mut self, instruction: Instruction) -> Result<Parts<'a>> {
        let pointer = self.accessed_pointer(instruction.word(0)?, instruction.words_from(1))?;
        let pointer = self.typed(pointer, |lowerer| lowerer.ty(instruction.result_type))?;
        self.read(&pointer.pointee, &pointer.target)
    }

    pub(super) fn store(&mut self, instruction: Instruction) -> Result<()> {
        let pointer = self.accessed_pointer(instruction.word(0)?, instruction.words_from(2))?;
        let value = self.operand(instruction, 1)?;
        let pointer = self.typed(pointer, |_| Ok(value.ty.clone()))?;
        self.write(&pointer, &value.parts)
    }

    pub(super) fn copy_memory(&mut self, instruction: Instruction) -> Result<()> {
        let operands = instruction.words_from(2);
        let destination = self.accessed_pointer(instruction.word(0)?, operands)?;
        let source = self.accessed_pointer(instruction.word(1)?, operands)?;
        require(
            !(source.ty.is_untyped_pointer() && destination.ty.is_untyped_pointer()),
            "a copy between untyped pointers needs a size",
        )?;
        let source = self.typed(source, |_| Ok(destination.pointee.clone()))?;
        let destination = self.typed(destination, |_| Ok(source.pointee.clone()))?;
        let parts = self.read(&source.pointee, &source.target)?;
        self.write(&destination, &parts)
    }

    /// A pointer with an instruction's memory operands applied.
    fn accessed_pointer(&mut self, id: Id, operands: &[u32]) -> Result<Rc<Pointer<'a>>> {
        let mut pointer = self.pointer(id)?;
        let access = MemoryAccess::from_bits_truncate(operands.first().copied().unwrap_or(0));
        let coherent = MemoryAccess::VOLATILE | MemoryAccess::MAKE_POINTER_VISIBLE;
        if access.intersects(coherent)
            && let Target::Memory(memory) = &mut Rc::make_mut(&mut pointer).target
        {
            memory.access = ir::Access::Volatile;
        }
        // Inactive lanes may read up to the limit, which must then be one that the buffer has.
        if self.addressing.has_false_limits
            && self.pointee(&pointer.ty)?.0 == StorageClass::StorageBuffer
            && let Target::Memory(Memory {
                limit: Some(limit), ..
            }) = &mut Rc::make_mut(&mut pointer).target
        {
            *limit = self.emit.active().select(*limit, 0);
        }
        Ok(pointer)
    }

    pub(super) fn read(&mut self, ty: &Type, target: &Target<'a>) -> Result<Parts<'a>> {
        let scalars = self.scalars(ty)?;
        match target {
            Target::Local(local) => self.read_local(local, &scalars),
            Target::Memory(memory) => memory.read(self.module, ty),
            Target::Descriptor(slot) => self.read_descriptors(*slot, ty),
            Target::Mapped(mapped) => self.read_mapped(*mapped, ty),
            Target::Heap(place) => self.read_heap(*place, ty),
        }
    }

    pub(super) fn write(&mut self, pointer: &Pointer<'a>, parts: &[Term<'a>]) -> Result<()> {
        if let Target::Local(local) = &pointer.target
            && local.is_constant()
        {
            return Ok(());
        }
        self.check_parts(&pointer.pointee, parts)?;
        match &pointer.target {
            Target::Local(local) => match &*local.storage {
                Storage::Block(variable) => self.write_block(variable, local, parts),
                _ => local.write(self.emit, parts),
            },
            Target::Memory(memory) => {
                require(memory.is_writable, "a store to read-only memory")?;
                self.note_write(pointer);
                let module = self.module;
                self.unless_helper(|| memory.write(module, &pointer.pointee, parts))
            }
            Target::Descriptor(_) | Target::Mapped(_) | Target::Heap(_) => {
                Err(Error::malformed("a store to a descriptor"))
            }
        }
    }

    fn note_write(&mut self, pointer: &Pointer) {
        let is_shared = matches!(
            pointer.ty.kind,
            Kind::Pointer {
                class: StorageClass::Workgroup | StorageClass::TaskPayloadWorkgroupEXT,
                ..
            }
        );
        self.interface.writes_memory |= !is_shared;
    }

    pub(super) fn array_length(&mut self, instruction: Instruction) -> Result<Parts<'a>> {
        let (block, instruction) = self.base_pointer(instruction)?;
        let member = self.emit.word(instruction.word(1)?);
        let (array, target) = self.descend(&block.pointee, block.target.clone(), member)?;
        let (
            &Kind::Array { stride, .. },
            Target::Memory(
                memory @ Memory {
                    offset,
                    limit: Some(limit),
                    ..
                },
            ),
        ) = (&array.kind, target)
        else {
            return Err(Error::malformed(
                "a runtime array in a buffer descriptor is expected",
            ));
        };
        let bytes = memory
            .far_bytes()
            .unwrap_or_else(|| limit.max(offset) - offset);
        let result = self.ty(instruction.result_type)?.scalar()?;
        Ok(vec![(bytes / stride.max(1)).convert_unsigned(result.ir())])
    }

    pub(super) fn compare_pointers(&mut self, instruction: Instruction) -> Result<Parts<'a>> {
        let (left, right) = (
            self.pointer(instruction.word(0)?)?,
            self.pointer(instruction.word(1)?)?,
        );
        let distance = left.memory()?.address() - right.memory()?.address();
        Ok(vec![match instruction.op {
            Op::PtrEqual => distance.equals(0),
            Op::PtrNotEqual => !distance.equals(0),
            _ => {
                let scalar = self.ty(instruction.result_type)?.scalar()?;
                let elements = match left.ty.is_untyped_pointer() {
                    true => distance,
                    false => distance.signed_divide(self.pointer_stride(&left)),
                };
                scalar.narrow(elements.convert_signed(scalar.ir()))
            }
        }])
    }
}
