//! A folder of shaders, for build scripts.

use std::{fs, io, path::Path};

/// Compiles each `NAME.STAGE` in `folder` to `NAME.STAGE.spv` in `out`. Other files are there to be
/// included.
pub fn compile_folder(folder: &Path, out: &Path) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let path = entry.path();
        let compile = match path.extension().and_then(|extension| extension.to_str()) {
            Some("vert") => crate::vertex,
            Some("tesc") => crate::tessellation_control,
            Some("tese") => crate::tessellation_evaluation,
            Some("geom") => crate::geometry,
            Some("task") => crate::task,
            Some("mesh") => crate::mesh,
            Some("frag") => crate::fragment,
            Some("comp") => crate::compute,
            Some("rgen") => crate::ray_generation,
            Some("rint") => crate::intersection,
            Some("rahit") => crate::any_hit,
            Some("rchit") => crate::closest_hit,
            Some("rmiss") => crate::miss,
            Some("rcall") => crate::callable,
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
