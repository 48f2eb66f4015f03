//! Indexed triangle meshes, made from functions of two parameters.

use super::randoms;
use anyhow::Result;
use bytemuck::{Pod, Zeroable};
use client::{Binding, Buffer, Commands, Device, Graphics, Pass, Pipeline, vk};
use glam::{Mat4, Quat, Vec2, Vec3, vec2, vec3};
use std::f32::consts::{PI, TAU};

/// Places a mesh by the matrix in the push constants, and hands its attributes on.
pub const VERTEX: &str = "
    layout(push_constant) uniform Camera { mat4 to_screen; };
    layout(location = 0) in vec3 in_position;
    layout(location = 1) in vec3 in_normal;
    layout(location = 2) in vec2 in_place;
    layout(location = 0) out vec3 position;
    layout(location = 1) out vec3 normal;
    layout(location = 2) out vec2 place;
    void main() {
        position = in_position;
        normal = in_normal;
        place = in_place;
        gl_Position = to_screen * vec4(in_position, 1);
    }";

/// What a fragment shader that follows [`VERTEX`] begins with.
pub const FRAGMENT_INPUTS: &str = "
    layout(location = 0) in vec3 position;
    layout(location = 1) in vec3 normal;
    layout(location = 2) in vec2 place;
    const vec3 TO_SUN = normalize(vec3(-1, 1.4, -0.6));";

pub const ATTRIBUTES: [vk::Format; 3] = [
    vk::Format::R32G32B32_SFLOAT,
    vk::Format::R32G32B32_SFLOAT,
    vk::Format::R32G32_SFLOAT,
];

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Vertex {
    pub position: Vec3,
    pub normal: Vec3,
    pub place: Vec2,
}

#[derive(Default)]
pub struct Mesh {
    pub vertices: Vec<Vertex>,
    pub indices: Vec<u32>,
}

impl Mesh {
    /// A grid over the unit square, bent by `point`. A texture repeats `repeats` times across it.
    pub fn surface([columns, rows]: [u32; 2], repeats: f32, point: impl Fn(Vec2) -> Vec3) -> Self {
        let stride = columns + 1;
        let vertex = |index: u32| {
            let corner = vec2((index % stride) as f32, (index / stride) as f32);
            let place = corner / vec2(columns as f32, rows as f32);
            let position = point(place);
            let [along, across] = Vec2::AXES.map(|axis| point(place + 0.001 * axis) - position);
            Vertex {
                position,
                normal: across.cross(along).normalize_or(Vec3::Y),
                place: place * repeats,
            }
        };
        let quad = |cell: u32| {
            [0, 1, stride + 1, 0, stride + 1, stride].map(|step| cell + cell / columns + step)
        };
        Self {
            vertices: (0..stride * (rows + 1)).map(vertex).collect(),
            indices: (0..columns * rows).flat_map(quad).collect(),
        }
    }

    /// Of radius 1.
    pub fn sphere(cells: [u32; 2]) -> Self {
        Self::surface(cells, 1.0, |place| {
            revolve(place.x, Vec2::from_angle(PI * 0.99 * (place.y - 0.5)))
        })
    }

    /// Of outer radius 1.
    pub fn torus(cells: [u32; 2]) -> Self {
        Self::surface(cells, 1.0, |place| {
            revolve(
                place.x,
                0.7 * Vec2::X + 0.3 * Vec2::from_angle(TAU * place.y),
            )
        })
    }

    /// Rolling ground that is 80 units square, and lies ahead of the origin.
    pub fn hills(cells: u32) -> Self {
        Self::surface([cells; 2], 8.0, |place| {
            let (x, z) = (80.0 * place).into();
            let y = 2.0 * (x * 0.3).sin() * (z * 0.35).cos() + 0.3 * (x + z * 1.3).sin();
            vec3(x - 40.0, y, z)
        })
    }

