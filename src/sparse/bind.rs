//! Reads and checks the binds of a `VkBindSparseInfo`, which a queue then carries out.

use super::{BLOCK, BLOCK_BYTES, Bind, Sparse, shelf::Source};
use crate::{
    boundary::{array::array, handle::Object},
    resource::{
        buffer::Buffer,
        image::Image,
        memory::{Memory, SHARED_TYPE},
    },
};
use ash::vk::{self, Handle};

/// Binds of one resource, in order. It keeps the resource and the memory mapped until it has run.
pub struct Binding {
    resource: Sparse,
    binds: Vec<Bind>,
}

impl Binding {
    pub fn run(&self) -> Result<(), String> {
        match &self.resource {
            Sparse::Mapped(pages) => pages
                .bind(&self.binds)
                .map_err(|cause| format!("a sparse bind failed: {cause}"))?,
            Sparse::Copied(image) => image.bind(&self.binds),
        }
        Ok(())
    }
}

/// The error says which bind is wrong, and why.
pub unsafe fn read(info: &vk::BindSparseInfo) -> Result<Vec<Binding>, String> {
    let buffers = array(info.p_buffer_binds, info.buffer_bind_count).iter();
    let buffers = buffers.map(|info| {
        let binds = array(info.p_binds, info.bind_count);
        binding(&Buffer::get(info.buffer).sparse, binds, |bind, size| {
            opaque(bind, size).map(Some)
        })
        .map_err(|cause| format!("buffer {:#x}: {cause}", info.buffer.as_raw()))
    });
    let of_image = |image: vk::Image, cause| format!("image {:#x}: {cause}", image.as_raw());
    let images = array(info.p_image_opaque_binds, info.image_opaque_bind_count).iter();
    let images = images.map(|info| {
        let binds = array(info.p_binds, info.bind_count);
        binding(&Image::get(info.image).sparse, binds, |bind, size| {
            opaque(bind, size).map(Some)
        })
        .map_err(|cause| of_image(info.image, cause))
    });
    let regions = array(info.p_image_binds, info.image_bind_count).iter();
    let regions = regions.map(|info| {
        let (image, binds) = (Image::get(info.image), array(info.p_binds, info.bind_count));
        binding(&image.sparse, binds, |bind, _| region(bind, image))
            .map_err(|cause| of_image(info.image, cause))
    });
    buffers.chain(images).chain(regions).collect()
}

/// `check` is given each bind, and the size of the resource.
fn binding<Given, Checked: IntoIterator<Item = Bind>>(
    resource: &Option<Sparse>,
    given: &[Given],
    check: impl Fn(&Given, u64) -> Result<Checked, String>,
) -> Result<Binding, String> {
    let resource = resource
        .clone()
        .ok_or("it was not created with SPARSE_BINDING")?;
    let mut binds = Vec::new();
    for (index, bind) in given.iter().enumerate() {
        binds.extend(
            check(bind, resource.size()).map_err(|cause| format!("bind {index}: {cause}"))?,
        );
    }
    Ok(Binding { resource, binds })
}

fn whole_blocks(name: &str, bytes: u64) -> Result<(), String> {
    match bytes.is_multiple_of(BLOCK_BYTES) {
        true => Ok(()),
        false => Err(format!(
            "{name} is {bytes}, which is not a multiple of the block size, {BLOCK_BYTES}"
        )),
    }
}

fn inside(owner: &str, room: u64, offset: u64, size: u64) -> Result<(), String> {
    match offset.checked_add(size).is_some_and(|end| end <= room) {
        true => Ok(()),
        false => Err(format!(
            "{size} bytes from {offset} do not lie inside the {owner}'s {room}"
        )),
    }
}

/// Where `size` bytes start in memory, unless that is null.
unsafe fn source(
    memory: vk::DeviceMemory,
    offset: u64,
    size: u64,
) -> Result<Option<Source>, String> {
    let Some(memory) = Memory::optional(memory) else {
        return Ok(None);
    };
    let shelf = memory.shelf().ok_or_else(|| {
        format!("the memory is not of type {SHARED_TYPE}, as memoryTypeBits requires")
    })?;
    whole_blocks("memoryOffset", offset)?;
    inside("memory", memory.bytes().size, offset, size)?;
    Ok(Some(Source {
        shelf: shelf.clone(),
        offset: offset as usize,
    }))
}

unsafe fn region(bind: &vk::SparseImageMemoryBind, image: &Image) -> Result<Vec<Bind>, String> {
    let layout = image.blocks.as_ref();
    let runs = layout
        .ok_or("it was not created with SPARSE_RESIDENCY")?
        .named_by(bind)?;
    let size = runs.iter().map(|run| (run.len() * BLOCK) as u64).sum();
    let source = source(bind.memory, bind.memory_offset, size)?;
    let binds = runs.into_iter().enumerate().map(|(index, run)| Bind {
        range: run.start * BLOCK..run.end * BLOCK,
        source: (source.as_ref()).map(|source| source.after(index * run.len() * BLOCK)),
    });
    Ok(binds.collect())
}

unsafe fn opaque(bind: &vk::SparseMemoryBind, resource_size: u64) -> Result<Bind, String> {
    let (start, size) = (bind.resource_offset, bind.size);
    if bind.flags.contains(vk::SparseMemoryBindFlags::METADATA) {
        return Err("no resource has metadata".into());
    }
    if size == 0 {
        return Err("size is 0".into());
    }
    let room = super::requirements(resource_size).size;
    inside("resource", room, start, size)?;
    whole_blocks("resourceOffset", start)?;
    // Vulkan once let a bind end with the resource, inside its last block.
    if start + size < resource_size {
        whole_blocks("size", size)?;
    }
    Ok(Bind {
        range: start as usize..(start + size) as usize,
        source: source(bind.memory, bind.memory_offset, size)?,
    })
}
