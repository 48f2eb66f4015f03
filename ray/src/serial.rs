//! Serialized structures and micromaps: Vulkan's header and list of references, a checksum, and then
//! the bytes.
//!
//! The application replaces the references, so the checksum leaves the list out.

use crate::{
    Error, Structure,
    build::Resolve,
    micromap::{self, Micromap},
    structure::{FIRST_VERSION, Header, Instance, OPACITY_VERSION, room_for},
};
use bytemuck::{Pod, Zeroable};

pub type Uuid = [u8; 16];

/// What a range of a buffer, or some serialized data, is meant to hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Contents {
    Structure,
    Micromap,
}

impl Contents {
    /// What serialized data starts with. The driver's UUID must match too, as Vulkan says.
    fn version(self, driver: Uuid, number: u32) -> [Uuid; 2] {
        let mut format = match self {
            Self::Structure => *b"Scoria BVH v    ",
            Self::Micromap => *b"Scoria OMM v    ",
        };
        format[12..].copy_from_slice(&number.to_le_bytes());
        [driver, format]
    }

    /// Whether data that starts with `given` can be deserialized.
    pub fn can_read(self, given: [Uuid; 2], driver: Uuid) -> bool {
        let numbers: &[u32] = match self {
            Self::Structure => &[FIRST_VERSION, OPACITY_VERSION],
            Self::Micromap => &[micromap::FORMAT_VERSION],
        };
        (numbers.iter()).any(|&number| given == self.version(driver, number))
    }

    pub fn open(self, bytes: &[u8]) -> Result<Stored<'_>, Error> {
        match self {
            Self::Structure => Structure::open(bytes).map(Stored::Structure),
            Self::Micromap => Micromap::open(bytes).map(Stored::Micromap),
        }
    }
}

/// Either of the [`Contents`], with a sound header.
#[derive(Clone, Copy)]
pub enum Stored<'a> {
    Structure(Structure<'a>),
    Micromap(Micromap<'a>),
}

impl<'a> Stored<'a> {
    /// All that a copy needs.
    pub fn bytes(&self) -> &'a [u8] {
        match self {
            Self::Structure(structure) => structure.bytes(),
            Self::Micromap(micromap) => micromap.bytes(),
        }
    }

    pub fn reference_count(&self) -> usize {
        match self {
            Self::Structure(structure) => structure.instance_count(),
            Self::Micromap(_) => 0,
        }
    }

    /// The oldest that has all of it, so that the most drivers can read it.
    fn version(&self, driver: Uuid) -> [Uuid; 2] {
        match self {
            Self::Structure(structure) if structure.has_opacity() => {
                Contents::Structure.version(driver, OPACITY_VERSION)
            }
            Self::Structure(_) => Contents::Structure.version(driver, FIRST_VERSION),
            Self::Micromap(_) => Contents::Micromap.version(driver, micromap::FORMAT_VERSION),
        }
    }

    pub fn serialized_size(&self) -> usize {
        PREFACE_BYTES + 8 * self.reference_count() + blake3::OUT_LEN + self.bytes().len()
    }

    /// `out` has [`Self::serialized_size`] bytes.
    pub fn serialize(&self, driver: Uuid, out: &mut [u8]) {
        let preface = Preface {
            version: self.version(driver),
            serialized_size: self.serialized_size() as u64,
            size: self.bytes().len() as u64,
            references: self.reference_count() as u64,
        };
        let mut rest = out;
        let mut put = |bytes: &[u8]| {
            let place = rest.split_off_mut(..bytes.len());
            place.expect("the caller made room").copy_from_slice(bytes);
        };
        put(bytemuck::bytes_of(&preface));
        if let Self::Structure(structure) = self {
            for index in 0..structure.instance_count() {
                let instance = structure.record::<Instance>(index);
                put(&instance.map_or(0, |it| it.reference).to_ne_bytes());
            }
        }
        put(blake3::hash(self.bytes()).as_bytes());
        put(self.bytes());
    }
}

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

fn total_size(size: u64, references: u64) -> Option<u64> {
    let fixed = (PREFACE_BYTES + blake3::OUT_LEN) as u64;
    references
        .checked_mul(8)?
        .checked_add(size)?
        .checked_add(fixed)
}

fn preface(contents: Contents, data: &[u8], driver: Uuid) -> Result<Preface, Error> {
    let preface: Preface =
        bytemuck::pod_read_unaligned(data.get(..PREFACE_BYTES).ok_or(Error::Corrupt)?);
    if !contents.can_read(preface.version, driver) {
        return Err(Error::Incompatible);
    }
    let agrees = total_size(preface.size, preface.references) == Some(preface.serialized_size)
        && preface.references <= preface.size / size_of::<Instance>() as u64;
    agrees.then_some(preface).ok_or(Error::Corrupt)
}

/// The length of the data that starts with `start`, if its sizes agree and it fits in `room` bytes.
pub fn declared_size(
    contents: Contents,
    start: &[u8],
    driver: Uuid,
    room: usize,
) -> Result<usize, Error> {
    let preface = preface(contents, start, driver)?;
    match preface.size as usize {
        needed if needed > room => Err(Error::TooSmall { needed, room }),
        _ => Ok(preface.serialized_size as usize),
    }
}

pub fn deserialize(
    contents: Contents,
    data: &[u8],
    driver: Uuid,
    resolve: Resolve,
    destination: &mut [u8],
) -> Result<(), Error> {
    let preface = preface(contents, data, driver)?;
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
    let agrees = |stored: Stored| {
        stored.reference_count() == preface.references as usize
            && stored.version(driver) == preface.version
    };
    let outcome = match contents.open(destination).is_ok_and(agrees) {
        true => link(destination, references, resolve),
        false => Err(Error::Corrupt),
    };
    // Until they are linked, instances hold the addresses of the process that serialized them.
    outcome.inspect_err(|_| destination.fill(0))
}

fn link(structure: &mut [u8], references: &[u8], resolve: Resolve) -> Result<(), Error> {
    for (index, &reference) in references.as_chunks().0.iter().enumerate() {
        let reference = u64::from_ne_bytes(reference);
        let address = resolve(reference).ok_or(Error::BadReference(index))?;
        let instance = &mut structure[size_of::<Header>() + index * size_of::<Instance>()..];
        bytemuck::from_bytes_mut::<Instance>(&mut instance[..size_of::<Instance>()])
            .refer_to(reference, address);
    }
    Ok(())
}
