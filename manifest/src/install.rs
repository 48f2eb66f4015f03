//! Puts the library and its manifest under a prefix, and takes them away again.
//!
//! A receipt marks the files as this module's, and lists the folders that were made for them. Files
//! without a receipt belong to a package or a person, and are never replaced or removed.

use crate::{LIBRARY_NAME, folder::write_atomically, json, search::MANIFEST_FOLDER};
use serde_json::Value;
use std::{
    fs::{self, Permissions},
    io::{self, ErrorKind},
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
};

const RECEIPT_VERSION: u64 = 1;

/// The places of the files under one prefix.
pub struct Installation {
    pub library: PathBuf,
    pub manifest: PathBuf,
    receipt: PathBuf,
}

impl Installation {
    pub fn under(prefix: &Path) -> io::Result<Self> {
        let prefix = std::path::absolute(prefix)?;
        let share = prefix.join("share");
        Ok(Self {
            library: prefix.join("lib").join(LIBRARY_NAME),
            manifest: share.join(MANIFEST_FOLDER).join("scoria_icd.json"),
            receipt: share.join("scoria/receipt.json"),
        })
    }

    /// Writes the files, or replaces those of an earlier call. A program that has the old library
    /// loaded keeps it.
    pub fn install(&self, library: &[u8], api_version: u32) -> io::Result<()> {
        let mut made = match self.read_receipt()? {
            Some(made) => made,
            None => self.refuse_foreign_files().map(|()| Vec::new())?,
        };
        for file in self.files() {
            make_folders(file.parent().unwrap_or(file), &mut made)?;
        }
        // The loader resolves this against the manifest's folder, so the prefix can move.
        let manifest = json(&format!("../../../lib/{LIBRARY_NAME}"), api_version);
        let write =
            |path: &Path, content: &[u8]| write_atomically(path, content, 0o644).map_err(at(path));
        write(&self.receipt, self.receipt_text(&made).as_bytes())?;
        write(&self.library, library)?;
        write(&self.manifest, manifest.as_bytes())
    }

    /// Removes the files, and the folders that were made for them unless others use them now.
    /// Returns whether there was an installation.
    pub fn uninstall(&self) -> io::Result<bool> {
        let Some(mut made) = self.read_receipt()? else {
            return self.refuse_foreign_files().map(|()| false);
        };
        for file in self.files() {
            match fs::remove_file(file) {
                Err(error) if error.kind() != ErrorKind::NotFound => return Err(at(file)(error)),
                _ => {}
            }
        }
        made.sort();
        for folder in made.iter().rev() {
            fs::remove_dir(folder).ok();
        }
        Ok(true)
    }

    /// In the order in which they can go, should that be interrupted.
    fn files(&self) -> [&Path; 3] {
        [&self.manifest, &self.library, &self.receipt].map(PathBuf::as_path)
    }

    /// Each folder above the files, under a name that holds when the prefix moves.
    fn folders(&self) -> impl Iterator<Item = (String, &Path)> {
        let prefix = self.library.ancestors().nth(2).unwrap_or(&self.library);
        let above = prefix.ancestors().enumerate();
        let above = above.map(|(steps, folder)| (format!(".{}", "/..".repeat(steps)), folder));
        let below = self.files().into_iter().flat_map(move |file| {
            let folders = file.ancestors().skip(1);
            folders.take_while(move |&folder| folder != prefix)
        });
        let named = move |folder: &Path| Some(folder.strip_prefix(prefix).ok()?.to_str()?.into());
        above.chain(below.filter_map(move |folder| Some((named(folder)?, folder))))
    }

    fn receipt_text(&self, made: &[PathBuf]) -> String {
        let was_made = |(_, folder): &(_, &Path)| made.iter().any(|made| made == folder);
        let mut names: Vec<_> = self.folders().filter(was_made).map(|row| row.0).collect();
        names.sort();
        names.dedup();
        let receipt = serde_json::json!({ "version": RECEIPT_VERSION, "made_folders": names });
        format!("{receipt:#}\n")
    }

    /// The folders that were made, if there is a receipt.
    fn read_receipt(&self) -> io::Result<Option<Vec<PathBuf>>> {
        let bytes = match fs::read(&self.receipt) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            result => result.map_err(at(&self.receipt))?,
        };
        let receipt: Value = serde_json::from_slice(&bytes).unwrap_or_default();
        let names = receipt["made_folders"].as_array();
        let Some(names) = names.filter(|_| receipt["version"] == RECEIPT_VERSION) else {
            let cause = "it is damaged, or from a later version of Scoria";
            return Err(at(&self.receipt)(io::Error::other(cause)));
        };
        let is_listed = |(name, _): &(String, _)| names.iter().any(|listed| listed == name);
        let made = self.folders().filter(is_listed);
        Ok(Some(made.map(|(_, folder)| folder.into()).collect()))
    }

    fn refuse_foreign_files(&self) -> io::Result<()> {
        let is_there = |file: &&Path| file.symlink_metadata().is_ok();
        self.files()
            .into_iter()
            .find(is_there)
            .map_or(Ok(()), |file| {
                let cause = "`scoria install` did not put it there, so it is left alone";
                Err(at(file)(io::Error::other(cause)))
            })
    }
}

fn make_folders(folder: &Path, made: &mut Vec<PathBuf>) -> io::Result<()> {
    let missing: Vec<_> = folder.ancestors().take_while(|up| !up.exists()).collect();
    for folder in missing.into_iter().rev() {
        fs::create_dir(folder).map_err(at(folder))?;
        // Whatever the umask, other users' programs must reach a driver that root installs.
        fs::set_permissions(folder, Permissions::from_mode(0o755)).map_err(at(folder))?;
        made.push(folder.into());
    }
    Ok(())
}

fn at(path: &Path) -> impl Fn(io::Error) -> io::Error {
    move |error| io::Error::new(error.kind(), format!("{}: {error}", path.display()))
}
