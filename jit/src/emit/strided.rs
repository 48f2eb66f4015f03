//! Accesses whose lanes lie at a constant stride: one check, then plain vector moves.
//!
//! If any lane is out of bounds, or is inactive and must not be touched, the whole access takes a
//! cold path through the general kernel.

use super::{
    Emitter,
    memory::Check,
    values::{Place, UNALIGNED, Vectors, scalar_type, vector_type},
};
use cranelift_codegen::ir::{self as clif, InstBuilder, condcodes::IntCC, types};
use lanes::LANES;
use spirv_lower::ir::{ALL_LANES, MemoryOperands, Transfer, Value};

fn run_length(transfer: Transfer) -> u32 {
    LANES as u32 / u32::from(transfer.runs)
}

/// The address of the first lane of each run.
struct Runs {
    transfer: Transfer,
    starts: Vectors,
}

impl Runs {
    fn place(&self, lane: u32) -> Place {
        let length = run_length(self.transfer);
        Place(
            self.starts[(lane / length) as usize],
            lane % length * self.transfer.stride,
        )
    }
}

impl Emitter<'_> {
    pub(super) fn strided_load(
        &mut self,
        load: Value,
        transfer: Transfer,
        wanted: &[usize],
    ) -> Vec<Vectors> {
        let operands = transfer.operands(&self.function[load].operands);
        let check = self.fast_path_check(transfer, operands, !transfer.limited);
        let fast = |this: &mut Self| this.load_runs(load, transfer, wanted).concat();
        let results = self.fast_or_slow(check, fast, |this| {
            this.gather(load, transfer, wanted).concat()
        });
        results.chunks(4).map(Vectors::from).collect()
    }

    pub(super) fn strided_store(&mut self, transfer: Transfer, operands: MemoryOperands) {
        // Where no other thread can notice, inactive lanes are rewritten with what they hold.
        let blends =
            transfer.count == 1 && !self.is_full(operands.mask) && self.is_exclusive(operands.base);
        let active = blends.then(|| self.expand(operands.mask));
        let check = self.fast_path_check(transfer, operands, !blends || !transfer.limited);
        let fast = |this: &mut Self| {
            this.store_runs(transfer, operands, active);
            Vec::new()
        };
        self.fast_or_slow(check, fast, |this| {
            this.scatter(transfer, operands);
            Vec::new()
        });
    }

    /// Each lane's offset, for the kernel.
    pub(super) fn lane_offsets(&mut self, transfer: Transfer, offsets: &[Value]) -> Vectors {
        if transfer.is_general() {
            return self.vectors(offsets[0]);
        }
        let starts: Vectors = offsets
            .iter()
            .map(|&offset| self.vectors(offset)[0])
            .collect();
        let steps = self.lane_constants(|lane| lane % run_length(transfer) * transfer.stride);
        (0..4)
            .map(|quad| {
                self.cursor
                    .ins()
                    .iadd(starts[quad * starts.len() / 4], steps[quad])
            })
            .collect()
    }

    fn fast_path_check(
        &mut self,
        transfer: Transfer,
        operands: MemoryOperands,
        needs_all_lanes: bool,
    ) -> Check {
        let span = (run_length(transfer) - 1) * transfer.stride
            + u32::from(transfer.count * transfer.width);
        let bounds = self.check_bounds(transfer, operands, span);
        if !needs_all_lanes || self.is_full(operands.mask) {
            return bounds;
        }
        let mask = self.scalar(operands.mask);
        let is_full = self
            .cursor
            .ins()
            .icmp_imm_u(IntCC::Equal, mask, ALL_LANES as i64);
        Check::When(match bounds {
            Check::Always => is_full,
            Check::When(fits) => self.cursor.ins().band(fits, is_full),
        })
    }

    /// Emits both paths, and gives the registers of whichever one ran.
    fn fast_or_slow(
        &mut self,
        check: Check,
        fast: impl FnOnce(&mut Self) -> Vec<clif::Value>,
        slow: impl FnOnce(&mut Self) -> Vec<clif::Value>,
    ) -> Vec<clif::Value> {
        let Check::When(is_fast) = check else {
            return fast(self);
        };
        let (fast_block, slow_block) = (self.new_block(&[]), self.new_block(&[]));
        self.cursor
            .ins()
            .brif(is_fast, fast_block, &[], slow_block, &[]);

        self.switch_to(fast_block);
        let results = fast(self);
        let types: Vec<_> = results
            .iter()
            .map(|&result| self.register_type(result))
            .collect();
        let merge = self.new_block(&types);
        self.jump(merge, &results);

        self.switch_to(slow_block);
        self.cursor.func.layout.set_cold(slow_block);
        let results = slow(self);
        self.jump(merge, &results);
        self.switch_to(merge)
    }

    fn runs(&mut self, transfer: Transfer, operands: MemoryOperands) -> Runs {
        let starts = operands
            .offsets
            .iter()
            .map(|&offset| self.uniform_address(operands.base, offset));
        Runs {
            transfer,
            starts: starts.collect(),
        }
    }

    fn load_runs(
        &mut self,
        load: Value,
        transfer: Transfer,
        wanted: &[usize],
    ) -> Vec<Vec<clif::Value>> {
        let instruction = &self.function[load];
        let runs = self.runs(transfer, transfer.operands(&instruction.operands));
        let ty = vector_type(instruction.ty);
        let mut components = vec![Vec::new(); wanted.len()];
        for first in (0..LANES as u32).step_by(4) {
            let place = runs.place(first);
            let rows = (transfer.stride > 0 && transfer.count == 4).then(|| {
                let columns =
                    [0, 1, 2, 3].map(|lane| self.load_unaligned(ty, runs.place(first + lane)));
                self.transpose(columns)
            });
            for (vectors, &index) in components.iter_mut().zip(wanted) {
                vectors.push(match (rows, vectors.last()) {
                    (Some(rows), _) => rows[index],
                    _ if transfer.stride > 0 => self.load_unaligned(ty, place),
                    (_, Some(&same)) if first % run_length(transfer) > 0 => same,
                    _ => {
                        let scalar = self.load_unaligned(
                            scalar_type(instruction.ty),
                            place.plus(4 * index as u32),
                        );
                        self.cursor.ins().splat(ty, scalar)
                    }
                });
            }
        }
        components
    }

    fn store_runs(
        &mut self,
        transfer: Transfer,
        operands: MemoryOperands,
        active: Option<Vectors>,
    ) {
        let runs = self.runs(transfer, operands);
        let components: Vec<_> = operands
            .values
            .iter()
            .map(|&value| self.vectors(value))
            .collect();
        for (quad, first) in (0..LANES as u32).step_by(4).enumerate() {
            if let [x, y, z, w] = components.as_slice() {
                let rows = [x, y, z, w].map(|vectors| self.cast(vectors[quad], types::I32X4));
                for (lane, column) in (first..).zip(self.transpose(rows)) {
                    self.store_unaligned(column, runs.place(lane));
                }
                continue;
            }
            let (mut vector, place) = (components[0][quad], runs.place(first));
            if let Some(active) = &active {
                let old = self.load_unaligned(self.register_type(vector), place);
                vector = self.blend(active[quad], vector, old);
            }
            self.store_unaligned(vector, place);
        }
    }

    fn load_unaligned(&mut self, ty: clif::Type, place: Place) -> clif::Value {
        self.cursor
            .ins()
            .load(ty, UNALIGNED, place.0, place.1 as i32)
    }

    fn store_unaligned(&mut self, vector: clif::Value, place: Place) {
        self.cursor
            .ins()
            .store(UNALIGNED, vector, place.0, place.1 as i32);
    }
}
