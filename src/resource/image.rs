//! `VkImage`.

use super::{
    Bytes,
    memory::{self, Memory},
};
use crate::{
    Result,
    boundary::{
        array::array,
        chain,
        handle::{Create, Object, object},
    },
    capabilities::limits::{LIMITS, MAX_IMAGE_BYTES},
    descriptor::heap::HeapViews,
    device::Device,
    present::swapchain::Swapchain,
    sparse::{self, BlockLayout, Pages, ResidentImage, Sparse},
    system::address_space::Placement,
};
use ash::vk::{self, ImageAspectFlags};
use std::ptr;
use texel::{Format, ImageLayout, Surface};

pub struct Image {
    pub format: &'static Format,
    pub kind: vk::ImageType,
    pub usage: vk::ImageUsageFlags,
    pub levels: u32,
    pub layout: ImageLayout,
    /// Each plane has memory of its own.
    disjoint: bool,
    /// Null until memory is bound, unless it is sparse.
    pub plane_bases: [*mut u8; 3],
    is_sparse: bool,
    /// Only if it may be partly resident.
    pub blocks: Option<Box<BlockLayout>>,
    /// An image that is only described has none.
    pub sparse: Option<Sparse>,
    pub heap_views: HeapViews,
}

object!(Image, vk::Image);

pub fn known_format(device: &Device, id: vk::Format) -> Result<&'static Format> {
    Format::of(id).ok_or_else(|| {
        device.fail(
            vk::Result::ERROR_FORMAT_NOT_SUPPORTED,
            &format!("the format {id:?} is not supported"),
        )
    })
}

impl Create for Image {
    type Info = vk::ImageCreateInfo<'static>;

    unsafe fn new(device: &Device, info: &Self::Info) -> Result<Self> {
        let mut image = Self::describe(device, info)?;
        if image.layout.size() > MAX_IMAGE_BYTES {
            let cause = format!(
                "an image of {} bytes is larger than maxResourceSize",
                image.layout.size()
            );
            return Err(device.fail(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY, &cause));
        }
        if image.is_sparse {
            let size = image.plane_offset(image.format.plane_count());
            let sparse = match &image.blocks {
                Some(blocks) => {
                    Sparse::Copied(ResidentImage::new(device, blocks, info.flags)?.into())
                }
                None => {
                    Sparse::Mapped(Pages::new(device, size, false, Placement::Anywhere)?.into())
                }
            };
            image.place(sparse.start());
            image.sparse = Some(sparse);
        }
        Ok(image)
    }
}

impl Image {
    /// The image without its memory.
    pub unsafe fn describe(device: &Device, info: &vk::ImageCreateInfo) -> Result<Self> {
        let format = known_format(device, info.format)?;
        let extent = [info.extent.width, info.extent.height, info.extent.depth];
        let (levels, layers) = (info.mip_levels, info.array_layers);
        let stencil = chain::find::<vk::ImageStencilUsageCreateInfo>(info.p_next);
        let sizes_fit = extent
            .iter()
            .all(|size| (1..=LIMITS.max_image_dimension2_d).contains(size))
            && (1..=LIMITS.max_image_dimension2_d.ilog2() + 1).contains(&levels)
            && (1..=LIMITS.max_image_array_layers).contains(&layers);
        if !sizes_fit {
            let cause = format!(
                "an image of {extent:?} texels, {levels} levels and {layers} layers is outside the limits"
            );
            return Err(device.fail(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY, &cause));
        }
        let layout = ImageLayout::new(format, extent, levels, layers, info.samples.as_raw());
        let divide = || {
            let cause = format!(
                "such an image of {:?} cannot have SPARSE_RESIDENCY",
                info.format
            );
            let blocks = BlockLayout::new(&layout, info.image_type).map(Box::new);
            blocks.ok_or_else(|| device.fail(vk::Result::ERROR_FORMAT_NOT_SUPPORTED, &cause))
        };
        let has_residency = info.flags.contains(vk::ImageCreateFlags::SPARSE_RESIDENCY);
        Ok(Self {
            blocks: has_residency.then(divide).transpose()?,
            format,
            kind: info.image_type,
            usage: info.usage
                | stencil.map_or_else(Default::default, |stencil| stencil.stencil_usage),
            levels,
            layout,
            disjoint: info.flags.contains(vk::ImageCreateFlags::DISJOINT)
                && format.plane_count() > 1,
            plane_bases: [ptr::null_mut(); 3],
            is_sparse: info.flags.contains(vk::ImageCreateFlags::SPARSE_BINDING),
            sparse: None,
            heap_views: HeapViews::default(),
        })
    }

    /// Every layer, or slice, of one level of one aspect.
    ///
    /// # Safety
    /// Memory is bound, and outlives each use of the surface.
    pub unsafe fn surface(&self, aspect: ImageAspectFlags, level: u32) -> Surface {
        let plane = self.format.plane_of(aspect);
        self.layout.surface(self.plane_bases[plane], plane, level)
    }

    /// Binds all planes to one range of memory.
    pub fn bind(&mut self, device: &Device, memory: Bytes) -> Result {
        memory::expect_not_sparse(device, self.is_sparse)?;
        self.place(memory::bound_start(device, memory, self.layout.size())?);
        Ok(())
    }

    fn place(&mut self, start: *mut u8) {
        for plane in 0..self.format.plane_count() {
            self.plane_bases[plane] = start.wrapping_add(self.plane_offset(plane) as usize);
        }
    }

    /// The disjoint planes of a sparse image follow each other, each in whole blocks.
    fn plane_offset(&self, plane: usize) -> u64 {
        let in_blocks = |plane| sparse::requirements(self.layout.plane_size(plane)).size;
        match self.is_sparse && self.disjoint {
            true => (0..plane).map(in_blocks).sum(),
            false => self.layout.plane_offset(plane),
        }
    }

