//! Every format, in each use that the driver offers for it.

use crate::{
    Results,
    images::{access, bytes_of, noise, noisy, zeros},
    inputs, with_device,
};
use anyhow::Result;
use client::{
    Attachment, Binding, Buffer, Device, Driver, Graphics, Image, ImageInfo, Pass,
    ash::{self, ext},
    vk::{self, Filter, Format, FormatFeatureFlags as Feature, ImageUsageFlags as Usage},
};
use std::ops::RangeInclusive;

const FORMATS: [RangeInclusive<Format>; 6] = [
    Format::R4G4_UNORM_PACK8..=Format::ASTC_12X12_SRGB_BLOCK,
    Format::ASTC_4X4_SFLOAT_BLOCK..=Format::ASTC_12X12_SFLOAT_BLOCK,
    Format::G8B8G8R8_422_UNORM..=Format::G16_B16_R16_3PLANE_444_UNORM,
    Format::G8_B8R8_2PLANE_444_UNORM..=Format::G16_B16R16_2PLANE_444_UNORM,
    Format::A4R4G4B4_UNORM_PACK16..=Format::A4B4G4R4_UNORM_PACK16,
    Format::A1B5G5R5_UNORM_PACK16_KHR..=Format::A8_UNORM_KHR,
];

/// Half of it is more than a run of 16 texels, and no multiple of one.
const SIZE: [u32; 2] = [36, 22];
const INVOCATIONS: usize = 256;

/// The shader of a name for floats, for unsigned integers, or for signed ones.
macro_rules! typed {
    ($subject:expr, $name:literal, $stage:literal) => {
        [
            shader!(concat!($name, "_float", $stage)),
            shader!(concat!($name, "_uint", $stage)),
            shader!(concat!($name, "_int", $stage)),
        ][$subject.kind()]
    };
}

struct Subject<'a> {
    device: &'a Device,
    format: Format,
    name: String,
    features: vk::FormatProperties,
    coordinates: Buffer,
    colors: Buffer,
}

pub fn run(driver: &Driver, results: &mut Results) -> Result<()> {
    with_device(driver, |device| {
        let coordinates = device.buffer(&inputs::coordinates(INVOCATIONS))?;
        let colors = device.buffer(&inputs::colors(INVOCATIONS))?;
        let numbers = FORMATS
            .iter()
            .flat_map(|range| range.start().as_raw()..=range.end().as_raw());
        for format in numbers.map(Format::from_raw) {
            let (instance, physical) = (&device.instance.raw, device.instance.physical_device);
            let subject = Subject {
                device,
                format,
                name: format!("{format:?}"),
                // SAFETY: the physical device is this instance's.
                features: unsafe {
                    instance.get_physical_device_format_properties(physical, format)
                },
                coordinates,
                colors,
            };
            subject.run(results)?;
        }
        Ok(())
    })
}

type Use<'a> = fn(&Subject<'a>) -> Result<Vec<u8>>;

