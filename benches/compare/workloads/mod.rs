//! The workloads. To add one, write its file and list it in [`ALL`].

mod anisotropic;
mod blended_fill;
mod compressed_textures;
mod convolution;
mod deferred;
mod geometry_shader;
mod histogram;
mod interface;
mod lighting;
mod matrix_multiply;
mod meshlets;
mod multisampling;
mod n_body;
pub mod new_process;
mod one_task;
mod path_tracing;
mod prefix_sum;
mod ray_marching;
mod ray_queries;
mod shadow_maps;
mod skinning;
mod small_draws;
mod srgb_textures;
mod streaming;
mod structure_build;
mod tessellation;
mod textured_mesh;
mod tiny_submissions;
mod tiny_triangles;

use crate::{
    output::Tolerance,
    subject::{Frame, Native, Subject},
};
use anyhow::{Context, Result};
use client::Device;
use serde::Serialize;
use std::path::Path;

pub const ALL: &[Workload] = &[
    blended_fill::WORKLOAD,
    textured_mesh::WORKLOAD,
    anisotropic::WORKLOAD,
    srgb_textures::WORKLOAD,
    compressed_textures::WORKLOAD,
    lighting::WORKLOAD,
    shadow_maps::WORKLOAD,
    deferred::WORKLOAD,
    ray_marching::WORKLOAD,
    multisampling::WORKLOAD,
    tiny_triangles::WORKLOAD,
    skinning::WORKLOAD,
    small_draws::WORKLOAD,
    interface::WORKLOAD,
    tessellation::WORKLOAD,
    geometry_shader::WORKLOAD,
    meshlets::WORKLOAD,
    streaming::WORKLOAD,
    matrix_multiply::WORKLOAD,
    prefix_sum::WORKLOAD,
    histogram::WORKLOAD,
    n_body::WORKLOAD,
    convolution::WORKLOAD,
    structure_build::WORKLOAD,
    ray_queries::WORKLOAD,
    path_tracing::WORKLOAD,
    new_process::WORKLOAD,
    tiny_submissions::WORKLOAD,
];

/// Workloads, each with one that is ten times its size. A pair runs after the workload of [`ALL`]
/// whose name ends that of its first.
pub const SCALED: &[[Workload; 2]] = &[
    [tiny_triangles::WORKLOAD, tiny_triangles::TENFOLD],
    [small_draws::WORKLOAD, small_draws::TENFOLD],
    [blended_fill::WORKLOAD, blended_fill::TENFOLD],
    [tessellation::FIVE_MILLION, tessellation::FIFTY_MILLION],
    [one_task::FIVE_MILLION, one_task::FIFTY_MILLION],
    [structure_build::WORKLOAD, structure_build::TENFOLD],
];

#[derive(Clone, Copy, Serialize)]
pub struct Workload {
    pub name: &'static str,
    pub description: &'static str,
    pub bound: Bound,
    pub tolerance: Tolerance,
    #[serde(skip)]
    pub prepare: Prepare,
}

/// What takes most of a workload's time, which decides its targets.
#[derive(Clone, Copy, Serialize)]
pub enum Bound {
    FixedFunction,
    Shaders,
    MemoryBandwidth,
    Latency,
    RayTracing,
}

/// Does all that is not timed. It may fail with [`crate::subject::Lacks`].
#[derive(Clone, Copy)]
pub enum Prepare {
    Device(fn(&Device) -> Result<Frame>),
    /// The same algorithm is also written by hand, to show the machine's limit.
    DeviceOrNative(fn(&Device) -> Result<Frame>, fn(Native) -> Box<dyn Subject>),
    /// On a device that traces rays.
    Rays(fn(&Device) -> Result<Frame>),
    /// It opens the driver's library itself.
    Library(fn(&Path) -> Box<dyn Subject>),
}

/// Any workload, the tenfold ones included.
pub fn named(name: &str) -> Result<&'static Workload> {
    let mut workloads = ALL.iter().chain(SCALED.iter().flatten());
    workloads
        .find(|workload| workload.name == name)
        .with_context(|| no_match(name))
}

/// Those whose names hold one of the words, or all for no words.
pub fn matching(words: &[String]) -> Result<Vec<&'static Workload>> {
    let holds = |workload: &Workload, word: &String| workload.name.contains(word);
    let wanted =
        |workload: &&Workload| words.is_empty() || words.iter().any(|word| holds(workload, word));
    let others = words
        .iter()
        .filter(|word| !ALL.iter().any(|workload| holds(workload, word)));
    ALL.iter()
        .filter(wanted)
        .map(Ok)
        .chain(others.map(|word| named(word)))
        .collect()
}

fn no_match(word: &str) -> String {
    let names: Vec<_> = ALL.iter().map(|workload| workload.name).collect();
    format!(
        "no workload matches {word:?}; there are {}",
        names.join(", ")
    )
}
