//! Accesses of 32-bit components whose lanes lie at a constant stride: one check for each run of
//! lanes, and then plain moves.

use super::{
    Lowering,
    control::Detour,
    memory::{ROW_BYTES, Site},
    pieces::{Pieces, Vector},
    scalar::Scalar,
};
use crate::{
    structure::is_exclusive,
    wide::machine::{Address, Operand::*, Purpose, Size, Size::*},
};
use iced_x86::Mnemonic::*;
use lanes::LANES;
use smallvec::{SmallVec, smallvec};
use spirv_lower::ir::Compare;

/// Where the lanes of an access lie.
struct Runs {
    starts: SmallVec<[Address; 4]>,
    length: u32,
    stride: u32,
}

impl Runs {
    fn lane(&self, lane: u32) -> Address {
        self.starts[(lane / self.length) as usize].plus(lane % self.length * self.stride)
    }
}

impl Lowering<'_> {
    pub(super) fn run_length(&self, site: Site) -> u32 {
        LANES as u32 / u32::from(site.transfer.runs)
    }

    /// The most of a vector that lies within one run.
    fn segment_size(&self, site: Site) -> Size {
        Size::of(4 * self.run_length(site).min(self.piece_lanes()))
    }

    /// Puts together a value from the segment that starts at each lane.
    fn by_segments(
        &mut self,
        site: Site,
        mut segment: impl FnMut(&mut Self, u32) -> Vector,
    ) -> Pieces {
        let size = self.segment_size(site);
        let firsts = (0..LANES as u32).step_by(size.bytes() as usize / 4);
        let segments: SmallVec<[_; 4]> = firsts.map(|lane| segment(self, lane)).collect();
        let pieces = segments.chunks((self.width.bytes() / size.bytes()) as usize);
        pieces.map(|segments| self.join(segments, size)).collect()
    }

    pub(super) fn lane_offsets(&mut self, site: Site) -> Pieces {
        let (starts, length) = (site.operands.offsets, self.run_length(site));
        if site.transfer.is_general() && self.program.is_varying(starts[0]) {
            return self.vectors(starts[0]);
        }
        // A detour broadcasts them anew, or the hot path would have to do it.
        let starts = self.by_segments(site, |this, lane| {
            let start = this.scalar(starts[(lane / length) as usize]);
            this.splat(start, Dword)[0]
        });
        let steps = self.lane_constants(|lane| lane % length * site.transfer.stride);
        self.each([starts, steps], |this, [start, steps]| {
            this.binary(Vpaddd, start, steps)
        })
    }

    /// Takes the detour unless `bytes` bytes are in bounds in every lane.
    fn checked_runs(&mut self, site: Site, bytes: u32, detour: &mut Detour) -> Runs {
        let (length, stride) = (self.run_length(site), site.transfer.stride);
        self.require_runs(site, (length - 1) * stride + bytes, detour);
        let (base, offsets) = (self.base_address(site), site.operands.offsets.iter());
        Runs {
            starts: offsets
                .map(|&offset| self.offset_address(base, offset))
                .collect(),
            length,
            stride,
        }
    }

    fn require_all_lanes(&mut self, site: Site, detour: &mut Detour) {
        if !self.is_full(site.operands.mask) {
            let masks = self.masks(site.operands.mask);
            let has_gaps = self.test_for_gaps(&masks);
            self.detour_if(has_gaps, detour);
        }
    }

    /// How many lanes an AVX-512 vector holds, if they lie so close that permuting whole vectors
    /// beats moving rows. With that, the mask of the words that belong to the access.
    fn close_packing(&mut self, site: Site) -> Option<(usize, Option<Vector>)> {
        let words = site.transfer.stride / 4;
        let is_close = matches!(site.transfer.stride, 8 | 16)
            && site.count() <= words
            && self.run_length(site) * words >= LANES as u32;
        (self.has_avx512() && is_close).then(|| {
            let wanted = (0..LANES as u32).filter(|word| word % words < site.count());
            let bits = Scalar::Constant(wanted.map(|word| 1 << word).sum());
            let mask = (site.count() < words).then(|| self.masks_of_bits(bits)[0]);
            (LANES / words as usize, mask)
        })
    }

    /// `None` if a gather is the better way.
    pub(super) fn strided_load(&mut self, site: Site) -> Option<Vec<Pieces>> {
        let (stride, packing) = (site.transfer.stride, self.close_packing(site));
        let is_plain = stride <= 4 && stride % 4 == 0;
        let by_rows = !is_plain && packing.is_none();
        if site.transfer.is_general() || (by_rows && !self.reads_rows(site)) {
            return None;
        }
        let mut detour = Detour::default();
        if !site.transfer.limited {
            self.require_all_lanes(site, &mut detour);
        }
        let runs = self.checked_runs(
            site,
            if by_rows { ROW_BYTES } else { site.bytes() },
            &mut detour,
        );
        let results = if is_plain {
            let components = (0..site.count()).map(|index| {
                self.by_segments(site, |_, lane| match runs.lane(lane).plus(4 * index) {
                    address if stride == 0 => Vector::Splat(address, Dword),
                    address => Vector::Memory(address),
                })
            });
            components.collect()
        } else if let Some((lanes, mask)) = packing {
            let vectors = (0..LANES as u32).step_by(lanes).map(|lane| {
                let source = Memory(runs.lane(lane), Zmm);
                match mask.map(|mask| self.register(mask)) {
                    Some(mask) => self.emit(Vmovups, &[source, Under(mask), Zeroing]),
                    None => self.emit(Vmovups, &[source]),
                }
            });
            let vectors = vectors.collect();
            let fields = self.unzip(vectors).into_iter().take(site.count() as usize);
            fields.map(|field| smallvec![field]).collect()
        } else {
            self.load_rows(site, |_, lane| runs.lane(lane))
        };
        Some(self.rejoin_vectors(detour, results, |this| this.kernel_load(site)))
    }

    /// Plain moves in place of a gather, if the words are likely to be consecutive and turn out so.
    pub(super) fn mostly_consecutive_load(&mut self, site: Site) -> Option<Vec<Pieces>> {
        let offset = site.operands.offsets[0];
        let step = self
            .facts
            .step(offset)
            .filter(|step| step.size == 4 && step.run >= 4)?;
        if !site.transfer.is_general() || !site.transfer.limited || site.count() > 1 {
            return None;
        }
        let (offsets, run) = (self.vectors(offset), step.run.min(self.piece_lanes()));
        let firsts = self.lane_constants(|lane| lane - lane % run);
        let steps = self.lane_constants(|lane| lane % run * 4);
        let mut holds = self.each(
            [offsets.clone(), firsts, steps],
            |this, [offsets, firsts, steps]| {
                let starts = this.permute(offsets, firsts);
                let expected = this.binary(Vpaddd, starts, steps);
                this.compare(Compare::Eq, Dword, expected, offsets)
            },
        );
        if let Some(inside) = self.lanes_inside(site, &offsets, 4) {
            holds = self.each([holds, inside], |this, [a, b]| this.both(a, b));
        }
        let (fails, mut detour) = (self.test_for_gaps(&holds), Detour::default());
        self.detour_if(fails, &mut detour);

        let (base, size) = (self.base_address(site), Size::of(4 * run));
        let words = self.each([offsets], |this, [offsets]| {
            let runs = (0..this.piece_lanes() / run).map(|index| {
                let first = Use(this.segment(offsets, size, index), Xmm);
                Vector::Memory(base.indexed(this.out.define(Vmovd, Dword, &[first]), 1))
            });
            let runs: SmallVec<[_; 4]> = runs.collect();
            this.join(&runs, size)
        });
        Some(self.rejoin_vectors(detour, vec![words], |this| vec![this.gather(site, 0)]))
    }

    /// `None` if storing lane by lane is the better way.
    pub(super) fn strided_store(&mut self, site: Site) -> Option<()> {
        let is_consecutive = site.transfer.stride == 4 && site.count() == 1;
        let packing = self.close_packing(site);
        if site.transfer.is_general() || !(is_consecutive || packing.is_some() || site.count() == 4)
        {
            return None;
        }
        let mut detour = Detour::default();
        if !is_consecutive {
            self.require_all_lanes(site, &mut detour);
        }
        let runs = self.checked_runs(site, site.bytes(), &mut detour);
        let values = site.operands.values.iter();
        let components: Vec<_> = values.map(|&value| self.vectors(value)).collect();
        if is_consecutive {
            self.store_consecutive(site, &runs, &components[0]);
        } else if let Some((lanes, mask)) = packing {
            let fields = (0..LANES / lanes).map(|index| components[index % components.len()][0]);
            let firsts = (0..LANES as u32).step_by(lanes);
            for (lane, vector) in firsts.zip(self.zip(fields.collect())) {
                let (to, source) = (runs.lane(lane), self.register(vector));
                match mask {
                    Some(mask) => self.store_exclusively(to, Zmm, mask, vector),
                    None => self.out.store(to, Zmm, source),
                }
            }
        } else {
            self.store_rows(&runs, &components);
        }
        self.rejoin_store(detour, site);
        Some(())
    }

    fn store_consecutive(&mut self, site: Site, runs: &Runs, vectors: &Pieces) {
        let (size, piece_lanes) = (self.segment_size(site), self.piece_lanes());
        let store = |this: &mut Self, masks: Option<&Pieces>, may_rewrite: bool| {
            for lane in (0..LANES as u32).step_by(size.bytes() as usize / 4) {
                let (piece, index) = (
                    (lane / piece_lanes) as usize,
                    lane % piece_lanes * 4 / size.bytes(),
                );
                let (to, source) = (runs.lane(lane), this.segment(vectors[piece], size, index));
                match masks.map(|masks| this.mask_segment(masks[piece], size, index)) {
                    None => this.out.store(to, size, source),
                    Some(mask) if may_rewrite => {
                        this.store_exclusively(to, size, mask, Vector::Register(source));
                    }
                    Some(mask) => {
                        let operands = [
                            Memory(to, size),
                            Use(this.register(mask), size),
                            Use(source, size),
                        ];
                        this.out.push(Purpose::Effect, Vmaskmovps, &operands);
                    }
                }
            }
        };
        if self.is_full(site.operands.mask) {
            return store(self, None, false);
        }
        let masks = self.masks(site.operands.mask);
        if self.has_avx512()
            || (site.transfer.limited && is_exclusive(self.function, site.operands.base))
        {
            return store(self, Some(&masks), true);
        }
        // AVX2's masked store is slow on AMD's CPUs, and most masks are full.
        let mut partial = Detour::default();
        self.require_all_lanes(site, &mut partial);
        store(self, None, false);
        self.rejoin(partial, Vec::new(), |this| {
            store(this, Some(&masks), false);
            Vec::new()
        });
    }

    /// Stores in lane order, in case rows overlap.
    fn store_rows(&mut self, runs: &Runs, components: &[Pieces]) {
        let extract = if self.has_avx512() {
            Vextractf32x4
        } else {
            Vextractf128
        };
        for first in (0..LANES as u32).step_by(self.piece_lanes() as usize) {
            let piece = (first / self.piece_lanes()) as usize;
            let rows = self.transpose([0, 1, 2, 3].map(|index| components[index][piece]));
            for lane in 0..self.piece_lanes() {
                let to = runs.lane(first + lane);
                let row = self.register(rows[lane as usize % 4]);
                if lane < 4 {
                    self.out.store(to, Xmm, row);
                } else {
                    let operands = [
                        Memory(to, Xmm),
                        Use(row, self.width),
                        Immediate((lane / 4).into()),
                    ];
                    self.out.push(Purpose::Effect, extract, &operands);
                }
            }
        }
    }
}
