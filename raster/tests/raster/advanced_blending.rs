//! The advanced blend operations against the specification's tables, and colour write enables.

use crate::harness::*;
use ash::vk::{self, BlendFactor, BlendOp, BlendOverlapEXT, Format};
use raster::AdvancedBlend;

type Rgb = [f64; 3];
type Color = (Rgb, f64);

/// f of the separable operations, in the order of their values.
fn separable(s: f64, d: f64) -> Vec<f64> {
    let cases = |cases: &[(bool, f64)]| cases.iter().find(|case| case.0).unwrap().1;
    let (multiplied, screened) = (2.0 * s * d, 1.0 - 2.0 * (1.0 - s) * (1.0 - d));
    let mut table = vec![0.0, s, d, s, d, s, d, 0.0, 0.0, s, d, 0.0];
    table.extend([
        s * d,
        s + d - s * d,
        cases(&[(d <= 0.5, multiplied), (true, screened)]),
        s.min(d),
        s.max(d),
        cases(&[
            (d <= 0.0, 0.0),
            (s < 1.0, (d / (1.0 - s)).min(1.0)),
            (true, 1.0),
        ]),
        cases(&[
            (d >= 1.0, 1.0),
            (s > 0.0, 1.0 - ((1.0 - d) / s).min(1.0)),
            (true, 0.0),
        ]),
        cases(&[(s <= 0.5, multiplied), (true, screened)]),
        cases(&[
            (s <= 0.5, d - (1.0 - 2.0 * s) * d * (1.0 - d)),
            (
                d <= 0.25,
                d + (2.0 * s - 1.0) * d * ((16.0 * d - 12.0) * d + 3.0),
            ),
            (true, d + (2.0 * s - 1.0) * (d.sqrt() - d)),
        ]),
        (d - s).abs(),
        s + d - 2.0 * s * d,
        1.0 - d,
        s * (1.0 - d),
        (s + d).min(1.0),
        (s + d - 1.0).max(0.0),
        cases(&[
            (s <= 0.0, 0.0),
            (s < 0.5, 1.0 - ((1.0 - d) / (2.0 * s)).min(1.0)),
            (s < 1.0, (d / (2.0 * (1.0 - s))).min(1.0)),
            (true, 1.0),
        ]),
        (2.0 * s + d - 1.0).clamp(0.0, 1.0),
        cases(&[
            (2.0 * s - 1.0 > d, (2.0 * s - 1.0).max(0.0)),
            (s < 0.5 * d, 2.0 * s),
            (true, d),
        ]),
        f64::from(s + d >= 1.0),
    ]);
    table
}

/// f of the hue, saturation, colour and luminosity operations.
fn nonseparable(s: Rgb, d: Rgb) -> [Rgb; 4] {
    let light = |c: Rgb| 0.30 * c[0] + 0.59 * c[1] + 0.11 * c[2];
    let low = |c: Rgb| c[0].min(c[1]).min(c[2]);
    let spread = |c: Rgb| c[0].max(c[1]).max(c[2]) - low(c);
    let relit = |base: Rgb, model: Rgb| {
        let grey = light(model);
        let color = base.map(|value| value + grey - light(base));
        let scale = match (low(color), low(color) + spread(color)) {
            (low, _) if low < -1e-9 => grey / (grey - low),
            (_, high) if high > 1.0 + 1e-9 => (1.0 - grey) / (high - grey),
            _ => 1.0,
        };
        color.map(|value| grey + (value - grey) * scale)
    };
    let saturated = |base: Rgb, model: Rgb| {
        base.map(|value| (value - low(base)) * spread(model) / spread(base).max(1e-9))
    };
    [
        relit(saturated(s, d), d),
        relit(saturated(d, s), d),
        relit(s, d),
        relit(d, s),
    ]
}

/// Each operation's premultiplied result in one channel, and its alpha, from straight colours.
fn results(
    overlap: BlendOverlapEXT,
    (s, sa): Color,
    (d, da): Color,
    channel: usize,
) -> Vec<[f64; 2]> {
    const XYZ: &str = "000 110 101 111 111 100 100 010 001 101 110 011 \
        111 111 111 111 111 111 111 111 111 111 111 101 101 111 111 111 111 111 111 111 111 111 111";
    let both = [sa * da, (sa + da - 1.0).max(0.0), sa.min(da)][overlap.as_raw() as usize];
    let mut mixes = separable(s[channel], d[channel]);
    mixes.extend(nonseparable(s, d).map(|color| color[channel]));
    let (s, d) = (s[channel], d[channel]);
    let composite = |(mixed, xyz): (f64, &str)| {
        let [x, y, z] = [0, 1, 2].map(|index| f64::from(xyz.as_bytes()[index] - b'0'));
        let (source, destination) = (y * (sa - both), z * (da - both));
        [
            mixed * both + s * source + d * destination,
            x * both + source + destination,
        ]
    };
    let mut table = Vec::from_iter(mixes.into_iter().zip(XYZ.split(' ')).map(composite));
    let (s, d, sum) = (s * sa, d * da, (sa + da).min(1.0));
    table.extend([
        [s + d, sa + da],
        [(s + d).min(1.0), sum],
        [(s + d).min(sum), sum],
        [(sum - (sa - s + da - d)).max(0.0), sum],
        [d - s, da - sa],
        [(d - s).max(0.0), (da - sa).max(0.0)],
        [da / 2.0 + 2.0 * (d - da / 2.0) * (s - sa / 2.0), da],
        [sa * (1.0 - d) + (1.0 - sa) * d, sa + da - sa * da],
    ]);
    table.extend([0, 1, 2].map(|taken| [if taken == channel { s } else { d }, da]));
    table
}

