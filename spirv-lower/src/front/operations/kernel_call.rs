//! A call to the sampling kernels: an image, an operation and its operands.

use super::plain_texels;
use crate::{
    error::{Error, OrMalformed, Result},
    front::{
        term::Term,
        types::{Image, Kind, Scalar, Type},
        values::Parts,
    },
    ir,
};
use lanes::{
    Word,
    image::{Action, Flags, Operands, Operation},
};
use rspirv::spirv::Dim;
use std::mem::offset_of;

#[derive(Clone, Copy)]
pub struct BoundImage<'a> {
    pub image: Image,
    pub view: Term<'a>,
    /// Null if it has none. For a texel buffer, the second half of its descriptor.
    sampler: Term<'a>,
}

impl<'a> BoundImage<'a> {
    pub fn new(ty: &Type, parts: &[Term<'a>]) -> Result<Self> {
        match (&ty.kind, parts) {
            (&Kind::Image(image), &[view]) => Ok(Self {
                image,
                view,
                sampler: view.like(0),
            }),
            (&(Kind::Image(image) | Kind::SampledImage(image)), &[view, sampler]) => Ok(Self {
                image,
                view,
                sampler,
            }),
            _ => Err(Error::malformed("an image is expected")),
        }
    }

    pub fn without_sampler(self) -> Parts<'a> {
        match self.image.is_buffer() {
            true => vec![self.view, self.sampler],
            false => vec![self.view],
        }
    }

    /// The number of a layer's dimensions.
    pub fn extent_count(&self) -> usize {
        match self.image.dimensionality {
            Dim::Dim1D | Dim::DimBuffer => 1,
            Dim::Dim3D => 3,
            _ => 2,
        }
    }

    pub fn is_cube(&self) -> bool {
        self.image.dimensionality == Dim::DimCube
    }
}

/// A kernel call under construction.
#[derive(Clone)]
pub struct Request<'a> {
    pub bound: BoundImage<'a>,
    pub operation: Operation,
    pub operands: Vec<(usize, Term<'a>)>,
    /// The four offsets of `ConstOffsets`.
    pub gather_offsets: Option<Parts<'a>>,
}

impl<'a> Request<'a> {
    pub fn new(bound: BoundImage<'a>, action: Action) -> Self {
        let operation = Operation {
            action,
            flags: Flags::empty(),
            dimensions: 0,
            component: 0,
        };
        Self {
            bound,
            operation,
            operands: Vec::new(),
            gather_offsets: None,
        }
    }

    /// Whether coordinates are floats.
    pub fn is_filtered(&self) -> bool {
        matches!(
            self.operation.action,
            Action::Sample | Action::Gather | Action::QueryLod
        )
    }

    /// Fills consecutive words, from the field of [`Operands`] that is at byte `field`.
    pub fn set(&mut self, flag: Flags, field: usize, terms: &[Term<'a>]) {
        self.operation.flags |= flag;
        self.operands
            .extend((field / size_of::<Word>()..).zip(terms.iter().copied()));
    }

    /// Fills a field that has a word for each coordinate.
    pub fn set_vector(&mut self, flag: Flags, field: usize, terms: &[Term<'a>]) -> Result<()> {
        let terms = terms.get(..self.operation.dimensions.into());
        self.set(
            flag,
            field,
            terms.or_malformed("an image operand has too few components")?,
        );
        Ok(())
    }

    /// Applies a texel offset. Integer coordinates, which are the first operands, simply absorb it.
    pub fn displace(&mut self, offset: &[Term<'a>]) -> Result<()> {
        if self.is_filtered() {
            return self.set_vector(Flags::OFFSET, offset_of!(Operands, offset), offset);
        }
        let coordinates = self
            .operands
            .iter_mut()
            .take(self.operation.dimensions.into());
        for ((_, coordinate), &texels) in coordinates.zip(offset) {
            *coordinate = *coordinate + texels;
        }
        Ok(())
    }

    pub fn call(&self, results: &[ir::Type]) -> Parts<'a> {
        let BoundImage { view, sampler, .. } = self.bound;
        let sampler = if self.is_filtered() || self.bound.image.is_buffer() {
            sampler
        } else {
            sampler.like(0)
        };
        view.emitter()
            .image(self.operation, [view, sampler], &self.operands, results)
    }

    /// A gather for each of four offsets, if it has them. Each counts only for the texel at the origin of its footprint.
    fn gathers(&self) -> Option<Result<Vec<Self>>> {
        let displaced = |offset: &[Term<'a>]| {
            let mut request = self.clone();
            request.displace(offset).map(|()| request)
        };
        Some(
            self.gather_offsets
                .as_ref()?
                .chunks(2)
                .take(4)
                .map(displaced)
                .collect(),
        )
    }

    /// What it reads, as a `ty`.
    pub fn value(&self, ty: &Type) -> Result<Parts<'a>> {
        let (scalar, count) = (ty.scalar()?, ty.part_count.min(4) as usize);
        Ok(match self.gathers().transpose()? {
            // A gather gives the origin last.
            Some(gathers) => gathers
                .iter()
                .map(|gather| gather.texel(scalar, 4)[3])
                .collect(),
            None => (self.plain_texel(scalar, count)).unwrap_or_else(|| self.texel(scalar, count)),
        })
    }

    pub fn residency(&self) -> Result<Term<'a>> {
        let (requests, component) = match self.gathers().transpose()? {
            Some(gathers) => (gathers, Operation::ORIGIN_RESIDENCY),
            None => (vec![self.clone()], Operation::RESIDENCY),
        };
        let ask = |codes: Term<'a>, mut request: Self| {
            request.operation.component = component;
            codes | request.call(&[ir::Type::I32])[0]
        };
        Ok(requests
            .into_iter()
            .fold(self.bound.view.emitter().word(0), ask))
    }

    /// [`Self::texel`], for a read that may need no call.
    fn plain_texel(&self, scalar: Scalar, count: usize) -> Option<Parts<'a>> {
        let (image, ty) = (self.bound.image, scalar.ir());
        let is_simple =
            image.is_storage && image.dimensionality == Dim::Dim2D && scalar.bits() == 32;
        let (&[(_, x), (_, y)], true) = (&self.operands[..], is_simple && !self.is_filtered())
        else {
            return None;
        };
        let format = plain_texels::plain_format(image.format, ty)?;
        let texel = plain_texels::read(self.bound.view, [x, y], (format, ty), || {
            self.texel(scalar, 4)
        });
        Some(texel[..count].to_vec())
    }

    /// The first `count` components of the texel. A 64-bit one takes two words.
    pub fn texel(&self, scalar: Scalar, count: usize) -> Parts<'a> {
        if scalar.bits() < 64 {
            return self
                .call(&vec![scalar.ir(); count])
                .into_iter()
                .map(|part| scalar.narrow(part))
                .collect();
        }
        let words = self.call(&[ir::Type::I32; 4]);
        let red = Term::from_words(scalar.ir(), |half| words[half as usize]);
        // Alpha is 1, except from a null descriptor.
        let alpha = words[3].convert_signed(scalar.ir());
        [red, red.like(0), red.like(0), alpha][..count].to_vec()
    }
}
