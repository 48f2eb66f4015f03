//! Loads, stores, clears, layers and views, and results that do not depend on the machine.

use crate::harness::*;
use ash::vk::{self, BlendFactor, Format};
use lanes::{
    Cpu,
    interface::{Interpolation, Output, Varying},
};
use raster::{Attachment, ClearTarget, Depth, PassInfo};
use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering},
};

#[test]
fn texels_of_every_size_change_only_where_they_are_drawn() {
    let formats = [
        Format::R8_UINT,
        Format::R8G8_UINT,
        Format::R8G8B8A8_UINT,
        Format::R32G32_UINT,
        Format::R32G32B32_UINT,
        Format::R32G32B32A32_UINT,
    ];
    let mut random = Random(10);
    for (cpu, format) in Cpu::supported().flat_map(|cpu| formats.map(|format| (cpu, format))) {
        let (mut scene, mut image) = (Scene::on(cpu, 1), Image::new(format, 101, 1, 1));
        image.randomize(&mut random);
        let before = Vec::from_iter(image.pixels().map(|(x, y)| image.texel(x, y, 0).to_vec()));
        scene.fragment = Arc::new(showing(&color_inputs(Interpolation::Flat)));
        scene.state.scissors[0] = rect(0, 0, 85, 70);
        let pass = PassInfo {
            area: rect(5, 3, 200, 94),
            ..image.pass(image.loaded())
        };
        scene.render(pass, |scene| {
            scene.draw(&backdrop(0.5, [f32::from_bits(u32::MAX); 4]))
        });
        for ((x, y), before) in image.pixels().zip(before) {
            let is_drawn = (5..85).contains(&x) && (3..70).contains(&y);
            let expected = if is_drawn {
                vec![0xff; before.len()]
            } else {
                before
            };
            assert_eq!(image.texel(x, y, 0), expected, "{format:?} at {x}, {y}");
        }
    }
}

#[test]
fn clears_keep_their_place_among_draws_and_flushes() {
    let (mut scene, image) = (Scene::additive(), Image::floats(100));
    let attachment = image.cleared([1.0; 4]).map(|cleared| Attachment {
        store: false,
        ..cleared
    });
    let pass = PassInfo {
        area: rect(1, 1, 99, 99),
        ..image.pass(attachment)
    };
    scene.render(pass, |scene| {
        scene.draw(&backdrop(0.5, [2.0; 4]));
        scene.renderer.flush();
        scene.renderer.clear(
            ClearTarget::Color(0, [8f32.to_bits(); 4]),
            rect(-4, 61, 70, 6),
            0..1,
        );
        scene.draw(&backdrop(0.5, [4.0; 4]));
        scene.renderer.flush();
    });
    for (x, y) in image.pixels() {
        let expected = match (x, y) {
            (0, _) | (_, 0) => 0.0,
            (..66, 61..67) => 12.0,
            _ => 7.0,
        };
        assert_eq!(image.color(x, y), [expected; 4]);
    }
}

#[test]
fn primitives_go_to_their_layer_or_to_every_view() {
    let mut scene = Scene::additive();
    let mut outputs = color_varyings();
    outputs[3] = Output::Varying(Varying::Layer);
    scene.vertex = Arc::new(passing(outputs));
    let triangles = [2, 0, 9, 2].map(|layer| backdrop(0.5, [2.0, 0.0, 0.0, f32::from_bits(layer)]));
    for (view_mask, expected) in [(0, [3.0, 1.0, 5.0]), (0b110, [0.0, 9.0, 9.0])] {
        let image = Image::new(Format::R32_SFLOAT, 4, 3, 1);
        let pass = PassInfo {
            view_mask,
            ..image.pass(image.cleared([1.0; 4]))
        };
        scene.render(pass, |scene| scene.draw(triangles.as_flattened()));
        assert_eq!(
            [0, 1, 2].map(|layer| image.get::<f32>(3, 3, layer)),
            expected
        );
    }
}

