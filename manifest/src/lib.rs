//! The Vulkan loader's driver manifest: its content, where it is kept, and how a program is made to
//! use it and no other.

#![forbid(unsafe_code)]

mod folder;
pub mod install;
pub mod search;

use std::{
    fs,
    hash::{DefaultHasher, Hash, Hasher},
    io::{self, ErrorKind},
    path::{Path, PathBuf},
    process::Command,
};

pub const LIBRARY_NAME: &str = "libvulkan_scoria.so";

/// The variables that list manifests: the first for new loaders, the second for those before 1.3.207.
pub const DRIVER_VARIABLES: [&str; 2] = ["VK_DRIVER_FILES", "VK_ICD_FILENAMES"];

/// The variables that could add another driver, or filter out the chosen one.
pub const COMPETING_VARIABLES: [&str; 7] = [
    "VK_ADD_DRIVER_FILES",
    "VK_LOADER_DRIVERS_SELECT",
    "VK_LOADER_DRIVERS_DISABLE",
    "VK_LOADER_DEVICE_ID_FILTER",
    "VK_LOADER_VENDOR_ID_FILTER",
    "VK_LOADER_DRIVER_ID_FILTER",
    "MESA_VK_DEVICE_SELECT",
];

/// What the loader must know of a driver.
#[derive(Clone, Debug)]
pub struct Manifest {
    pub library: PathBuf,
    /// Packed as by `VK_MAKE_API_VERSION`.
    pub api_version: u32,
}

impl Manifest {
    pub fn to_json(&self) -> io::Result<String> {
        // The loader resolves a relative path against the manifest's folder.
        let library = std::path::absolute(&self.library)?;
        let Some(library) = library.to_str() else {
            let message = format!("the path {} is not UTF-8", library.display());
            return Err(io::Error::new(ErrorKind::InvalidFilename, message));
        };
        Ok(json(library, self.api_version))
    }

    /// Writes the manifest where only this user can change it, and returns its path.
    ///
    /// The name follows from the content, so builds do not disturb each other, repeated runs leave
    /// one file, and the file can outlive the process that wrote it.
    pub fn write_private(&self) -> io::Result<PathBuf> {
        let json = self.to_json()?;
        let mut hasher = DefaultHasher::new();
        json.hash(&mut hasher);
        let name = format!("scoria_icd.{:016x}.json", hasher.finish());
        folder::write_in_first(folder::candidates()?, &name, json.as_bytes(), |_| true)
    }
}

fn json(library: &str, api_version: u32) -> String {
    let manifest = serde_json::json!({
        "file_format_version": "1.0.0",
        "ICD": { "library_path": library, "api_version": version_text(api_version) },
    });
    format!("{manifest:#}\n")
}

/// The library that the manifest at `path` names. A bare file name stays one, since the system
/// searches for it.
pub fn library_of(path: &Path) -> io::Result<PathBuf> {
    let manifest: serde_json::Value = serde_json::from_slice(&fs::read(path)?)?;
    let library = manifest["ICD"]["library_path"].as_str();
    let library = library.ok_or_else(|| io::Error::other("it has no ICD.library_path"))?;
    let folder = path.parent().filter(|_| library.contains('/'));
    Ok(folder.unwrap_or(Path::new("")).join(library))
}

/// Writes a library where only this user can change it, and where `can_load` accepts it. The name
/// follows from the content, as a manifest's does.
pub fn unpack_library(bytes: &[u8], can_load: fn(&Path) -> bool) -> io::Result<PathBuf> {
    let mut hasher = DefaultHasher::new();
    bytes.hash(&mut hasher);
    let name = format!("libvulkan_scoria.{:016x}.so", hasher.finish());
    // What is under /run takes memory, and is often small.
    let mut folders = folder::candidates()?;
    folders.sort_by_key(|folder| folder.starts_with("/run"));
    folder::write_in_first(folders, &name, bytes, can_load)
}

/// A packed Vulkan version as `major.minor.patch`.
pub fn version_text(version: u32) -> String {
    let (major, minor, patch) = (version >> 22 & 0x7f, version >> 12 & 0x3ff, version & 0xfff);
    format!("{major}.{minor}.{patch}")
}

/// Finds the driver beside `executable`, or in the `deps` folder there.
///
/// `cargo run` and `cargo test` refresh only the copy in `deps`, so the newer of the two is taken.
pub fn find_library(executable: &Path) -> io::Result<PathBuf> {
    let name = LIBRARY_NAME;
    let folder = executable.parent().unwrap_or(Path::new("."));
    let dated = |path: PathBuf| Some((fs::metadata(&path).ok()?.modified().ok()?, path));
    let places = [folder.join("deps").join(name), folder.join(name)];
    let found = places.into_iter().filter_map(dated);
    let newest = found.max_by_key(|(modified, _)| *modified);
    newest.map(|(_, path)| path).ok_or_else(|| {
        let message = format!("{name} is not in {}, nor in deps there", folder.display());
        io::Error::new(ErrorKind::NotFound, message)
    })
}

/// Makes `manifest` the only driver that `command` will see.
pub fn select(command: &mut Command, manifest: &Path) {
    for variable in DRIVER_VARIABLES {
        command.env(variable, manifest);
    }
    for variable in COMPETING_VARIABLES {
        command.env_remove(variable);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_json_holds_the_escaped_path_and_the_version() {
        let manifest = Manifest {
            library: r#"/a "b"\c/driver.so"#.into(),
            api_version: 1 << 22 | 4 << 12 | 305,
        };
        let json: serde_json::Value = serde_json::from_str(&manifest.to_json().unwrap()).unwrap();
        assert_eq!(json["ICD"]["library_path"], r#"/a "b"\c/driver.so"#);
        assert_eq!(json["ICD"]["api_version"], "1.4.305");
    }

    #[test]
    fn a_missing_library_is_named_with_the_folder_that_was_searched() {
        let error = find_library(Path::new("/no/such/scoria")).unwrap_err();
        let message = error.to_string();
        assert!(message.contains("vulkan_scoria") && message.contains("/no/such"));
    }
}
