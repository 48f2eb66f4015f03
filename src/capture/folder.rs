//! Where a process's pictures go, and how far it has counted. All its devices share one.

use crate::text::tell;
use parking_lot::Mutex;
use std::{
    collections::BTreeMap,
    fs::{self, File, TryLockError},
    io::{self, BufWriter, Write},
    path::{Path, PathBuf},
    process,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
};

pub struct Folder {
    path: PathBuf,
    /// Tells other processes that the folder is taken.
    _lock: File,
    count: Mutex<Count>,
    has_failed: AtomicBool,
}

#[derive(Default)]
struct Count {
    frames: u64,
    /// Since the last frame.
    passes: u64,
}

/// A later device goes on counting, so that it does not replace an earlier one's files.
static CLAIMED: Mutex<BTreeMap<PathBuf, Arc<Folder>>> = Mutex::new(BTreeMap::new());

impl Folder {
    /// The folder that was asked for, or one inside it if another process is using that.
    pub fn claim(asked: &Path) -> Result<Arc<Self>, String> {
        let mut claimed = CLAIMED.lock();
        if let Some(folder) = claimed.get(asked) {
            return Ok(folder.clone());
        }
        let opened = Self::open(asked).or_else(|cause| match cause.kind() {
            io::ErrorKind::WouldBlock => {
                Self::open(&asked.join(format!("process-{}", process::id())))
            }
            _ => Err(cause),
        });
        let folder = opened.map_err(|cause| format!("cannot capture into {asked:?}: {cause}"))?;
        Ok(claimed
            .entry(asked.into())
            .or_insert(Arc::new(folder))
            .clone())
    }

    fn open(path: &Path) -> io::Result<Self> {
        fs::create_dir_all(path)?;
        let lock = File::open(path)?;
        // Some network file systems cannot lock a folder, which is no reason not to use it.
        if let Err(taken @ TryLockError::WouldBlock) = lock.try_lock() {
            return Err(taken.into());
        }
        Ok(Self {
            path: path.into(),
            _lock: lock,
            count: Mutex::default(),
            has_failed: AtomicBool::new(false),
        })
    }

    /// The number of the frame that is presented. The first is 1.
    pub fn end_frame(&self) -> u64 {
        let mut count = self.count.lock();
        (count.frames, count.passes) = (count.frames + 1, 0);
        count.frames
    }

    /// The numbers of the frame that is under way, and of the pass in it.
    pub fn begin_pass(&self) -> (u64, u64) {
        let mut count = self.count.lock();
        count.passes += 1;
        (count.frames + 1, count.passes)
    }

    /// The file appears whole or not at all. The first failure is told, and the program goes on.
    pub fn write(&self, name: &str, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) {
        let (path, partial) = (
            self.path.join(name),
            self.path.join(format!(".{name}.part")),
        );
        let _absent = fs::remove_file(&partial);
        let written = File::create_new(&partial).and_then(|file| {
            let mut writer = BufWriter::new(file);
            fill(&mut writer)?;
            writer.flush()?;
            fs::rename(&partial, &path)
        });
        if let Err(cause) = written {
            let _absent = fs::remove_file(&partial);
            if !self.has_failed.swap(true, Ordering::Relaxed) {
                tell(&format!("cannot save {path:?}: {cause}"));
            }
        }
    }
}
