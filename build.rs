//! Compiles the demo's shaders, so that the command holds only their SPIR-V, and fingerprints the
//! driver's sources, so that no build runs machine code that another has stored. It also tells the
//! command where the library that it embeds will be.

use std::{
    env, fs,
    hash::{DefaultHasher, Hash, Hasher},
    io,
    path::{Path, PathBuf},
};

const SHADERS: &str = "src/bin/scoria/demo/shaders";

/// All that makes compiled shaders, or calls them.
const SOURCES: [&str; 7] = [
    "src",
    "jit/src",
    "lanes/src",
    "raster/src",
    "ray/src",
    "spirv-lower/src",
    "texel/src",
];

fn main() -> io::Result<()> {
    let mut hasher = DefaultHasher::new();
    for folder in SOURCES {
        println!("cargo::rerun-if-changed={folder}");
        hash_sources(Path::new(folder), &mut hasher)?;
    }
    println!(
        "cargo::rustc-env=SOURCE_FINGERPRINT={:016x}",
        hasher.finish()
    );
    // Unloading would lose the lazy tables each time, and leave threads with destructors in no code.
    println!("cargo::rustc-cdylib-link-arg=-Wl,-z,nodelete");
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("Cargo sets OUT_DIR"));
    println!("cargo::rustc-env=BUILT_LIBRARY={}", built_library(&out));
    compile_shaders(&out)
}

/// Where Cargo puts this package's `cdylib` before it builds the command, as a string of an assembly
/// template. Any byte may be in a path, so each is escaped.
fn built_library(out: &Path) -> String {
    let path = out.join("../../../deps/libvulkan_scoria.so");
    let bytes = path.as_os_str().as_encoded_bytes().iter();
    bytes.map(|byte| format!("\\{byte:03o}")).collect()
}

fn hash_sources(path: &Path, hasher: &mut DefaultHasher) -> io::Result<()> {
    if path.is_dir() {
        let entries = fs::read_dir(path)?.map(|entry| Ok(entry?.path()));
        let mut paths = entries.collect::<io::Result<Vec<_>>>()?;
        paths.sort();
        return paths.iter().try_for_each(|path| hash_sources(path, hasher));
    }
    if path.extension().is_some_and(|extension| extension == "rs") {
        fs::read(path)?.hash(hasher);
    }
    Ok(())
}

fn compile_shaders(out: &Path) -> io::Result<()> {
    for entry in fs::read_dir(SHADERS)? {
        let entry = entry?;
        let path = entry.path();
        let compile = match path.extension().and_then(|extension| extension.to_str()) {
            Some("vert") => glsl::vertex,
            Some("frag") => glsl::fragment,
            Some("comp") => glsl::compute,
            Some("rgen") => glsl::ray_generation,
            Some("rint") => glsl::intersection,
            Some("rchit") => glsl::closest_hit,
            Some("rmiss") => glsl::miss,
            _ => continue,
        };
        // Cargo shows this line if the shader does not compile.
        eprintln!("compiling {}", path.display());
        let words = compile(&with_includes(&path)?);
        let bytes: Vec<u8> = words.into_iter().flat_map(u32::to_le_bytes).collect();
        fs::write(
            out.join(entry.file_name()).with_added_extension("spv"),
            bytes,
        )?;
    }
    Ok(())
}

/// The text of a shader, with each `#include "NAME"` replaced by that file.
fn with_includes(path: &Path) -> io::Result<String> {
    let mut text = String::new();
    for (next_number, line) in (2..).zip(fs::read_to_string(path)?.lines()) {
        if let Some(name) = line.strip_prefix("#include ") {
            let included = with_includes(&path.with_file_name(name.trim_matches('"')))?;
            text += &format!("#line 1\n{included}#line {next_number}\n");
        } else {
            text += &format!("{line}\n");
        }
    }
    Ok(text)
}
