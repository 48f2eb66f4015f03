//! Sampling. Every result is a weighted sum of [`tap`]s, which are squares of 2x2 texels.
//!
//! A [`walk`] finds the taps: one for each level, slice and anisotropic step, with [`place`] for
//! faces, layers and the level of detail. The format's [`filter`] loads the texels and adds them up.
//! In general those are two kernels with a [`plan`] between them, and taps that are compressed or at
//! an [`edge`] are settled before the second. The commonest samples take one [`express`] kernel,
//! which is shorter still in the [`interior`] of a view of one level.
//!
//! Which filter runs depends on the view, the sampler and the instruction, never on the operands.
//! Those choose only among ways to load, which change no bit. So a lane's result does not depend on
//! which quads share its batch.

mod axis;
mod border;
mod compare;
mod cube;
mod edge;
mod express;
mod filter;
mod gather;
mod interior;
mod place;
mod plan;
mod tap;
mod walk;

use crate::{
    Sampler, Texels, View,
    memory::lanes_of,
    plane::Plane,
    sampler::{Class, Route},
    view::Shape,
};
use filter::{Blender, Pass};
use lanes::{
    Cpu, Word,
    image::{Action, Flags, Operands, Operation},
};
use plan::{Plan, Planner};
use std::mem::MaybeUninit;

/// The widest view that can be sampled. Only a texel buffer is wider.
const MAX_SIZE: u32 = 1 << 14;

/// Texel coordinates and levels have this many fractional bits.
const FRACTION_BITS: u32 = 8;
const FRACTION_ONE: i32 = 1 << FRACTION_BITS;

/// What kernels share of an instruction.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    view: &'a View,
    sampler: &'a Sampler,
    blender: &'a Blender,
    operation: Operation,
    /// The lanes whose results matter, of which there is at least one.
    mask: u16,
    reference: Option<&'a Word>,
}

impl<'a> Request<'a> {
    #[inline(always)]
    fn new(
        view: &'a View,
        sampler: &'a Sampler,
        operation: Operation,
        mask: u16,
        reference: &'a Word,
    ) -> Self {
        let compares = operation.flags.contains(Flags::COMPARE);
        Self {
            view,
            sampler,
            blender: &view.sampling.blenders[sampler.class as usize][usize::from(compares)],
            operation,
            mask,
            reference: compares.then_some(reference),
        }
    }

    /// Whether a texel beyond an edge is on the next face of a cube.
    #[inline(always)]
    fn is_seamless(&self) -> bool {
        self.view.shape == Shape::Cube && self.sampler.info.seamless
    }
}

/// Carries out an instruction. The view's memory must be alive, and the mask not empty.
pub type Entry = unsafe fn(&View, &Sampler, Operation, u16, &mut Operands);

pub struct Kernels {
    /// For each route of sampler, without and with a comparison.
    entries: [[Entry; 2]; Route::ALL.len()],
    /// For the other actions.
    fallback: Entry,
    /// Without and with anisotropy.
    planners: [Planner; 2],
    /// For each class of sampler, without and with a comparison.
    blenders: [[Blender; 2]; Class::ALL.len()],
    settle: edge::Kernel,
    probe: edge::Kernel,
    gather: gather::Kernel,
    query: place::Query,
}

impl Kernels {
    /// `conversion` takes the samples of a view that has one.
    pub fn new(cpu: Cpu, plane: &Plane, shape: Shape, conversion: Option<Entry>) -> Self {
        let has_texels = (1..=MAX_SIZE).contains(&plane.size(0));
        let fallback: Entry = match has_texels {
            true => planned,
            false => |_, _, _, _, operands| operands.texel = [Word::ZERO; 4],
        };
        let filters = Class::ALL.map(|class| filter::choose(cpu, plane.format, class));
        let is_plain =
            has_texels && shape == Shape::Flat && plane.blocks.is_none() && plane.min_lod == 0;
        let entry = |route: Route, compares: bool| {
            let express = |class: Class| {
                let chosen = &filters[class as usize][usize::from(compares)];
                let suits = is_plain && chosen.blender.blends == (class == Class::Average);
                if suits { chosen.express } else { [None; 3] }
            };
            let levels = usize::from(plane.level_count > 1);
            let express = match route {
                Route::Point => express(Class::Point)[levels],
                Route::Linear => express(Class::Average)[levels],
                Route::Anisotropic => express(Class::Average)[2].filter(|_| levels == 1),
                Route::Other => None,
            };
            conversion.or(express).unwrap_or(fallback)
        };
        Self {
            entries: Route::ALL.map(|route| [entry(route, false), entry(route, true)]),
            fallback,
            planners: plan::planners(cpu, shape),
            blenders: filters.map(|pair| pair.map(|chosen| chosen.blender)),
            settle: edge::kernel(cpu),
            probe: edge::prober(cpu),
            gather: match plane.first_readable_level() {
                0 => gather::kernel(cpu, plane.format),
                _ => |_, _, four| *four = [Word::ZERO; 4],
            },
            query: place::query(cpu),
        }
    }
}

