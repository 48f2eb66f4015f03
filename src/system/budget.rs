//! Keeps the process within its container's memory.
//!
//! The system lends pages lazily, so asking for too much succeeds, and the process is killed when it
//! touches them. A request is therefore granted only if it fits beside what the container uses now
//! and what the driver has been lent but has yet to touch. Without a container, nothing is counted.

use super::{control_group::Group, shared_memory::page_size};
use crate::device::Device;
use ash::vk;
use memmap2::MmapMut;
use parking_lot::Mutex;
use std::{collections::BTreeMap, error::Error, fmt, fs, sync::LazyLock};

/// An eighth of the limit, up to this, is left for bins, stacks and small allocations.
const MOST_SPARE_BYTES: u64 = 192 << 20;
/// How much is granted on the strength of one look at the container.
const CREDIT_BYTES: u64 = 8 << 20;
/// From this size, a promise is also tried against the process's own limits.
const TRIED_FROM: usize = 8 << 20;

static BUDGET: LazyLock<Budget> = LazyLock::new(|| Budget::new(Group::of_process()));

/// Holds room for `bytes` that are about to be allocated. Once they are written, it can be dropped.
pub fn promise(bytes: usize) -> Result<Promise<'static>, OutOfMemory> {
    if bytes >= TRIED_FROM {
        MmapMut::map_anon(bytes).map_err(|_| OutOfMemory(bytes))?;
    }
    BUDGET.promise(bytes, None)
}

/// Holds room for whichever pages of a new mapping are still untouched. It must not outlive them.
pub fn promise_mapping(start: *const u8, bytes: usize) -> Result<Promise<'static>, OutOfMemory> {
    BUDGET.promise(bytes, Some(start as usize))
}

/// How many more bytes the container would grant, and the machine has free.
pub fn room() -> u64 {
    let text = fs::read_to_string("/proc/meminfo").unwrap_or_default();
    let line = text.split_once("MemAvailable:").map(|parts| parts.1);
    let kibibytes = line.and_then(|line| line.split_whitespace().next()?.parse::<u64>().ok());
    let free = kibibytes.map_or(u64::MAX, |count| count.saturating_mul(1024));
    free.min(BUDGET.room(&BUDGET.ledger.lock(), u64::MAX))
}

#[derive(Debug)]
pub struct OutOfMemory(usize);

impl OutOfMemory {
    pub fn report(&self, device: &Device) -> vk::Result {
        device.fail(vk::Result::ERROR_OUT_OF_HOST_MEMORY, &self.to_string())
    }
}

impl fmt::Display for OutOfMemory {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bytes = self.0;
        write!(
            out,
            "the process's memory limit has no room for {bytes} more bytes"
        )
    }
}

impl Error for OutOfMemory {}

pub struct Promise<'a> {
    budget: &'a Budget,
    bytes: usize,
    mapping: Option<usize>,
}

impl Drop for Promise<'_> {
    fn drop(&mut self) {
        if !self.budget.groups.is_empty() {
            let mut ledger = self.budget.ledger.lock();
            ledger.promised -= self.bytes as u64;
            if let Some(start) = self.mapping {
                ledger.mappings.remove(&start);
            }
        }
    }
}

struct Budget {
    groups: Vec<Group>,
    ledger: Mutex<Ledger>,
}

#[derive(Default)]
struct Ledger {
    promised: u64,
    /// The start and length of each promise that is a mapping.
    mappings: BTreeMap<usize, usize>,
    credit: u64,
}

impl Budget {
    fn new(groups: Vec<Group>) -> Self {
        let ledger = Mutex::default();
        Self { groups, ledger }
    }

    fn promise(&self, bytes: usize, mapping: Option<usize>) -> Result<Promise<'_>, OutOfMemory> {
        if !self.groups.is_empty() {
            let (mut ledger, wanted) = (self.ledger.lock(), bytes as u64);
            let room = match ledger.credit {
                credit if credit >= wanted => credit,
                _ => self.room(&ledger, wanted),
            };
            let left = room.checked_sub(wanted).ok_or(OutOfMemory(bytes))?;
            ledger.credit = left.min(CREDIT_BYTES);
            ledger.promised += wanted;
            ledger.mappings.extend(mapping.map(|start| (start, bytes)));
        }
        Ok(Promise {
            budget: self,
            bytes,
            mapping,
        })
    }

    /// It may be understated, but not below `wanted`.
    fn room(&self, ledger: &Ledger, wanted: u64) -> u64 {
        let least = |untouched: u64, usage: fn(&Group) -> u64| {
            // Pages take page tables too.
            let owed = untouched + untouched / 256;
            let rooms = self.groups.iter().map(|group| {
                let spare = (group.limit / 8).min(MOST_SPARE_BYTES);
                group.limit.saturating_sub(usage(group) + owed + spare)
            });
            rooms.min().unwrap_or(u64::MAX)
        };
        let rough = least(ledger.promised, Group::usage);
        if rough >= wanted {
            return rough;
        }
        // A page that is touched between these two readings counts twice, and never not at all.
        let touched: usize = ledger.mappings.iter().map(resident_bytes).sum();
        least(ledger.promised - touched as u64, Group::held)
    }
}

fn resident_bytes((&start, &length): (&usize, &usize)) -> usize {
    let page = page_size();
    let (first, span) = (start - start % page, length + start % page);
    let mut states = vec![0_u8; span.div_ceil(page)];
    // SAFETY: there is a byte for each page. If the call fails, they all count as untouched.
    unsafe { libc::mincore(first as *mut _, span, states.as_mut_ptr().cast()) };
    let resident = states.iter().filter(|&state| state & 1 == 1).count();
    length.min(resident * page)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::system::control_group::tests::Mock;

    const MIB: usize = 1 << 20;

    /// Of its 80 MiB, 10 are spare.
    fn container(name: &str) -> (Mock, Budget) {
        let mock = Mock::new(name);
        mock.write("memory.max", 80 * MIB);
        mock.write("memory.current", 20 * MIB);
        let budget = Budget::new(Group::find(&mock.0, "0::/"));
        (mock, budget)
    }

    #[test]
    fn a_promise_takes_room_until_it_is_dropped() {
        let (_mock, budget) = container("promises");
        assert!(budget.promise(51 * MIB, None).is_err());
        let first = budget.promise(30 * MIB, None).unwrap();
        assert!(budget.promise(30 * MIB, None).is_err());
        drop(first);
        assert!(budget.promise(50 * MIB, None).is_ok());
    }

    #[test]
    fn what_others_use_takes_room_unless_it_is_page_cache() {
        let (mock, budget) = container("others");
        mock.write("memory.current", 75 * MIB);
        assert!(budget.promise(1, None).is_err());
        mock.write(
            "memory.stat",
            format!("anon {}\nfile {}", 30 * MIB, 45 * MIB),
        );
        assert!(budget.promise(41 * MIB, None).is_err());
        assert!(budget.promise(40 * MIB, None).is_ok());
    }

    #[test]
    fn a_mapping_counts_once_whether_or_not_it_is_touched() {
        let (mock, budget) = container("mapping");
        let mut mapping = MmapMut::map_anon(16 * MIB).unwrap();
        let _promise = budget.promise(16 * MIB, Some(mapping.as_ptr() as usize));
        let room = || (budget.room(&budget.ledger.lock(), u64::MAX) as usize).div_ceil(MIB);
        assert_eq!(room(), 34);
        mapping.fill(1);
        mock.write("memory.current", 36 * MIB);
        assert_eq!(room(), 34);
    }
}
