#![no_main]

use scoria_fuzz::{seed, structure};

libfuzzer_sys::fuzz_target!(init: seed(|_| structure::seeds()), |data: &[u8]| structure::read(data));
