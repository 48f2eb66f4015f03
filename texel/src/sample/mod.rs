//! Sampling, in two stages that meet at a [`Placement`].
//!
//! [`place`] turns operands into coordinates on a layer, a level and a choice of filter. [`filter`]
//! then reads and blends the texels there. [`general`] can filter anything, and [`flat`] is for the
//! commonest 2D views: [`rgba8`] and [`unpacked`] colours, and [`shadow`] comparisons.
//!
//! Which filter runs depends on the view, the sampler and the instruction, never on the operands.
//! A filter may skip work that no lane needs, but only work that would change no bit. So a lane's
//! result does not depend on which quads share its batch.

mod axis;
mod blend;
mod cube;
mod flat;
mod general;
mod place;
mod rgba8;
mod shadow;
mod unpacked;

use crate::{Format, Numeric, Sampler, Texels, View, sampler::Class, view::Shape};
use lanes::{
    Cpu, Word,
    image::{Action, Flags, Operands, Operation},
};

/// The widest view that can be sampled. Only a texel buffer is wider.
pub const MAX_SIZE: u32 = 1 << 14;

/// Texel coordinates and levels have this many fractional bits.
const FRACTION_BITS: u32 = 8;
const FRACTION_ONE: i32 = 1 << FRACTION_BITS;

/// Where 16 samples are taken.
#[derive(Clone)]
pub struct Placement {
    /// Normalized, unless the sampler says otherwise. For a cube, on the face.
    pub coordinates: [Word; 3],
    /// A layer that the view has. For a cube, that of the face.
    pub layer: Word,
    /// A level that the view has, in fixed point. The fraction is the weight of the next.
    pub level: Word,
    /// The lanes that filter linearly within a level.
    pub linear: u16,
}

/// The rest of what a filter needs.
pub struct Request<'a> {
    pub view: &'a View,
    pub sampler: &'a Sampler,
    /// The lanes whose results matter.
    pub mask: u16,
    pub offsets: Option<&'a [Word; 3]>,
    pub reference: Option<&'a Word>,
}

pub struct Kernels {
    /// For each class of sampler, without and with a comparison.
    specialized: [[Option<flat::Kernels>; 2]; Class::ALL.len()],
    place: place::Kernels,
    general: general::Kernels,
    blend: blend::Kernels,
}

impl Kernels {
    /// `format` is absent where texels need a Y'CbCr conversion.
    pub fn new(cpu: Cpu, shape: Shape, format: Option<&Format>) -> Self {
        let flat = format.filter(|_| shape == Shape::Flat);
        let unpacked = flat.and_then(|format| unpacked::blend(cpu, format));
        let color = flat
            .and_then(|format| rgba8::blend(cpu, format))
            .or(unpacked);
        // A texel that is not blended must equal a fetched one, and `rgba8` rounds sRGB to 16 bits.
        let is_srgb = format.is_some_and(|format| format.numeric == Numeric::Srgb);
        let depth = flat.and_then(|format| shadow::blend(cpu, format));
        let blends = Class::ALL.map(|class| match class {
            Class::Point if is_srgb => [unpacked, depth],
            Class::Point | Class::Average => [color, depth],
            Class::AverageWithBorder => [None, depth],
            Class::Minimum | Class::Maximum => [None, None],
        });
        Self {
            specialized: blends.map(|pair| pair.map(|blend| Some(flat::Kernels::new(cpu, blend?)))),
            place: place::Kernels::new(cpu, shape),
            general: general::Kernels::new(cpu),
            blend: blend::Kernels::new(cpu),
        }
    }
}

/// Samples, gathers, or queries the level of detail.
///
/// # Safety
/// The view's memory is alive, and the view is not empty.
#[inline]
pub unsafe fn execute(
    view: &View,
    sampler: &Sampler,
    operation: Operation,
    mask: u16,
    operands: &mut Operands,
) {
    let kernels = &view.sampling.place;
    let has = |flag| operation.flags.contains(flag);
    let request = Request {
        view,
        sampler,
        mask,
        offsets: has(Flags::OFFSET).then_some(&operands.offset),
        reference: has(Flags::COMPARE).then_some(&operands.reference),
    };
    // SAFETY: the caller vouches for the view, and placements are within it.
    unsafe {
        if operation.action == Action::Sample && !sampler.anisotropic {
            let placement = (kernels.isotropic)(view, sampler, operation, operands);
            filter(&request, &placement, &mut operands.texel);
            return view.swizzle.apply(&mut operands.texel);
        }
        let (placement, detail) = (kernels.general)(view, sampler, operation, operands);
        let texels = &mut operands.texel;
        match operation.action {
            Action::Sample => {
                filter_along(&request, &placement, &detail, texels);
                view.swizzle.apply(texels);
            }
            Action::Gather => general::gather(&request, &placement, operation.component, texels),
            _ => (texels[0], texels[1]) = (detail.level, detail.lod),
        }
    }
}

/// # Safety
/// The view's memory is alive, the view is not empty, and the placement is within it.
#[inline]
pub unsafe fn filter(request: &Request, placement: &Placement, texels: &mut Texels) {
    let specialized = &request.view.sampling.specialized[request.sampler.class as usize];
    // SAFETY: the caller vouches for the view and the placement.
    unsafe {
        match &specialized[usize::from(request.reference.is_some())] {
            Some(kernels) => kernels.filter(request, placement, texels),
            None => match &request.view.ycbcr {
                Some(ycbcr) => ycbcr.filter(request.sampler, request.mask, placement, texels),
                None => general::filter(request, placement, texels),
            },
        }
    }
}

/// Anisotropic filtering: the mean of taps along the longer axis of each pixel's footprint.
unsafe fn filter_along(
    request: &Request,
    center: &Placement,
    detail: &place::Detail,
    mean: &mut Texels,
) {
    let kernels = &request.view.sampling;
    let mut placement = center.clone();
    let (mut texels, mut weight) = ([Word::ZERO; 4], Word::ZERO);
    for tap in 0.. {
        let lanes = (kernels.place.tap)(center, detail, tap, &mut placement, &mut weight);
        let mask = request.mask & lanes;
        if mask == 0 {
            break;
        }
        let result = if tap == 0 { &mut *mean } else { &mut texels };
        // SAFETY: only the coordinates differ from the caller's, and filters accept any.
        unsafe { filter(&Request { mask, ..*request }, &placement, result) };
        if tap > 0 {
            (kernels.blend.combine)(Class::Average, mean, &texels, &weight);
        }
    }
}
