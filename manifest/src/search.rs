//! Which manifests the loader would read, and which of its variables would hide one.

use crate::DRIVER_VARIABLES;
use std::{
    env,
    ffi::OsString,
    fs,
    path::{Path, PathBuf},
};

/// Below a folder of configuration or data.
pub const MANIFEST_FOLDER: &str = "vulkan/icd.d";

/// A manifest that the loader would try.
pub struct Listed {
    pub path: PathBuf,
    /// The variable that names it, unless it is in a standard folder.
    pub variable: Option<&'static str>,
}

/// An empty variable counts as unset.
fn variable(name: &str) -> Option<OsString> {
    env::var_os(name).filter(|value| !value.is_empty())
}

/// The variable that takes the place of the standard folders, if one is set.
pub fn overriding_variable() -> Option<&'static str> {
    DRIVER_VARIABLES
        .into_iter()
        .find(|name| variable(name).is_some())
}

/// The manifests that a program in this environment would be offered.
pub fn listed() -> Vec<Listed> {
    match overriding_variable() {
        Some(name) => named_by(name),
        None => [named_by("VK_ADD_DRIVER_FILES"), registered()]
            .into_iter()
            .flatten()
            .collect(),
    }
}

/// The manifests in the standard folders.
pub fn registered() -> Vec<Listed> {
    let paths = standard_folders().into_iter().flat_map(manifests_in);
    let variable = None;
    paths.map(|path| Listed { path, variable }).collect()
}

fn named_by(name: &'static str) -> Vec<Listed> {
    let list = variable(name).unwrap_or_default();
    let entries = env::split_paths(&list).filter(|path| !path.as_os_str().is_empty());
    let paths = entries.flat_map(|path| match path.is_dir() {
        true => manifests_in(path),
        false => vec![path],
    });
    let variable = Some(name);
    paths.map(|path| Listed { path, variable }).collect()
}

fn manifests_in(folder: PathBuf) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut paths: Vec<_> = entries.map(|entry| entry.path()).collect();
    paths.retain(|path| path.extension().is_some_and(|ending| ending == "json"));
    paths.sort();
    paths
}

/// Where the loader looks, in its order.
pub fn standard_folders() -> Vec<PathBuf> {
    let in_home = |name| Some(Path::new(&variable("HOME")?).join(name).into());
    let lists = [
        variable("XDG_CONFIG_HOME").or_else(|| in_home(".config")),
        variable("XDG_CONFIG_DIRS").or(Some("/etc/xdg".into())),
        Some("/etc".into()),
        variable("XDG_DATA_HOME").or_else(|| in_home(".local/share")),
        variable("XDG_DATA_DIRS").or(Some("/usr/local/share:/usr/share".into())),
    ];
    let roots = lists.iter().flatten().flat_map(env::split_paths);
    roots.map(|root| root.join(MANIFEST_FOLDER)).collect()
}

/// The variable, if any, by which the loader would skip this manifest.
pub fn hiding_filter(manifest: &Path) -> Option<&'static str> {
    const SELECT: &str = "VK_LOADER_DRIVERS_SELECT";
    const DISABLE: &str = "VK_LOADER_DRIVERS_DISABLE";
    let name = manifest.file_name()?.to_string_lossy();
    let takes = |filter| Some(matches(&variable(filter)?.to_string_lossy(), &name));
    match takes(SELECT) {
        Some(is_selected) => (!is_selected).then_some(SELECT),
        None => takes(DISABLE)?.then_some(DISABLE),
    }
}

/// A filter is a list of names, each of which may start or end with a star. Case does not matter.
fn matches(filter: &str, name: &str) -> bool {
    let name = name.to_lowercase();
    filter.to_lowercase().split(',').any(|pattern| {
        let core = pattern.trim_matches('*');
        match (pattern.starts_with('*'), pattern.ends_with('*')) {
            (true, true) => name.contains(core),
            (true, false) => name.ends_with(core),
            (false, true) => name.starts_with(core),
            (false, false) => name == core || core == "~all~",
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_filter_matches_a_whole_name_or_either_end() {
        let name = "scoria_icd.json";
        for filter in ["*", "~all~", "lvp*,Scoria*", "*.json", "*icd*", name] {
            assert!(matches(filter, name), "{filter}");
        }
        for filter in ["scoria", "*scoria", "icd*", "lvp*,radeon*"] {
            assert!(!matches(filter, name), "{filter}");
        }
    }
}
