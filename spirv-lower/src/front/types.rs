//! SPIR-V types, and how their values are flattened and laid out.
//!
//! A value of any type is a flat list of IR values, its *parts*, in declaration order. Matrices are
//! flattened by columns. Types are built for each lowering, since array lengths can be specialized.

use super::{
    Lowerer,
    cooperative::Extent,
    memory::DESCRIPTOR_BYTES,
    module::{Decorated, Id, Instruction},
};
use crate::{
    error::{Error, OrMalformed, Result, require},
    ir, limits,
};
use rspirv::spirv::{Decoration, Dim, ImageFormat, Op, StorageClass};
use std::rc::Rc;

/// The type of one part.
///
/// Narrow integers are kept zero-extended in 32 bits, and halves as the floats of the same value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scalar {
    Bool,
    Integer { bits: u32, signed: bool },
    Float { bits: u32 },
}

impl Scalar {
    pub const WORD: Self = Self::Integer {
        bits: 32,
        signed: false,
    };
    pub const ADDRESS: Self = Self::Integer {
        bits: 64,
        signed: false,
    };
    pub const HALF: Self = Self::Float { bits: 16 };

    /// Its width in memory.
    pub fn bits(self) -> u32 {
        match self {
            Self::Bool => 32,
            Self::Integer { bits, .. } | Self::Float { bits } => bits,
        }
    }

    pub fn bytes(self) -> u32 {
        self.bits() / 8
    }

    pub fn ir(self) -> ir::Type {
        match self {
            Self::Bool => ir::Type::Bool,
            Self::Integer { bits: 64, .. } => ir::Type::I64,
            Self::Integer { .. } => ir::Type::I32,
            Self::Float { bits: 64 } => ir::Type::F64,
            Self::Float { .. } => ir::Type::F32,
        }
    }

