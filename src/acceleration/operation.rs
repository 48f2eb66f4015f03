//! What can be done to acceleration structures and micromaps, with all handles resolved.

use super::build::Build;
use crate::{capabilities::limits::driver_uuid, device::Context, resource::Bytes};
use ash::vk::QueryType;
use ray::{
    build::Threads,
    micromap,
    serial::{self, Stored},
};
use std::{error::Error, slice};

pub use ray::serial::Contents;

pub enum Operation {
    Build(Vec<Build>),
    BuildMicromaps(Vec<(micromap::Source, Bytes)>),
    /// Neither has any slack but at its end, so cloning and compacting are the same.
    Copy {
        contents: Contents,
        source: Bytes,
        destination: Bytes,
    },
    Serialize {
        contents: Contents,
        source: Bytes,
        address: u64,
    },
    Deserialize {
        contents: Contents,
        address: u64,
        destination: Bytes,
    },
}

/// Vulkan lets nothing else touch a structure while a command writes it.
pub(super) unsafe fn writable<'a>(bytes: Bytes) -> &'a mut [u8] {
    match bytes.size {
        0 => &mut [],
        size => slice::from_raw_parts_mut(bytes.start, size as usize),
    }
}

unsafe fn open<'a>(contents: Contents, bytes: Bytes) -> Result<Stored<'a>, ray::Error> {
    contents.open(crate::boundary::array::bytes(
        bytes.start.cast(),
        bytes.size as usize,
    ))
}

/// The two may overlap.
pub(super) unsafe fn copy(
    contents: Contents,
    source: Bytes,
    destination: Bytes,
) -> Result<(), ray::Error> {
    let (needed, room) = (
        open(contents, source)?.bytes().len(),
        destination.size as usize,
    );
    if needed > room {
        return Err(ray::Error::TooSmall { needed, room });
    }
    if source.start != destination.start {
        destination.start.copy_from(source.start, needed);
    }
    Ok(())
}

/// The answer to a query. It is zero for a structure or micromap that has not been built.
pub unsafe fn measure(bytes: Bytes, kind: QueryType) -> u64 {
    let contents = match kind {
        QueryType::MICROMAP_SERIALIZATION_SIZE_EXT | QueryType::MICROMAP_COMPACTED_SIZE_EXT => {
            Contents::Micromap
        }
        _ => Contents::Structure,
    };
    open(contents, bytes).map_or(0, |stored| match kind {
        QueryType::ACCELERATION_STRUCTURE_SERIALIZATION_SIZE_KHR
        | QueryType::MICROMAP_SERIALIZATION_SIZE_EXT => stored.serialized_size(),
        QueryType::ACCELERATION_STRUCTURE_SERIALIZATION_BOTTOM_LEVEL_POINTERS_KHR => {
            stored.reference_count()
        }
        _ => stored.bytes().len(),
    }) as u64
}

impl Operation {
    /// Whether it takes less time than handing it to another thread would.
    pub fn is_slight(&self) -> bool {
        const MAX_ELEMENTS: u64 = 128;
        let Self::Build(builds) = self else {
            return false;
        };
        let elements = builds.iter().map(Build::elements).sum::<Option<u64>>();
        elements.is_some_and(|count| count <= MAX_ELEMENTS)
    }

    /// # Safety
    /// All that the operation refers to is alive.
    pub unsafe fn run(
        &self,
        context: &Context,
        threads: &dyn Threads,
    ) -> Result<(), Box<dyn Error>> {
        match *self {
            Self::Build(ref builds) => {
                let has_instances = builds.iter().any(Build::has_instances);
                let resolver = has_instances.then(|| context.structures.resolver());
                let resolve = |reference| resolver.as_ref()?(reference);
                builds
                    .iter()
                    .try_for_each(|build| build.run(&resolve, threads))?;
            }
            Self::BuildMicromaps(ref builds) => {
                for (source, destination) in builds {
                    micromap::build(source, writable(*destination))?;
                }
            }
            Self::Copy {
                contents,
                source,
                destination,
            } => copy(contents, source, destination)?,
            Self::Serialize {
                contents,
                source,
                address,
            } => {
                let stored = open(contents, source)?;
                let out = slice::from_raw_parts_mut(address as *mut u8, stored.serialized_size());
                stored.serialize(driver_uuid(), out);
            }
            Self::Deserialize {
                contents,
                address,
                destination,
            } => {
                let data = |length| slice::from_raw_parts(address as *const u8, length);
                let (driver, room) = (driver_uuid(), writable(destination));
                let length = serial::declared_size(
                    contents,
                    data(serial::PREFACE_BYTES),
                    driver,
                    room.len(),
                )?;
                let resolve = context.structures.resolver();
                serial::deserialize(contents, data(length), driver, &resolve, room)?;
            }
        }
        Ok(())
    }
}
