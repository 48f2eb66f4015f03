//! The path-traced scene: balls of glass and metal on a causeway of basalt, with lava in its gaps.
//!
//! Columns are instances of one prism, and balls are boxes with an intersection shader. Each material
//! is a closest-hit shader, which also traces a ray to the sun.

use super::{film::Film, noise, shader};
use anyhow::Result;
use client::{
    Binding, Device, HitGroup, Image, ImageInfo, Placement, RayShaders, Shape, Structure,
    vk::Format,
};
use std::io::{IsTerminal, stderr};

/// The paths that the ray generation shader follows for each pixel in one pass.
const PATHS_PER_PASS: u32 = 2;
const BAR_LENGTH: u32 = 40;

/// The hit groups.
const BASALT: u32 = 0;
const LAVA: u32 = 1;
const METAL: u32 = 2;
const GLASS: u32 = 3;

/// Each ball's centre, radius and material. The ground under them is level.
const BALLS: [([f32; 3], f32, u32); 5] = [
    ([0.0, 2.4, 0.0], 2.4, GLASS),
    ([-5.6, 2.0, 3.2], 2.0, METAL),
    ([5.0, 1.5, 1.2], 1.5, METAL),
    ([-2.9, 0.8, -3.6], 0.8, METAL),
    ([2.7, 0.7, -4.0], 0.7, GLASS),
];

/// Half the square root of three: from a hexagon's centre to a side.
const APOTHEM: f32 = 0.866_025_4;

/// A hexagonal prism with a bevel, whose top is at the origin.
fn column(device: &Device) -> Result<Structure> {
    let corners = [
        (0.0, 1.0),
        (1.0, 0.5),
        (1.0, -0.5),
        (0.0, -1.0),
        (-1.0, -0.5),
        (-1.0, 0.5),
    ];
    let rings = [(0.0, 0.0), (0.86, 0.0), (0.93, -0.07), (0.93, -20.0)];
    let ring =
        |(radius, y): (f32, f32)| corners.map(|(x, z)| [radius * APOTHEM * x, y, radius * z]);
    let quad = |first: u32| {
        let second = first / 6 * 6 + (first + 1) % 6;
        [first, second, second + 6, first, second + 6, first + 6]
    };
    let indices: Vec<_> = (0..18).flat_map(quad).collect();
    device.structure(Shape::Triangles(rings.map(ring).as_flattened(), &indices))
}

fn scene(device: &Device) -> Result<Structure> {
    let (column, ball) = (
        column(device)?,
        device.structure(Shape::Boxes(&[[-1.0, -1.0, -1.0, 1.0, 1.0, 1.0]]))?,
    );
    let sheet = [
        [-90.0, 0.0, -90.0],
        [90.0, 0.0, -90.0],
        [90.0, 0.0, 90.0],
        [-90.0, 0.0, 90.0],
    ];
    let lava = device.structure(Shape::Triangles(&sheet, &[0, 1, 2, 0, 2, 3]))?;
    let mut placements = vec![Placement {
        hit_group: LAVA,
        ..lava.moved_by([0.0, -1.1, 0.0])
    }];
    for (row, place) in (-16..40).flat_map(|row| (-30..30).map(move |place| (row, place))) {
        let (x, z) = (APOTHEM * (2 * place + (row & 1)) as f32, 1.5 * row as f32);
        let (distance, chance) = (
            (x * x + z * z).sqrt(),
            noise::hash(glam::ivec2(place, row), 0),
        );
        let is_moat = (8.0..11.0 + 2.0 * chance).contains(&distance);
        let rise = (distance - 12.0).clamp(0.0, 14.0) * (0.12 + 0.012 * z).max(0.0);
        let height = if distance < 8.0 {
            -0.08 * chance
        } else {
            rise * (0.8 + 0.4 * chance) - 0.7 * chance
        };
        if !is_moat {
            placements.push(Placement {
                hit_group: BASALT,
                ..column.moved_by([x, height, z])
            });
        }
    }
    for (custom_index, ([x, y, z], radius, hit_group)) in (0..).zip(BALLS) {
        let transform = [
            [radius, 0.0, 0.0, x],
            [0.0, radius, 0.0, y],
            [0.0, 0.0, radius, z],
        ];
        placements.push(Placement {
            transform,
            hit_group,
            custom_index,
            ..ball.moved_by([0.0; 3])
        });
    }
    device.structure(Shape::Instances(&placements))
}

fn show_progress(done: u32, total: u32) {
    if stderr().is_terminal() {
        let bar = "#".repeat((u64::from(BAR_LENGTH) * u64::from(done) / u64::from(total)) as usize);
        let end = if done == total { "\n" } else { "" };
        eprint!(
            "\r[{bar:<0$}] {done}/{total} passes{end}",
            BAR_LENGTH as usize
        );
    }
}

/// Follows at least `samples` paths for each pixel.
pub fn render(device: &Device, size: [u32; 2], samples: u32) -> Result<Image> {
    let sum = device.image(ImageInfo::new(Format::R32G32B32A32_SFLOAT, size))?;
    let light = device.image(ImageInfo::new(Format::R16G16B16A16_SFLOAT, size))?;
    let film = Film::new(device, light)?;
    let (ball, materials) = (
        shader!("ball.rint"),
        [
            shader!("basalt.rchit"),
            shader!("lava.rchit"),
            shader!("metal.rchit"),
            shader!("glass.rchit"),
        ],
    );
    let hits = [BASALT, LAVA, METAL, GLASS].map(|group| HitGroup {
        closest_hit: &materials[group as usize],
        intersection: if group >= METAL { &ball } else { &[] },
        ..Default::default()
    });
    let rays = device.ray_pipeline(RayShaders {
        generation: &shader!("camera.rgen"),
        misses: &[&shader!("dusk.rmiss"), &shader!("sunlit.rmiss")],
        hits: &hits,
        bindings: &[
            Binding::Structure(scene(device)?.raw),
            Binding::StorageImage(sum),
            Binding::StorageImage(light),
        ],
        recursion: 2,
        ..Default::default()
    })?;
    let (commands, passes) = (device.record(|_| ())?, samples.div_ceil(PATHS_PER_PASS));
    for pass in 0..passes {
        show_progress(pass, passes);
        device.record_again(commands, |commands| {
            commands.push(rays.pipeline, [pass, PATHS_PER_PASS]);
            device.trace(commands, &rays, [size[0], size[1], 1]);
        })?;
        device.submit(commands)?;
    }
    show_progress(passes, passes);
    device.run(|commands| film.develop(commands))?;
    Ok(film.picture)
}
