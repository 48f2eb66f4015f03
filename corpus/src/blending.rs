//! Every blend factor, blend operation and logic operation. Each state draws one row of a target.

use crate::{
    Results,
    images::{bytes_of, noisy},
    inputs, with_device,
};
use anyhow::Result;
use client::{
    Attachment, Bases, Binding, Buffer, Device, Driver, Graphics, ImageInfo, Pass, blend,
    vk::{self, BlendFactor as Factor, BlendOp, Format},
};

const FORMATS: [Format; 11] = [
    Format::R5G6B5_UNORM_PACK16,
    Format::R8G8B8A8_UNORM,
    Format::B8G8R8A8_UNORM,
    Format::R8G8B8A8_SNORM,
    Format::R8G8B8A8_SRGB,
    Format::A2B10G10R10_UNORM_PACK32,
    Format::B10G11R11_UFLOAT_PACK32,
    Format::R16G16B16A16_UNORM,
    Format::R16G16_SFLOAT,
    Format::R16G16B16A16_SFLOAT,
    Format::R32G32B32A32_SFLOAT,
];

const WIDTH: u32 = 67;
const FACTORS: i32 = Factor::ONE_MINUS_SRC1_ALPHA.as_raw() + 1;

#[derive(Clone, Copy, Default)]
struct State {
    equation: Option<vk::PipelineColorBlendAttachmentState>,
    logic: Option<vk::LogicOp>,
    advanced: Option<vk::PipelineColorBlendAdvancedStateCreateInfoEXT<'static>>,
}

impl From<vk::PipelineColorBlendAttachmentState> for State {
    fn from(equation: vk::PipelineColorBlendAttachmentState) -> Self {
        let equation = Some(equation);
        Self {
            equation,
            ..Self::default()
        }
    }
}

/// Each factor is the source's and the destination's, for colour and for alpha.
fn factors() -> Vec<State> {
    let factor = |number: i32| Factor::from_raw(number % FACTORS);
    let state = |number: i32| {
        let equation = blend(
            factor(number),
            BlendOp::from_raw(number % 5),
            factor(number + 7),
        );
        let equation = equation
            .src_alpha_blend_factor(factor(number + 3))
            .dst_alpha_blend_factor(factor(number + 11));
        equation
            .alpha_blend_op(BlendOp::from_raw(number % 3))
            .into()
    };
    (0..3 * FACTORS).map(state).collect()
}

/// The equations that have kernels of their own.
fn source_alpha() -> Vec<State> {
    let factors = [
        Factor::ZERO,
        Factor::ONE,
        Factor::SRC_ALPHA,
        Factor::ONE_MINUS_SRC_ALPHA,
    ];
    let state =
        |number: usize| blend(factors[number % 4], BlendOp::ADD, factors[number / 4]).into();
    (0..16).map(state).collect()
}

/// The operations take turns at the overlaps and at premultiplied colours.
fn advanced() -> Vec<State> {
    let state = |number: i32| State {
        advanced: Some(
            vk::PipelineColorBlendAdvancedStateCreateInfoEXT::default()
                .src_premultiplied(number % 2 == 0)
                .dst_premultiplied(number % 5 < 3)
                .blend_overlap(vk::BlendOverlapEXT::from_raw(number % 3)),
        ),
        ..blend(Factor::ONE, BlendOp::from_raw(number), Factor::ONE).into()
    };
    (BlendOp::ZERO_EXT.as_raw()..=BlendOp::BLUE_EXT.as_raw())
        .map(state)
        .collect()
}

fn logic() -> Vec<State> {
    let state = |number| State {
        logic: Some(vk::LogicOp::from_raw(number)),
        ..State::default()
    };
    (0..16).map(state).collect()
}

pub fn run(driver: &Driver, results: &mut Results) -> Result<()> {
    let (one_color, two_colors) = (shader!("pixels_float.frag"), shader!("two_colors.frag"));
    let lists = [
        ("factors", two_colors, factors()),
        ("source alpha", one_color, source_alpha()),
        ("advanced", one_color, advanced()),
        ("logic", one_color, logic()),
    ];
    with_device(driver, |device| {
        let colors = device.buffer(&inputs::colors(2048))?;
        for format in FORMATS {
            for (name, fragment, states) in &lists {
                results.add(
                    &format!("{format:?}/{name}"),
                    draw_rows(device, format, fragment, colors, states)?,
                )?;
            }
        }
        Ok(())
    })
}

fn draw_rows(
    device: &Device,
    format: Format,
    fragment: &[u32],
    colors: Buffer,
    states: &[State],
) -> Result<Vec<u8>> {
    let info = ImageInfo::new(format, [WIDTH, states.len() as u32]);
    let target = noisy(device, info, vk::ImageViewType::TYPE_2D, None)?;
    let (pass, vertex) = (
        Pass::new(&[Attachment::loaded(target)]),
        shader!("cover.vert"),
    );
    let pipeline = |&State {
                        equation,
                        logic,
                        mut advanced,
                    }: &State| {
        let mut blend = vk::PipelineColorBlendStateCreateInfo::default()
            .blend_constants([0.3, 1.7, f32::from_bits(0x0000_4001), -0.6])
            .logic_op_enable(logic.is_some())
            .logic_op(logic.unwrap_or_default());
        if let Some(advanced) = &mut advanced {
            blend = blend.push_next(advanced);
        }
        let graphics = Graphics {
            bindings: &[Binding::Storage(colors)],
            blend: equation,
            bases: Bases {
                blend,
                ..Bases::default()
            },
            ..Graphics::new(vertex, fragment)
        };
        device.graphics(&pass, graphics)
    };
    let pipelines = states.iter().map(pipeline).collect::<Result<Vec<_>>>()?;
    device.run(|commands| {
        commands.render(&pass, || {
            for (y, pipeline) in (0..).zip(pipelines) {
                let row = vk::Rect2D {
                    offset: vk::Offset2D { x: 0, y },
                    extent: vk::Extent2D {
                        width: WIDTH,
                        height: 1,
                    },
                };
                commands.bind(pipeline).scissor(row).draw(0..3, 0..1);
            }
        })
    })?;
    bytes_of(device, target)
}
