//! Acceleration structures, ray queries, and the six stages of a ray tracing pipeline.

use crate::{Results, images::zeros, inputs, quietly};
use anyhow::Result;
use client::{Binding, Device, Driver, HitGroup, Placement, RayShaders, Shape, Structure, vk};

const SIZE: [u32; 3] = [64, 48, 1];
const RAYS: u32 = SIZE[0] * SIZE[1];

pub fn run(driver: &Driver, results: &mut Results) -> Result<()> {
    quietly(&Device::with_rays(driver)?, |device| {
        let rays = Binding::Storage(device.buffer(&inputs::coordinates(RAYS as usize))?);
        let scene = Binding::Structure(scene(device)?.raw);

        let outputs = zeros(device, 32 * RAYS as usize)?;
        let pipeline = device.compute(
            shader!("query.comp"),
            &[rays, Binding::Storage(outputs), scene],
        )?;
        device.run(|commands| commands.bind(pipeline).dispatch([RAYS / 64, 1, 1]))?;
        results.add_with_variety("query", device.read(outputs)?, RAYS as usize)?;

        let outputs = zeros(device, 16 * RAYS as usize)?;
        let triangles = HitGroup {
            closest_hit: shader!("trace.rchit"),
            any_hit: shader!("trace.rahit"),
            intersection: &[],
        };
        let pipeline = device.ray_pipeline(RayShaders {
            generation: shader!("trace.rgen"),
            misses: &[shader!("trace.rmiss")],
            hits: &[
                triangles,
                HitGroup {
                    intersection: shader!("trace.rint"),
                    ..triangles
                },
            ],
            callables: &[shader!("trace.rcall")],
            bindings: &[rays, Binding::Storage(outputs), scene],
            recursion: 1,
            ..RayShaders::default()
        })?;
        device.run(|commands| device.trace(commands, &pipeline, SIZE))?;
        results.add_with_variety("pipeline", device.read(outputs)?, RAYS as usize)
    })
}

/// Triangles, once opaque and once not, boxes, and two instances whose transforms have no inverse.
fn scene(device: &Device) -> Result<Structure> {
    let corners = inputs::triangles(6000).split_off(60);
    let vertices = Vec::from_iter(corners.iter().map(|&[[x, y, z, _], _]| [x, y, z]));
    let triangles = device.structure(Shape::Triangles(
        &vertices,
        &Vec::from_iter(0..vertices.len() as u32),
    ))?;
    let random = &mut inputs::Random(5);
    let cube = |_| {
        let [x, y, z] = [(); 3].map(|()| 2.0 * random.fraction() - 1.0);
        [random.spoil(x, 30), y, z, x + 0.125, y + 0.125, z + 0.125]
    };
    let boxes = device.structure(Shape::Boxes(&Vec::from_iter((0..100).map(cube))))?;
    let place = triangles.moved_by([0.0, 0.0, 1.0]);
    device.structure(Shape::Instances(&[
        place,
        Placement {
            transform: [
                [0.6, -0.8, 0.0, 0.1],
                [0.8, 0.6, 0.1, 0.0],
                [0.0, 0.1, 0.3, 0.2],
            ],
            flags: vk::GeometryInstanceFlagsKHR::FORCE_NO_OPAQUE,
            ..place
        },
        Placement {
            hit_group: 1,
            ..boxes.moved_by([0.1, 0.0, 0.5])
        },
        Placement {
            transform: [[1.0, 0.0, 0.0, 0.0]; 3],
            ..place
        },
        triangles.moved_by([f32::NAN, f32::INFINITY, 0.0]),
    ]))
}
