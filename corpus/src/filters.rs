//! Each filter, edge, reduction and comparison of a sampler, on each shape of image.

use crate::{
    Results,
    images::{access, noisy},
    inputs, with_device,
};
use anyhow::Result;
use client::{
    Binding, Buffer, Device, Driver, Image, ImageInfo,
    vk::{
        self, Filter, Format, ImageViewType as Shape, SamplerAddressMode as Edge,
        SamplerMipmapMode as Between, SamplerReductionMode as Reduction,
    },
};

/// One for each way in which texels are summed.
const FORMATS: [Format; 8] = [
    Format::R8_UNORM,
    Format::R8G8B8A8_UNORM,
    Format::R8G8B8A8_SRGB,
    Format::A2B10G10R10_UNORM_PACK32,
    Format::B10G11R11_UFLOAT_PACK32,
    Format::R16G16B16A16_SFLOAT,
    Format::R32G32B32A32_SFLOAT,
    Format::BC3_UNORM_BLOCK,
];

const EDGES: [Edge; 5] = [
    Edge::REPEAT,
    Edge::MIRRORED_REPEAT,
    Edge::CLAMP_TO_EDGE,
    Edge::CLAMP_TO_BORDER,
    Edge::MIRROR_CLAMP_TO_EDGE,
];

type Sampler = vk::SamplerCreateInfo<'static>;

fn filters() -> [(&'static str, Sampler, Reduction); 8] {
    let nearest = Sampler::default()
        .max_lod(vk::LOD_CLAMP_NONE)
        .border_color(vk::BorderColor::FLOAT_OPAQUE_WHITE);
    let bilinear = nearest
        .mag_filter(Filter::LINEAR)
        .min_filter(Filter::LINEAR);
    let (trilinear, average) = (
        bilinear.mipmap_mode(Between::LINEAR),
        Reduction::WEIGHTED_AVERAGE,
    );
    let mixed = trilinear
        .min_filter(Filter::NEAREST)
        .mip_lod_bias(-0.7)
        .max_lod(1.6);
    let anisotropic = |ratio| trilinear.anisotropy_enable(true).max_anisotropy(ratio);
    [
        ("nearest", nearest, average),
        ("bilinear", bilinear, average),
        ("trilinear", trilinear, average),
        ("mixed", mixed, average),
        ("anisotropic 3", anisotropic(3.0), average),
        ("anisotropic 16", anisotropic(16.0), average),
        ("minimum", trilinear, Reduction::MIN),
        ("maximum", bilinear, Reduction::MAX),
    ]
}

pub fn run(driver: &Driver, results: &mut Results) -> Result<()> {
    with_device(driver, |device| {
        let coordinates = device.buffer(&inputs::coordinates(256))?;
        let bench = Bench {
            device,
            coordinates,
        };
        FORMATS
            .into_iter()
            .try_for_each(|format| bench.filter(format, results))?;
        let depths = [
            Format::D16_UNORM,
            Format::D24_UNORM_S8_UINT,
            Format::D32_SFLOAT,
        ];
        depths
            .into_iter()
            .try_for_each(|format| bench.compare(format, results))
    })
}

struct Bench<'a> {
    device: &'a Device,
    coordinates: Buffer,
}

impl Bench<'_> {
    fn image(
        &self,
        format: Format,
        shape: Shape,
        [width, height, layers, levels]: [u32; 4],
    ) -> Result<Image> {
        let info = ImageInfo::new(format, [width, height]).layers(layers);
        noisy(self.device, ImageInfo { levels, ..info }, shape, None)
    }

    fn sample(
        &self,
        code: &[u32],
        image: Image,
        sampler: &vk::SamplerCreateInfo,
    ) -> Result<Vec<u8>> {
        let texture = Binding::Texture(image, self.device.create_sampler(sampler)?);
        access(self.device, code, self.coordinates, texture)
    }

    /// A case has one filter with every edge.
    fn filter(&self, format: Format, results: &mut Results) -> Result<()> {
        let shapes = [
            (
                "one level",
                shader!("flat.comp"),
                Shape::TYPE_2D,
                [64, 48, 1, 1],
            ),
            ("flat", shader!("flat.comp"), Shape::TYPE_2D, [64, 32, 1, 4]),
            (
                "uneven",
                shader!("flat.comp"),
                Shape::TYPE_2D,
                [37, 21, 1, 4],
            ),
            (
                "line",
                shader!("line.comp"),
                Shape::TYPE_1D_ARRAY,
                [45, 1, 3, 4],
            ),
            (
                "layers",
                shader!("layers.comp"),
                Shape::TYPE_2D_ARRAY,
                [16, 13, 3, 4],
            ),
            (
                "volume",
                shader!("volume.comp"),
                Shape::TYPE_3D,
                [12, 9, 8, 4],
            ),
            (
                "cubes",
                shader!("cubes.comp"),
                Shape::CUBE_ARRAY,
                [8, 8, 12, 4],
            ),
        ];
        // Shapes decide where texels are, which is the same for all formats.
        let takes_all = matches!(format, Format::R8G8B8A8_UNORM | Format::R16G16B16A16_SFLOAT);
        for &(shape_name, code, shape, extent) in
            &shapes[..if takes_all { shapes.len() } else { 2 }]
        {
            let image = self.image(format, shape, extent)?;
            for (name, info, reduction) in filters() {
                let mut bytes = Vec::new();
                for edge in EDGES {
                    let mut reduction =
                        vk::SamplerReductionModeCreateInfo::default().reduction_mode(reduction);
                    let info = info
                        .address_mode_u(edge)
                        .address_mode_v(edge)
                        .address_mode_w(edge);
                    bytes.extend(self.sample(code, image, &info.push_next(&mut reduction))?);
                }
                results.add(&format!("{format:?}/{shape_name}/{name}"), bytes)?;
            }
        }
        Ok(())
    }

    /// A case has one filter with every comparison.
    fn compare(&self, format: Format, results: &mut Results) -> Result<()> {
        let image = self.image(format, Shape::TYPE_2D, [40, 32, 1, 4])?;
        for (name, info, _) in &filters()[1..6] {
            let mut bytes = Vec::new();
            for operation in (0..8).map(vk::CompareOp::from_raw) {
                let edge = EDGES[operation.as_raw() as usize % EDGES.len()];
                let info = info
                    .compare_enable(true)
                    .compare_op(operation)
                    .address_mode_u(edge);
                bytes.extend(self.sample(shader!("shadow.comp"), image, &info)?);
            }
            results.add(&format!("{format:?}/shadow/{name}"), bytes)?;
        }
        Ok(())
    }
}