/// Samples, gathers, or queries the level of detail.
///
/// # Safety
/// As for an [`Entry`].
#[inline(always)]
pub unsafe fn execute(
    view: &View,
    sampler: &Sampler,
    operation: Operation,
    mask: u16,
    operands: &mut Operands,
) {
    let (kernels, compares) = (&view.sampling, operation.flags.contains(Flags::COMPARE));
    let entry = match operation.action {
        Action::Sample => kernels.entries[sampler.route as usize][usize::from(compares)],
        _ => kernels.fallback,
    };
    // SAFETY: the caller vouches for the arguments.
    unsafe { entry(view, sampler, operation, mask, operands) };
}

/// Gives the residency code of a sample or a gather.
///
/// # Safety
/// As for an [`Entry`].
pub unsafe fn probe(
    view: &View,
    sampler: &Sampler,
    operation: Operation,
    mask: u16,
    operands: &mut Operands,
) {
    // SAFETY: the caller vouches for the arguments.
    unsafe { (view.sampling.fallback)(view, sampler, operation, mask, operands) };
}

/// The [`Entry`] for any instruction on a view that has texels.
#[inline(never)]
unsafe fn planned(
    view: &View,
    sampler: &Sampler,
    operation: Operation,
    mask: u16,
    operands: &mut Operands,
) {
    let (kernels, request) = (
        &view.sampling,
        Request::new(view, sampler, operation, mask, &operands.reference),
    );
    if operation.action == Action::QueryLod {
        return [operands.texel[0], operands.texel[1]] = (kernels.query)(&request, operands);
    }
    let anisotropic = sampler.anisotropic
        && operation.action == Action::Sample
        && !operation.flags.contains(Flags::LOD);
    let mut storage = [const { MaybeUninit::uninit() }; _];
    let mut plan = Plan::new(&mut storage);
    if !kernels.planners[usize::from(anisotropic)](&request, operands, &mut plan) {
        // SAFETY: the caller vouches for the view.
        return unsafe { plan_in_halves(view, sampler, operation, mask, operands) };
    }
    let texels = &mut operands.texel;
    // SAFETY: the caller vouches for the view, and the plan is for it.
    unsafe {
        if operation.asks_for_residency() {
            return (kernels.probe)(&request, &mut plan, texels);
        } else if operation.action == Action::Gather {
            return (kernels.gather)(&request, &mut plan.taps()[0], texels);
        } else if plan.is_settled {
            (request.blender.kernel)(&request, plan.taps(), Pass::ONLY, texels);
        } else {
            (kernels.settle)(&request, &mut plan, texels);
        }
    }
    view.swizzle.apply(texels);
}

/// For lanes that lie in so many levels that no plan holds their taps. One lane's always fit.
#[cold]
unsafe fn plan_in_halves(
    view: &View,
    sampler: &Sampler,
    operation: Operation,
    mask: u16,
    operands: &mut Operands,
) {
    let first = lanes_of(mask).take(mask.count_ones() as usize / 2);
    let first = first.map(|lane| 1 << lane).sum::<u16>();
    // SAFETY: the caller vouches for the view, and each half has a lane.
    let results: Texels = unsafe {
        planned(view, sampler, operation, first, operands);
        let results = operands.texel;
        planned(view, sampler, operation, mask & !first, operands);
        results
    };
    for (texel, result) in operands.texel.iter_mut().zip(&results) {
        lanes_of(first).for_each(|lane| texel.0[lane] = result.0[lane]);
    }
}
