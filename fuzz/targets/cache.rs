#![no_main]

use scoria_fuzz::{seed, stored};

libfuzzer_sys::fuzz_target!(init: seed(stored::cache_seeds), |data: &[u8]| stored::read_cache(data));