impl<'a> Subject<'a> {
    fn run(&self, results: &mut Results) -> Result<()> {
        // Their channels take shaders of other types.
        if self.name.starts_with("R64") {
            return match self.has(Feature::STORAGE_IMAGE) {
                true => results.add(&format!("{}/store", self.name), self.store()?),
                false => Ok(()),
            };
        }
        let in_buffers = |feature| self.features.buffer_features.contains(feature);
        let needs_conversion = self.name.contains("_42") || self.name.contains("PLANE");
        let is_color = self.info().aspects() == vk::ImageAspectFlags::COLOR;
        let uses: [(&str, bool, Use<'a>); _] = [
            (
                "sample",
                self.has(Feature::SAMPLED_IMAGE) && !needs_conversion,
                Self::sample,
            ),
            (
                "convert",
                self.has(Feature::SAMPLED_IMAGE) && needs_conversion,
                Self::convert,
            ),
            ("store", self.has(Feature::STORAGE_IMAGE), Self::store),
            (
                "blit",
                self.has(Feature::BLIT_SRC | Feature::BLIT_DST) && is_color,
                Self::blit,
            ),
            ("render", self.has(Feature::COLOR_ATTACHMENT), Self::render),
            (
                "resolve",
                self.has(Feature::COLOR_ATTACHMENT_BLEND),
                Self::resolve,
            ),
            (
                "fetch",
                in_buffers(Feature::UNIFORM_TEXEL_BUFFER),
                Self::fetch,
            ),
            (
                "attribute",
                in_buffers(Feature::VERTEX_BUFFER),
                Self::attribute,
            ),
        ];
        for (name, _, run) in uses.into_iter().filter(|row| row.1) {
            results.add(&format!("{}/{name}", self.name), run(self)?)?;
        }
        Ok(())
    }

    fn has(&self, feature: Feature) -> bool {
        self.features.optimal_tiling_features.contains(feature)
    }

    fn kind(&self) -> usize {
        let has = |word| self.name.contains(word) && !self.name.starts_with('D');
        usize::from(has("UINT")) + 2 * usize::from(has("SINT"))
    }

    fn filter(&self) -> Filter {
        match self.has(Feature::SAMPLED_IMAGE_FILTER_LINEAR) {
            true => Filter::LINEAR,
            false => Filter::NEAREST,
        }
    }

    fn info(&self) -> ImageInfo {
        ImageInfo::new(self.format, SIZE)
    }

    fn noisy(&self, info: ImageInfo) -> Result<Image> {
        noisy(self.device, info, vk::ImageViewType::TYPE_2D, None)
    }

    fn sample(&self) -> Result<Vec<u8>> {
        let image = self.noisy(ImageInfo {
            levels: 3,
            ..self.info()
        })?;
        let sampler = self
            .device
            .sampler(self.filter(), vk::SamplerAddressMode::REPEAT)?;
        let texture = Binding::Texture(image, sampler);
        access(
            self.device,
            typed!(self, "sample", ".comp"),
            self.coordinates,
            texture,
        )
    }

    /// The formats take turns at the models, ranges and places of chroma.
    fn convert(&self) -> Result<Vec<u8>> {
        let (device, turn) = (self.device, self.format.as_raw());
        let info = vk::SamplerYcbcrConversionCreateInfo::default()
            .format(self.format)
            .ycbcr_model(vk::SamplerYcbcrModelConversion::from_raw(turn % 5))
            .ycbcr_range(vk::SamplerYcbcrRange::from_raw(turn % 2))
            .x_chroma_offset(vk::ChromaLocation::from_raw(turn / 2 % 2))
            .y_chroma_offset(vk::ChromaLocation::from_raw(turn / 4 % 2))
            .chroma_filter(Filter::LINEAR);
        // SAFETY: the conversion is new.
        let conversion = unsafe {
            let created = device.raw.create_sampler_ycbcr_conversion(&info, None);
            device.own(created, ash::Device::destroy_sampler_ycbcr_conversion)
        }?;
        let mut named = vk::SamplerYcbcrConversionInfo::default().conversion(conversion);
        let edge = vk::SamplerAddressMode::CLAMP_TO_EDGE;
        let info = vk::SamplerCreateInfo::default()
            .mag_filter(Filter::LINEAR)
            .min_filter(Filter::LINEAR)
            .address_mode_u(edge)
            .address_mode_v(edge)
            .address_mode_w(edge)
            .push_next(&mut named);
        let image = noisy(
            device,
            self.info(),
            vk::ImageViewType::TYPE_2D,
            Some(conversion),
        )?;
        let texture = Binding::FixedTexture(image, device.create_sampler(&info)?);
        access(device, shader!("convert.comp"), self.coordinates, texture)
    }

    fn store(&self) -> Result<Vec<u8>> {
        let code = match self.format {
            Format::R64_UINT => shader!("storage_uint64.comp"),
            Format::R64_SINT => shader!("storage_int64.comp"),
            _ => typed!(self, "storage", ".comp"),
        };
        let image = self.noisy(self.info())?;
        let loaded = access(self.device, code, self.colors, Binding::StorageImage(image))?;
        Ok([loaded, bytes_of(self.device, image)?].concat())
    }

    /// To half the size, which has a path of its own, and to another. Then from and to floats.
    fn blit(&self) -> Result<Vec<u8>> {
        let (device, source) = (self.device, self.noisy(self.info())?);
        let blank = |size| device.image(ImageInfo::new(self.format, size));
        let mut blits = vec![
            (source, blank(SIZE.map(|side| side / 2))?),
            (source, blank([41, 9])?),
        ];
        if self.kind() == 0 {
            let floats = ImageInfo::new(Format::R32G32B32A32_SFLOAT, SIZE);
            blits.extend([
                (self.noisy(floats)?, blank(SIZE)?),
                (source, device.image(floats)?),
            ]);
        }
        device.run(|commands| {
            for &(from, to) in &blits {
                commands.blit((from, 0), (to, 0), self.filter());
            }
        })?;
        self.bytes_of(blits.into_iter().map(|(_, to)| to))
    }

    fn bytes_of(&self, images: impl IntoIterator<Item = Image>) -> Result<Vec<u8>> {
        let each = images.into_iter().map(|image| bytes_of(self.device, image));
        Ok(each.collect::<Result<Vec<_>>>()?.concat())
    }

    /// Draws over a part of an attachment, with edges that cut through pixels.
    fn draw(&self, attachment: Attachment) -> Result<()> {
        let (pass, bindings) = (Pass::new(&[attachment]), &[Binding::Storage(self.colors)]);
        let pipeline = self.device.graphics(
            &pass,
            Graphics {
                bindings,
                ..Graphics::new(shader!("cover.vert"), typed!(self, "pixels", ".frag"))
            },
        )?;
        self.device
            .run(|commands| commands.render(&pass, || commands.bind(pipeline).draw(0..3, 1..6)))
    }

    fn render(&self) -> Result<Vec<u8>> {
        let [target, cleared] = [self.noisy(self.info())?, self.device.image(self.info())?];
        self.draw(Attachment::loaded(target))?;
        let color = [
            0.3,
            f32::from_bits(0x0040_0001),
            f32::from_bits(0xffa0_0005),
            -7e4,
        ];
        self.device
            .run(|commands| commands.clear_image(cleared, color))?;
        self.bytes_of([target, cleared])
    }

    /// At the end of a pass, and by a command.
    fn resolve(&self) -> Result<Vec<u8>> {
        let device = self.device;
        let samples = self
            .info()
            .samples(4)
            .only_for(Usage::COLOR_ATTACHMENT | Usage::TRANSFER_SRC);
        let (samples, first, second) = (
            device.image(samples)?,
            device.image(self.info())?,
            device.image(self.info())?,
        );
        self.draw(Attachment::color(samples, [0.1, 0.7, f32::INFINITY, 0.5]).resolved_to(first))?;
        device.run(|commands| commands.resolve(samples, second))?;
        self.bytes_of([first, second])
    }

    fn noisy_buffer(&self, usage: vk::BufferUsageFlags) -> Result<Buffer> {
        let words = noise(self.format, 12 * INVOCATIONS);
        let buffer = self.device.blank_buffer(size_of_val(&words[..]), usage)?;
        self.device.write(buffer, &words)?;
        Ok(buffer)
    }

    fn fetch(&self) -> Result<Vec<u8>> {
        let (device, buffer) = (
            self.device,
            self.noisy_buffer(vk::BufferUsageFlags::UNIFORM_TEXEL_BUFFER)?,
        );
        let info = vk::BufferViewCreateInfo::default()
            .buffer(buffer.raw)
            .format(self.format)
            .range(vk::WHOLE_SIZE);
        // SAFETY: the view is new.
        let view = unsafe {
            device.own(
                device.raw.create_buffer_view(&info, None),
                ash::Device::destroy_buffer_view,
            )
        }?;
        access(
            device,
            typed!(self, "fetch", ".comp"),
            self.colors,
            Binding::TexelBuffer(view),
        )
    }

    fn attribute(&self) -> Result<Vec<u8>> {
        let device = self.device;
        let (vertices, outputs) = (
            self.noisy_buffer(Default::default())?,
            zeros(device, 16 * INVOCATIONS)?,
        );
        let target = device.image(ImageInfo::new(Format::R8_UNORM, [1, 1]))?;
        let pass = Pass::new(&[Attachment::loaded(target)]);
        let pipeline = device.graphics(
            &pass,
            Graphics {
                bindings: &[Binding::Storage(outputs)],
                topology: vk::PrimitiveTopology::POINT_LIST,
                dynamic_states: &[vk::DynamicState::VERTEX_INPUT_EXT],
                ..Graphics::new(typed!(self, "attribute", ".vert"), &[])
            },
        )?;
        let functions =
            ext::vertex_input_dynamic_state::Device::new(&device.instance.raw, &device.raw);
        let binding = vk::VertexInputBindingDescription2EXT::default()
            .stride(20)
            .divisor(1);
        let attribute = vk::VertexInputAttributeDescription2EXT::default().format(self.format);
        device.run(|commands| {
            commands.render(&pass, || {
                // SAFETY: the command buffer is recording.
                unsafe { functions.cmd_set_vertex_input(commands.raw, &[binding], &[attribute]) };
                commands
                    .bind(pipeline)
                    .vertices(vertices)
                    .draw(0..INVOCATIONS as u32, 0..1);
            })
        })?;
        device.read(outputs)
    }
}
