//! Triangle meshes. x is to the right, y is up, and z leads away from the camera.

use anyhow::Result;
use bytemuck::{Pod, Zeroable};
use client::{Buffer, Commands, Device, vk};
use glam::{Vec3, Vec4};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Vertex {
    pub position: Vec3,
    pub normal: Vec3,
    /// Whatever else the surface's fragment shader needs.
    pub detail: Vec4,
}

impl Vertex {
    pub const ATTRIBUTES: [vk::Format; 3] = [
        vk::Format::R32G32B32_SFLOAT,
        vk::Format::R32G32B32_SFLOAT,
        vk::Format::R32G32B32A32_SFLOAT,
    ];
}

#[derive(Default)]
pub struct Mesh {
    vertices: Vec<Vertex>,
    indices: Vec<u32>,
}

impl Mesh {
    /// Adds a convex polygon, whose corners go anticlockwise as seen from its front.
    pub fn polygon<const N: usize>(&mut self, corners: [Vertex; N]) {
        let first = self.vertices.len() as u32;
        self.vertices.extend(corners);
        for corner in first + 2..first + N as u32 {
            self.indices.extend([first, corner - 1, corner]);
        }
    }

    /// Adds a sheet of quads. Seen from its front, columns go to the right and rows go up.
    pub fn grid(&mut self, [columns, rows]: [u32; 2], vertex: impl Fn(u32, u32) -> Vertex) {
        let first = self.vertices.len() as u32;
        let index = |column, row| first + row * (columns + 1) + column;
        for row in 0..=rows {
            self.vertices
                .extend((0..=columns).map(|column| vertex(column, row)));
        }
        for row in 0..rows {
            for column in 0..columns {
                let steps = [(0, 0), (1, 0), (1, 1), (0, 0), (1, 1), (0, 1)];
                self.indices
                    .extend(steps.map(|(x, y)| index(column + x, row + y)));
            }
        }
    }

    pub fn upload(&self, device: &Device) -> Result<Model> {
        Ok(Model {
            vertices: device.buffer(&self.vertices)?,
            indices: device.buffer(&self.indices)?,
            count: self.indices.len() as u32,
        })
    }
}

/// A mesh in the device's memory.
#[derive(Clone, Copy)]
pub struct Model {
    vertices: Buffer,
    indices: Buffer,
    count: u32,
}

impl Model {
    pub fn draw(&self, commands: &Commands) {
        commands
            .vertices(self.vertices)
            .indices(self.indices, vk::IndexType::UINT32)
            .draw_indexed(0..self.count, 0, 0..1);
    }
}
