//! A device's partly resident images.
//!
//! A block is a box of texels, whose rows are far shorter than a page, so no mapping can put it among
//! the rows of an image. Such an image therefore has rows of its own, which kernels use as they would
//! any others. A block's texels are copied to its memory when it is unbound, and from it when it is
//! bound. Whatever writes a block marks it, so that the next barrier can pass the texels on to its
//! aliases.

use super::{
    BLOCK, Bind, BlockLayout, Ledger,
    shelf::{Slot, Source},
    tiles::Tiles,
};
use crate::{Result, device::Device, system::address_space::AddressSpace};
use ash::vk;
use parking_lot::Mutex;
use std::{
    collections::BTreeMap,
    mem,
    ops::Range,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
};
use texel::{BoundBlocks, Residency, Surface};

/// Texels that a command writes.
#[derive(Clone)]
pub struct Written {
    pub surface: Surface,
    /// The columns, rows and layers, in the format's blocks.
    pub area: [Range<u32>; 3],
}

#[derive(Default)]
pub struct Images {
    exist: AtomicBool,
    table: Mutex<Table>,
}

/// By address.
#[derive(Default)]
struct Table(BTreeMap<usize, Tiles>);

impl Images {
    #[inline]
    pub fn exist(&self) -> bool {
        self.exist.load(Ordering::Relaxed)
    }

    /// Takes note of a finished write to any image. Those of shaders need none.
    pub fn note(&self, written: &Written) {
        if let Some((tiles, offset)) = self.table.lock().holder_of(&written.surface) {
            let blocks = tiles.layout.touched(offset, written.area.clone());
            blocks.for_each(|block| tiles.residency.mark(block, Residency::WRITTEN));
        }
    }

    /// `None` unless the surface is of a partly resident image.
    pub fn bound_blocks(&self, surface: &Surface) -> Option<BoundBlocks> {
        let table = self.table.lock();
        let (tiles, offset) = table.holder_of(surface)?;
        let (level, first_layer) = tiles.layout.locate(offset);
        Some(BoundBlocks {
            grid: *tiles.residency.grids.get(level)?,
            residency: tiles.residency.clone(),
            first_layer,
        })
    }

    #[cold]
    pub(super) fn settle(&self) {
        let table = self.table.lock();
        table.0.keys().for_each(|&image| table.settle(image));
    }
}

impl Table {
    /// The image that a surface starts in, and its offset there.
    fn holder_of(&self, surface: &Surface) -> Option<(&Tiles, usize)> {
        let address = surface.base as usize;
        let (&start, tiles) = self.0.range(..=address).next_back()?;
        (address - start < tiles.layout.tail_bytes.end).then_some((tiles, address - start))
    }

    fn tiles(&mut self, image: usize) -> &mut Tiles {
        self.0
            .get_mut(&image)
            .expect("an image is listed while it lives")
    }

    fn settle(&self, image: usize) {
        let tiles = &self.0[&image];
        let marked = tiles.take_marked();
        tiles.wipe(&marked);
        for block in marked {
            if let Some(source) = &tiles.sources[block] {
                self.pass_on((image, block), source);
            }
        }
    }

    /// Gives what a block holds to its aliases. A mark need not mean a change, so that is checked.
    fn pass_on(&self, writer: (usize, usize), source: &Source) {
        let mut slot = source.slot();
        if slot.holders.len() == 1 {
            slot.is_stale = true;
            return;
        }
        let was_saved = mem::replace(&mut slot.is_saved, true);
        if self.0[&writer.0].store(writer.1, source) || !was_saved {
            for (image, block) in slot.holders.iter().filter(|&&holder| holder != writer) {
                self.0[image].load(*block, source);
            }
        }
    }

    /// Brings the memory up to date.
    fn save(&self, slot: &mut Slot, source: &Source) {
        if let Some((image, block)) = slot.holders.first()
            && mem::take(&mut slot.is_stale)
        {
            self.0[image].store(*block, source);
            slot.is_saved = true;
        }
    }

    fn bind(&mut self, image: usize, block: usize, source: Option<Source>) {
        if let Some(old) = self.tiles(image).sources[block].clone() {
            let mut slot = old.slot();
            self.save(&mut slot, &old);
            slot.holders.remove(&(image, block));
            self.tiles(image).detach(block, slot.is_saved);
        }
        if let Some(source) = source {
            let mut slot = source.slot();
            self.save(&mut slot, &source);
            slot.holders.insert((image, block));
            self.tiles(image)
                .attach(block, source.clone(), slot.is_saved);
        }
    }
}

/// One of the [`Images`], for as long as it lives.
pub struct ResidentImage {
    pub start: usize,
    pub size: u64,
    pub residency: Arc<Residency>,
    /// Whether Vulkan lets another image find its texels in the memory once it is destroyed.
    may_be_aliased: bool,
    ledger: Arc<Ledger>,
}

impl ResidentImage {
    pub fn new(device: &Device, layout: &BlockLayout, flags: vk::ImageCreateFlags) -> Result<Self> {
        let (ledger, bytes) = (&device.context.sparse, layout.tail_bytes.end);
        let space = AddressSpace::new(bytes + lanes::READ_PADDING)
            .map_err(|cause| super::no_addresses(device, bytes as u64, cause))?;
        let (start, residency) = (space.start() as usize, Arc::new(layout.residency()));
        let tiles = Tiles {
            layout: layout.clone(),
            space,
            residency: residency.clone(),
            sources: vec![None; layout.tail.end],
        };
        let mut table = ledger.images.table.lock();
        table.0.insert(start, tiles);
        ledger.images.exist.store(true, Ordering::Relaxed);
        Ok(Self {
            start,
            size: layout.size(),
            residency,
            may_be_aliased: flags
                .intersects(vk::ImageCreateFlags::ALIAS | vk::ImageCreateFlags::SPARSE_ALIASED),
            ledger: ledger.clone(),
        })
    }

    pub(super) fn bind(&self, binds: &[Bind]) {
        self.ledger.images.settle();
        let mut table = self.ledger.images.table.lock();
        for Bind { range, source } in binds {
            for offset in (0..range.len()).step_by(BLOCK) {
                let source = source.as_ref().map(|source| source.after(offset));
                table.bind(self.start, (range.start + offset) / BLOCK, source);
            }
        }
        table.settle(self.start);
    }
}

impl Drop for ResidentImage {
    fn drop(&mut self) {
        let images = &self.ledger.images;
        let mut table = images.table.lock();
        for (block, source) in table.0[&self.start].sources.iter().enumerate() {
            if let Some(source) = source {
                let mut slot = source.slot();
                if self.may_be_aliased {
                    table.save(&mut slot, source);
                }
                slot.is_stale = false;
                slot.holders.remove(&(self.start, block));
            }
        }
        table.0.remove(&self.start);
        images.exist.store(!table.0.is_empty(), Ordering::Relaxed);
    }
}
