//! The workloads. To add one, write its file and list it in [`ALL`].

mod blended_fill;
mod lighting;
mod matrix_multiply;
mod textured_mesh;

use crate::output::{Output, Tolerance};
use anyhow::Result;
use client::{Device, Image, ImageInfo, vk};

pub const ALL: &[Workload] = &[
    blended_fill::WORKLOAD,
    textured_mesh::WORKLOAD,
    lighting::WORKLOAD,
    matrix_multiply::WORKLOAD,
];

pub struct Workload {
    pub name: &'static str,
    pub description: &'static str,
    pub tolerance: Tolerance,
    /// Does all that is not timed.
    pub prepare: fn(&Device) -> Result<Frame>,
}

/// Commands that give the same output each time that they run.
pub struct Frame {
    pub commands: vk::CommandBuffer,
    pub output: Output,
}

const SCREEN_SIZE: [u32; 2] = [1920, 1080];

/// Covers the screen with 3 vertices, and gives the place on it, from 0 to 1.
const FULL_SCREEN: &str = "
    layout(location = 0) out vec2 place;
    void main() {
        place = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 2;
        gl_Position = vec4(place * 2 - 1, 0, 1);
    }";

fn screen(device: &Device, format: vk::Format) -> Result<Image> {
    device.image(ImageInfo::new(format, SCREEN_SIZE))
}

/// A number from 0 to 1 for each index.
fn random(index: u32) -> f32 {
    let mix = |state: u32| (state ^ state >> 15).wrapping_mul(0x9e37_79b1);
    (mix(mix(mix(index + 1))) >> 8) as f32 / (1 << 24) as f32
}
