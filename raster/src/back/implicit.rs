//! Keeps the implicit samples of single-sampled attachments while a pass is interrupted.
//!
//! They normally live and die in a worker's tile. But a barrier, the memory budget or a suspension
//! closes a tile that later draws may open again, and its planes wait here in between. Memory gets
//! the resolved pixels all the same, so a tile for which there is no room goes on from those, as
//! Vulkan allows.

use super::{
    Ending,
    tile::{Tile, targets},
};
use crate::pass::{Pass, TARGETS, TILE_SIZE, TargetSet};
use lanes::Word;
use std::{
    collections::HashMap,
    mem,
    sync::{Mutex, MutexGuard, PoisonError},
};

/// Only the tiles within this many bytes of the first are kept, so which they are does not depend on
/// the order in which threads finish.
const MOST_BYTES: usize = 1 << 30;

/// The planes of each tile, by its origin and layer. One that is not kept is empty.
type Planes = HashMap<([i32; 2], u32), [Vec<Word>; TARGETS]>;

#[derive(Default)]
pub struct KeptSamples(Mutex<Planes>);

impl KeptSamples {
    pub fn forget(&mut self) {
        self.0
            .get_mut()
            .unwrap_or_else(PoisonError::into_inner)
            .clear();
    }

    fn planes(&self) -> MutexGuard<'_, Planes> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Hands a tile that has just been opened its planes, and says which they are.
    pub fn restore(&self, pass: &Pass, tile: &mut Tile) -> TargetSet {
        let Some(mut planes) = self.planes().remove(&(tile.origin, tile.layer)) else {
            return 0;
        };
        let mut restored = 0;
        for (index, target) in targets(pass, pass.implicit) {
            if !planes[index].is_empty() {
                tile.adopt(index, target, mem::take(&mut planes[index]));
                restored |= 1 << index;
            }
        }
        restored
    }

    /// Takes the planes of a tile that has just been closed, if the pass goes on.
    pub fn keep(&self, pass: &Pass, tile: &mut Tile, restored: TargetSet, ending: Ending) {
        let Some(implicit) = pass.implicit_samples else {
            return;
        };
        let [column, row] = tile.origin.map(|pixels| pixels / TILE_SIZE);
        let place = tile.layer as usize * pass.tiles.area() + pass.tile_index(column, row);
        let wanted = pass.implicit & (tile.changed | restored);
        let is_last = ending == Ending::End && !implicit.suspends;
        if is_last || wanted == 0 || place * pass.tile_bytes() >= MOST_BYTES {
            return;
        }
        let mut planes: [Vec<Word>; TARGETS] = Default::default();
        for (index, _) in targets(pass, wanted) {
            let plane = &mut tile.planes[index];
            if restored >> index & 1 != 0 || (implicit.has_room)(size_of_val(&plane[..])) {
                planes[index] = mem::take(plane);
            }
        }
        self.planes().insert((tile.origin, tile.layer), planes);
    }
}
