//! Values in addressable memory: buffers, push constants and workgroup variables.

use super::far::Extent;
use crate::{
    error::{Error, Result},
    front::{
        module::{Decorated, Module},
        term::Term,
        types::{Kind, MatrixLayout, Scalar, Type},
        values::Parts,
    },
    ir::{self, Access},
};
use rspirv::spirv::Decoration;

/// Beyond the largest buffer range of 1 GiB, as are its negative and its double modulo 2^32.
pub const FAR_OFFSET: u32 = 3 << 29;

#[derive(Clone, Copy)]
pub struct Memory<'a> {
    pub base: Term<'a>,
    /// Offsets wrap at 32 bits, which keeps them affine in the lane number where the index is.
    pub offset: Term<'a>,
    /// Only buffer device addresses have none.
    pub limit: Option<Term<'a>>,
    /// Only a storage buffer has it, and only with 64-bit indexing.
    pub extent: Option<Extent<'a>>,
    pub access: Access,
    pub is_writable: bool,
    /// Whether layout decorations are ignored, as they are in ordinary workgroup variables.
    pub is_packed: bool,
    pub matrices: MatrixLayout,
    /// The distance between the components of a column of a row-major matrix.
    pub component_stride: Option<u32>,
}

/// Components that lie side by side, and so move in one access.
struct Run<'a> {
    memory: Memory<'a>,
    scalar: Scalar,
    count: usize,
}

impl<'a> Memory<'a> {
    pub fn new(base: Term<'a>, limit: Option<Term<'a>>) -> Self {
        Self {
            base,
            offset: base.emitter().word(0),
            limit,
            extent: None,
            access: Access::Normal,
            is_writable: true,
            is_packed: false,
            matrices: MatrixLayout::default(),
            component_stride: None,
        }
    }

    /// Memory that does not change while the shader runs.
    pub fn invariant(base: Term<'a>, limit: Option<Term<'a>>) -> Self {
        Self {
            access: Access::Invariant,
            is_writable: false,
            ..Self::new(base, limit)
        }
    }

    pub fn at(self, offset: Term<'a>) -> Self {
        Self {
            offset: self.offset + offset,
            ..self
        }
    }

    pub fn at_field(self, offset: usize) -> Self {
        Self {
            offset: self.offset + offset as u32,
            ..self
        }
    }

    pub fn address(self) -> Term<'a> {
        self.base + self.offset.convert_unsigned(ir::Type::I64)
    }

    /// Applies the decorations of a variable or member.
    pub fn qualified(mut self, decorated: &Decorated) -> Self {
        if decorated.has(Decoration::Volatile) || decorated.has(Decoration::Coherent) {
            self.access = Access::Volatile;
        }
        self
    }

    /// The place of a member or element of the `ty` that is here.
    pub fn descend(mut self, module: &Module, ty: &Type, index: Term<'a>) -> Self {
        let stride = match &ty.kind {
            Kind::Struct(members) if self.is_packed => {
                return self.at_field(
                    members[index.as_constant().unwrap_or(0) as usize].packed_offset as usize,
                );
            }
            Kind::Array { element, .. } if self.is_packed => element.packed_size,
            Kind::Struct(members) => {
                let index = index.as_constant().unwrap_or(0) as usize;
                self.matrices = members[index].matrices;
                let decorated = module.decorations.of_member(ty.id, index);
                return self
                    .qualified(decorated)
                    .at_field(members[index].offset as usize);
            }
            Kind::Array { stride, .. } => *stride,
            Kind::Matrix { column, .. } if self.matrices.row_major => {
                self.component_stride = self.matrices.stride;
                column.alignment
            }
            Kind::Matrix { column, .. } => self.matrices.stride.unwrap_or(column.size),
            _ => self.component_stride.take().unwrap_or(ty.alignment),
        };
        self.at(self.reachable(index, stride) * stride)
    }

    /// Keeps a huge index of a bounds-checked buffer out of range, where its offset would wrap.
    fn reachable(self, index: Term<'a>, stride: u32) -> Term<'a> {
        match self.limit {
            Some(_) if !self.is_packed => {
                index.binary(ir::Binary::ClampIndex, FAR_OFFSET.div_ceil(stride.max(1)))
            }
            _ => index,
        }
    }

    pub fn load(self, ty: ir::Type) -> Term<'a> {
        let bytes = if matches!(ty, ir::Type::I64 | ir::Type::F64) {
            8
        } else {
            4
        };
        self.base.emitter().load(self, bytes, ty, 1)[0]
    }

    pub fn store(self, word: Term<'a>) {
        self.base.emitter().store(self, 4, &[word]);
    }

    pub fn read(self, module: &Module, ty: &Type) -> Result<Parts<'a>> {
        let mut parts = Vec::new();
        self.for_each_run(
            module,
            ty,
            &mut |Run {
                      memory,
                      scalar,
                      count,
                  }| {
                let stored =
                    self.base
                        .emitter()
                        .load(memory, scalar.bytes(), scalar.stored(), count);
                parts.extend(stored.into_iter().map(|part| scalar.decode(part)));
            },
        )?;
        Ok(parts)
    }

    /// `parts` must be a value of `ty`.
    pub fn write(self, module: &Module, ty: &Type, parts: &[Term<'a>]) -> Result<()> {
        let mut parts = parts.iter();
        self.for_each_run(
            module,
            ty,
            &mut |Run {
                      memory,
                      scalar,
                      count,
                  }| {
                let stored: Parts = parts
                    .by_ref()
                    .take(count)
                    .map(|&part| scalar.encode(part))
                    .collect();
                self.base.emitter().store(memory, scalar.bytes(), &stored);
            },
        )
    }

    fn for_each_run(
        self,
        module: &Module,
        ty: &Type,
        visit: &mut dyn FnMut(Run<'a>),
    ) -> Result<()> {
        match ty.kind {
            Kind::Scalar(_) | Kind::Pointer { .. } | Kind::Vector { .. }
                if self.component_stride.is_none() =>
            {
                visit(Run {
                    memory: self,
                    scalar: ty.scalar()?,
                    count: ty.part_count as usize,
                });
            }
            Kind::Vector { .. } | Kind::Matrix { .. } | Kind::Array { .. } | Kind::Struct(_) => {
                for (index, (child, _)) in (0..).map_while(|index| Some((index, ty.child(index)?)))
                {
                    let index = self.base.emitter().word(index);
                    self.descend(module, ty, index)
                        .for_each_run(module, child, visit)?;
                }
            }
            _ => return Err(Error::malformed("a type cannot be kept in memory")),
        }
        Ok(())
    }
}
