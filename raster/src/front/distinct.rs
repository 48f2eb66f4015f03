//! Finds the distinct vertices in a list of indices, so that each is shaded once.

/// Stands for a restart index among vertex numbers.
pub const RESTART: u32 = u32::MAX;

/// Twice the most vertices that a slice can have, so that collisions are rare. One only makes a
/// vertex be shaded again.
const CACHE_ENTRIES: usize = 1 << 14;

#[derive(Default)]
pub struct Distinct {
    /// For each vertex number, its index.
    pub indices: Vec<u32>,
    /// From a hash of an index to its number. An entry counts only if `indices` agrees, so the cache
    /// is never cleared.
    cache: Vec<u16>,
}

impl Distinct {
    /// Replaces each index in `list` by the number of its vertex, counted in order of first use.
    pub fn renumber(&mut self, list: &mut [u32], restart_index: Option<u32>) {
        self.cache.resize(CACHE_ENTRIES, 0);
        self.indices.resize(list.len(), 0);
        let (cache, distinct) = (&mut self.cache[..CACHE_ENTRIES], &mut self.indices[..]);
        let mut count = 0;
        for place in list {
            let index = *place;
            if Some(index) == restart_index {
                *place = RESTART;
                continue;
            }
            let entry =
                &mut cache[(index ^ index >> CACHE_ENTRIES.ilog2()) as usize % CACHE_ENTRIES];
            if distinct[..count].get(usize::from(*entry)) != Some(&index) {
                *entry = count as u16;
                distinct[count] = index;
                count += 1;
            }
            *place = u32::from(*entry);
        }
        self.indices.truncate(count);
    }
}
