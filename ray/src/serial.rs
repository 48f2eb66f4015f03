//! Serialized structures: Vulkan's header and list of references, a checksum, and then the bytes.
//!
//! The application replaces the references, so the checksum leaves the list out.

use crate::{
    Error, Structure,
    build::Resolve,
    structure::{FORMAT_VERSION, Header, Instance, room_for},
};
use bytemuck::{Pod, Zeroable};

pub type Uuid = [u8; 16];

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Preface {
    version: [Uuid; 2],
    serialized_size: u64,
    size: u64,
    references: u64,
}

/// How many bytes [`declared_size`] reads.
pub const PREFACE_BYTES: usize = size_of::<Preface>();

/// What serialized data starts with. The driver's UUID must match too, as Vulkan says.
pub fn version(driver: Uuid) -> [Uuid; 2] {
    let mut format = *b"Scoria BVH v    ";
    format[12..].copy_from_slice(&FORMAT_VERSION.to_le_bytes());
    [driver, format]
}

fn total_size(size: u64, references: u64) -> Option<u64> {
    let fixed = (PREFACE_BYTES + blake3::OUT_LEN) as u64;
    references
        .checked_mul(8)?
        .checked_add(size)?
        .checked_add(fixed)
}

pub fn size(structure: &Structure) -> usize {
    PREFACE_BYTES + 8 * structure.instance_count() + blake3::OUT_LEN + structure.bytes().len()
}

/// `out` has [`size`] bytes.
pub fn serialize(structure: &Structure, driver: Uuid, out: &mut [u8]) {
    let preface = Preface {
        version: version(driver),
        serialized_size: size(structure) as u64,
        size: structure.bytes().len() as u64,
        references: structure.instance_count() as u64,
    };
    let mut rest = out;
    let mut put = |bytes: &[u8]| {
        let place = rest.split_off_mut(..bytes.len());
        place.expect("the caller made room").copy_from_slice(bytes);
    };
    put(bytemuck::bytes_of(&preface));
    for index in 0..structure.instance_count() {
        let instance = structure.record::<Instance>(index);
        put(&instance
            .map_or(0, |instance| instance.reference)
            .to_ne_bytes());
    }
    put(blake3::hash(structure.bytes()).as_bytes());
    put(structure.bytes());
}

fn preface(data: &[u8], driver: Uuid) -> Result<Preface, Error> {
    let preface: Preface =
        bytemuck::pod_read_unaligned(data.get(..PREFACE_BYTES).ok_or(Error::Corrupt)?);
    if preface.version != version(driver) {
        return Err(Error::Incompatible);
    }
    let agrees = total_size(preface.size, preface.references) == Some(preface.serialized_size)
        && preface.references <= preface.size / size_of::<Instance>() as u64;
    agrees.then_some(preface).ok_or(Error::Corrupt)
}

/// The length of the data that starts with `start`, if its sizes agree and it fits in `room` bytes.
pub fn declared_size(start: &[u8], driver: Uuid, room: usize) -> Result<usize, Error> {
    let preface = preface(start, driver)?;
    match preface.size as usize {
        needed if needed > room => Err(Error::TooSmall { needed, room }),
        _ => Ok(preface.serialized_size as usize),
    }
}

pub fn deserialize(
    data: &[u8],
    driver: Uuid,
    resolve: Resolve,
    destination: &mut [u8],
) -> Result<(), Error> {
    let preface = preface(data, driver)?;
    let rest = data
        .get(PREFACE_BYTES..preface.serialized_size as usize)
        .ok_or(Error::Corrupt)?;
    let (references, rest) = rest.split_at(8 * preface.references as usize);
    let (checksum, bytes) = rest.split_at(blake3::OUT_LEN);
    if blake3::hash(bytes) != *checksum {
        return Err(Error::Corrupt);
    }
    let destination = room_for(destination, bytes.len())?;
    destination.copy_from_slice(bytes);
    let count = Structure::open(destination).map(|structure| structure.instance_count());
    if count != Ok(preface.references as usize) {
        destination.fill(0);
        return Err(Error::Corrupt);
    }
    let instances = destination[size_of::<Header>()..].chunks_exact_mut(size_of::<Instance>());
    for (index, (instance, &reference)) in instances.zip(references.as_chunks().0).enumerate() {
        let reference = u64::from_ne_bytes(reference);
        let address = resolve(reference).ok_or(Error::BadReference(index))?;
        bytemuck::from_bytes_mut::<Instance>(instance).refer_to(reference, address);
    }
    Ok(())
}
