//! The on-disk cache: one file for each compiled shader, named by its key.
//!
//! Processes share it without locks, so one that is killed or stopped holds up no other. A file is
//! written under a temporary name and then renamed, and readers check its seal. To bound the size
//! without listing the folder, each writer first appends a byte for each page to a *tally* file.
//! Whoever makes that too long removes the least recently used files, and resets it.

use super::Key;
use crate::system::private_files;
use std::{
    fs::{self, OpenOptions},
    io::{self, Read, Write},
    path::{Path, PathBuf},
    process,
    sync::atomic::{AtomicU64, Ordering},
    time::{Duration, SystemTime},
};

const PAGE_BYTES: u64 = 4096;
const TALLY: &str = "tally";
/// A hit renews a file's time only if that is older than this, since the order need only be rough.
const RENEWAL_AGE: Duration = Duration::from_secs(3600);

pub struct DiskCache {
    folder: PathBuf,
    limit: u64,
}

/// What a cache holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CacheUsage {
    pub shaders: usize,
    /// In whole pages, as the files take on disk.
    pub bytes: u64,
}

struct Entry {
    used: SystemTime,
    pages: u64,
    path: PathBuf,
}

impl DiskCache {
    pub const LIMIT_BYTES: u64 = 256 << 20;

    /// The cache in `parent`, which may hold other things too. Nothing is made yet.
    pub fn in_folder(parent: &Path) -> Self {
        Self {
            folder: parent.join("compiled-shaders"),
            limit: Self::LIMIT_BYTES,
        }
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub fn usage(&self) -> io::Result<CacheUsage> {
        let entries = self.entries()?;
        let is_whole = |entry: &&Entry| entry.path.extension().is_none();
        Ok(CacheUsage {
            shaders: entries.iter().filter(is_whole).count(),
            bytes: entries.iter().map(|entry| entry.pages * PAGE_BYTES).sum(),
        })
    }

    /// Removes the cache's own files, and no others.
    pub fn clear(&self) -> io::Result<()> {
        let paths = self.entries()?.into_iter().map(|entry| entry.path);
        paths
            .chain([self.folder.join(TALLY)])
            .try_for_each(|path| unless_missing(fs::remove_file(path)))
    }

    /// Makes the folder ready for [`Self::load`] and [`Self::store`].
    pub(crate) fn claim(&self) -> io::Result<()> {
        private_files::claim_folder(&self.folder)
    }

    pub(crate) fn load(&self, key: &Key) -> Option<Vec<u8>> {
        let (mut file, metadata) =
            private_files::open(&self.path_of(key), OpenOptions::new().read(true)).ok()?;
        let length = Some(metadata.len()).filter(|&length| length <= self.largest_file())?;
        let mut bytes = vec![0; length as usize];
        file.read_exact(&mut bytes).ok()?;
        let age = metadata.modified().ok()?.elapsed();
        if !age.is_ok_and(|age| age < RENEWAL_AGE) {
            // A read-only cache is still of use.
            let _ = file.set_modified(SystemTime::now());
        }
        Some(bytes)
    }

    pub(crate) fn store(&self, key: &Key, bytes: &[u8]) -> io::Result<()> {
        static WRITES: AtomicU64 = AtomicU64::new(0);
        let length = bytes.len() as u64;
        let longest_tally = 2 * self.limit / PAGE_BYTES;
        if length > self.largest_file() || length.max(longest_tally) > private_files::size_limit() {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        self.reserve(length.div_ceil(PAGE_BYTES))?;

        let path = self.path_of(key);
        let serial = WRITES.fetch_add(1, Ordering::Relaxed);
        let draft = path.with_extension(format!("{}-{serial}", process::id()));
        let (mut file, _) =
            private_files::open(&draft, OpenOptions::new().write(true).create_new(true))?;
        let written = file
            .write_all(bytes)
            .and_then(|()| fs::rename(&draft, path));
        written.inspect_err(|_| drop(fs::remove_file(&draft)))
    }

    fn largest_file(&self) -> u64 {
        self.limit / 8
    }

    fn path_of(&self, key: &Key) -> PathBuf {
        self.folder.join(blake3::Hash::from(*key).to_hex().as_str())
    }

    /// Counts `pages` more, and makes room for them.
    fn reserve(&self, pages: u64) -> io::Result<()> {
        let path = self.folder.join(TALLY);
        let (mut tally, before) =
            private_files::open(&path, OpenOptions::new().append(true).create(true))?;
        let most_pages = self.limit / PAGE_BYTES;
        // An empty tally may be a lost one.
        if before.len() > 0 && before.len() + pages <= most_pages {
            return tally.write_all(&vec![0; pages as usize]);
        }
        let mut entries = self.entries()?;
        entries.sort_unstable_by_key(|entry| entry.used);
        let mut kept: u64 = entries.iter().map(|entry| entry.pages).sum();
        for entry in entries {
            if kept <= most_pages / 4 * 3 {
                break;
            }
            unless_missing(fs::remove_file(entry.path))?;
            kept -= entry.pages;
        }
        tally.set_len(kept + pages)
    }

    /// The shaders, and any drafts that a killed process has left.
    fn entries(&self) -> io::Result<Vec<Entry>> {
        let read = |found: fs::DirEntry| {
            let path = found.path();
            blake3::Hash::from_hex(path.file_stem()?.as_encoded_bytes()).ok()?;
            let metadata = found
                .metadata()
                .ok()
                .filter(|metadata| !metadata.is_dir())?;
            Some(Entry {
                used: metadata.modified().ok()?,
                pages: metadata.len().div_ceil(PAGE_BYTES),
                path,
            })
        };
        let listing = fs::read_dir(&self.folder);
        unless_missing(listing.map(|listing| listing.flatten().filter_map(read).collect()))
    }
}

/// Another process may have removed the file first.
fn unless_missing<T: Default>(result: io::Result<T>) -> io::Result<T> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(T::default()),
        other => other,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::{env, fs::Permissions, os::unix::fs::PermissionsExt, thread};

    struct Scratch(DiskCache);

    impl Scratch {
        fn new(name: &str, pages: u64) -> Self {
            let cache = DiskCache {
                folder: env::temp_dir().join(format!("scoria-{name}-{}", process::id())),
                limit: pages * PAGE_BYTES,
            };
            cache.claim().unwrap();
            Self(cache)
        }
    }

    impl Drop for Scratch {
        fn drop(&mut self) {
            fs::remove_dir_all(&self.0.folder).unwrap();
        }
    }

    #[test]
    fn the_least_recently_used_files_go_first() {
        let Scratch(cache) = &Scratch::new("order", 16);
        for index in 0..16 {
            cache.store(&[index; 32], &[index]).unwrap();
            let file = fs::File::open(cache.path_of(&[index; 32])).unwrap();
            let time = SystemTime::UNIX_EPOCH + Duration::from_secs(index.into());
            file.set_modified(time).unwrap();
        }
        assert_eq!(cache.load(&[0; 32]), Some(vec![0]));
        cache.store(&[16; 32], &[16]).unwrap();
        let gone: Vec<_> = (0..=16)
            .filter(|&index| cache.load(&[index; 32]).is_none())
            .collect();
        assert_eq!(gone, [1, 2, 3, 4]);
    }

    #[test]
    fn racing_writers_leave_whole_files_near_the_limit() {
        let Scratch(cache) = &Scratch::new("race", 32);
        let write = || {
            for index in 0..100 {
                // A draft may be evicted before it is renamed.
                let _ = cache.store(&[index; 32], &[index; 5000]);
                let loaded = cache.load(&[index; 32]);
                assert!(loaded.is_none_or(|bytes| bytes == [index; 5000]));
            }
        };
        thread::scope(|scope| drop([(); 4].map(|()| scope.spawn(write))));
        let usage = cache.usage().unwrap();
        assert!(
            usage.shaders > 0 && usage.bytes <= 2 * cache.limit,
            "{usage:?}"
        );
    }

    #[test]
    fn a_file_that_others_may_write_is_not_read() {
        let Scratch(cache) = &Scratch::new("private", 16);
        cache.store(&[1; 32], b"code").unwrap();
        fs::set_permissions(cache.path_of(&[1; 32]), Permissions::from_mode(0o666)).unwrap();
        assert_eq!(cache.load(&[1; 32]), None);
    }

    #[test]
    fn clearing_removes_drafts_and_spares_other_files() {
        let Scratch(cache) = &Scratch::new("clear", 16);
        cache.store(&[1; 32], b"code").unwrap();
        fs::write(cache.path_of(&[2; 32]).with_extension("77-0"), "co").unwrap();
        fs::write(cache.folder.join("notes.txt"), "mine").unwrap();
        cache.clear().unwrap();
        let left: Vec<_> = fs::read_dir(&cache.folder).unwrap().flatten().collect();
        assert!(left.len() == 1 && left[0].file_name() == "notes.txt");
    }
}
