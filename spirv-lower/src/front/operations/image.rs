//! Image instructions, as calls to the sampling kernels.

use super::{
    kernel_call::{BoundImage, Request},
    plain_texels,
};
use crate::{
    check::Origin,
    error::{OrMalformed, Result, require},
    front::{
        Lowerer,
        memory::{Memory, Target},
        module::{Id, Instruction},
        term::Term,
        types::{Kind, Scalar},
        values::Parts,
    },
    ir,
};
use lanes::{
    Word,
    image::{Action, Flags, Operands, Operation},
};
use rspirv::spirv::{Dim, ImageFormat, ImageOperands, Op};
use std::mem::offset_of;

/// What an instruction that reads an image does, and which operands it always has.
#[derive(Clone, Copy)]
pub struct Access {
    action: Action,
    compares: bool,
    projects: bool,
}

const fn plain(action: Action) -> Access {
    Access {
        action,
        compares: false,
        projects: false,
    }
}

const SAMPLE: Access = plain(Action::Sample);

#[rustfmt::skip]
pub const ACCESSES: &[(Op, Access)] = &[
    (Op::ImageSampleImplicitLod, SAMPLE),
    (Op::ImageSampleExplicitLod, SAMPLE),
    (Op::ImageSampleDrefImplicitLod, Access { compares: true, ..SAMPLE }),
    (Op::ImageSampleDrefExplicitLod, Access { compares: true, ..SAMPLE }),
    (Op::ImageSampleProjImplicitLod, Access { projects: true, ..SAMPLE }),
    (Op::ImageSampleProjExplicitLod, Access { projects: true, ..SAMPLE }),
    (Op::ImageSampleProjDrefImplicitLod, Access { compares: true, projects: true, ..SAMPLE }),
    (Op::ImageSampleProjDrefExplicitLod, Access { compares: true, projects: true, ..SAMPLE }),
    (Op::ImageGather, plain(Action::Gather)),
    (Op::ImageDrefGather, Access { compares: true, ..plain(Action::Gather) }),
    (Op::ImageFetch, plain(Action::Read)),
    (Op::ImageRead, plain(Action::Read)),
    (Op::ImageQueryLod, plain(Action::QueryLod)),
];

/// Each gives a residency code too. SPIR-V reserves the projective forms, and forbids them.
#[rustfmt::skip]
pub const SPARSE_ACCESSES: &[(Op, Access)] = &[
    (Op::ImageSparseSampleImplicitLod, SAMPLE),
    (Op::ImageSparseSampleExplicitLod, SAMPLE),
    (Op::ImageSparseSampleDrefImplicitLod, Access { compares: true, ..SAMPLE }),
    (Op::ImageSparseSampleDrefExplicitLod, Access { compares: true, ..SAMPLE }),
    (Op::ImageSparseGather, plain(Action::Gather)),
    (Op::ImageSparseDrefGather, Access { compares: true, ..plain(Action::Gather) }),
    (Op::ImageSparseFetch, plain(Action::Read)),
    (Op::ImageSparseRead, plain(Action::Read)),
];

const CUBE_FACES: u32 = 6;