#[test]
fn a_pass_with_no_attachments_counts_the_samples_of_each_draw() {
    let (mut scene, counter) = (Scene::new(), Arc::new(AtomicU64::new(0)));
    scene.render(
        PassInfo {
            area: rect(0, 0, 100, 10),
            layers: 1,
            ..PassInfo::default()
        },
        |scene| {
            for samples in [1, 8] {
                scene.state.multisample.samples = samples;
                let mut draw = scene.make_draw(&backdrop(0.5, [0.0; 4]));
                draw.occlusion = Some(counter.clone());
                scene.submit(draw);
            }
        },
    );
    assert_eq!(counter.load(Ordering::Relaxed), 9000);
}

#[test]
fn a_draw_beyond_the_memory_budget_loses_nothing() {
    let (mut scene, image) = (Scene::additive(), Image::floats(600));
    scene.state.viewports[0] = scene.state.viewports[0]
        .width(2.0 * VIEWPORT)
        .height(2.0 * VIEWPORT);
    let small = [[0.0, 0.0], [0.75, 0.0], [0.0, 0.75]].map(|[x, y]| vertex(x, y, 0.5, [1.0; 4]));
    let mut draw = scene.make_draw(&small);
    draw.instance_count = 300_000;
    // The backdrop is too wide to bin, and replaces all that came before it.
    scene.render(image.pass(image.cleared([9.0; 4])), |scene| {
        scene.draw(&small);
        scene.state.blend = raster::Blend::default();
        scene.draw(&backdrop(0.5, [2.0; 4]));
        scene.submit(draw);
    });
    assert_eq!(
        [0, 1, 599].map(|place| image.color(place, place)[0]),
        [300_002.0, 2.0, 9.0]
    );
}

#[test]
fn results_are_the_same_on_every_cpu_level_and_thread_count() {
    let render = |cpu, threads, format| {
        let (mut random, mut scene) = (Random(11), Scene::on(cpu, threads));
        let [color, depth] =
            [format, Format::X8_D24_UNORM_PACK32].map(|format| Image::new(format, 150, 1, 4));
        let resolved = Image::new(format, 150, 1, 1);
        let resolve = Some((resolved.surface, vk::ResolveModeFlags::AVERAGE));
        let attachment = color
            .cleared([0.3; 4])
            .map(|cleared| Attachment { resolve, ..cleared });
        scene.state.depth = Depth {
            test: true,
            write: true,
            compare: vk::CompareOp::LESS,
            ..Depth::default()
        };
        scene.state.blend.attachments[0] =
            blending(BlendFactor::SRC_ALPHA, BlendFactor::ONE_MINUS_SRC_ALPHA);
        scene.render(
            PassInfo {
                depth: depth.cleared([1.0; 4]),
                ..color.pass(attachment)
            },
            |scene| {
                for (topology, count, reach) in [(3, 1500, 4.0), (1, 100, 30.0), (3, 10, 200.0)] {
                    scene.state.assembly.topology = vk::PrimitiveTopology::from_raw(topology);
                    let triangles = (0..count).flat_map(|_| {
                        let centre = [(); 2].map(|()| random.between(0.0, 150.0));
                        [(); 3].map(|()| {
                            let [x, y] =
                                centre.map(|centre| centre + random.between(-reach, reach));
                            let [position, color] =
                                vertex(x, y, random.between(-0.1, 1.1), random.color());
                            let w = random.between(0.5, 3.0);
                            [position.map(|value| value * w), color]
                        })
                    });
                    scene.draw(&Vec::from_iter(triangles));
                }
            },
        );
        [color, depth, resolved].map(|image| image.bytes().to_vec())
    };
    for format in [Format::B8G8R8A8_UNORM, Format::R8G8B8A8_SRGB] {
        let expected = render(Cpu::best(), 1, format);
        for (cpu, threads) in Cpu::supported().zip([1, 2, 3, 7]) {
            assert!(
                render(cpu, threads, format) == expected,
                "{cpu:?} with {threads} threads"
            );
        }
    }
}
