//! A folder that only this user can write to.
//!
//! A manifest names code that the loader runs, so whoever can replace it can act as the user.

use std::{
    env,
    fs::{self, DirBuilder, File},
    io::{self, ErrorKind, Write},
    os::{
        fd::OwnedFd,
        unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt},
    },
    path::{Path, PathBuf},
    process,
    sync::atomic::{AtomicU32, Ordering},
};

/// The folders to try, best first. Containers often have no home that can be written.
pub fn candidates() -> io::Result<Vec<PathBuf>> {
    let variable = |name| env::var_os(name).map(PathBuf::from);
    let homes = [
        variable("XDG_RUNTIME_DIR"),
        variable("XDG_CACHE_HOME"),
        variable("HOME").map(|home| home.join(".cache")),
    ];
    let own = homes.into_iter().flatten().map(|home| home.join("scoria"));
    let shared = std::path::absolute(env::temp_dir().join(format!("scoria-{}", user_id()?)))?;
    Ok(own
        .filter(|path| path.is_absolute())
        .chain([shared])
        .collect())
}

/// Writes a file in the first of `folders` that is, or can be made, private.
pub fn write_in_first(folders: Vec<PathBuf>, name: &str, content: &str) -> io::Result<PathBuf> {
    let mut failures = Vec::new();
    for folder in folders {
        let path = folder.join(name);
        match create_private(&folder).and_then(|()| write_atomically(&path, content)) {
            Ok(()) => return Ok(path),
            Err(error) => failures.push(format!("{}: {error}", folder.display())),
        }
    }
    let message = format!("no folder can hold the manifest ({})", failures.join("; "));
    Err(io::Error::other(message))
}

/// The standard library has no `geteuid`, but a new pipe belongs to the effective user.
fn user_id() -> io::Result<u32> {
    let (reader, _) = io::pipe()?;
    Ok(File::from(OwnedFd::from(reader)).metadata()?.uid())
}

fn create_private(folder: &Path) -> io::Result<()> {
    if folder.as_os_str().as_encoded_bytes().contains(&b':') {
        let message = "the loader would split the path at its colon";
        return Err(io::Error::new(ErrorKind::InvalidFilename, message));
    }
    DirBuilder::new()
        .recursive(true)
        .mode(0o700)
        .create(folder)?;
    let metadata = fs::symlink_metadata(folder)?;
    let others_can_write = metadata.mode() & 0o022 != 0;
    if !metadata.is_dir() || metadata.uid() != user_id()? || others_can_write {
        let message = "it is not private to this user";
        return Err(io::Error::new(ErrorKind::PermissionDenied, message));
    }
    Ok(())
}

/// A loader in another process sees either no file or all of it.
fn write_atomically(path: &Path, content: &str) -> io::Result<()> {
    static DRAFTS: AtomicU32 = AtomicU32::new(0);
    if fs::read(path).is_ok_and(|present| present == content.as_bytes()) {
        return Ok(());
    }
    let serial = DRAFTS.fetch_add(1, Ordering::Relaxed);
    let draft = path.with_extension(format!("{}-{serial}.draft", process::id()));
    let mut options = File::options();
    options.write(true).create(true).truncate(true).mode(0o600);
    options.open(&draft)?.write_all(content.as_bytes())?;
    fs::rename(draft, path)
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::os::unix::fs::{PermissionsExt, symlink};

    #[test]
    fn folders_that_are_open_linked_or_unlistable_are_passed_over() {
        let root = env::temp_dir().join(format!("scoria-folder-test-{}", process::id()));
        let [open, link, colon, private] =
            ["open", "link", "a:b", "private"].map(|name| root.join(name));
        fs::create_dir_all(&open).unwrap();
        fs::set_permissions(&open, fs::Permissions::from_mode(0o777)).unwrap();
        symlink(&root, &link).unwrap();

        let error = write_in_first(vec![open.clone()], "m.json", "{}").unwrap_err();
        assert!(error.to_string().contains("not private"), "{error}");
        let path =
            write_in_first(vec![open, link, colon, private.clone()], "m.json", "{}").unwrap();
        assert_eq!(path, private.join("m.json"));
        assert_eq!(fs::read_to_string(&path).unwrap(), "{}");
        assert_eq!(fs::metadata(&private).unwrap().mode() & 0o777, 0o700);
        assert_eq!(fs::read_dir(&private).unwrap().count(), 1);
        fs::remove_dir_all(root).unwrap();
    }
}
