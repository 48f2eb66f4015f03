//! Pipeline cache data, and pipeline binaries, whose form shader binaries and files on disk share.
//!
//! Each input is read as it is, and again under a fresh seal, which takes it past the checksum. Its
//! code is loaded and stored again but never run: under a good seal, that code is trusted.

use crate::{
    records,
    seal::{Identity, SEAL_BYTES},
    shader::{self, COMPILERS},
};
use jit::{Compiler, Executable, Widening};
use spirv_lower::passes;
use std::sync::Arc;

const IDENTITY: Identity = Identity([7; 16]);
const HEADER: [u8; records::HEADER_BYTES] = [9; _];

pub fn read_cache(data: &[u8]) {
    let body = data.get(HEADER.len() + SEAL_BYTES..).unwrap_or_default();
    for data in [data, &[&HEADER[..], &IDENTITY.seal(body)].concat()] {
        let found = records::read_cache(IDENTITY, &HEADER, data).unwrap_or_default();
        let all = || found.iter().map(|&(_, record)| record);
        let (again, is_whole) = records::write_cache(IDENTITY, &HEADER, all(), usize::MAX).unwrap();
        let read_back = records::read_cache(IDENTITY, &HEADER, &again);
        assert!(is_whole && read_back.as_ref() == Ok(&found));
        found
            .iter()
            .for_each(|(key, record)| load(&record[key.len()..]));
    }
}

pub fn read_binary(data: &[u8]) {
    let body = data.get(SEAL_BYTES..).unwrap_or_default();
    for data in [data, &IDENTITY.seal(body)] {
        if let Ok((_, bytes)) = records::read_binary(IDENTITY, data) {
            load(bytes);
        }
    }
}

fn compiler() -> &'static Arc<Compiler> {
    COMPILERS.last().unwrap()
}

fn load(bytes: &[u8]) {
    // SAFETY: the code is never run, and with this `Widening` nothing is compiled from the bytes.
    let open = |bytes| unsafe { Executable::from_bytes(compiler(), bytes, "", Widening::WhenHot) };
    if let Ok(executable) = open(bytes) {
        drop((executable.shader(), executable.program()));
        let stored = executable.to_bytes();
        assert!(open(&stored).unwrap().to_bytes() == stored);
    }
}

/// The records of the smallest shaders of each stage, with and without wide code.
fn small_records(mut modules: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
    modules.sort_by_key(Vec::len);
    let (mut records, mut stages) = (Vec::new(), Vec::new());
    for lowered in modules.iter().flat_map(|module| shader::lower(module)) {
        let stage = lowered.interface.stage;
        let earlier = stages.iter().filter(|&&other| other == stage).count();
        if earlier < 6 {
            stages.push(stage);
            let program = passes::optimize(lowered.function);
            let widening = [Widening::WhenHot, Widening::AtOnce][earlier % 2];
            let made = Executable::compile(compiler(), &program, lowered.interface, "", widening);
            records.push([&[stages.len() as u8; 32], &made.unwrap().to_bytes()[..]].concat());
        }
    }
    records
}

pub fn binary_seeds(modules: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
    let records = small_records(modules);
    records.iter().map(|record| IDENTITY.seal(record)).collect()
}

pub fn cache_seeds(modules: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
    let write = |some: &[Vec<u8>]| {
        let some = some.iter().map(Vec::as_slice);
        let written = records::write_cache(IDENTITY, &HEADER, some, 16 << 10);
        written.unwrap().0
    };
    small_records(modules).chunks(3).map(write).collect()
}
