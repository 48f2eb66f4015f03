//! Untyped pointers. Each instruction that uses one says what it points to, and from there on it is
//! lowered as a typed pointer is.

use super::{Memory, Pointer, Target};
use crate::{
    error::{Error, OrMalformed, Result, require},
    front::{
        Lowerer,
        module::Instruction,
        term::Term,
        types::{Kind, Type},
    },
    ir::Type::{I32, I64},
};
use rspirv::spirv::{Op, StorageClass};
use std::rc::Rc;

/// The pieces that a sized copy moves, largest first: the bytes of a component, and their number.
const PIECES: [(u32, u32); 3] = [(4, 4), (4, 1), (1, 1)];

impl<'a> Lowerer<'a> {
    /// The storage class of a global variable, and what it holds.
    pub(super) fn declared_type(&self, variable: Instruction) -> Result<(StorageClass, Rc<Type>)> {
        let ty = self.ty(variable.result_type)?;
        let (class, pointee) = self.pointee(&ty)?;
        let is_untyped = variable.op == Op::UntypedVariableKHR;
        require(
            is_untyped == ty.is_untyped_pointer(),
            "a variable has the wrong kind of pointer type",
        )?;
        match variable.word(1) {
            Ok(data) if is_untyped => Ok((class, self.ty(data)?)),
            _ => Ok((class, pointee)),
        }
    }

