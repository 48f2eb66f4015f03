//! The heap of triangles with coarse fragments, and with dithering.

use crate::{
    Results,
    images::bytes_of,
    quietly,
    stages::{SIZE, Scene},
};
use anyhow::Result;
use client::{
    Attachment, Device, Driver, Graphics, ImageInfo, Pass,
    ash::{ext, khr},
    blend,
    vk::{self, BlendFactor, Format, FragmentShadingRateCombinerOpKHR as Combiner},
};

/// From version 2 of the extension. `ash` is older.
const PIPELINE_DITHERING: vk::PipelineCreateFlags2KHR =
    vk::PipelineCreateFlags2KHR::from_raw(1 << 34);

pub fn run(driver: &Driver, results: &mut Results) -> Result<()> {
    let extensions = [
        ext::legacy_dithering::NAME,
        khr::fragment_shading_rate::NAME,
        khr::maintenance5::NAME,
    ];
    let features: &mut [client::Features] = &mut [
        &mut vk::PhysicalDeviceLegacyDitheringFeaturesEXT::default().legacy_dithering(true),
        &mut vk::PhysicalDeviceFragmentShadingRateFeaturesKHR::default()
            .pipeline_fragment_shading_rate(true)
            .attachment_fragment_shading_rate(true),
    ];
    let device = Device::with_extensions(driver, &extensions, features)?;
    quietly(&device, |device| {
        let scene = Scene::new(device)?;
        coarse(device, &scene, results)?;
        dithered(device, &scene, results)
    })
}

fn render(
    device: &Device,
    scene: &Scene,
    (pass, flags): (&Pass, vk::RenderingFlags),
    graphics: Graphics,
) -> Result<()> {
    let pipeline = device.graphics(pass, graphics)?;
    device.run(|commands| {
        commands.render_with(flags, pass, || scene.draw_all(commands.bind(pipeline)))
    })
}

/// An attachment has every rate, in regions of 8x8 pixels.
fn coarse(device: &Device, scene: &Scene, results: &mut Results) -> Result<()> {
    let size = SIZE.map(|side| side.div_ceil(8));
    let codes = (0..size[0] * size[1]).map(|index| (index % 3 * 4 + index / 5 % 3) as u8);
    let info = ImageInfo {
        usage: vk::ImageUsageFlags::FRAGMENT_SHADING_RATE_ATTACHMENT_KHR,
        ..ImageInfo::new(Format::R8_UINT, size)
    };
    let rates = device.texture(info, &Vec::from_iter(codes))?;
    for (name, fragment, samples) in [
        ("smooth", shader!("smooth.frag"), 1),
        ("derivatives", shader!("derivatives.frag"), 1),
        ("centroid", shader!("linear.frag"), 1),
        ("multisampled", shader!("linear.frag"), 4),
    ] {
        let info = ImageInfo::new(Format::R32G32B32A32_SFLOAT, SIZE);
        let target = device.image(info)?;
        let color = match samples {
            1 => Attachment::color(target, [0.0; 4]),
            _ => Attachment::color(device.image(info.samples(samples))?, [0.0; 4])
                .resolved_to(target),
        };
        let pass = Pass::new(&[color]).rates(rates, [8, 8]);
        let mut rate = vk::PipelineFragmentShadingRateStateCreateInfoKHR::default()
            .fragment_size(vk::Extent2D::default().width(1).height(1))
            .combiner_ops([Combiner::KEEP, Combiner::REPLACE]);
        let mut graphics = Scene::graphics(shader!("scene.vert"), fragment);
        graphics.bases.flags =
            vk::PipelineCreateFlags::RENDERING_FRAGMENT_SHADING_RATE_ATTACHMENT_KHR;
        graphics.bases.pipeline = graphics.bases.pipeline.push_next(&mut rate);
        render(device, scene, (&pass, Default::default()), graphics)?;
        results.add(&format!("coarse/{name}"), bytes_of(device, target)?)?;
    }
    Ok(())
}

fn dithered(device: &Device, scene: &Scene, results: &mut Results) -> Result<()> {
    let over = blend(
        BlendFactor::SRC_ALPHA,
        vk::BlendOp::ADD,
        BlendFactor::ONE_MINUS_SRC_ALPHA,
    );
    for (name, format, blend) in [
        ("replaced", Format::A2B10G10R10_UNORM_PACK32, None),
        ("blended", Format::B8G8R8A8_UNORM, Some(over)),
    ] {
        let target = device.image(ImageInfo::new(format, SIZE))?;
        let pass = Pass::new(&[Attachment::color(target, [0.0; 4])]);
        let mut flags = vk::PipelineCreateFlags2CreateInfoKHR::default().flags(PIPELINE_DITHERING);
        let mut graphics = Scene::graphics(shader!("scene.vert"), shader!("smooth.frag"));
        graphics.bases.pipeline = graphics.bases.pipeline.push_next(&mut flags);
        let rendering = (&pass, vk::RenderingFlags::ENABLE_LEGACY_DITHERING_EXT);
        render(device, scene, rendering, Graphics { blend, ..graphics })?;
        results.add(&format!("dithered/{name}"), bytes_of(device, target)?)?;
    }
    Ok(())
}
