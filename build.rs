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
    glsl::compile_folder(Path::new(SHADERS), &out)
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
