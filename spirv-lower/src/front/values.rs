//! What each result ID stands for.

use super::{
    Lowerer,
    control::Node,
    emitter::Register,
    memory::Pointer,
    module::{Id, Instruction},
    term::Term,
    types::{Scalar, Type},
};
use crate::{
    error::{Error, OrMalformed, Result, require},
    ir, limits,
};
use std::rc::Rc;

pub type Parts<'a> = Vec<Term<'a>>;

/// A flattened value. Its parts always agree with its type.
#[derive(Clone)]
pub struct Object<'a> {
    pub ty: Rc<Type>,
    pub parts: Rc<[Term<'a>]>,
}

#[derive(Clone)]
pub enum Entity<'a> {
    Object(Object<'a>),
    /// A null or undefined value. It is flattened only if used, since it may be large.
    Zero(Rc<Type>),
    Pointer(Rc<Pointer<'a>>),
    /// A global variable. It is given a place only if used, since it may be another entry point's.
    Global(Instruction<'a>),
}

pub struct Definition<'a> {
    entity: Entity<'a>,
    block: Node,
}

impl<'a> Lowerer<'a> {
    pub(super) fn bind(&mut self, id: Id, entity: Entity<'a>) {
        let block = self.control.dominators.current();
        self.values.insert(id, Definition { entity, block });
    }

    /// Gives an instruction its result.
    pub(super) fn define(&mut self, instruction: Instruction, parts: Parts<'a>) -> Result<()> {
        let ty = self.ty(instruction.result_type)?;
        self.check_parts(&ty, &parts)?;
        let parts = parts.into();
        self.bind(instruction.result, Entity::Object(Object { ty, parts }));
        Ok(())
    }

    pub(super) fn check_parts(&self, ty: &Type, parts: &[Term]) -> Result<()> {
        let expected = self.scalars(ty)?.into_iter().map(Scalar::ir);
        let agrees = expected.eq(parts.iter().map(|part| part.ty()));
        require(agrees, "a value does not have the type that is expected")
    }

    /// The types of the parts of `ty`, if it is small enough to flatten.
    pub(super) fn scalars(&self, ty: &Type) -> Result<Vec<Scalar>> {
        limits::COMPONENTS.check(ty.weight as usize)?;
        self.emit.spend(ty.weight as usize)?;
        Ok(ty.scalars())
    }

    pub(super) fn zeros(&self, ty: &Type) -> Result<Parts<'a>> {
        let scalars = self.scalars(ty)?.into_iter();
        Ok(scalars
            .map(|scalar| self.emit.constant(scalar.ir(), 0))
            .collect())
    }

    pub(super) fn entity(&self, id: Id) -> Result<Entity<'a>> {
        let definition = self.values.get(&id);
        let visible = definition.filter(|found| self.control.dominators.dominates(found.block));
        let entity = visible.map(|definition| definition.entity.clone());
        entity.ok_or_else(|| Error::malformed(format!("%{id} is not a value that is defined here")))
    }

    pub(super) fn object(&mut self, id: Id) -> Result<Object<'a>> {
        match self.entity(id)? {
            Entity::Object(object) => Ok(object),
            Entity::Zero(ty) => {
                let parts = self.zeros(&ty)?.into();
                Ok(Object { ty, parts })
            }
            Entity::Pointer(_) | Entity::Global(_) => self.pointer(id)?.to_object(),
        }
    }

    pub(super) fn operand(&mut self, instruction: Instruction, index: usize) -> Result<Object<'a>> {
        self.object(instruction.word(index)?)
    }

    /// An operand that has exactly `COUNT` parts.
    pub(super) fn components<const COUNT: usize>(&mut self, id: Id) -> Result<[Term<'a>; COUNT]> {
        let parts = self.object(id)?.parts[..].try_into().ok();
        parts.or_malformed("an operand has the wrong number of components")
    }

    pub(super) fn term(&mut self, id: Id) -> Result<Term<'a>> {
        Ok(self.components::<1>(id)?[0])
    }

    pub(super) fn condition(&mut self, id: Id) -> Result<Term<'a>> {
        let term = self.term(id)?;
        require(term.ty() == ir::Type::Bool, "a condition must be a Boolean")?;
        Ok(term)
    }

    /// A signed integer of any width, as `ty`.
    pub(super) fn integer(&mut self, id: Id, ty: ir::Type) -> Result<Term<'a>> {
        let scalar = self.object(id)?.ty.scalar()?;
        require(
            matches!(scalar, Scalar::Integer { .. }),
            "an integer is expected",
        )?;
        Ok(scalar.sign_extend(self.term(id)?).convert_signed(ty))
    }

    pub(super) fn index(&mut self, id: Id) -> Result<Term<'a>> {
        self.integer(id, ir::Type::I32)
    }

    pub(super) fn constant(&self, id: Id) -> Result<u64> {
        let bits = match self.entity(id)? {
            Entity::Object(object) => object.parts.first().and_then(|part| part.as_constant()),
            Entity::Zero(_) => Some(0),
            _ => None,
        };
        bits.or_malformed("a constant is expected")
    }

    /// Variables that can hold a value of type `ty`.
    pub(super) fn registers(&self, ty: &Type) -> Result<Vec<Register>> {
        let scalars = self.scalars(ty)?.into_iter();
        Ok(scalars
            .map(|scalar| self.emit.register(scalar.ir()))
            .collect())
    }
}
