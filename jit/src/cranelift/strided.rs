//! Accesses whose lanes lie at a constant stride: one check, then plain moves.
//!
//! If any lane is out of bounds, or is inactive and must not be touched, the whole access takes a
//! cold path through the general kernel.

use super::{
    Emitter,
    memory::Check,
    values::{Place, UNALIGNED, Vectors, vector_type},
};
use crate::structure::is_exclusive;
use cranelift_codegen::ir::{self as clif, InstBuilder, condcodes::IntCC, types};
use lanes::LANES;
use spirv_lower::ir::{ALL_LANES, MemoryOperands, Transfer, Value};

fn run_length(transfer: Transfer) -> u32 {
    LANES as u32 / u32::from(transfer.runs)
}

fn is_consecutive(transfer: Transfer) -> bool {
    transfer.count == 1 && transfer.stride == 4
}

/// The address of the first lane of each run.
struct Runs {
    transfer: Transfer,
    starts: Vectors,
}

impl Runs {
    /// The places of four lanes, which lie in one run.
    fn quad(&self, first: u32) -> [Place; 4] {
        let length = run_length(self.transfer);
        let start = Place(self.starts[(first / length) as usize], 0);
        [0, 1, 2, 3].map(|lane| start.plus((first % length + lane) * self.transfer.stride))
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
        let blends = is_consecutive(transfer)
            && !self.is_full(operands.mask)
            && is_exclusive(self.function, operands.base);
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
            let places = runs.quad(first);
            let rows = (transfer.stride > 0 && transfer.count == 4).then(|| {
                let columns = places.map(|place| self.load_unaligned(ty, place));
                self.transpose(columns)
            });
            for (vectors, &index) in components.iter_mut().zip(wanted) {
                let words = places.map(|place| place.plus(4 * index as u32));
                vectors.push(match (rows, vectors.last()) {
                    (Some(rows), _) => rows[index],
                    _ if transfer.stride == 4 => self.load_unaligned(ty, words[0]),
                    _ if transfer.stride > 0 => self.load_words(ty, &words),
                    (_, Some(&same)) if first % run_length(transfer) > 0 => same,
                    _ => self.load_words(ty, &words[..1]),
                });
            }
        }
        components
    }

    /// A vector of words from separate places. The first fills the lanes that have none.
    fn load_words(&mut self, ty: clif::Type, places: &[Place]) -> clif::Value {
        let first = self.load_unaligned(ty.lane_type(), places[0]);
        let mut vector = self.cursor.ins().splat(ty, first);
        for (lane, &place) in (0..).zip(places).skip(1) {
            let word = self.load_unaligned(ty.lane_type(), place);
            vector = self.cursor.ins().insertlane(vector, word, lane);
        }
        vector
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
            let places = runs.quad(first);
            let rows: Vectors = components
                .iter()
                .map(|vectors| self.cast(vectors[quad], types::I32X4))
                .collect();
            match *rows.as_slice() {
                [mut row] if is_consecutive(transfer) => {
                    if let Some(active) = &active {
                        let old = self.load_unaligned(types::I32X4, places[0]);
                        row = self.blend(active[quad], row, old);
                    }
                    self.store_unaligned(row, places[0]);
                }
                [x, y, z, w] => {
                    for (column, place) in self.transpose([x, y, z, w]).into_iter().zip(places) {
                        self.store_unaligned(column, place);
                    }
                }
                _ => self.store_words(&rows, places),
            }
        }
    }

    /// Stores each lane's word from every row, lane by lane.
    fn store_words(&mut self, rows: &[clif::Value], places: [Place; 4]) {
        for (lane, place) in (0..).zip(places) {
            for (index, &row) in (0..).zip(rows) {
                let word = self.cursor.ins().extractlane(row, lane);
                self.store_unaligned(word, place.plus(4 * index));
            }
        }
    }

    fn load_unaligned(&mut self, ty: clif::Type, place: Place) -> clif::Value {
        self.cursor
            .ins()
            .load(ty, UNALIGNED, place.0, place.1 as i32)
    }

    fn store_unaligned(&mut self, value: clif::Value, place: Place) {
        self.cursor
            .ins()
            .store(UNALIGNED, value, place.0, place.1 as i32);
    }
}