impl<'a> Lowerer<'a> {
    pub(super) fn image_operand(&mut self, instruction: Instruction) -> Result<BoundImage<'a>> {
        let operand = self.operand(instruction, 0)?;
        BoundImage::new(&operand.ty, &operand.parts)
    }

    /// The components of an operand as `F32`, or as signed `I32`.
    fn image_numbers(&mut self, id: Id, floats: bool) -> Result<Parts<'a>> {
        let operand = self.object(id)?;
        let (scalar, ty) = (
            operand.ty.innermost().scalar()?,
            if floats { ir::Type::F32 } else { ir::Type::I32 },
        );
        require(!operand.parts.is_empty(), "an image operand is empty")?;
        Ok(operand
            .parts
            .iter()
            .map(|&part| scalar.widen(part).convert_signed(ty))
            .collect())
    }

    /// Starts a request with the coordinates that are the instruction's second operand.
    fn request(
        &mut self,
        instruction: Instruction,
        bound: BoundImage<'a>,
        access: Access,
    ) -> Result<Request<'a>> {
        let mut request = Request::new(bound, access.action);
        let mut coordinates = self.image_numbers(instruction.word(1)?, request.is_filtered())?;
        // Without a sampler, a cube is an array of faces.
        let has_direction = bound.is_cube() && request.is_filtered();
        let dimensions = bound.extent_count() + usize::from(has_direction);
        let mut has_layer = (bound.image.arrayed && access.action != Action::QueryLod)
            || (bound.is_cube() && !has_direction);
        let needed = dimensions + usize::from(has_layer || access.projects);
        require(
            coordinates.len() >= needed,
            "a coordinate has too few components",
        )?;
        if bound.image.dimensionality == Dim::DimSubpassData {
            let [x, y, layer] = self.attachment_position()?;
            (coordinates, has_layer) = (vec![x + coordinates[0], y + coordinates[1], layer], true);
            request.operation.component = Operation::ATTACHMENT;
            self.interface.fragment.reads_attachments = true;
        }
        let project = |value: Term<'a>| {
            if access.projects {
                value / coordinates[dimensions]
            } else {
                value
            }
        };
        let position: Parts = coordinates[..dimensions]
            .iter()
            .copied()
            .map(project)
            .collect();
        request.operation.dimensions = dimensions as u8;
        request.set(Flags::empty(), offset_of!(Operands, coordinates), &position);
        if has_layer {
            request.set(
                Flags::LAYER,
                offset_of!(Operands, layer),
                &coordinates[dimensions..=dimensions],
            );
        }
        if access.compares {
            let reference = project(self.image_numbers(instruction.word(2)?, true)?[0]);
            request.set(
                Flags::COMPARE,
                offset_of!(Operands, reference),
                &[reference],
            );
        }
        Ok(request)
    }

    /// Adds the optional operands, which are a mask and then the IDs for its bits in order.
    fn add_image_operands(&mut self, request: &mut Request<'a>, words: &[u32]) -> Result<()> {
        let mut words = words.iter().copied();
        let present = ImageOperands::from_bits_truncate(words.next().unwrap_or(0));
        let mut next = |floats| {
            self.image_numbers(
                words.next().or_malformed("an image operand is missing")?,
                floats,
            )
        };
        for operand in present.iter() {
            match operand {
                ImageOperands::BIAS => {
                    request.set(Flags::BIAS, offset_of!(Operands, lod), &next(true)?[..1])
                }
                ImageOperands::LOD => request.set(
                    Flags::LOD,
                    offset_of!(Operands, lod),
                    &next(request.is_filtered())?[..1],
                ),
                ImageOperands::GRAD => {
                    let along_x = offset_of!(Operands, gradients);
                    request.set_vector(Flags::GRADIENTS, along_x, &next(true)?)?;
                    request.set_vector(
                        Flags::GRADIENTS,
                        along_x + size_of::<[Word; 3]>(),
                        &next(true)?,
                    )?;
                }
                ImageOperands::CONST_OFFSET | ImageOperands::OFFSET => {
                    request.displace(&next(false)?)?
                }
                ImageOperands::CONST_OFFSETS | ImageOperands::OFFSETS => {
                    request.gather_offsets = Some(next(false)?)
                }
                ImageOperands::SAMPLE => request.set(
                    Flags::SAMPLE,
                    offset_of!(Operands, sample),
                    &next(false)?[..1],
                ),
                ImageOperands::MIN_LOD => request.set(
                    Flags::MIN_LOD,
                    offset_of!(Operands, min_lod),
                    &next(true)?[..1],
                ),
                ImageOperands::MAKE_TEXEL_AVAILABLE | ImageOperands::MAKE_TEXEL_VISIBLE => {
                    let _scope = next(false)?;
                }
                // The rest concern caches, or a signedness that the view's format already has.
                _ => {}
            }
        }
        Ok(())
    }

    fn read_request(&mut self, instruction: Instruction, access: Access) -> Result<Request<'a>> {
        let bound = self.image_operand(instruction)?;
        let mut request = self.request(instruction, bound, access)?;
        if self.watch().faults {
            // The `check` pass sees only reads that are calls.
            request.bound.image.is_storage = false;
        }
        if access.action == Action::Gather && !access.compares {
            request.operation.component = (self.constant(instruction.word(2)?)? & 3) as u8;
        }
        let has_third_operand = access.compares || access.action == Action::Gather;
        self.add_image_operands(
            &mut request,
            instruction.words_from(2 + usize::from(has_third_operand)),
        )?;
        Ok(request)
    }

    pub(super) fn read_image(
        &mut self,
        instruction: Instruction,
        access: Access,
    ) -> Result<Parts<'a>> {
        let request = self.read_request(instruction, access)?;
        request.value(&*self.ty(instruction.result_type)?)
    }

    pub(super) fn read_sparse_image(
        &mut self,
        instruction: Instruction,
        access: Access,
    ) -> Result<Parts<'a>> {
        let (request, result) = (
            self.read_request(instruction, access)?,
            self.ty(instruction.result_type)?,
        );
        let members = result.child(0).zip(result.child(1));
        let ((code, _), (texel, _)) = members.or_malformed("a code and a texel are expected")?;
        let code = request.residency()?.convert_unsigned(code.scalar()?.ir());
        Ok([vec![code], request.value(texel)?].concat())
    }

    pub(super) fn texels_are_resident(&mut self, instruction: Instruction) -> Result<Parts<'a>> {
        Ok(vec![self.index(instruction.word(0)?)?.equals(0)])
    }

    pub(super) fn write_image(&mut self, instruction: Instruction) -> Result<()> {
        let bound = self.image_operand(instruction)?;
        let mut request = self.request(instruction, bound, plain(Action::Write))?;
        self.add_image_operands(&mut request, instruction.words_from(3))?;
        let texel = self.operand(instruction, 2)?;
        let scalar = texel.ty.scalar()?;
        let mut words: Parts = texel
            .parts
            .iter()
            .flat_map(|&part| scalar.widen(part).to_words())
            .collect();
        words.resize(4, self.emit.word(0));
        request.set(Flags::empty(), offset_of!(Operands, texel), &words);
        self.interface.writes_memory = true;
        self.unless_helper(|| request.call(&[]));
        Ok(())
    }

    pub(super) fn sampled_image(&mut self, instruction: Instruction) -> Result<Parts<'a>> {
        match self.image_operand(instruction)? {
            bound if bound.image.is_buffer() => Ok(bound.without_sampler()),
            _ => self.construct(instruction),
        }
    }

    pub(super) fn texel_pointer(&mut self, instruction: Instruction) -> Result<()> {
        let (pointer, instruction) = self.base_pointer(instruction)?;
        let parts = self.read(&pointer.pointee, &pointer.target)?;
        let bound = BoundImage::new(&pointer.pointee, &parts)?;
        let mut request = self.request(instruction, bound, plain(Action::Address))?;
        let sample = self.index(instruction.word(2)?)?;
        if sample.as_constant() != Some(0) {
            request.set(Flags::SAMPLE, offset_of!(Operands, sample), &[sample]);
        }
        let (_, pointee) = self.pointee(&*self.ty(instruction.result_type)?)?;
        let address = request.texel(Scalar::ADDRESS, 1)[0];
        let address = self.tag(Origin::Texel, instruction.word(0)?, &[address]);
        let bytes = match (&pointee.kind, bound.image.format) {
            (Kind::Scalar(scalar), _) => scalar.bytes(),
            (_, ImageFormat::R64i | ImageFormat::R64ui) => 8,
            _ => 4,
        };
        let limit = address.equals(0).select(0, bytes);
        self.define_pointer(
            instruction,
            pointee,
            Target::Memory(Memory::new(address, Some(limit))),
        )
    }

    pub(super) fn query_size(&mut self, instruction: Instruction) -> Result<Parts<'a>> {
        let bound = self.image_operand(instruction)?;
        let mut request = Request::new(bound, Action::QuerySize);
        if instruction.op == Op::ImageQuerySizeLod {
            request.set(
                Flags::LOD,
                offset_of!(Operands, lod),
                &[self.index(instruction.word(1)?)?],
            );
        }
        let is_first_level = request
            .operands
            .iter()
            .all(|(_, level)| level.as_constant() == Some(0));
        let is_flat = bound.image.dimensionality == Dim::Dim2D && !bound.image.arrayed;
        if is_first_level && is_flat && !self.watch().faults {
            return self.narrowed(instruction, plain_texels::size(bound.view));
        }
        let size = request.call(&[ir::Type::I32; 4]);
        let mut parts = size[..bound.extent_count()].to_vec();
        if bound.image.arrayed {
            parts.push(if bound.is_cube() {
                size[3] / CUBE_FACES
            } else {
                size[3]
            });
        }
        self.narrowed(instruction, parts)
    }

    pub(super) fn query_count(&mut self, instruction: Instruction) -> Result<Parts<'a>> {
        let request = Request::new(self.image_operand(instruction)?, Action::QueryCounts);
        let counts = request.call(&[ir::Type::I32; 2]);
        self.narrowed(
            instruction,
            vec![counts[usize::from(instruction.op == Op::ImageQuerySamples)]],
        )
    }
}
