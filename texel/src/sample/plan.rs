//! A list of taps, made by a kernel that knows nothing of formats. It serves any instruction.

use super::{
    Request,
    border::Border,
    place::{Placer, Scope},
    tap::{Source, Tap},
    walk::{Sink, walk},
};
use crate::{sampler::MAX_ANISOTROPY, view::Shape};
use lanes::{Cpu, image::Operands, kernel, vector::*};
use std::mem::MaybeUninit;

/// Enough for full anisotropy in three levels.
const MAX_TAPS: usize = 3 * MAX_ANISOTROPY as usize;

pub struct Plan<'a> {
    storage: &'a mut [MaybeUninit<Tap>; MAX_TAPS],
    count: usize,
    /// Whether the filter can take the taps as they are, and the border has no weight.
    pub is_settled: bool,
    border: Border,
}

impl<'a> Plan<'a> {
    #[inline(always)]
    pub fn new(storage: &'a mut [MaybeUninit<Tap>; MAX_TAPS]) -> Self {
        Self {
            storage,
            count: 0,
            is_settled: true,
            border: Border::default(),
        }
    }

    #[inline(always)]
    pub fn taps(&mut self) -> &mut [Tap] {
        self.parts().0
    }

    #[inline(always)]
    pub fn parts(&mut self) -> (&mut [Tap], &mut Border) {
        // SAFETY: that many taps have been written.
        let taps = unsafe { self.storage[..self.count].assume_init_mut() };
        (taps, &mut self.border)
    }
}

impl<S: Simd> Sink<S> for Plan<'_> {
    #[inline(always)]
    fn take(&mut self, _: S, tap: Tap) -> Option<()> {
        if let Source::Unsettled(_) = tap.source {
            self.is_settled = false;
        }
        self.storage.get_mut(self.count)?.write(tap);
        self.count += 1;
        Some(())
    }

    #[inline(always)]
    fn border(&mut self) -> &mut Border {
        self.is_settled = false;
        &mut self.border
    }
}

/// Fills a plan with at least one tap, unless there are too many.
pub type Planner = fn(&Request, &Operands, &mut Plan) -> bool;

fn planner<const FLAT: bool, const ANISOTROPIC: bool>(cpu: Cpu) -> Planner {
    kernel!(cpu, |simd,
                  request: &Request,
                  operands: &Operands,
                  plan: &mut Plan|
     -> bool {
        let mut scope = Scope::of(request);
        if FLAT {
            scope.shape = Shape::Flat;
        }
        walk::<_, FLAT, ANISOTROPIC>(&Placer::new(simd, scope, request, operands), plan).is_some()
    })
}

/// Without and with anisotropy.
pub fn planners(cpu: Cpu, shape: Shape) -> [Planner; 2] {
    match shape {
        Shape::Flat => [planner::<true, false>(cpu), planner::<true, true>(cpu)],
        _ => [planner::<false, false>(cpu), planner::<false, true>(cpu)],
    }
}
