//! The memory limits of the control groups that hold the process, in either version of them.

use std::{
    fs,
    path::{Path, PathBuf},
};

/// What a version calls its files, and the lines of `memory.stat` that count what the system cannot
/// take back.
struct Names {
    limit: &'static str,
    usage: &'static str,
    held: &'static [&'static str],
}

const VERSION_1: Names = Names {
    limit: "memory.limit_in_bytes",
    usage: "memory.usage_in_bytes",
    held: &["total_rss", "total_shmem"],
};
const VERSION_2: Names = Names {
    limit: "memory.max",
    usage: "memory.current",
    held: &[
        "anon",
        "shmem",
        "kernel_stack",
        "pagetables",
        "slab_unreclaimable",
        "sock",
    ],
};

/// A group that has a limit.
pub struct Group {
    pub limit: u64,
    folder: PathBuf,
    names: &'static Names,
}

impl Group {
    /// Those whose limits are below the machine's memory.
    pub fn of_process() -> Vec<Self> {
        let memberships = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
        let mut groups = Self::find(Path::new("/sys/fs/cgroup"), &memberships);
        groups.retain(|group| group.limit < physical_memory());
        groups
    }

    /// A container often sees its own group as the root, which is why every ancestor is tried.
    pub fn find(root: &Path, memberships: &str) -> Vec<Self> {
        let mut groups = Vec::new();
        let parse = |line| str::split_once(line, ':')?.1.split_once(":/");
        for (controllers, own) in memberships.lines().filter_map(parse) {
            let names = match controllers {
                "" => &VERSION_2,
                _ if controllers.split(',').any(|name| name == "memory") => &VERSION_1,
                _ => continue,
            };
            groups.extend(Path::new(own).ancestors().filter_map(|group| {
                let folder = root.join(controllers).join(group);
                Some(Self {
                    limit: number_in(&folder.join(names.limit))?,
                    folder,
                    names,
                })
            }));
        }
        groups
    }

    /// What all its processes use now, with the caches of files.
    pub fn usage(&self) -> u64 {
        number_in(&self.folder.join(self.names.usage)).unwrap_or(0)
    }

    /// The part of that which the system cannot take back. It takes longer to learn.
    pub fn held(&self) -> u64 {
        let lines = fs::read_to_string(self.folder.join("memory.stat")).unwrap_or_default();
        let pairs = lines.lines().filter_map(|line| line.split_once(' '));
        let counts = pairs.filter(|(name, _)| self.names.held.contains(name));
        let counts = counts.filter_map(|pair| pair.1.parse().ok());
        counts
            .reduce(u64::saturating_add)
            .unwrap_or_else(|| self.usage())
    }
}

fn number_in(file: &Path) -> Option<u64> {
    fs::read_to_string(file).ok()?.trim().parse().ok()
}

/// The machine's memory, or the tightest limit of the control groups that hold the process.
pub fn memory_limit() -> u64 {
    let limits = Group::of_process().into_iter().map(|group| group.limit);
    limits.min().unwrap_or_else(physical_memory)
}

fn physical_memory() -> u64 {
    // SAFETY: `sysconf` has no preconditions.
    let pages = unsafe { libc::sysconf(libc::_SC_PHYS_PAGES) };
    (pages as u64).saturating_mul(super::shared_memory::page_size() as u64)
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    /// A folder that stands in for `/sys/fs/cgroup`.
    pub struct Mock(pub PathBuf);

    impl Mock {
        pub fn new(name: &str) -> Self {
            Self(std::env::temp_dir().join(format!("scoria-{name}-{}", std::process::id())))
        }

        pub fn write(&self, file: &str, contents: impl ToString) {
            let path = self.0.join(file);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, contents.to_string() + "\n").unwrap();
        }
    }

    impl Drop for Mock {
        fn drop(&mut self) {
            fs::remove_dir_all(&self.0).unwrap();
        }
    }

    fn figures(mock: &Mock, memberships: &str) -> Vec<[u64; 3]> {
        let groups = Group::find(&mock.0, memberships).into_iter();
        Vec::from_iter(groups.map(|group| [group.limit, group.usage(), group.held()]))
    }

    #[test]
    fn a_parent_group_limits_its_children() {
        let mock = Mock::new("parent");
        mock.write("outer/memory.max", 900);
        mock.write("outer/memory.current", 500);
        mock.write("outer/memory.stat", "anon 20\nfile 400\nshmem 30");
        mock.write("outer/inner/memory.max", "max");
        assert_eq!(figures(&mock, "0::/outer/inner\n"), [[900, 500, 50]]);
        assert!(figures(&mock, "0::/\n").is_empty());
    }

    #[test]
    fn a_version_1_container_finds_its_group_at_the_root() {
        let mock = Mock::new("container");
        mock.write("memory/memory.limit_in_bytes", 900);
        mock.write("memory/memory.usage_in_bytes", 500);
        mock.write("memory/memory.stat", "rss 1\ntotal_rss 20");
        let memberships = "5:cpu:/docker/a\n4:memory:/docker/a\n";
        assert_eq!(figures(&mock, memberships), [[900, 500, 20]]);
    }
}
