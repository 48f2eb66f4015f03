//! An immediate-mode interface: blended rectangles from one atlas, in lists that each have a scissor.

use super::{Bound, Prepare, Workload};
use crate::{
    output::Tolerance,
    scenery::{self, mesh::Model, random, randoms},
    subject::Frame,
};
use anyhow::Result;
use client::{
    Attachment, Binding, Device, Graphics, ImageInfo, Pass,
    vk::{self, Format},
};
use glam::{Vec2, vec2};

use bytemuck::{Pod, Zeroable};
use std::ops::Range;

const WINDOWS: u32 = 40;
const PANELS: u32 = 10;
const WINDOW_SIZE: Vec2 = vec2(440.0, 344.0);
const PANEL_SIZE: Vec2 = vec2(208.0, 58.0);
const GLYPH_SIZE: Vec2 = vec2(8.0, 14.0);
/// The atlas has 16 rows of 16 cells. The first cell is solid.
const CELL_SIDE: u32 = 16;
const ATLAS_SIDE: u32 = 16 * CELL_SIDE;

pub const WORKLOAD: Workload = Workload {
    name: "interface",
    description: "40 translucent windows with 440 scissors and some 25,000 glyphs, recorded each frame",
    bound: Bound::FixedFunction,
    // A driver may blend and filter in 8 bits.
    tolerance: Tolerance::bytes(4, 0.001),
    prepare: Prepare::Device(prepare),
};

const VERTEX: &str = "
    layout(push_constant) uniform Screen { vec2 scale; };
    layout(location = 0) in vec2 position;
    layout(location = 1) in vec2 in_place;
    layout(location = 2) in vec4 in_tint;
    layout(location = 0) out vec2 place;
    layout(location = 1) out vec4 tint;
    void main() {
        place = in_place;
        tint = in_tint;
        gl_Position = vec4(position * scale - 1, 0, 1);
    }";

const FRAGMENT: &str = "
    layout(binding = 0) uniform sampler2D atlas;
    layout(location = 0) in vec2 place;
    layout(location = 1) in vec4 tint;
    layout(location = 0) out vec4 color;
    void main() { color = tint * texture(atlas, place); }";

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Vertex {
    position: Vec2,
    place: Vec2,
    tint: [u8; 4],
}

#[derive(Default)]
struct Canvas {
    vertices: Vec<Vertex>,
    indices: Vec<u32>,
    lists: Vec<(vk::Rect2D, Range<u32>)>,
}

impl Canvas {
    fn window(&mut self, number: u32) {
        let [x, y, hue] = randoms(number);
        let corner = (vec2(x, y) * (vec2(1920.0, 1080.0) - WINDOW_SIZE)).floor();
        self.fill(corner, WINDOW_SIZE, [30, 32, 40, 235]);
        self.fill(
            corner,
            vec2(WINDOW_SIZE.x, 20.0),
            [(160.0 * hue) as u8, 80, 150, 255],
        );
        self.text(corner + 3.0, 20, number);
        self.end_list(corner, WINDOW_SIZE);
        for panel in 0..PANELS {
            let cell = vec2((panel % 2) as f32, (panel / 2) as f32);
            let corner = corner + vec2(9.0, 26.0) + cell * (PANEL_SIZE + 5.0);
            if panel % 3 == 0 {
                self.fill(corner, PANEL_SIZE, [70, 90, 130, 140]);
            }
            for line in 0..4 {
                let seed = (number * PANELS + panel) * 4 + line;
                let start = corner + vec2(2.0, 16.0 * line as f32);
                self.text(start, 2 + (28.0 * random(seed)) as u32, seed);
            }
            self.end_list(corner, PANEL_SIZE);
        }
    }

    fn text(&mut self, start: Vec2, length: u32, seed: u32) {
        for letter in 0..length {
            let glyph = 1 + (94.0 * random(32 * seed + letter)) as u32;
            let cell = vec2((glyph % 16) as f32, (glyph / 16) as f32) * CELL_SIDE as f32;
            let corner = start + vec2(GLYPH_SIZE.x * letter as f32, 0.0);
            self.rectangle(
                [corner, GLYPH_SIZE],
                [cell, GLYPH_SIZE],
                [240, 240, 230, 255],
            );
        }
    }

