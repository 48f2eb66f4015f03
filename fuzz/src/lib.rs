//! What the fuzz targets do with an input, and the inputs that they start from.

pub mod mutator;
pub mod shader;
pub mod stored;
pub mod structure;

// The driver's own readers. Linking its crate for them would instrument the whole rasterizer.
#[path = "../../src/cache/records.rs"]
pub mod records;
#[path = "../../src/cache/seal.rs"]
pub mod seal;

use std::{env, fs, path::Path};

/// Saves in the folder `SEED_INTO` what `make` gives for the modules in the folder `SEED_FROM`, if
/// those variables are set.
pub fn seed(make: impl FnOnce(Vec<Vec<u8>>) -> Vec<Vec<u8>>) {
    let [Some(folder), Some(corpus)] = ["SEED_FROM", "SEED_INTO"].map(env::var_os) else {
        return;
    };
    let files = fs::read_dir(folder).expect("SEED_FROM names a folder");
    let mut modules: Vec<_> = files
        .map(|file| fs::read(file.unwrap().path()).unwrap())
        .collect();
    modules.sort();
    for input in make(modules) {
        let name = &blake3::hash(&input).to_hex()[..40];
        fs::write(Path::new(&corpus).join(name), input).unwrap();
    }
}
