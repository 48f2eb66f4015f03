//! Whether a program that starts in this environment would find Scoria, and if not, why.

use crate::library;
use anyhow::Result;
use client::vk;
use manifest::search::{self, Listed};
use std::{env, io::Write, path::Path};
use vulkan_scoria::SETTINGS;

const LOADER: &str = "libvulkan.so.1";

/// They choose devices by IDs, and Scoria has none of a GPU's.
const DEVICE_FILTERS: [&str; 3] = [
    "VK_LOADER_DEVICE_ID_FILTER",
    "VK_LOADER_VENDOR_ID_FILTER",
    "VK_LOADER_DRIVER_ID_FILTER",
];

pub fn print(out: &mut dyn Write) -> Result<()> {
    let mut lines = vec![loader()];
    lines.extend(manifests());
    lines.extend(variables());
    writeln!(out, "\nSet-up:")?;
    for line in lines {
        match line {
            Ok(fact) => writeln!(out, "  {fact}")?,
            Err(problem) => writeln!(out, "  Problem: {problem}")?,
        }
    }
    Ok(())
}

/// A fact, or a problem with its remedy.
type Line = std::result::Result<String, String>;

fn loader() -> Line {
    // SAFETY: the loader's initializers are safe to run, and the symbol has this type.
    unsafe {
        let loader = libloading::Library::new(LOADER).map_err(|error| {
            format!("there is no Vulkan loader ({error}); install libvulkan1 or vulkan-loader")
        })?;
        let mut version = vk::API_VERSION_1_0;
        let symbol =
            loader.get::<vk::PFN_vkEnumerateInstanceVersion>(b"vkEnumerateInstanceVersion");
        if let Ok(enumerate) = symbol {
            let _ = enumerate(&mut version);
        }
        Ok(format!("Loader: {}", manifest::version_text(version)))
    }
}

fn manifests() -> Vec<Line> {
    let listed = search::listed();
    let mut lines: Vec<_> = listed.iter().filter_map(examine).collect();
    if !listed.iter().any(|listed| is_scorias(&listed.path)) {
        lines.push(match search::overriding_variable() {
            Some(variable) => Err(format!(
                "{variable} hides Scoria, since it names only other drivers; unset it, or use `scoria run`"
            )),
            None => Ok(
                "Not registered: programs find Scoria through `scoria run`, `scoria env` or `scoria install`".into(),
            ),
        });
    }
    lines
}

fn is_scorias(manifest: &Path) -> bool {
    let mentions = |path: &Path| {
        let name = path.file_name().unwrap_or_default();
        name.to_string_lossy().contains("scoria")
    };
    mentions(manifest) || manifest::library_of(manifest).is_ok_and(|library| mentions(&library))
}

/// What there is to say of a manifest, unless it is another driver's.
fn examine(Listed { path, variable }: &Listed) -> Option<Line> {
    let shown = path.display();
    if let Some(variable) = variable.filter(|_| !path.exists()) {
        return Some(Err(format!(
            "{variable} names {shown}, which does not exist; unset it, or run `scoria env` again"
        )));
    }
    let remedy = match variable {
        Some(_) => "run `scoria env` again",
        None => "run `scoria install` again, or remove it",
    };
    let describe = || {
        let library = manifest::library_of(path)
            .map_err(|error| format!("the manifest {shown} is unusable ({error}); {remedy}"))?;
        let is_bare = library.components().count() == 1;
        if !is_bare && !library.exists() {
            let library = library.display();
            return Err(format!(
                "the manifest {shown} is stale, since {library} is gone; {remedy}"
            ));
        }
        if let Some(filter) = search::hiding_filter(path) {
            return Err(format!("{filter} hides {shown}; unset it"));
        }
        Ok(match is_bare || library::is_at(&library) {
            true => format!("Manifest: {shown}"),
            false => format!("Manifest: {shown} (of another build; to use this one, {remedy})"),
        })
    };
    is_scorias(path).then(describe)
}

fn variables() -> impl Iterator<Item = Line> {
    env::vars_os().filter_map(|(name, value)| {
        let name = name.to_string_lossy();
        if DEVICE_FILTERS.contains(&&*name) && !value.is_empty() {
            return Some(Err(format!("{name} may hide Scoria's device; unset it")));
        }
        let known = SETTINGS.iter().map(|setting| setting.variable);
        let known: Vec<_> = known.collect();
        let is_unknown = name.to_uppercase().starts_with("SCORIA_") && !known.contains(&&*name);
        let known = known.join(", ");
        is_unknown.then(|| Err(format!("{name:?} is not a setting; there are {known}")))
    })
}