    fn requirements(&self, plane_aspect: ImageAspectFlags) -> vk::MemoryRequirements {
        let size = match self.disjoint && !plane_aspect.is_empty() {
            true => self.layout.plane_size(self.format.plane_of(plane_aspect)),
            false => self.plane_offset(self.format.plane_count()),
        };
        match self.is_sparse {
            true => sparse::requirements(self.blocks.as_ref().map_or(size, |blocks| blocks.size())),
            false => memory::requirements(size),
        }
    }

    fn subresource_layout(&self, subresource: &vk::ImageSubresource) -> vk::SubresourceLayout {
        let plane = self.format.plane_of(subresource.aspect_mask);
        let mut layout =
            self.layout
                .subresource(plane, subresource.mip_level, subresource.array_layer);
        if !self.disjoint {
            layout.offset += self.layout.plane_offset(plane);
        }
        layout
    }

    unsafe fn write_subresource_layout(
        &self,
        subresource: &vk::ImageSubresource2KHR,
        out: &mut vk::SubresourceLayout2KHR,
    ) {
        out.subresource_layout = self.subresource_layout(&subresource.image_subresource);
        if let Some(copy) = chain::find_mut::<vk::SubresourceHostMemcpySizeEXT>(out.p_next) {
            copy.size = out.subresource_layout.size;
        }
    }
}

/// Each single aspect in a mask.
pub fn aspects(mask: ImageAspectFlags) -> impl Iterator<Item = ImageAspectFlags> {
    use ImageAspectFlags as Aspect;
    let all = [
        Aspect::COLOR,
        Aspect::DEPTH,
        Aspect::STENCIL,
        Aspect::PLANE_0,
        Aspect::PLANE_1,
        Aspect::PLANE_2,
    ];
    all.into_iter().filter(move |&aspect| mask.contains(aspect))
}

/// The channels that a clear value gives one aspect.
pub fn clear_channels(value: &vk::ClearValue, aspect: ImageAspectFlags) -> [u32; 4] {
    // SAFETY: the application has set the member of the union that belongs to the aspect.
    unsafe {
        match aspect {
            ImageAspectFlags::DEPTH => [value.depth_stencil.depth.to_bits(), 0, 0, 0],
            ImageAspectFlags::STENCIL => [value.depth_stencil.stencil & 0xff, 0, 0, 0],
            _ => value.color.uint32,
        }
    }
}

pub fn requirements(_device: vk::Device, image: &Image, out: &mut vk::MemoryRequirements) {
    *out = image.requirements(ImageAspectFlags::empty());
}

pub unsafe fn requirements2(
    _device: vk::Device,
    info: &vk::ImageMemoryRequirementsInfo2,
    out: &mut vk::MemoryRequirements2,
) {
    let plane = chain::find::<vk::ImagePlaneMemoryRequirementsInfo>(info.p_next);
    let aspect = plane.map_or_else(ImageAspectFlags::empty, |plane| plane.plane_aspect);
    memory::write_requirements(Image::get(info.image).requirements(aspect), out);
}

pub unsafe fn requirements_from_info(
    device: &Device,
    info: &vk::DeviceImageMemoryRequirements,
    out: &mut vk::MemoryRequirements2,
) {
    let image = Image::describe(device, &*info.p_create_info);
    memory::write_requirements(
        image.map_or(memory::requirements(0), |image| {
            image.requirements(info.plane_aspect)
        }),
        out,
    );
}

pub fn bind(device: &Device, image: &mut Image, memory: &Memory, offset: u64) -> Result {
    memory.expect_padding(device, offset, image.layout.size())?;
    image.bind(device, memory.bytes().from(offset))
}

pub unsafe fn bind2(device: &Device, count: u32, infos: *const vk::BindImageMemoryInfo) -> Result {
    let bind_one = |info: &vk::BindImageMemoryInfo| {
        let image = Image::get_mut(info.image);
        if let Some(alias) = chain::find::<vk::BindImageMemorySwapchainInfoKHR>(info.p_next)
            && let Some(swapchain) = Swapchain::optional(alias.swapchain)
        {
            return image.bind(device, swapchain.memory(alias.image_index));
        }
        let (memory, offset) = (Memory::get(info.memory), info.memory_offset);
        match chain::find::<vk::BindImagePlaneMemoryInfo>(info.p_next).filter(|_| image.disjoint) {
            Some(only) => {
                memory::expect_not_sparse(device, image.is_sparse)?;
                let plane = image.format.plane_of(only.plane_aspect);
                let size = image.layout.plane_size(plane);
                memory.expect_padding(device, offset, size)?;
                image.plane_bases[plane] =
                    memory::bound_start(device, memory.bytes().from(offset), size)?;
                Ok(())
            }
            None => bind(device, image, memory, offset),
        }
    };
    memory::bind_each(array(infos, count), |info| info.p_next, bind_one)
}

pub fn subresource_layout(
    _device: vk::Device,
    image: &Image,
    subresource: &vk::ImageSubresource,
    out: &mut vk::SubresourceLayout,
) {
    *out = image.subresource_layout(subresource);
}

pub unsafe fn subresource_layout2(
    _device: vk::Device,
    image: &Image,
    subresource: &vk::ImageSubresource2KHR,
    out: &mut vk::SubresourceLayout2KHR,
) {
    image.write_subresource_layout(subresource, out);
}

pub unsafe fn subresource_layout_from_info(
    device: &Device,
    info: &vk::DeviceImageSubresourceInfoKHR,
    out: &mut vk::SubresourceLayout2KHR,
) {
    if let Ok(image) = Image::describe(device, &*info.p_create_info) {
        image.write_subresource_layout(&*info.p_subresource, out);
    }
}
