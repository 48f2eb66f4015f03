//! Loads and stores, and their bounds checks.
//!
//! A fast path checks the whole access at once. If any of it is out of bounds, it takes a detour
//! through the kernel, which checks each component of each lane.

use super::{
    Lowering,
    control::Detour,
    lane_loops::Lane,
    pieces::{Pieces, Vector},
    scalar::{MAX_DISPLACEMENT, Scalar},
    values::Forms,
};
use crate::{
    kernels::{Exchange, Kernel},
    wide::{
        frame::scratch,
        machine::{Address, Condition, Operand::*, Purpose, Register, Size, Size::*, VECTOR},
    },
};
use iced_x86::Mnemonic::*;
use spirv_lower::ir::{Access, Binary, Compare, MemoryOperands, Transfer, Value};
use std::mem::offset_of;

/// The bytes of four 32-bit components, which move as one.
pub const ROW_BYTES: u32 = 16;

/// A load, store or atomic.
#[derive(Clone, Copy)]
pub struct Site<'a> {
    pub transfer: Transfer,
    pub operands: MemoryOperands<'a>,
}

impl Site<'_> {
    pub fn width(self) -> u32 {
        self.transfer.width.into()
    }

    pub fn count(self) -> u32 {
        self.transfer.count.into()
    }

    /// What one lane touches.
    pub fn bytes(self) -> u32 {
        self.width() * self.count()
    }
}