    /// An instruction's first pointer. The untyped forms name a type before it, and come back without
    /// that operand, so that they look like the typed ones.
    pub(in crate::front) fn base_pointer<'i>(
        &mut self,
        instruction: Instruction<'i>,
    ) -> Result<(Rc<Pointer<'a>>, Instruction<'i>)> {
        let names_type = matches!(
            instruction.op,
            Op::UntypedAccessChainKHR
                | Op::UntypedInBoundsAccessChainKHR
                | Op::UntypedPtrAccessChainKHR
                | Op::UntypedInBoundsPtrAccessChainKHR
                | Op::UntypedArrayLengthKHR
                | Op::UntypedImageTexelPointerEXT
        );
        if !names_type {
            return Ok((self.pointer(instruction.word(0)?)?, instruction));
        }
        let (ty, pointer) = (
            self.ty(instruction.word(0)?)?,
            self.pointer(instruction.word(1)?)?,
        );
        Ok((self.reinterpret(pointer, ty)?, instruction.skip(1)))
    }

    /// Makes an untyped pointer point to `pointee`, and leaves any other as it is.
    pub(in crate::front) fn typed(
        &mut self,
        pointer: Rc<Pointer<'a>>,
        pointee: impl FnOnce(&mut Self) -> Result<Rc<Type>>,
    ) -> Result<Rc<Pointer<'a>>> {
        if !pointer.ty.is_untyped_pointer() {
            return Ok(pointer);
        }
        let pointee = pointee(self)?;
        self.reinterpret(pointer, pointee)
    }

    fn reinterpret(&mut self, pointer: Rc<Pointer<'a>>, ty: Rc<Type>) -> Result<Rc<Pointer<'a>>> {
        if pointer.pointee.id == ty.id {
            return Ok(pointer);
        }
        let mut pointer = Rc::unwrap_or_clone(pointer);
        let is_resource_array = |ty: &Type| {
            let inner = ty.innermost();
            let is_opaque = matches!(
                inner.kind,
                Kind::Image(_)
                    | Kind::Sampler
                    | Kind::SampledImage(_)
                    | Kind::AccelerationStructure
            );
            matches!(ty.kind, Kind::Array { .. }) && (is_opaque || self.is_block(inner))
        };
        // Used as anything else, an array of resources stands for its first element.
        let wants_element = !is_resource_array(&ty);
        while wants_element
            && matches!(pointer.target, Target::Descriptor(_) | Target::Mapped(_))
            && matches!(pointer.pointee.kind, Kind::Array { .. })
        {
            (pointer.pointee, pointer.target) =
                self.descend(&pointer.pointee, pointer.target, self.emit.word(0))?;
        }
        match &mut pointer.target {
            // What lies here is no longer a column of a row-major matrix.
            Target::Memory(memory) | Target::Heap(memory) => memory.component_stride = None,
            Target::Local(_) => {
                return Err(Error::malformed(
                    "a variable with no explicit layout is used as another type",
                ));
            }
            Target::Descriptor(_) | Target::Mapped(_) => {
                let kind = |ty: &Type| std::mem::discriminant(&ty.innermost().kind);
                require(
                    kind(&pointer.pointee) == kind(&ty),
                    "a resource is used as another kind of resource",
                )?;
            }
        }
        pointer.pointee = ty;
        Ok(Rc::new(pointer))
    }

    /// A buffer device address is a number, and is cast as one.
    pub(in crate::front) fn gives_logical_pointer(&self, instruction: Instruction) -> bool {
        self.ty(instruction.result_type)
            .is_ok_and(|ty| matches!(ty.kind, Kind::Pointer { .. }) && ty.scalar().is_err())
    }

    pub(in crate::front) fn cast_pointer(&mut self, instruction: Instruction) -> Result<()> {
        let (mut pointer, ty) = (
            self.pointer(instruction.word(0)?)?,
            self.ty(instruction.result_type)?,
        );
        let (class, pointee) = self.pointee(&ty)?;
        require(
            self.pointee(&pointer.ty)?.0 == class,
            "a pointer has the wrong storage class",
        )?;
        if !ty.is_untyped_pointer() {
            pointer = self.reinterpret(pointer, pointee)?;
        }
        self.define_pointer(instruction, pointer.pointee.clone(), pointer.target.clone())
    }

    /// `OpCopyMemorySized`.
    pub(in crate::front) fn copy_bytes(&mut self, instruction: Instruction) -> Result<()> {
        let operands = instruction.words_from(3);
        let destination = self.accessed_pointer(instruction.word(0)?, operands)?;
        let source = self.accessed_pointer(instruction.word(1)?, operands)?;
        let size = self.term(instruction.word(2)?)?;
        require(size.ty().is_integer(), "an integer is expected")?;
        let size = size.convert_unsigned(I64);

        let is_local = |pointer: &&Rc<Pointer>| matches!(pointer.target, Target::Local(_));
        let local = [&destination, &source].into_iter().find(is_local);
        if let Some(ty) = local.map(|local| local.pointee.clone()) {
            if size.as_constant() != Some(ty.size.into()) {
                return Err(Error::unsupported(
                    "sized copy of part of a variable with no explicit layout",
                ));
            }
            let source = self.reinterpret(source, ty.clone())?;
            let destination = self.reinterpret(destination, ty)?;
            let parts = self.read(&source.pointee, &source.target)?;
            return self.write(&destination, &parts);
        }

        let (to, from) = (self.first_byte(&destination)?, self.first_byte(&source)?);
        require(to.is_writable, "a store to read-only memory")?;
        self.note_write(&destination);
        let size = size.min(i32::MAX as u32).convert_unsigned(I32);
        // What would be dropped is not copied, so a wild size costs no more than the buffer's.
        let room = to.limit.map(|limit| limit.max(to.offset) - to.offset);
        let due = room.map_or(size, |room| size.min(room));
        self.unless_helper(|| copy(to, from, due));
        Ok(())
    }

    fn first_byte(&mut self, pointer: &Rc<Pointer<'a>>) -> Result<Memory<'a>> {
        let memory = self.reinterpret(pointer.clone(), Type::unknown())?.memory();
        memory.ok().or_malformed("a descriptor is copied as bytes")
    }
}

fn copy<'a>(to: Memory<'a>, from: Memory<'a>, size: Term<'a>) {
    let emit = size.emitter();
    let copied = emit.register(I32);
    emit.set(copied, emit.word(0));
    for (width, count) in PIECES {
        let done = emit.begin_block();
        emit.begin_loop();
        let (start, bytes) = (emit.get(copied), width * count);
        emit.break_if((start + bytes).greater(size), done);
        let piece = emit.load(from.at(start), width, I32, count as usize);
        emit.store(to.at(start), width, &piece);
        emit.set(copied, start + bytes);
        emit.end_loop();
        emit.end_block();
    }
}
