#![no_main]

use scoria_fuzz::{mutator, seed, shader};

libfuzzer_sys::fuzz_target!(init: seed(|all| all), |data: &[u8]| shader::compile(data));

libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, room: usize, seed: u32| {
    match mutator::mutate(&data[..size], seed).filter(|module| module.len() <= room) {
        Some(module) => {
            data[..module.len()].copy_from_slice(&module);
            module.len()
        }
        None => libfuzzer_sys::fuzzer_mutate(data, size, room),
    }
});
