//! A row of four pixels in which each piece of fixed-function state shows.

use crate::harness::{
    BLUE, CLEAR, Color, GREEN, PASS_THROUGH, RED, TestDevice, Vertex, band, device_with, sketch,
};
use anyhow::Result;
use client::{
    Attachment, Commands, Graphics, ImageInfo, Pass,
    ash::{ext, khr},
    vk::{self, DynamicState as State},
};

/// The value of `VK_EXT_depth_clamp_control`'s first enumerant of each type. `ash` is older.
pub const DEPTH_CLAMP_CONTROL: i32 = 1_000_582_000;

const FLAT_COLOR: &str = "
    layout(location = 0) flat in vec4 color;
    layout(location = 0) out vec4 out_color;
    void main() { out_color = color; }";

pub struct Scene {
    pub device: TestDevice,
    /// The commands of the third extension of dynamic state.
    pub third: ext::extended_dynamic_state3::Device,
    pub vertices: Vec<Vertex>,
}

/// A device with every extension of fixed-function state.
fn state_device() -> Result<TestDevice> {
    let extensions = [
        c"VK_EXT_depth_clamp_control",
        ext::blend_operation_advanced::NAME,
        ext::color_write_enable::NAME,
        ext::depth_clip_control::NAME,
        ext::depth_clip_enable::NAME,
        ext::extended_dynamic_state2::NAME,
        ext::extended_dynamic_state3::NAME,
        ext::provoking_vertex::NAME,
        ext::sample_locations::NAME,
        ext::vertex_input_dynamic_state::NAME,
        khr::line_rasterization::NAME,
    ];
    let mut clip_control =
        vk::PhysicalDeviceDepthClipControlFeaturesEXT::default().depth_clip_control(true);
    // The two structs have one layout.
    let mut clamp_control = clip_control;
    clamp_control.s_type = vk::StructureType::from_raw(DEPTH_CLAMP_CONTROL);
    device_with(
        &extensions,
        &mut [
            &mut clip_control,
            &mut clamp_control,
            &mut vk::PhysicalDeviceBlendOperationAdvancedFeaturesEXT::default()
                .advanced_blend_coherent_operations(true),
            &mut vk::PhysicalDeviceColorWriteEnableFeaturesEXT::default().color_write_enable(true),
            &mut vk::PhysicalDeviceDepthClipEnableFeaturesEXT::default().depth_clip_enable(true),
            &mut vk::PhysicalDeviceProvokingVertexFeaturesEXT::default()
                .provoking_vertex_last(true),
            &mut vk::PhysicalDeviceVertexInputDynamicStateFeaturesEXT::default()
                .vertex_input_dynamic_state(true),
            &mut vk::PhysicalDeviceLineRasterizationFeaturesKHR::default()
                .bresenham_lines(true)
                .stippled_bresenham_lines(true),
            &mut vk::PhysicalDeviceExtendedDynamicState2FeaturesEXT::default()
                .extended_dynamic_state2_logic_op(true)
                .extended_dynamic_state2_patch_control_points(true),
            &mut vk::PhysicalDeviceExtendedDynamicState3FeaturesEXT::default()
                .extended_dynamic_state3_alpha_to_coverage_enable(true)
                .extended_dynamic_state3_alpha_to_one_enable(true)
                .extended_dynamic_state3_color_blend_advanced(true)
                .extended_dynamic_state3_color_blend_enable(true)
                .extended_dynamic_state3_color_blend_equation(true)
                .extended_dynamic_state3_color_write_mask(true)
                .extended_dynamic_state3_depth_clamp_enable(true)
                .extended_dynamic_state3_depth_clip_enable(true)
                .extended_dynamic_state3_depth_clip_negative_one_to_one(true)
                .extended_dynamic_state3_line_rasterization_mode(true)
                .extended_dynamic_state3_line_stipple_enable(true)
                .extended_dynamic_state3_logic_op_enable(true)
                .extended_dynamic_state3_polygon_mode(true)
                .extended_dynamic_state3_provoking_vertex_mode(true)
                .extended_dynamic_state3_rasterization_samples(true)
                .extended_dynamic_state3_rasterization_stream(true)
                .extended_dynamic_state3_sample_locations_enable(true)
                .extended_dynamic_state3_sample_mask(true)
                .extended_dynamic_state3_tessellation_domain_origin(true),
        ],
    )
}