fn stored((rgb, alpha): Color, is_premultiplied: bool) -> [f32; 4] {
    let scale = if is_premultiplied { alpha } else { 1.0 };
    [rgb[0] * scale, rgb[1] * scale, rgb[2] * scale, alpha].map(|value| value as f32)
}

fn advanced(operation: BlendOp) -> vk::PipelineColorBlendAttachmentState {
    blending(BlendFactor::ZERO, BlendFactor::ZERO)
        .color_blend_op(operation)
        .alpha_blend_op(operation)
}

#[test]
fn every_operation_and_overlap_matches_the_specification() {
    let (mut random, mut scene, image) = (Random(4), Scene::new(), Image::floats(1));
    for round in 0..46 * 60 {
        let operation = BlendOp::from_raw(BlendOp::ZERO_EXT.as_raw() + round % 46);
        let mode = AdvancedBlend {
            source_premultiplied: random.below(2) == 0,
            destination_premultiplied: random.below(2) == 0,
            overlap: BlendOverlapEXT::from_raw(random.below(3) as i32),
            clamps: random.below(4) == 0,
        };
        // Sixteenths are exact, so the borders between cases are met too.
        let mut sixteenths = |least| f64::from(least + random.below(17 - least)) / 16.0;
        let [source, destination] = [(); 2].map(|()| ([0; 3].map(&mut sixteenths), sixteenths(1)));
        scene.state.blend.attachments[0] = advanced(operation);
        scene.state.blend.advanced[0] = mode;
        let clear = image.cleared(stored(destination, mode.destination_premultiplied));
        let triangle = backdrop(0.5, stored(source, mode.source_premultiplied));
        scene.render(image.pass(clear), |scene| scene.draw(&triangle));
        for channel in 0..3 {
            let [value, alpha] =
                results(mode.overlap, source, destination, channel)[round as usize % 46];
            let value = match (mode.destination_premultiplied, alpha == 0.0) {
                (true, _) => value,
                (false, true) => 0.0,
                (false, false) => value / alpha,
            };
            let [value, alpha] = [value, alpha].map(|value| {
                if mode.clamps {
                    value.clamp(0.0, 1.0)
                } else {
                    value
                }
            });
            assert_near(image.color(0, 0)[channel], value, 1e-4);
            assert_near(image.color(0, 0)[3], alpha, 1e-6);
        }
    }
}

#[test]
fn overlapping_primitives_blend_in_order_from_clamped_colors() {
    let (mut scene, image) = (Scene::new(), Image::new(Format::B8G8R8A8_UNORM, 1, 1, 4));
    scene.state.blend.attachments[0] = advanced(BlendOp::DIFFERENCE_EXT);
    let layers = [[0.2, 3.0, 0.0, 1.0], [0.8, 0.2, -1.0, 1.0]].map(|color| backdrop(0.5, color));
    scene.render(image.pass(image.cleared([0.6, 0.2, 0.2, 1.0])), |scene| {
        scene.draw(layers.as_flattened())
    });
    assert_eq!(image.texel(0, 0, 3), [51, 153, 102, 255]);
}

#[test]
fn a_hard_mix_allows_for_the_rounding_of_the_destination() {
    let (mut scene, image) = (Scene::new(), Image::new(Format::R8G8B8A8_UNORM, 1, 1, 1));
    scene.state.blend.attachments[0] = advanced(BlendOp::HARDMIX_EXT);
    // Seven eighths is stored as 223 / 255, which is a little less.
    let triangle = backdrop(0.5, [0.125, 0.12, 0.13, 1.0]);
    scene.render(
        image.pass(image.cleared([0.875, 0.875, 0.875, 1.0])),
        |scene| scene.draw(&triangle),
    );
    assert_eq!(image.texel(0, 0, 0), [255, 0, 255, 255]);
}

#[test]
fn a_write_enable_turns_off_its_own_attachment() {
    let (mut scene, images) = (Scene::new(), [Image::floats(1), Image::floats(1)]);
    let mut pass = images[0].pass(images[0].loaded());
    pass.colors[1] = images[1].loaded();
    scene.state.blend.locations[1] = Some(0);
    scene.state.blend.write_enables = 0b10;
    scene.render(pass, |scene| scene.draw(&backdrop(0.5, [1.0; 4])));
    assert_eq!(images.map(|image| image.color(0, 0)[0]), [0.0, 1.0]);
}
