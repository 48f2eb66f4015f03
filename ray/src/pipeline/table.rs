//! Shader groups, and the shader binding tables that name them.
//!
//! A table is the application's data. A handle is therefore a name that is looked up, and never an address.

use crate::Error;
use lanes::interface::Shader;
use std::sync::Arc;

pub const HANDLE_BYTES: usize = 32;
pub type Handle = [u8; HANDLE_BYTES];

/// Each has a table of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum GroupKind {
    RayGeneration,
    Miss,
    Hit,
    Callable,
}

impl GroupKind {
    fn name(self) -> &'static str {
        ["ray generation", "miss", "hit", "callable"][self as usize]
    }
}

#[derive(Clone)]
pub struct Group {
    pub handle: Handle,
    pub kind: GroupKind,
    /// The closest-hit shader of a hit group, and the only shader of any other.
    pub main: Option<Arc<Shader>>,
    pub any_hit: Option<Arc<Shader>>,
    pub intersection: Option<Arc<Shader>>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Table {
    pub address: u64,
    pub stride: u64,
    pub size: u64,
}

impl Table {
    /// As much as a shader can reach with its signed 32-bit offsets.
    pub(super) fn reach(&self) -> u32 {
        self.size.min(i32::MAX as u64) as u32
    }
}

/// By [`GroupKind`].
pub type Tables = [Table; 4];

pub struct Pipeline {
    groups: Vec<Group>,
    /// The start of each handle with the index of its group, in order.
    directory: Vec<(u64, usize)>,
    pub(super) max_recursion: u32,
    /// The ray flags that every trace has.
    pub(super) flags: u32,
}

fn start_of(handle: &Handle) -> u64 {
    bytemuck::pod_read_unaligned(&handle[..8])
}

impl Pipeline {
    pub fn new(groups: Vec<Group>, max_recursion: u32, flags: u32) -> Self {
        let mut directory: Vec<_> = groups
            .iter()
            .map(|group| start_of(&group.handle))
            .zip(0..)
            .collect();
        directory.sort_unstable();
        Self {
            groups,
            directory,
            max_recursion,
            flags,
        }
    }

    pub fn groups(&self) -> &[Group] {
        &self.groups
    }

    /// The group of a record, and the offset of the record's data. A handle of zeros has no group, and
    /// nor has any record of a table that was not given.
    ///
    /// # Safety
    /// The table is alive.
    pub(super) unsafe fn record(
        &self,
        tables: &Tables,
        kind: GroupKind,
        index: u32,
    ) -> Result<Option<(&Group, u32)>, Error> {
        let (table, name) = (&tables[kind as usize], kind.name());
        if table.address == 0 || table.size == 0 {
            return Ok(None);
        }
        let offset = table.stride.saturating_mul(index.into());
        let data = offset.saturating_add(HANDLE_BYTES as u64);
        if data > table.reach().into() {
            return Err(Error::OutsideTable { table: name, index });
        }
        // SAFETY: the handle lies inside the table.
        let handle = unsafe { *((table.address + offset) as *const Handle) };
        if handle == Handle::default() {
            return Ok(None);
        }
        let found = self
            .directory
            .binary_search_by_key(&start_of(&handle), |&(start, _)| start);
        let group = found
            .ok()
            .map(|place| &self.groups[self.directory[place].1]);
        match group.filter(|group| group.handle == handle && group.kind == kind) {
            Some(group) => Ok(Some((group, data as u32))),
            None => Err(Error::BadHandle { table: name, index }),
        }
    }
}
