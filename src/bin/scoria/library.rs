//! The driver's library, of which the command carries a copy, since `cargo install` keeps only
//! executables.

use anyhow::{Context, Result};
use manifest::LIBRARY_NAME;
use std::{
    arch::global_asm,
    env,
    ffi::CString,
    fs,
    os::unix::ffi::OsStrExt,
    path::{Path, PathBuf},
    slice,
};

// `include_bytes!` would also be expanded by `cargo check`, which builds no library. The fingerprint
// keeps an incremental build from reusing an old copy.
global_asm!(
    ".pushsection .rodata.scoria_library, \"a\"",
    ".globl scoria_library_start, scoria_library_end",
    ".hidden scoria_library_start, scoria_library_end",
    concat!(".set .Lsources, 0x", env!("SOURCE_FINGERPRINT")),
    "scoria_library_start:",
    concat!(".incbin \"", env!("BUILT_LIBRARY"), "\""),
    "scoria_library_end:",
    ".popsection",
);

unsafe extern "C" {
    static scoria_library_start: [u8; 0];
    static scoria_library_end: [u8; 0];
}

pub fn bytes() -> &'static [u8] {
    let (start, end) = (
        &raw const scoria_library_start,
        &raw const scoria_library_end,
    );
    // SAFETY: the two symbols enclose constant bytes.
    unsafe { slice::from_raw_parts(start.cast(), end.addr() - start.addr()) }
}

/// Whether the file is this command's own build of the driver.
pub fn is_at(path: &Path) -> bool {
    fs::read(path).is_ok_and(|present| present == bytes())
}

/// A file that holds the library: Cargo's, a package's, or else a copy in a private folder.
pub fn file() -> Result<PathBuf> {
    let command = env::current_exe()?;
    let packaged = || Some(command.parent()?.parent()?.join("lib").join(LIBRARY_NAME));
    let present = manifest::find_library(&command).ok();
    match present.or_else(|| packaged().filter(|path| is_at(path))) {
        Some(path) => Ok(path),
        None => manifest::unpack_library(bytes(), can_load).context("cannot unpack the driver"),
    }
}

/// A file system that is mounted `noexec` holds the library, but does not let it load.
fn can_load(path: &Path) -> bool {
    // SAFETY: the pointer is to a C string.
    let may_run = |path: CString| unsafe { libc::access(path.as_ptr(), libc::X_OK) } == 0;
    CString::new(path.as_os_str().as_bytes()).is_ok_and(may_run)
}
