//! Memory that can be mapped more than once, in this process or in another.

use super::private_files::size_limit;
use std::{
    ffi::c_int,
    fs::File,
    io,
    os::{
        fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd, RawFd},
        unix::fs::FileExt,
    },
    ptr,
};

/// The last bytes of a [`SharedFile`], which name what it holds and the version of that layout.
pub type Label = [u8; 16];

pub fn page_size() -> usize {
    // SAFETY: `sysconf` has no preconditions.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
}

fn checked(result: c_int) -> io::Result<c_int> {
    match result {
        ..0 => Err(io::Error::last_os_error()),
        _ => Ok(result),
    }
}

/// A file in memory. Its size is sealed, since a mapping of a file that shrinks raises `SIGBUS`.
pub struct SharedFile {
    file: File,
    size: u64,
}

impl SharedFile {
    /// It holds `size` zeros.
    pub fn new(label: &Label, size: u64) -> io::Result<Self> {
        if size.saturating_add(label.len() as u64) > size_limit() {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        let flags = libc::MFD_CLOEXEC | libc::MFD_ALLOW_SEALING;
        // SAFETY: the name is a C string, and the descriptor is new.
        let file =
            unsafe { File::from_raw_fd(checked(libc::memfd_create(c"scoria".as_ptr(), flags))?) };
        file.write_all_at(label, size)?;
        let seals = libc::F_SEAL_SHRINK | libc::F_SEAL_GROW | libc::F_SEAL_SEAL;
        // SAFETY: the command takes an integer.
        checked(unsafe { libc::fcntl(file.as_raw_fd(), libc::F_ADD_SEALS, seals) })?;
        Ok(Self { file, size })
    }

    /// Opens the file behind a descriptor, which may be anything and is left as it is.
    pub fn open(descriptor: RawFd, label: &Label, least_size: u64) -> io::Result<Self> {
        let foreign = || io::Error::other("Scoria did not export it from an object of this kind");
        // SAFETY: the command takes an integer, and gives a new descriptor.
        let file = unsafe {
            File::from_raw_fd(checked(libc::fcntl(descriptor, libc::F_DUPFD_CLOEXEC, 0))?)
        };
        // SAFETY: the command takes no argument.
        let seals = checked(unsafe { libc::fcntl(file.as_raw_fd(), libc::F_GET_SEALS) });
        if seals.unwrap_or(0) & libc::F_SEAL_SHRINK == 0 {
            return Err(foreign());
        }
        let length = file.metadata()?.len();
        let size = length.checked_sub(label.len() as u64).ok_or_else(foreign)?;
        let mut found = Label::default();
        file.read_exact_at(&mut found, size)?;
        if found != *label {
            return Err(foreign());
        }
        if size < least_size {
            return Err(io::Error::other("it is smaller than what is asked for"));
        }
        Ok(Self { file, size })
    }

    pub fn map(&self) -> io::Result<SharedPages> {
        SharedPages::map(self.size, 0, self.file.as_raw_fd())
    }

    pub fn duplicate(&self) -> io::Result<OwnedFd> {
        self.as_fd().try_clone_to_owned()
    }
}

impl AsFd for SharedFile {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.file.as_fd()
    }
}

/// A shared mapping. It outlives its file, and `mremap` can map any of its pages a second time.
pub struct SharedPages {
    start: *mut u8,
    size: usize,
}

// SAFETY: the pages are owned, and are only reached through raw pointers.
unsafe impl Send for SharedPages {}
// SAFETY: as above.
unsafe impl Sync for SharedPages {}

impl SharedPages {
    /// Zeros that take no descriptor.
    pub fn new(size: u64) -> io::Result<Self> {
        Self::map(size, libc::MAP_ANONYMOUS, -1)
    }

    fn map(size: u64, flags: c_int, descriptor: RawFd) -> io::Result<Self> {
        let size = usize::try_from(size).map_err(io::Error::other)?;
        let (access, flags) = (libc::PROT_READ | libc::PROT_WRITE, flags | libc::MAP_SHARED);
        // SAFETY: the system picks an address where nothing is.
        match unsafe { libc::mmap(ptr::null_mut(), size, access, flags, descriptor, 0) } {
            libc::MAP_FAILED => Err(io::Error::last_os_error()),
            start => Ok(Self {
                start: start.cast(),
                size,
            }),
        }
    }

    pub fn start(&self) -> *mut u8 {
        self.start
    }

    pub fn size(&self) -> usize {
        self.size
    }
}

impl Drop for SharedPages {
    fn drop(&mut self) {
        // SAFETY: `map` made this mapping.
        unsafe { libc::munmap(self.start.cast(), self.size) };
    }
}
