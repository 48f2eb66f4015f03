//! A folder that only this user can write to.
//!
//! A manifest names code that the loader runs, so whoever can replace it can act as the user.

use std::{
    env,
    fs::{self, DirBuilder, File, Permissions},
    io::{self, ErrorKind, Write},
    os::{
        fd::OwnedFd,
        unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, PermissionsExt},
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

/// Writes a file in the first of `folders` that is, or can be made, private, and where the file
/// `can_run`.
pub fn write_in_first(
    folders: Vec<PathBuf>,
    name: &str,
    content: &[u8],
    can_run: fn(&Path) -> bool,
) -> io::Result<PathBuf> {
    let mut failures = Vec::new();
    for folder in folders {
        let path = folder.join(name);
        let written =
            create_private(&folder).and_then(|()| write_atomically(&path, content, 0o700));
        let cause = match written {
            Ok(()) if can_run(&path) => return Ok(path),
            Ok(()) => {
                fs::remove_file(&path).ok();
                io::Error::other("no code may run from there")
            }
            Err(error) => error,
        };
        failures.push(format!("{}: {cause}", folder.display()));
    }
    let message = format!("no folder can hold {name} ({})", failures.join("; "));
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
pub fn write_atomically(path: &Path, content: &[u8], mode: u32) -> io::Result<()> {
    static DRAFTS: AtomicU32 = AtomicU32::new(0);
    if fs::read(path).is_ok_and(|present| present == content) {
        return Ok(());
    }
    let serial = DRAFTS.fetch_add(1, Ordering::Relaxed);
    let draft = path.with_extension(format!("{}-{serial}.draft", process::id()));
    let write = || {
        let mut options = File::options();
        options.write(true).create(true).truncate(true).mode(mode);
        let mut file = options.open(&draft)?;
        file.write_all(content)?;
        file.set_permissions(Permissions::from_mode(mode))?;
        fs::rename(&draft, path)
    };
    write().inspect_err(|_| drop(fs::remove_file(&draft)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::os::unix::fs::symlink;

    #[test]
    fn folders_that_are_open_linked_unlistable_or_closed_to_code_are_passed_over() {
        let root = env::temp_dir().join(format!("scoria-folder-test-{}", process::id()));
        let [open, link, colon, private] =
            ["open", "link", "a:b", "private"].map(|name| root.join(name));
        fs::create_dir_all(&open).unwrap();
        fs::set_permissions(&open, fs::Permissions::from_mode(0o777)).unwrap();
        symlink(&root, &link).unwrap();

        let error = write_in_first(vec![open.clone()], "m.json", b"{}", |_| true).unwrap_err();
        assert!(error.to_string().contains("not private"), "{error}");
        let folders = vec![open, link, colon, root.join("noexec"), private.clone()];
        let can_run = |path: &Path| !path.ends_with("noexec/m.json");
        let path = write_in_first(folders, "m.json", b"{}", can_run).unwrap();
        assert_eq!(fs::read_dir(root.join("noexec")).unwrap().count(), 0);
        assert_eq!(path, private.join("m.json"));
        assert_eq!(fs::read_to_string(&path).unwrap(), "{}");
        assert_eq!(fs::metadata(&private).unwrap().mode() & 0o777, 0o700);
        assert_eq!(fs::read_dir(&private).unwrap().count(), 1);
        fs::remove_dir_all(root).unwrap();
    }
}
