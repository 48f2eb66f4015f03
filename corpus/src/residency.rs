//! A buffer and an image of which every other block has no memory.

use crate::{Results, images::zeros, with_device};
use anyhow::Result;
use client::{Binding, Driver, ImageInfo, vk};

const BLOCK: u64 = 64 << 10;
/// Three blocks by three.
const SIDE: u32 = 384;
const INVOCATIONS: u32 = 4096;

fn every_other(blocks: u64, memory: vk::DeviceMemory) -> Vec<vk::SparseMemoryBind> {
    let bind = |block| {
        let bind = vk::SparseMemoryBind::default().size(BLOCK).memory(memory);
        bind.resource_offset(block * BLOCK)
            .memory_offset(block * BLOCK)
    };
    (0..blocks).step_by(2).map(bind).collect()
}

pub fn run(driver: &Driver, results: &mut Results) -> Result<()> {
    with_device(driver, |device| {
        let (words, needs) = device.sparse_buffer(4 * BLOCK as usize, Default::default())?;
        device.bind_blocks(words, &every_other(4, device.sparse_memory(needs, 4)?))?;
        let info = ImageInfo::new(vk::Format::R8G8B8A8_UNORM, [SIDE; 2]);
        let (image, needs) = device.sparse_image(info, vk::ImageCreateFlags::SPARSE_RESIDENCY)?;
        device.bind_opaque_blocks(image, &every_other(9, device.sparse_memory(needs, 9)?))?;

        let texels =
            Vec::from_iter((0..100_u32 * 100).map(|index| index.pow(2).wrapping_mul(0x9e37_79b9)));
        let source = device.texture(ImageInfo::new(info.format, [100; 2]), &texels)?;
        device.run(|commands| commands.blit((source, 0), (image, 0), vk::Filter::LINEAR))?;
        results.add("blit", device.download(image)?)?;

        let sampler = device.sampler(vk::Filter::LINEAR, vk::SamplerAddressMode::REPEAT)?;
        let outputs = zeros(device, 16 * INVOCATIONS as usize)?;
        let bindings = [
            Binding::Storage(outputs),
            Binding::Storage(words),
            Binding::Texture(image, sampler),
        ];
        let pipeline = device.compute(shader!("residency.comp"), &bindings)?;
        device.run(|commands| commands.bind(pipeline).dispatch([INVOCATIONS / 64, 1, 1]))?;
        results.add("shader", device.read(outputs)?)
    })
}
