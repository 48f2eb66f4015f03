//! What shaders know of a partly resident image: which of its sparse blocks have memory.
//!
//! Its texels lie as in any image, and hold zeros where there is none, so reads take the usual
//! kernels. Only writes, atomics and the instructions that ask for a residency code come here.

use crate::{
    Sampler, View,
    access::Access,
    memory::lanes_of,
    plane::{Level, Plane, Position},
    sample,
};
use lanes::{
    Cpu, Word,
    image::{Action, Operands, Operation},
    kernel,
    vector::*,
};
use std::{
    array::from_fn,
    iter,
    ops::Range,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU8, Ordering, fence},
    },
};

/// A state for each block, which is a set of this type's constants.
pub struct Residency {
    /// The columns, rows and slices of a block, in the format's own blocks.
    pub shape: [u32; 3],
    /// For each level of the image.
    pub grids: Vec<Grid>,
    pub states: Box<[AtomicU8]>,
    /// Whether any state may have a mark.
    pub has_marks: AtomicBool,
}

/// Where a level's states are. With steps of zero, one state stands for all of it.
#[derive(Clone, Copy)]
pub struct Grid {
    pub first: u32,
    /// To the next block across, down, and in the next layer or slices.
    pub steps: [u32; 3],
}

impl Residency {
    pub const BOUND: u8 = 1;
    /// The mark of a block that has been written.
    pub const WRITTEN: u8 = 2;
    /// The mark of a block whose address an atomic has taken. Its write follows at no known time.
    pub const EXPOSED: u8 = 4;

    pub fn mark(&self, index: usize, mark: u8) {
        let state = &self.states[index];
        if state.load(Ordering::SeqCst) & mark != mark {
            state.fetch_or(mark, Ordering::SeqCst);
            self.has_marks.store(true, Ordering::SeqCst);
        }
    }
}

/// A surface's part of a [`Residency`].
pub struct BoundBlocks {
    pub residency: Arc<Residency>,
    pub grid: Grid,
    pub first_layer: u32,
}

impl BoundBlocks {
    fn is_bound(&self, [x, y, z]: [u32; 3]) -> bool {
        let (Residency { shape, states, .. }, at) =
            (&*self.residency, [x, y, z + self.first_layer]);
        let step = |axis: usize| at[axis] / shape[axis] * self.grid.steps[axis];
        let state = states.get((self.grid.first + step(0) + step(1) + step(2)) as usize);
        state.is_some_and(|state| state.load(Ordering::Relaxed) & Residency::BOUND != 0)
    }

    /// The parts of an area that have memory, or those that have none. All are in the format's blocks.
    pub fn boxes(
        &self,
        area: [Range<u32>; 3],
        are_bound: bool,
    ) -> impl Iterator<Item = [Range<u32>; 3]> {
        let cut = move |axis: usize| {
            let (side, mut rest) = (self.residency.shape[axis], area[axis].clone());
            let shift = [0, 0, self.first_layer][axis];
            iter::from_fn(move || {
                let end = rest
                    .end
                    .min((rest.start + shift + 1).next_multiple_of(side) - shift);
                Some(std::mem::replace(&mut rest.start, end)..end).filter(|part| !part.is_empty())
            })
        };
        let (columns, rows) = (cut(0), cut(1));
        let bands = cut(2).flat_map(move |z| rows.clone().map(move |y| (y, z.clone())));
        bands.flat_map(move |(y, z)| {
            let (mut cells, [row, layer]) = (columns.clone(), [y.start, z.start]);
            let is_wanted = move |x: &Range<u32>| self.is_bound([x.start, row, layer]) == are_bound;
            iter::from_fn(move || {
                let first = cells.find(is_wanted)?;
                let end = cells
                    .by_ref()
                    .take_while(is_wanted)
                    .last()
                    .map_or(first.end, |x| x.end);
                Some([first.start..end, y.clone(), z.clone()])
            })
        })
    }
}

/// A view's part of a [`Residency`].
pub(crate) struct ResidentView {
    residency: Arc<Residency>,
    first_level: usize,
    first_layer: u32,
    /// Of a block's sides, in the view's texels.
    reciprocals: [f32; 3],
    indices: fn(&Self, &Grid, &Position) -> Word,
    /// The kernels of an ordinary view.
    write: Access,
    address: Access,
}

