//! What can be done to acceleration structures, with all handles resolved.

use super::build::Build;
use crate::{capabilities::limits::driver_uuid, device::Context, resource::Bytes};
use ash::vk::QueryType;
use ray::{Structure, build::Threads, serial};
use std::{error::Error, slice};

pub enum Operation {
    Build(Vec<Build>),
    /// A structure has no slack but at its end, so cloning and compacting are the same.
    Copy {
        source: Bytes,
        destination: Bytes,
    },
    Serialize {
        source: Bytes,
        address: u64,
    },
    Deserialize {
        address: u64,
        destination: Bytes,
    },
}

/// Vulkan lets nothing else touch a structure while a command writes it.
pub(super) unsafe fn contents<'a>(bytes: Bytes) -> &'a mut [u8] {
    match bytes.size {
        0 => &mut [],
        size => slice::from_raw_parts_mut(bytes.start, size as usize),
    }
}

unsafe fn open<'a>(bytes: Bytes) -> Result<Structure<'a>, ray::Error> {
    Structure::open(crate::boundary::array::bytes(
        bytes.start.cast(),
        bytes.size as usize,
    ))
}

/// The two may overlap.
pub(super) unsafe fn copy(source: Bytes, destination: Bytes) -> Result<(), ray::Error> {
    let (needed, room) = (open(source)?.bytes().len(), destination.size as usize);
    if needed > room {
        return Err(ray::Error::TooSmall { needed, room });
    }
    if source.start != destination.start {
        destination.start.copy_from(source.start, needed);
    }
    Ok(())
}

/// The answer to a query. It is zero for a structure that has not been built.
pub unsafe fn measure(structure: Bytes, kind: QueryType) -> u64 {
    open(structure).map_or(0, |structure| match kind {
        QueryType::ACCELERATION_STRUCTURE_SERIALIZATION_SIZE_KHR => serial::size(&structure),
        QueryType::ACCELERATION_STRUCTURE_SERIALIZATION_BOTTOM_LEVEL_POINTERS_KHR => {
            structure.instance_count()
        }
        _ => structure.bytes().len(),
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
            Self::Copy {
                source,
                destination,
            } => copy(source, destination)?,
            Self::Serialize { source, address } => {
                let structure = open(source)?;
                let out = slice::from_raw_parts_mut(address as *mut u8, serial::size(&structure));
                serial::serialize(&structure, driver_uuid(), out);
            }
            Self::Deserialize {
                address,
                destination,
            } => {
                let data = |length| slice::from_raw_parts(address as *const u8, length);
                let length = serial::declared_size(
                    data(serial::PREFACE_BYTES),
                    driver_uuid(),
                    destination.size as usize,
                )?;
                let resolve = context.structures.resolver();
                serial::deserialize(data(length), driver_uuid(), &resolve, contents(destination))?;
            }
        }
        Ok(())
    }
}
