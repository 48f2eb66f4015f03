//! The task and mesh stages.

use super::{shaders::*, *};
use ash::vk;
use lanes::{Cpu, interface::Interpolation};
use raster::{PassInfo, Statistics};

pub fn mesh_draw(
    scene: &mut Scene,
    workgroups: [u32; 3],
    shaders: impl IntoIterator<Item = Shader>,
) -> Draw {
    scene.fragment = Arc::new(showing(&color_inputs(Interpolation::Flat)[..1]));
    let draw = Draw {
        workgroups,
        ..scene.make_draw(&[])
    };
    with_stages(scene, draw, shaders)
}

/// A triangle that covers one pixel of the top row.
pub fn dot(x: u32) -> [[f32; 4]; 3] {
    [[0.0, 0.0], [1.4, 0.0], [0.0, 1.4]]
        .map(|[right, y]| vertex(x as f32 + right, y, 0.5, [0.0; 4])[0])
}

pub fn face(first: u32, value: f32) -> Face {
    Face {
        corners: [first, first + 1, first + 2],
        is_culled: false,
        value,
    }
}

#[test]
fn workgroups_get_their_payloads_and_are_drawn_in_order() {
    for threads in [1, 3] {
        let mut scene = Scene::on(Cpu::best(), threads);
        // Each triangle takes its pixel from itself, so the sum alternates in sign.
        scene.state.blend.attachments[0] = blending(vk::BlendFactor::ONE, vk::BlendFactor::ONE)
            .color_blend_op(vk::BlendOp::SUBTRACT);
        let grid_of = |task: u32| [task % 5, 3, if task == 41 { 60 } else { 1 }];
        let value_of =
            |task: u32, [x, y, z]: [u32; 3]| ((task * 31 + x * 17 + y * 5 + z) % 97) as f32;
        let shaders = [
            task(move |[x, y, _]| (grid_of(y * 9 + x), y * 9 + x)),
            mesh(move |group| {
                (
                    dot(0).to_vec(),
                    vec![face(0, value_of(group.payload.unwrap(), group.id))],
                )
            }),
        ];
        let statistics = Arc::new(Statistics::default());
        let draw = Draw {
            statistics: Some(statistics.clone()),
            ..mesh_draw(&mut scene, [9, 11, 1], shaders)
        };
        let values = Vec::from_iter((0..99).flat_map(|task| {
            let [width, height, depth] = grid_of(task);
            (0..width * height * depth)
                .map(move |n| value_of(task, [n % width, n / width % height, n / width / height]))
        }));
        let expected = values.iter().fold(0.0, |sum, value| value - sum);
        assert_eq!(scene.picture_of(1, draw).color(0, 0)[0], expected);
        let counts = [&statistics.task_invocations, &statistics.mesh_invocations];
        assert_eq!(
            counts.map(|count| count.load(Ordering::Relaxed)),
            [99, values.len() as u64]
        );
    }
}

#[test]
fn culled_faces_and_those_with_bad_indices_are_dropped() {
    let mut scene = Scene::additive();
    let shader = mesh(|_| {
        let mut faces = Vec::from_iter((0..40).map(|index| face(index % 10 * 3, index as f32)));
        faces[33].is_culled = true;
        faces[34].corners[2] = 30;
        faces[35].corners[0] = u32::MAX;
        ((0..10).flat_map(dot).collect(), faces)
    });
    let draw = mesh_draw(&mut scene, [1; 3], [shader]);
    let image = scene.picture_of(10, draw);
    let sums = Vec::from_iter((0..10).map(|x| image.color(x, 0)[0] as u32));
    assert_eq!(sums, [60, 64, 68, 39, 42, 45, 84, 88, 92, 96]);
}

#[test]
fn each_view_runs_the_shader_again() {
    let mut scene = Scene::new();
    let shader = mesh(|group| (dot(0).to_vec(), vec![face(0, 5.0 + group.view as f32)]));
    let draw = mesh_draw(&mut scene, [1; 3], [task(|_| ([1; 3], 0)), shader]);
    let image = Image::new(vk::Format::R32_SFLOAT, 1, 3, 1);
    let pass = PassInfo {
        view_mask: 0b101,
        ..image.pass(image.loaded())
    };
    scene.render(pass, |scene| scene.submit(draw));
    assert_eq!(
        [0, 1, 2].map(|layer| image.get::<f32>(0, 0, layer)),
        [5.0, 0.0, 7.0]
    );
}

#[test]
fn a_grid_that_is_empty_or_too_large_draws_nothing() {
    let mut scene = Scene::additive();
    for grid in [[0, 5, 5], [5, 5, 0], [u32::MAX; 3], [1 << 16, 1 << 16, 1]] {
        let shader = || mesh(|_| (dot(0).to_vec(), vec![face(0, 1.0)]));
        let launcher = task(move |[x, ..]| (if x == 1 { [1; 3] } else { grid }, 0));
        let draws = [
            mesh_draw(&mut scene, grid, [shader()]),
            mesh_draw(&mut scene, [3, 1, 1], [launcher, shader()]),
        ];
        assert_eq!(
            draws.map(|draw| scene.picture_of(1, draw).color(0, 0)[0]),
            [0.0, 1.0]
        );
    }
}