impl View {
    /// Makes it a view of a partly resident image, from this level and this layer or slice.
    pub fn partly_resident(
        mut self,
        cpu: Cpu,
        residency: Arc<Residency>,
        level: u32,
        layer: u32,
    ) -> Self {
        let [width, height] = self.plane.format.block_extent;
        self.resident = Some(Box::new(ResidentView {
            reciprocals: from_fn(|axis| {
                1.0 / (residency.shape[axis] * [width, height, 1][axis]) as f32
            }),
            residency,
            first_level: level as usize,
            first_layer: layer,
            indices: kernel!(cpu, |simd,
                                   view: &ResidentView,
                                   grid: &Grid,
                                   at: &Position|
             -> Word {
                let mut index = U32::splat(simd, grid.first);
                for (axis, start) in [0, 0, view.first_layer].into_iter().enumerate() {
                    // A texel's centre is far enough from a block's edge for any rounding.
                    let centre = (at[axis].i32(simd) + start as i32).to_float::<F32<_>>() + 0.5;
                    let block = (centre * view.reciprocals[axis]).to_integer();
                    index += block.bitcast::<U32<_>>() * grid.steps[axis];
                }
                index.into()
            }),
            write: self.access.write,
            address: self.access.address,
        }));
        (self.access.write, self.access.address) = (write, address);
        self
    }

    /// The lanes of `mask` whose texels have no memory. The blocks of the others get `mark`.
    #[inline(never)]
    pub(crate) fn missing(&self, level: &Level, at: &Position, mask: u16, mark: u8) -> u16 {
        (self.resident.as_ref()).map_or(0, |view| view.missing(&self.plane, level, at, mask, mark))
    }
}

impl ResidentView {
    fn missing(&self, plane: &Plane, level: &Level, at: &Position, mask: u16, mark: u8) -> u16 {
        let Residency { grids, states, .. } = &*self.residency;
        let Some(grid) = grids.get(self.first_level + plane.number_of(level)) else {
            return mask;
        };
        let (indices, mut missing) = ((self.indices)(self, grid, at), 0);
        for lane in lanes_of(mask) {
            let index = indices.0[lane] as usize;
            let state = states
                .get(index)
                .map_or(0, |state| state.load(Ordering::Relaxed));
            match state & Residency::BOUND {
                0 => missing |= 1 << lane,
                _ => self.residency.mark(index, mark),
            }
        }
        missing
    }
}

unsafe fn write(view: &View, operation: Operation, mask: u16, operands: &mut Operands) {
    let Some(resident) = &view.resident else {
        return;
    };
    let mask = mask & !(view.access.missing)(view, operation, mask, operands, 0);
    // SAFETY: the caller of an `Access` vouches for the view.
    unsafe { (resident.write)(view, operation, mask, operands) };
    // Whoever takes a mark away must see the texels that were written before it was found set.
    fence(Ordering::SeqCst);
    (view.access.missing)(view, operation, mask, operands, Residency::WRITTEN);
}

unsafe fn address(view: &View, operation: Operation, mask: u16, operands: &mut Operands) {
    let Some(resident) = &view.resident else {
        return;
    };
    let missing = (view.access.missing)(view, operation, mask, operands, Residency::EXPOSED);
    // SAFETY: the caller of an `Access` vouches for the view.
    unsafe { (resident.address)(view, operation, mask, operands) };
    for lane in lanes_of(missing) {
        (operands.texel[0].0[lane], operands.texel[1].0[lane]) = (0, 0);
    }
}

/// The residency code of each lane.
pub(crate) fn codes(missing: u16) -> Word {
    Word(from_fn(|lane| u32::from(missing >> lane & 1)))
}

/// Carries out an operation that [asks for residency](Operation::asks_for_residency).
///
/// # Safety
/// As for [`crate::execute()`].
#[inline(never)]
pub(crate) unsafe fn execute(
    view: &View,
    sampler: *const u8,
    operation: Operation,
    mask: u16,
    operands: &mut Operands,
) {
    operands.texel = [Word::ZERO; 4];
    if view.resident.is_none() || mask == 0 {
        return;
    }
    match operation.action {
        Action::Read => {
            operands.texel[0] = codes((view.access.missing)(view, operation, mask, operands, 0))
        }
        // SAFETY: the caller vouches for the sampler and the view.
        Action::Sample | Action::Gather => unsafe {
            if let Some(sampler) = sampler.cast::<Sampler>().as_ref() {
                sample::probe(view, sampler, operation, mask, operands);
            }
        },
        _ => {}
    }
}
