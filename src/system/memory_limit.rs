//! How much memory the process may use.

use std::{fs, path::Path};

/// The machine's memory, or the tightest limit of the control groups that hold the process.
pub fn memory_limit() -> u64 {
    // SAFETY: `sysconf` has no preconditions.
    let [pages, page_size] =
        [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|name| unsafe { libc::sysconf(name) });
    let physical = (pages as u64).saturating_mul(page_size as u64);
    let memberships = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    group_limit(Path::new("/sys/fs/cgroup"), &memberships)
        .map_or(physical, |limit| limit.min(physical))
}

fn group_limit(root: &Path, memberships: &str) -> Option<u64> {
    let limit_of = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(":/")?;
        let file = match controllers {
            "" => "memory.max",
            "memory" => "memory.limit_in_bytes",
            _ => return None,
        };
        let read = |group| fs::read_to_string(root.join(controllers).join(group).join(file)).ok();
        let limits = Path::new(group).ancestors().filter_map(read);
        limits
            .filter_map(|text| text.trim().parse::<u64>().ok())
            .min()
    };
    memberships.lines().filter_map(limit_of).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_parent_group_limits_its_children() {
        let root = std::env::temp_dir().join(format!("scoria-groups-{}", std::process::id()));
        fs::create_dir_all(root.join("outer/inner")).unwrap();
        fs::write(root.join("outer/memory.max"), "1048576\n").unwrap();
        fs::write(root.join("outer/inner/memory.max"), "max\n").unwrap();
        let limits = ["0::/outer/inner\n", "0::/\n"].map(|groups| group_limit(&root, groups));
        fs::remove_dir_all(root).unwrap();
        assert_eq!(limits, [Some(1 << 20), None]);
    }
}
