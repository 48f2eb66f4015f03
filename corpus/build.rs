//! Compiles the shaders here, so that the corpus needs no C++ on the machine that runs it.

use std::{env, io, path::Path};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=shaders");
    let out = env::var_os("OUT_DIR").expect("Cargo sets OUT_DIR");
    glsl::compile_folder(Path::new("shaders"), Path::new(&out))
}