    /// 100 spheres and rings on a floor around the origin, in 102,912 triangles.
    pub fn yard() -> Self {
        let shapes = [Self::sphere([32, 16]), Self::torus([32, 16])];
        let floor = |place: Vec2| 80.0 * vec3(place.x - 0.5, 0.0, place.y - 0.5);
        let mut yard = Self::surface([16; 2], 16.0, floor);
        for index in 0..100 {
            let [x, z, size, turn, tilt] = randoms(index);
            let cell = vec2((index % 10) as f32 + 0.4 * x, (index / 10) as f32 + 0.4 * z) - 4.7;
            let size = 0.7 + 0.6 * size;
            let rotation = Quat::from_rotation_y(TAU * turn) * Quat::from_rotation_x(PI * tilt);
            let centre = vec3(3.2 * cell.x, size, 3.0 * cell.y);
            let placement =
                Mat4::from_scale_rotation_translation(Vec3::splat(size), rotation, centre);
            yard.append(&shapes[index as usize % 3 % 2], placement);
        }
        yard
    }

    pub fn append(&mut self, other: &Self, placement: Mat4) {
        let first = self.vertices.len() as u32;
        self.indices
            .extend(other.indices.iter().map(|index| first + index));
        self.vertices
            .extend(other.vertices.iter().map(|vertex| Vertex {
                position: placement.transform_point3(vertex.position),
                normal: placement.transform_vector3(vertex.normal).normalize(),
                place: vertex.place,
            }));
    }

    pub fn upload(&self, device: &Device) -> Result<Model> {
        Model::new(device, &self.vertices, &self.indices)
    }
}

/// Takes a point of a profile a share of a turn around the Y axis.
pub fn revolve(turn: f32, profile: Vec2) -> Vec3 {
    let around = profile.x * Vec2::from_angle(TAU * turn);
    vec3(around.x, profile.y, around.y)
}

/// A mesh in a device's memory.
#[derive(Clone, Copy)]
pub struct Model {
    vertices: Buffer,
    indices: Buffer,
}

impl Model {
    pub fn new<V: Pod>(device: &Device, vertices: &[V], indices: &[u32]) -> Result<Self> {
        Ok(Self {
            vertices: device.buffer(vertices)?,
            indices: device.buffer(indices)?,
        })
    }

    pub fn bind(self, commands: &Commands) {
        commands
            .vertices(self.vertices)
            .indices(self.indices, vk::IndexType::UINT32);
    }

    pub fn index_count(self) -> u32 {
        (self.indices.size / size_of::<u32>()) as u32
    }

    /// Records a whole pass that draws copies of the model.
    pub fn render(
        self,
        commands: &Commands,
        pass: &Pass,
        pipeline: Pipeline,
        camera: Mat4,
        copies: u32,
    ) {
        commands.render(pass, || {
            self.bind(commands.bind(pipeline).push(pipeline, camera));
            commands.draw_indexed(0..self.index_count(), 0, 0..copies);
        });
    }
}

/// The state for closed meshes of [`Vertex`], which hide what is behind them.
pub fn solid<'a>(vertex: &'a [u32], fragment: &'a [u32], bindings: &'a [Binding]) -> Graphics<'a> {
    Graphics {
        bindings,
        attributes: &ATTRIBUTES,
        cull_mode: vk::CullModeFlags::BACK,
        depth: Some(vk::CompareOp::LESS),
        ..Graphics::new(vertex, fragment)
    }
}

/// A [`solid`] pipeline of [`VERTEX`], and of `fragment` after [`FRAGMENT_INPUTS`].
pub fn pipeline(
    device: &Device,
    pass: &Pass,
    fragment: &str,
    bindings: &[Binding],
) -> Result<Pipeline> {
    let vertex = glsl::vertex(VERTEX);
    let fragment = glsl::fragment(&format!("{FRAGMENT_INPUTS}{fragment}"));
    device.graphics(pass, solid(&vertex, &fragment, bindings))
}