impl<'a> Lowering<'a> {
    pub(super) fn site(&self, value: Value, transfer: Transfer) -> Site<'a> {
        let operands = transfer.operands(&self.function[value].operands);
        Site { transfer, operands }
    }

    /// Whether lanes have bases or limits of their own.
    pub(super) fn is_scattered(&self, site: Site) -> bool {
        self.program.is_varying(site.operands.base) || self.program.is_varying(site.operands.limit)
    }

    pub(super) fn load(&mut self, value: Value, transfer: Transfer, access: Access) {
        let site = self.site(value, transfer);
        let parts = if !self.program.is_varying(value) {
            self.uniform_load(site, access)
        } else {
            let components = match transfer.width != 4 || self.is_scattered(site) {
                true => self.kernel_load(site),
                false => (self.strided_load(site)).unwrap_or_else(|| self.general_load(site)),
            };
            components.into_iter().map(Forms::vectors).collect()
        };
        self.parts.insert(self.key(value), parts);
    }

    pub(super) fn store(&mut self, value: Value, transfer: Transfer) {
        let site = self.site(value, transfer);
        let is_varying = |&operand: &Value| self.program.is_varying(operand);
        if transfer.is_general() && !self.function[value].operands.iter().any(is_varying) {
            for (index, &component) in (0..).zip(site.operands.values) {
                let scalar = self.scalar(component);
                let address = self.checked_component(site, index, offset_of!(Exchange, values));
                self.store_scalar(address, Size::of(site.width()), scalar);
            }
        } else if self.is_scattered(site) {
            self.kernel_store(site);
        } else if self.strided_store(site).is_none() {
            self.scatter(site);
        }
    }

    pub(super) fn kernel_load(&mut self, site: Site) -> Vec<Pieces> {
        let Transfer { width, count, .. } = site.transfer;
        self.memory_kernel(Kernel::Load, [width, count, 0], site);
        let size = if width == 8 { Qword } else { Dword };
        let columns = 0..usize::from(count);
        columns
            .map(|index| self.result_column(index, size))
            .collect()
    }

    pub(super) fn kernel_store(&mut self, site: Site) {
        let Transfer { width, count, .. } = site.transfer;
        self.memory_kernel(Kernel::Store, [width, count, 0], site);
    }

    /// Ends the fast path of a store.
    pub(super) fn rejoin_store(&mut self, detour: Detour, site: Site) {
        self.rejoin(detour, Vec::new(), |this| {
            this.kernel_store(site);
            Vec::new()
        });
    }

    /// It has no index yet.
    pub(super) fn base_address(&mut self, site: Site) -> Address {
        match self.scalar(site.operands.base) {
            Scalar::Address(address) => address,
            other => Address::new(self.general(other, Qword), 0),
        }
    }

    pub(super) fn offset_address(&mut self, base: Address, offset: Value) -> Address {
        match self.scalar(offset) {
            Scalar::Constant(bytes @ ..=MAX_DISPLACEMENT) => base.plus(bytes as u32),
            other => base.indexed(self.general(other, Dword), 1),
        }
    }

    /// Whether it is known that `bytes` bytes at an offset are in bounds.
    pub(super) fn always_fits(&self, site: Site, offset: Value, bytes: u32) -> bool {
        let end = u64::from(self.facts.highest(offset)) + u64::from(bytes);
        !site.transfer.limited || Some(end) <= self.function.as_constant(site.operands.limit)
    }

    /// Sets the flags, and tells how they show that `bytes` bytes at a uniform offset pass the limit.
    fn test_limit(&mut self, site: Site, offset: Value, bytes: u32) -> Condition {
        let (bytes, limit) = (u64::from(bytes), self.scalar(site.operands.limit));
        match (self.scalar(offset), limit) {
            (offset, Scalar::Constant(limit)) if limit >= bytes => {
                self.compare_scalars(Dword, offset, Scalar::Constant(limit - bytes));
                Condition::Above
            }
            (Scalar::Constant(offset @ ..=MAX_DISPLACEMENT), _) => {
                self.compare_scalars(Dword, limit, Scalar::Constant(offset + bytes));
                Condition::Below
            }
            (offset, _) => {
                let end = Address::new(self.general(offset, Dword), bytes as i32);
                let limit = Scalar::Register(self.general(limit, Dword));
                self.compare_scalars(Qword, Scalar::Address(end), limit);
                Condition::Above
            }
        }
    }

    /// Takes the detour unless `bytes` bytes at each of the uniform offsets are in bounds.
    pub(super) fn require_runs(&mut self, site: Site, bytes: u32, detour: &mut Detour) {
        for &offset in site.operands.offsets {
            if !self.always_fits(site, offset, bytes) {
                let exceeds = self.test_limit(site, offset, bytes);
                self.detour_if(exceeds, detour);
            }
        }
    }

    /// The address of one component of a uniform access. Out of bounds, it is in the exchange.
    fn checked_component(&mut self, site: Site, index: u32, fallback: usize) -> Address {
        let (base, offset) = (self.base_address(site), site.operands.offsets[0]);
        let (mut start, end) = (
            self.offset_address(base, offset),
            (index + 1) * site.width(),
        );
        if !self.always_fits(site, offset, end) {
            let [outside, inside] = [scratch(fallback), start].map(Scalar::Address);
            let chosen = self.choose(Qword, outside, inside, |this| {
                this.test_limit(site, offset, end)
            });
            start = Address::new(chosen, 0);
        }
        start.plus(index * site.width())
    }

    /// Loads each component both as a scalar and into every lane, and leaves the choice to pruning.
    fn uniform_load(&mut self, site: Site, access: Access) -> Vec<Forms> {
        let size = if site.width() == 8 { Qword } else { Dword };
        let load = |this: &mut Self, address: Address| {
            let scalar = match Size::of(site.width()) {
                narrow @ (Byte | Word) => this.out.define(Movzx, Dword, &[Memory(address, narrow)]),
                _ => this.out.load(address, size),
            };
            let source = match site.width() < 4 || access == Access::Volatile {
                true => Scalar::Register(scalar),
                false => Scalar::Memory(address),
            };
            let splat = this.splat(source, size)[0];
            [scalar, this.register(splat)]
        };
        let one_by_one = |this: &mut Self| -> Vec<Register> {
            let components = (0..site.count()).flat_map(|index| {
                let address = this.checked_component(site, index, offset_of!(Exchange, zeros));
                load(this, address)
            });
            components.collect()
        };
        let registers = if site.count() == 1 {
            one_by_one(self)
        } else {
            let mut detour = Detour::default();
            self.require_runs(site, site.bytes(), &mut detour);
            let base = self.base_address(site);
            let start = self.offset_address(base, site.operands.offsets[0]);
            let addresses = (0..site.count()).map(|index| start.plus(index * site.width()));
            let results = addresses.flat_map(|address| load(self, address)).collect();
            self.rejoin(detour, results, one_by_one)
        };
        let pairs = registers.as_chunks().0.iter();
        pairs
            .map(|&[scalar, vector]| Forms {
                vectors: self.repeat(Vector::Register(vector), size),
                ..Forms::scalar(Scalar::Register(scalar))
            })
            .collect()
    }

    /// The lanes in which `bytes` bytes at the offset are in bounds, unless that is known of all.
    pub(super) fn lanes_inside(
        &mut self,
        site: Site,
        offsets: &Pieces,
        bytes: u32,
    ) -> Option<Pieces> {
        let run_length = self.run_length(site);
        let span = (run_length - 1) * site.transfer.stride + bytes;
        let mut starts = site.operands.offsets.iter();
        if starts.all(|&start| self.always_fits(site, start, span)) {
            return None;
        }
        // How many offsets fit. It is below 2^31, as the limit is.
        let spare = u64::from(bytes - 1);
        let room = match self.scalar(site.operands.limit) {
            Scalar::Constant(limit) => Scalar::Constant(limit.saturating_sub(spare)),
            limit if bytes > 1 => {
                let spare = Scalar::Constant(spare);
                let enough = self.scalar_binary(Binary::UMax, Dword, limit, spare)?;
                self.scalar_binary(Binary::Sub, Dword, enough, spare)?
            }
            limit => limit,
        };
        let room = self.splat(room, Dword);
        Some(self.each([offsets.clone(), room], |this, [offsets, room]| {
            if this.has_avx512() {
                return this.compare(Compare::ULt, Dword, offsets, room);
            }
            let capped = this.binary(Vpminud, offsets, room);
            this.compare(Compare::SGt, Dword, room, capped)
        }))
    }

    /// Each lane's offset, or zero in an inactive one. Takes the detour unless `bytes` bytes at all
    /// of those are in bounds.
    pub(super) fn require_lanes(&mut self, site: Site, bytes: u32, detour: &mut Detour) -> Pieces {
        let mut offsets = self.lane_offsets(site);
        if !self.is_full(site.operands.mask) {
            let masks = self.masks(site.operands.mask);
            offsets = self.each([masks, offsets], |this, [mask, offsets]| {
                this.blend(Dword, mask, offsets, Vector::ZERO)
            });
        }
        if let Some(inside) = self.lanes_inside(site, &offsets, bytes) {
            let exceeds = self.test_for_gaps(&inside);
            self.detour_if(exceeds, detour);
        }
        offsets
    }

    /// Whether an access may read a whole row in every lane, if its check allows.
    pub(super) fn reads_rows(&self, site: Site) -> bool {
        match site.transfer.limited {
            true => site.count() > 1,
            false => site.count() == 4 && self.is_full(site.operands.mask),
        }
    }

    /// Loads four components from the address of each lane.
    pub(super) fn load_rows(
        &mut self,
        site: Site,
        mut address: impl FnMut(&mut Self, u32) -> Address,
    ) -> Vec<Pieces> {
        let mut components = vec![Pieces::new(); site.count() as usize];
        for first in (0..lanes::LANES as u32).step_by(self.piece_lanes() as usize) {
            let rows = [0, 1, 2, 3].map(|row| {
                let lanes = (first + row..first + self.piece_lanes()).step_by(4);
                let rows: Vec<_> = lanes
                    .map(|lane| Vector::Memory(address(self, lane)))
                    .collect();
                self.join(&rows, Xmm)
            });
            for (component, piece) in components.iter_mut().zip(self.transpose(rows)) {
                component.push(piece);
            }
        }
        components
    }

    /// A gather costs about as much as loading and transposing a row for each lane.
    fn general_load(&mut self, site: Site) -> Vec<Pieces> {
        if let Some(words) = self.mostly_consecutive_load(site) {
            return words;
        }
        if !self.reads_rows(site) {
            return (0..site.count())
                .map(|index| self.gather(site, index))
                .collect();
        }
        let mut detour = Detour::default();
        let offsets = self.require_lanes(site, ROW_BYTES, &mut detour);
        let addresses = self.lane_addresses(site, &offsets);
        let results = self.load_rows(site, |this, lane| addresses.of(this, Lane::Fixed(lane)));
        self.rejoin_vectors(detour, results, |this| this.kernel_load(site))
    }

    pub(super) fn gather(&mut self, site: Site, component: u32) -> Pieces {
        let (mut offsets, mut masks) = (self.lane_offsets(site), self.masks(site.operands.mask));
        match self.lanes_inside(site, &offsets, 4 * (component + 1)) {
            Some(inside) if self.is_full(site.operands.mask) => masks = inside,
            Some(inside) => masks = self.each([masks, inside], |this, [a, b]| this.both(a, b)),
            None => {}
        }
        let mut base = self.base_address(site).plus(4 * component);
        if !site.transfer.limited {
            // The instruction takes signed offsets.
            let (middle, bias) = (
                self.general(Scalar::Constant(1 << 31), Qword),
                Vector::word(1 << 31),
            );
            let middle = Scalar::Address(base.indexed(middle, 1));
            base = Address::new(self.general(middle, Qword), 0);
            offsets = self.each([offsets], |this, [offsets]| {
                this.binary(Vxorps, offsets, bias)
            });
        }
        self.each([offsets, masks], |this, [offsets, mask]| {
            let source = Memory(base.indexed(this.register(offsets), 1), Dword);
            // The instruction clears its mask as it goes.
            let mask_size = if this.has_avx512() { Mask } else { Ymm };
            let [result, used_up] =
                [VECTOR, mask_size.class()].map(|class| this.out.register(class));
            let mask = Update(used_up, this.register(mask), mask_size);
            this.out.push(
                Purpose::Result,
                Vpgatherdd,
                &[Cleared(result, this.width), source, mask],
            );
            Vector::Register(result)
        })
    }
}
