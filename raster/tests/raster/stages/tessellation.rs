//! The control and evaluation stages. The tessellator's own rules are tested beside it.

use super::{shaders::*, *};
use ash::vk;
use lanes::{
    Cpu,
    interface::{Domain, GeometryModes, Topology},
};
use raster::Statistics;

/// Makes patches of three vertices.
fn patch_scene(threads: usize) -> Scene {
    let mut scene = Scene::on(Cpu::best(), threads);
    scene.state.assembly.topology = vk::PrimitiveTopology::PATCH_LIST;
    scene.state.tessellation.patch_control_points = 3;
    scene
}

/// Mostly small, but some take several slices, and some are discarded.
fn level_of(patch: u32) -> f32 {
    match patch % 100 {
        7 => f32::NAN,
        8 => -2.0,
        9 => 0.0,
        50 => f32::MAX,
        _ => 1.0 + (patch % 7) as f32 * 0.7,
    }
}

/// Each point has its coordinates, its patch's ID, and the x of its patch's last vertex.
fn reporting(domain: Domain) -> [Shader; 2] {
    tessellation(
        domain,
        |patch| [level_of(patch.id); 6],
        |patch, [u, v, _]| [u, v, patch.id as f32, patch.positions[0][0]],
    )
}

#[test]
fn patches_of_any_size_come_out_whole_and_in_order_on_any_thread_count() {
    for (domain, area) in [(Domain::Quads, 2.0), (Domain::Triangles, 1.0)] {
        let [alone, shared] = [1, 3].map(|threads| {
            let mut scene = patch_scene(threads);
            let ([control, evaluation], draw) =
                (reporting(domain), scene.make_draw(&numbered(3 * 400 + 2)));
            let draw = with_stages(&scene, draw, [control, capturing(evaluation, 0)]);
            capture(&mut scene, draw, 200_000)
        });
        assert!(alone == shared);
        let mut ids = (0..400).filter(|&id| level_of(id) > 0.0);
        for points in alone[0].chunk_by(|a, b| a[2] == b[2]) {
            let id = ids.next().unwrap() as f32;
            assert!(
                points
                    .iter()
                    .all(|point| point[2..] == [id, 3.0 * id + 2.0])
            );
            let triangles = points.as_chunks::<3>().0.iter().map(|corners| {
                let [a, b, c] = corners.map(|corner| corner.map(f64::from));
                (c[0] - a[0]) * (b[1] - a[1]) - (b[0] - a[0]) * (c[1] - a[1])
            });
            assert_eq!(triangles.sum::<f64>(), area);
        }
        assert_eq!(ids.next(), None);
    }
}

#[test]
fn a_geometry_shader_gets_every_tessellated_primitive_in_order() {
    let mut scene = patch_scene(2);
    let mut run = |max_vertices: Option<u32>| {
        let ([control, evaluation], draw) =
            (reporting(Domain::Quads), scene.make_draw(&numbered(3 * 60)));
        let mut shaders = vec![control, capturing(evaluation, 0)];
        shaders.extend(max_vertices.map(|max_vertices| {
            let modes = GeometryModes {
                input: Topology::Triangles,
                output: Topology::Points,
                max_vertices,
                invocations: 1,
            };
            let emit = |&position: &[f32; 4]| Emitted {
                position,
                ..Emitted::default()
            };
            capturing(
                geometry(modes, move |triangle, _| {
                    triangle.positions.iter().map(emit).collect()
                }),
                0,
            )
        }));
        let draw = with_stages(&scene, draw, shaders);
        capture(&mut scene, draw, 50_000)
    };
    let expected = run(None);
    assert!(
        expected[0].len() > 63 * 63 * 6 && run(Some(3)) == expected && run(Some(200)) == expected
    );
}

#[test]
fn neighbours_with_different_inner_levels_leave_no_crack() {
    let mut scene = patch_scene(2);
    scene.fragment = Arc::new(shader(
        Stage::Fragment,
        &[],
        &color_outputs(),
        |_, outputs| {
            outputs.fill(1f32.to_bits());
            true
        },
    ));
    // The patches stand in a row, and their shared edges are bent.
    let shaders = tessellation(
        Domain::Quads,
        |patch| {
            let [left, right] = [patch.id, patch.id + 1].map(|edge| 2.2 + 9.3 * edge as f32);
            [left, 3.0, right, 5.0, 60.0 - left, 7.0 + right]
        },
        |patch, [u, v, _]| {
            vertex(
                (patch.id as f32 + u) * 24.0 - 16.0 + v * v * 5.0,
                v * 64.0,
                0.5,
                [0.0; 4],
            )[0]
        },
    );
    let (draw, statistics) = (
        scene.make_draw(&numbered(12)),
        Arc::new(Statistics::default()),
    );
    let draw = Draw {
        statistics: Some(statistics.clone()),
        ..with_stages(&scene, draw, shaders)
    };
    let image = scene.picture_of(64, draw);
    assert!(image.pixels().all(|(x, y)| image.color(x, y)[0] == 1.0));
    assert_eq!(statistics.control_patches.load(Ordering::Relaxed), 4);
}
