//! How compiled shaders lie in the data that applications keep.
//!
//! A *record* is a shader's key and then its executable. A binary is one record under a
//! [seal](super::seal). A pipeline cache's data is Vulkan's header and then, unless it is empty, one
//! seal around the length and bytes of each record.

use super::seal::{Identity, SEAL_BYTES};
use std::collections::TryReserveError;

/// A BLAKE3 hash of all that decides a shader's code.
pub type Key = [u8; 32];

pub const HEADER_BYTES: usize = 32;
const LENGTH_BYTES: usize = size_of::<u64>();
const MALFORMED: &str = "it is malformed";

/// The key and the executable. The error says what is wrong with the data.
pub fn read_binary(identity: Identity, binary: &[u8]) -> Result<(&Key, &[u8]), &'static str> {
    let record = identity.unseal(binary)?;
    record.split_first_chunk().ok_or(MALFORMED)
}

/// Each whole record, with its key. The error says what is wrong with the data.
pub fn read_cache<'a>(
    identity: Identity,
    header: &[u8],
    data: &'a [u8],
) -> Result<Vec<(&'a Key, &'a [u8])>, &'static str> {
    let mut rest = match data.strip_prefix(header) {
        _ if data.is_empty() => data,
        None => return Err("its header is not that of this build and CPU level"),
        Some([]) => &[],
        Some(sealed) => identity.unseal(sealed)?,
    };
    let mut records = Vec::new();
    while let Some((length, after)) = rest.split_first_chunk() {
        let parts = after.split_at_checked(u64::from_le_bytes(*length) as usize);
        let (record, after) = parts.ok_or(MALFORMED)?;
        records.push((record.first_chunk().ok_or(MALFORMED)?, record));
        rest = after;
    }
    Ok(records)
}

/// Data with as many whole records as fit in `space` bytes, and whether that is all of them.
pub fn write_cache<'a>(
    identity: Identity,
    header: &[u8],
    records: impl Iterator<Item = &'a [u8]>,
    space: usize,
) -> Result<(Vec<u8>, bool), TryReserveError> {
    let (mut body, mut is_whole) = (Vec::new(), true);
    for record in records {
        if HEADER_BYTES + SEAL_BYTES + body.len() + LENGTH_BYTES + record.len() > space {
            is_whole = false;
            continue;
        }
        body.try_reserve(LENGTH_BYTES + record.len())?;
        body.extend((record.len() as u64).to_le_bytes());
        body.extend_from_slice(record);
    }
    let mut data = header.to_vec();
    if !body.is_empty() {
        data.try_reserve_exact(SEAL_BYTES + body.len())?;
        data.append(&mut identity.seal(&body));
    }
    Ok((data, is_whole))
}
