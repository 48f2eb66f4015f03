//! Reads and checks the binds of a `VkBindSparseInfo`, which a queue then carries out.

use super::{BLOCK_BYTES, Pages, pages::Bind};
use crate::{
    boundary::{array::array, handle::Object},
    resource::{
        buffer::Buffer,
        image::Image,
        memory::{Memory, SHARED_TYPE},
    },
};
use ash::vk::{self, Handle};
use std::sync::Arc;

/// Binds of one resource, in order. It keeps the resource and the memory mapped until it has run.
pub struct Binding {
    pages: Arc<Pages>,
    binds: Vec<Bind>,
}

impl Binding {
    pub fn run(&self) -> Result<(), String> {
        (self.pages.bind(&self.binds)).map_err(|cause| format!("a sparse bind failed: {cause}"))
    }
}

/// The error says which bind is wrong, and why.
pub unsafe fn read(info: &vk::BindSparseInfo) -> Result<Vec<Binding>, String> {
    let mut images = array(info.p_image_binds, info.image_bind_count).iter();
    if let Some(bind) = images.find(|bind| bind.bind_count > 0) {
        return Err(format!(
            "image {:#x} takes only opaque binds, since no image can be partly resident",
            bind.image.as_raw()
        ));
    }
    let buffers = array(info.p_buffer_binds, info.buffer_bind_count).iter();
    let buffers = buffers.map(|info| {
        let binds = array(info.p_binds, info.bind_count);
        binding(Buffer::get(info.buffer).sparse.as_ref(), binds)
            .map_err(|cause| format!("buffer {:#x}: {cause}", info.buffer.as_raw()))
    });
    let images = array(info.p_image_opaque_binds, info.image_opaque_bind_count).iter();
    let images = images.map(|info| {
        let binds = array(info.p_binds, info.bind_count);
        binding(Image::get(info.image).sparse.as_ref(), binds)
            .map_err(|cause| format!("image {:#x}: {cause}", info.image.as_raw()))
    });
    buffers.chain(images).collect()
}

unsafe fn binding(
    pages: Option<&Arc<Pages>>,
    binds: &[vk::SparseMemoryBind],
) -> Result<Binding, String> {
    let pages = pages.ok_or("it was not created with SPARSE_BINDING")?;
    let check = |(index, bind)| {
        checked(bind, pages.bytes().size).map_err(|cause| format!("bind {index}: {cause}"))
    };
    let binds = binds.iter().enumerate().map(check);
    Ok(Binding {
        pages: pages.clone(),
        binds: binds.collect::<Result<_, _>>()?,
    })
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

unsafe fn checked(bind: &vk::SparseMemoryBind, resource_size: u64) -> Result<Bind, String> {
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
    let source = |memory: &Memory| {
        let pages = memory.shared_pages().ok_or_else(|| {
            format!("the memory is not of type {SHARED_TYPE}, as memoryTypeBits requires")
        })?;
        whole_blocks("memoryOffset", bind.memory_offset)?;
        inside("memory", memory.bytes().size, bind.memory_offset, size)?;
        Ok::<_, String>((pages.clone(), bind.memory_offset as usize))
    };
    Ok(Bind {
        range: start as usize..(start + size) as usize,
        memory: Memory::optional(bind.memory).map(source).transpose()?,
    })
}