    fn fill(&mut self, corner: Vec2, size: Vec2, tint: [u8; 4]) {
        self.rectangle([corner, size], [Vec2::splat(4.5), Vec2::ZERO], tint);
    }

    /// Each area is a corner and a size.
    fn rectangle(&mut self, pixels: [Vec2; 2], texels: [Vec2; 2], tint: [u8; 4]) {
        let first = self.vertices.len() as u32;
        self.indices
            .extend([0, 1, 2, 0, 2, 3].map(|corner| first + corner));
        self.vertices.extend(
            [Vec2::ZERO, Vec2::X, Vec2::ONE, Vec2::Y].map(|corner| Vertex {
                position: pixels[0] + corner * pixels[1],
                place: (texels[0] + corner * texels[1]) / ATLAS_SIDE as f32,
                tint,
            }),
        );
    }

    fn end_list(&mut self, corner: Vec2, size: Vec2) {
        let scissor = vk::Rect2D {
            offset: vk::Offset2D::default()
                .x(corner.x as i32)
                .y(corner.y as i32),
            extent: vk::Extent2D::default()
                .width(size.x as u32)
                .height(size.y as u32),
        };
        let first = self.lists.last().map_or(0, |(_, indices)| indices.end);
        self.lists.push((scissor, first..self.indices.len() as u32));
    }
}

/// White, with random strokes of alpha in each cell.
fn atlas() -> Vec<[u8; 4]> {
    let texel = |index: u32| {
        let (x, y) = (index % ATLAS_SIDE, index / ATLAS_SIDE);
        let solid = x < CELL_SIDE && y < CELL_SIDE;
        let inside = (1..7).contains(&(x % CELL_SIDE)) && (2..12).contains(&(y % CELL_SIDE));
        let stroke = (4.0 * random(y / 3 * ATLAS_SIDE + x / 2) - 1.5) * f32::from(inside);
        [
            255,
            255,
            255,
            if solid { 255 } else { (255.0 * stroke) as u8 },
        ]
    };
    (0..ATLAS_SIDE * ATLAS_SIDE).map(texel).collect()
}

fn prepare(device: &Device) -> Result<Frame> {
    let mut canvas = Canvas::default();
    (0..WINDOWS).for_each(|number| canvas.window(number));
    let (model, lists) = (
        Model::new(device, &canvas.vertices, &canvas.indices)?,
        canvas.lists,
    );

    let target = scenery::screen(device, Format::R8G8B8A8_UNORM)?;
    let pass = Pass::new(&[Attachment::color(target, [0.3, 0.4, 0.45, 1.0])]);
    let usage = vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::TRANSFER_DST;
    let info = ImageInfo::new(Format::R8G8B8A8_UNORM, [ATLAS_SIDE; 2]).only_for(usage);
    let sampler = device.sampler(vk::Filter::LINEAR, vk::SamplerAddressMode::CLAMP_TO_EDGE)?;
    let (vertex, fragment) = (glsl::vertex(VERTEX), glsl::fragment(FRAGMENT));
    let graphics = Graphics {
        bindings: &[Binding::Texture(device.texture(info, &atlas())?, sampler)],
        attributes: &[
            Format::R32G32_SFLOAT,
            Format::R32G32_SFLOAT,
            Format::R8G8B8A8_UNORM,
        ],
        blend: Some(scenery::translucent()),
        ..Graphics::new(&vertex, &fragment)
    };
    let pipeline = device.graphics(&pass, graphics)?;
    let scale = scenery::SCREEN_SIZE.map(|side| 2.0 / side as f32);
    Frame::recorded_each_time(device, target, move |commands| {
        commands.render(&pass, || {
            model.bind(commands.bind(pipeline).push(pipeline, scale));
            for (scissor, indices) in &lists {
                commands
                    .scissor(*scissor)
                    .draw_indexed(indices.clone(), 0, 0..1);
            }
        });
    })
}
