//! Compiles the demo's shaders, so that the command holds only their SPIR-V.

use std::{
    env, fs, io,
    path::{Path, PathBuf},
};

const SHADERS: &str = "src/bin/scoria/demo/shaders";

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed={SHADERS}");
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("Cargo sets OUT_DIR"));
    for entry in fs::read_dir(SHADERS)? {
        let entry = entry?;
        let path = entry.path();
        let compile = match path.extension().and_then(|extension| extension.to_str()) {
            Some("vert") => glsl::vertex,
            Some("frag") => glsl::fragment,
            Some("comp") => glsl::compute,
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