/// A vertex at `x` pixels from the row's left end, and `y` from its middle.
pub fn at(x: f32, y: f32, color: Color) -> Vertex {
    [[x / 2.0 - 1.0, 2.0 * y, 0.5, 1.0], color]
}

impl Scene {
    /// Draws "?GB.". The first pixel is red at a depth of 0.25, and then a green with no alpha at
    /// 0.4. The second is at 0.75, the third faces back at 0.25, and the last is beyond the far
    /// plane. Depth starts at 0.5.
    pub fn new() -> Result<Self> {
        let bands = [
            band(-1.0, -0.5, 0.25, RED),
            band(-1.0, -0.5, 0.4, [0.0, 1.0, 0.0, 0.0]),
            band(-0.5, 0.0, 0.75, GREEN),
            band(0.5, 0.0, 0.25, BLUE),
            band(0.5, 1.0, 1.5, RED),
        ];
        Self::of(bands.as_flattened())
    }

    pub fn of(vertices: &[Vertex]) -> Result<Self> {
        let device = state_device()?;
        Ok(Self {
            third: ext::extended_dynamic_state3::Device::new(&device.instance.raw, &device.raw),
            device,
            vertices: vertices.to_vec(),
        })
    }

    /// What is drawn with `state`, after the commands in `set`.
    pub fn picture(&self, state: Graphics, set: impl FnOnce(vk::CommandBuffer)) -> Result<String> {
        self.picture_of(state, |commands| {
            set(commands.raw);
            commands.draw(0..self.vertices.len() as u32, 0..1);
        })
    }

    /// `draw` starts with the pipeline and the vertices bound.
    pub fn picture_of(&self, state: Graphics, draw: impl FnOnce(&Commands)) -> Result<String> {
        let device = &self.device;
        let canvas = device.image(ImageInfo::new(vk::Format::R8G8B8A8_UNORM, [4, 1]))?;
        let depth = device.image(ImageInfo::new(vk::Format::D32_SFLOAT_S8_UINT, [4, 1]))?;
        let pass = Pass::new(&[
            Attachment::color(canvas, CLEAR),
            Attachment::depth(depth, 0.5),
        ]);
        let graphics = Graphics {
            vertex: &glsl::vertex(PASS_THROUGH),
            fragment: &glsl::fragment(FLAT_COLOR),
            attributes: &[vk::Format::R32G32B32A32_SFLOAT; 2],
            ..state
        };
        let (pipeline, vertices) = (
            device.graphics(&pass, graphics)?,
            device.buffer(&self.vertices)?,
        );
        device.run(|commands| {
            commands.render(&pass, || draw(commands.bind(pipeline).vertices(vertices)))
        })?;
        let unpack = |bytes: [u8; 4]| bytes.map(|byte| f32::from(byte) / 255.0);
        let pixels: Vec<Color> = device.download(canvas)?.into_iter().map(unpack).collect();
        Ok(sketch(&pixels, 4).concat())
    }

    /// With `states` dynamic, the commands in `set` change what `base` draws to `expected`.
    #[track_caller]
    pub fn assert_dynamic(
        &self,
        base: Graphics,
        states: &[State],
        expected: &str,
        set: impl FnOnce(vk::CommandBuffer),
    ) {
        let dynamic = Graphics {
            dynamic_states: states,
            ..base
        };
        assert_ne!(self.picture(base, |_| {}).unwrap(), expected, "{states:?}");
        assert_eq!(self.picture(dynamic, set).unwrap(), expected, "{states:?}");
    }

    /// `edit` changes what `base` draws to `expected`.
    #[track_caller]
    pub fn assert_static<'a>(
        &self,
        base: Graphics<'a>,
        expected: &str,
        edit: impl FnOnce(&mut Graphics<'a>),
    ) {
        let mut edited = base;
        edit(&mut edited);
        assert_ne!(self.picture(base, |_| {}).unwrap(), expected);
        assert_eq!(self.picture(edited, |_| {}).unwrap(), expected);
    }
}
