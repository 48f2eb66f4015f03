//! Files that only the user of this process can have written.

use std::{
    fs::{self, DirBuilder, File, Metadata, OpenOptions, Permissions},
    io,
    os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, PermissionsExt},
    path::Path,
};

/// Makes the folder if need be, and closes it to other users.
pub fn claim_folder(path: &Path) -> io::Result<()> {
    DirBuilder::new().recursive(true).mode(0o700).create(path)?;
    let metadata = fs::symlink_metadata(path)?;
    if !metadata.is_dir() || !is_own(&metadata) {
        return Err(io::Error::other("it is a link, or another user's"));
    }
    match metadata.mode() & 0o077 {
        0 => Ok(()),
        _ => fs::set_permissions(path, Permissions::from_mode(metadata.mode() & 0o700)),
    }
}

/// Opens a plain file that nobody else may write. A link is not followed, and a pipe not waited for.
pub fn open(path: &Path, options: &mut OpenOptions) -> io::Result<(File, Metadata)> {
    let file = options
        .mode(0o600)
        .custom_flags(libc::O_NOFOLLOW | libc::O_NONBLOCK)
        .open(path)?;
    let metadata = file.metadata()?;
    match metadata.is_file() && is_own(&metadata) && metadata.mode() & 0o022 == 0 {
        true => Ok((file, metadata)),
        false => Err(io::Error::other("another user could have written it")),
    }
}

/// The size past which a write raises `SIGXFSZ`, which would end the host program.
pub fn size_limit() -> u64 {
    let mut limit = libc::rlimit {
        rlim_cur: 0,
        rlim_max: 0,
    };
    // SAFETY: the pointer is to a struct of the right type.
    unsafe { libc::getrlimit(libc::RLIMIT_FSIZE, &mut limit) };
    limit.rlim_cur
}

fn is_own(metadata: &Metadata) -> bool {
    // SAFETY: the call has no preconditions.
    metadata.uid() == unsafe { libc::geteuid() }
}