    /// The IR type that holds its bits as they are in memory.
    pub fn stored(self) -> ir::Type {
        match self {
            Self::Bool | Self::HALF => ir::Type::I32,
            _ => self.ir(),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Image {
    pub dimensionality: Dim,
    pub arrayed: bool,
    pub is_storage: bool,
    pub format: ImageFormat,
}

/// How the matrices within a struct member are stored.
#[derive(Clone, Copy, Debug, Default)]
pub struct MatrixLayout {
    pub stride: Option<u32>,
    pub row_major: bool,
}

#[derive(Debug)]
pub struct Member {
    pub ty: Rc<Type>,
    pub first_part: u32,
    pub offset: u32,
    pub packed_offset: u32,
    pub matrices: MatrixLayout,
}

#[derive(Debug)]
pub enum Kind {
    Void,
    Scalar(Scalar),
    Vector {
        element: Rc<Type>,
        count: u32,
    },
    Matrix {
        column: Rc<Type>,
        count: u32,
    },
    /// Its elements are those that one invocation holds.
    Cooperative {
        element: Rc<Type>,
        extent: Extent,
    },
    /// A runtime array has no count.
    Array {
        element: Rc<Type>,
        count: Option<u32>,
        stride: u32,
    },
    Struct(Vec<Member>),
    Pointer {
        class: StorageClass,
        /// An ID because it may be declared later. An untyped pointer has none.
        pointee: Option<Id>,
        /// Whether it may reach beyond 32-bit offsets in a storage buffer.
        is_far: bool,
    },
    /// One part: the view.
    Image(Image),
    /// One part: the sampler.
    Sampler,
    /// Two parts: the view and the sampler.
    SampledImage(Image),
    /// Two parts: the halves of a buffer's descriptor in a heap.
    Buffer,
    /// One part: the address.
    AccelerationStructure,
    /// One part, which stands for all its words.
    RayQuery,
}

#[derive(Debug)]
pub struct Type {
    pub id: Id,
    pub kind: Kind,
    /// This and the other sizes saturate.
    pub part_count: u32,
    /// The steps that a walk over the type takes.
    pub weight: u32,
    /// Bytes in memory: by its decorations, or else packed with each scalar aligned.
    pub size: u32,
    /// Bytes in memory that ignores the decorations.
    pub packed_size: u32,
    pub alignment: u32,
    depth: u32,
}

impl Type {
    /// What an untyped pointer points to until it is used: a block with no members.
    pub fn unknown() -> Rc<Self> {
        Rc::new(Self::new(0, Kind::Struct(Vec::new())))
    }

    pub fn is_untyped_pointer(&self) -> bool {
        matches!(self.kind, Kind::Pointer { pointee: None, .. })
    }

    fn new(id: Id, kind: Kind) -> Self {
        let mut ty = Self {
            id,
            kind,
            part_count: 0,
            weight: 1,
            size: 0,
            packed_size: 0,
            alignment: 1,
            depth: 0,
        };
        if let Some((element, count)) = ty.elements() {
            let (element, count) = (element.clone(), count.unwrap_or(0));
            ty.include(&element, count);
            ty.size = ty.size_with(MatrixLayout::default());
        } else if let Kind::Struct(members) = &ty.kind {
            let end = |member: &Member| {
                member
                    .offset
                    .saturating_add(member.ty.size_with(member.matrices))
            };
            ty.size = members.iter().map(end).max().unwrap_or(0);
            let members: Vec<_> = members.iter().map(|member| member.ty.clone()).collect();
            members.iter().for_each(|member| ty.include(member, 1));
            ty.size = align(ty.size, ty.alignment);
            ty.packed_size = align(ty.packed_size, ty.alignment);
        } else {
            for scalar in ty.scalars() {
                ty.part_count += 1;
                ty.size += scalar.bytes();
                ty.packed_size += scalar.bytes();
                ty.alignment = ty.alignment.max(scalar.bytes());
            }
        }
        ty
    }

    fn include(&mut self, child: &Self, count: u32) {
        self.part_count = self
            .part_count
            .saturating_add(child.part_count.saturating_mul(count));
        self.weight = self
            .weight
            .saturating_add(child.weight.saturating_mul(count));
        self.packed_size = align(self.packed_size, child.alignment)
            .saturating_add(child.packed_size.saturating_mul(count));
        self.alignment = self.alignment.max(child.alignment);
        self.depth = self.depth.max(child.depth + 1);
    }

    fn size_with(&self, matrices: MatrixLayout) -> u32 {
        match (&self.kind, matrices.stride) {
            (Kind::Vector { element, count }, _) => element.size * count,
            (Kind::Matrix { column, count }, None) => column.size * count,
            (Kind::Matrix { column, .. }, Some(stride)) if matrices.row_major => {
                stride.saturating_mul(column.part_count)
            }
            (Kind::Matrix { count, .. }, Some(stride)) => stride.saturating_mul(*count),
            (Kind::Array { count, stride, .. }, _) => stride.saturating_mul(count.unwrap_or(0)),
            _ => self.size,
        }
    }

    /// The element type and count of a vector, matrix or array.
    pub fn elements(&self) -> Option<(&Rc<Self>, Option<u32>)> {
        match &self.kind {
            Kind::Vector { element, count }
            | Kind::Matrix {
                column: element,
                count,
            } => Some((element, Some(*count))),
            Kind::Cooperative { element, extent } => Some((element, Some(extent.length()))),
            Kind::Array { element, count, .. } => Some((element, *count)),
            _ => None,
        }
    }

    /// A member or element, and its first part.
    pub fn child(&self, index: u32) -> Option<(&Rc<Self>, u32)> {
        if let Kind::Struct(members) = &self.kind {
            let member = members.get(index as usize)?;
            return Some((&member.ty, member.first_part));
        }
        let (element, count) = self.elements()?;
        (index < count?).then(|| (element, element.part_count.saturating_mul(index)))
    }

    pub fn child_count(&self) -> u32 {
        match &self.kind {
            Kind::Struct(members) => members.len() as u32,
            _ => self.elements().and_then(|(_, count)| count).unwrap_or(0),
        }
    }

    /// The component type of a scalar, vector or matrix.
    pub fn scalar(&self) -> Result<Scalar> {
        match &self.kind {
            Kind::Scalar(scalar) => Ok(*scalar),
            Kind::Vector { element, .. }
            | Kind::Cooperative { element, .. }
            | Kind::Matrix {
                column: element, ..
            } => element.scalar(),
            Kind::Pointer {
                class: StorageClass::PhysicalStorageBuffer,
                ..
            } => Ok(Scalar::ADDRESS),
            _ => Err(Error::malformed("a type must be numeric")),
        }
    }

    /// The type of each part. The caller bounds `weight`.
    pub fn scalars(&self) -> Vec<Scalar> {
        let mut scalars = Vec::new();
        self.push_scalars(&mut scalars);
        scalars
    }

    fn push_scalars(&self, scalars: &mut Vec<Scalar>) {
        match &self.kind {
            Kind::Scalar(scalar) => scalars.push(*scalar),
            Kind::Image(image) if image.is_buffer() => scalars.extend([Scalar::ADDRESS; 2]),
            Kind::Image(_)
            | Kind::Sampler
            | Kind::AccelerationStructure
            | Kind::Pointer {
                class: StorageClass::PhysicalStorageBuffer,
                ..
            } => {
                scalars.push(Scalar::ADDRESS);
            }
            Kind::RayQuery => scalars.push(Scalar::WORD),
            Kind::SampledImage(_) | Kind::Buffer => scalars.extend([Scalar::ADDRESS; 2]),
            Kind::Pointer { is_far: true, .. } => scalars.extend([Scalar::ADDRESS; 3]),
            // A variable pointer is a base, an offset and a limit.
            Kind::Pointer { .. } => scalars.extend([Scalar::ADDRESS, Scalar::WORD, Scalar::WORD]),
            _ => {
                let children = (0..).map_while(|index| self.child(index));
                children.for_each(|(child, _)| child.push_scalars(scalars));
            }
        }
    }

    /// The type within any number of arrays.
    pub fn innermost(&self) -> &Self {
        match &self.kind {
            Kind::Array { element, .. } => element.innermost(),
            _ => self,
        }
    }
}

impl Image {
    /// A texel buffer is both halves of its descriptor, and has no use for a sampler.
    pub fn is_buffer(&self) -> bool {
        self.dimensionality == Dim::DimBuffer
    }
}

pub fn align(offset: u32, alignment: u32) -> u32 {
    offset
        .checked_next_multiple_of(alignment)
        .unwrap_or(u32::MAX)
}

impl Lowerer<'_> {
    pub(super) fn declare_type(&mut self, instruction: Instruction) -> Result<()> {
        let id = match instruction.op {
            Op::TypeFunction => return Ok(()),
            Op::TypeForwardPointer => instruction.word(0)?,
            _ => instruction.result,
        };
        let ty = Type::new(id, self.kind(instruction)?);
        limits::TYPE_NESTING.check(ty.depth as usize)?;
        self.types.insert(id, Rc::new(ty));
        Ok(())
    }

    pub(super) fn ty(&self, id: Id) -> Result<Rc<Type>> {
        let ty = self.types.get(&id).cloned();
        ty.ok_or_else(|| Error::malformed(format!("%{id} is not a type")))
    }

    /// The storage class and pointee of a pointer type.
    pub(super) fn pointee(&self, pointer: &Type) -> Result<(StorageClass, Rc<Type>)> {
        let Kind::Pointer { class, pointee, .. } = pointer.kind else {
            return Err(Error::malformed("a pointer is expected"));
        };
        // A struct's member may hold the forward declaration, which lacks the pointee.
        let pointee = match self.ty(pointer.id)?.kind {
            Kind::Pointer {
                pointee: declared, ..
            } if pointee == Some(0) => declared,
            _ => pointee,
        };
        let pointee = pointee.map_or_else(|| Ok(Type::unknown()), |id| self.ty(id))?;
        Ok((class, pointee))
    }

    fn pointer_kind(&self, class: StorageClass, pointee: Option<Id>) -> Result<Kind> {
        use StorageClass::*;
        let may_be_untyped = matches!(
            class,
            Image
                | UniformConstant
                | Workgroup
                | StorageBuffer
                | Uniform
                | PushConstant
                | PhysicalStorageBuffer
        );
        if pointee.is_none() && !may_be_untyped {
            let pointer = format!("untyped pointer to {class:?} storage");
            return Err(Error::unsupported(pointer));
        }
        Ok(Kind::Pointer {
            class,
            pointee,
            is_far: self.addressing.is_far && class == StorageBuffer,
        })
    }

    /// An offset or stride, which a second decoration may give as the ID of a constant.
    fn distance(&self, decorated: &Decorated, by: [Decoration; 2]) -> Result<Option<u32>> {
        let [literal, constant] = by.map(|decoration| decorated.get(decoration));
        Ok(match constant {
            Some(id) if self.module.descriptor_sizes.contains(&id) => Some(DESCRIPTOR_BYTES),
            Some(id) => Some(u32::try_from(self.constant(id)?).unwrap_or(u32::MAX)),
            None => literal,
        })
    }

    fn kind(&self, instruction: Instruction) -> Result<Kind> {
        let class = |index| instruction.enumerant(index, StorageClass::from_u32, "storage class");
        Ok(match instruction.op {
            Op::TypeVoid => Kind::Void,
            Op::TypeBool => Kind::Scalar(Scalar::Bool),
            Op::TypeInt | Op::TypeFloat => Kind::Scalar(number(instruction)?),
            Op::TypeVector | Op::TypeMatrix => {
                let (element, count) = (self.ty(instruction.word(0)?)?, instruction.word(1)?);
                require(
                    (2..=4).contains(&count),
                    "a vector or matrix must have 2 to 4 elements",
                )?;
                match (instruction.op, &element.kind) {
                    (Op::TypeVector, Kind::Scalar(_)) => Kind::Vector { element, count },
                    (Op::TypeMatrix, Kind::Vector { .. }) => Kind::Matrix {
                        column: element,
                        count,
                    },
                    _ => return Err(Error::malformed("the element type is wrong")),
                }
            }
            Op::TypeCooperativeMatrixKHR => self.cooperative_kind(instruction)?,
            Op::TypeArray | Op::TypeRuntimeArray => self.array_kind(instruction)?,
            Op::TypeStruct => Kind::Struct(self.members(instruction)?),
            Op::TypePointer => self.pointer_kind(class(0)?, Some(instruction.word(1)?))?,
            Op::TypeUntypedPointerKHR => self.pointer_kind(class(0)?, None)?,
            Op::TypeForwardPointer => self.pointer_kind(class(1)?, Some(0))?,
            Op::TypeBufferEXT => Kind::Buffer,
            Op::TypeImage => Kind::Image(Image {
                dimensionality: instruction.enumerant(1, Dim::from_u32, "image dimensionality")?,
                arrayed: instruction.word(3)? != 0,
                is_storage: instruction.word(5)? == 2,
                format: instruction.enumerant(6, ImageFormat::from_u32, "image format")?,
            }),
            Op::TypeSampler => Kind::Sampler,
            Op::TypeAccelerationStructureKHR => Kind::AccelerationStructure,
            Op::TypeRayQueryKHR => Kind::RayQuery,
            Op::TypeSampledImage => match self.ty(instruction.word(0)?)?.kind {
                Kind::Image(image) => Kind::SampledImage(image),
                _ => return Err(Error::malformed("an image type is expected")),
            },
            _ => return Err(Error::unsupported("type")),
        })
    }

    fn array_kind(&self, instruction: Instruction) -> Result<Kind> {
        let element = self.ty(instruction.word(0)?)?;
        let count = match instruction.op {
            Op::TypeArray => {
                let count = u32::try_from(self.constant(instruction.word(1)?)?).ok();
                Some(count.or_malformed("an array is too long")?)
            }
            _ => None,
        };
        let strides = [Decoration::ArrayStride, Decoration::ArrayStrideIdEXT];
        let stride = self.distance(self.decorations(instruction.result), strides)?;
        let stride = stride.unwrap_or(element.size);
        Ok(Kind::Array {
            element,
            count,
            stride,
        })
    }

    fn members(&self, instruction: Instruction) -> Result<Vec<Member>> {
        let (mut first_part, mut end, mut packed_end) = (0u32, 0, 0);
        let mut members = Vec::new();
        for (index, &id) in instruction.operands.iter().enumerate() {
            let ty = self.ty(id)?;
            let decorated: &Decorated =
                self.module.decorations.of_member(instruction.result, index);
            let offset = self
                .distance(decorated, [Decoration::Offset, Decoration::OffsetIdEXT])?
                .unwrap_or(align(end, ty.alignment));
            let matrices = MatrixLayout {
                stride: decorated.get(Decoration::MatrixStride),
                row_major: decorated.has(Decoration::RowMajor),
            };
            end = offset.saturating_add(ty.size_with(matrices));
            let packed_offset = align(packed_end, ty.alignment);
            packed_end = packed_offset.saturating_add(ty.packed_size);
            let next_part = first_part.saturating_add(ty.part_count);
            members.push(Member {
                ty,
                first_part,
                offset,
                packed_offset,
                matrices,
            });
            first_part = next_part;
        }
        Ok(members)
    }
}

fn number(instruction: Instruction) -> Result<Scalar> {
    match (instruction.op, instruction.operands) {
        (Op::TypeInt, &[bits @ (8 | 16 | 32 | 64), signed]) => Ok(Scalar::Integer {
            bits,
            signed: signed != 0,
        }),
        (Op::TypeFloat, &[bits @ (16 | 32 | 64)]) => Ok(Scalar::Float { bits }),
        _ => Err(Error::unsupported("width or encoding of a number")),
    }
}
