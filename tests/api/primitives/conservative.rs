//! Conservative rasterization.

use super::*;
use crate::harness::{BLUE, GREEN, grid, random_words};
use client::{ImageInfo, blend};
use vk::{ConservativeRasterizationModeEXT as Mode, PrimitiveTopology as Topology};

type Info = vk::PipelineRasterizationConservativeStateCreateInfoEXT<'static>;

/// Green where the pixel is fully covered, and otherwise red.
const SHOW_FULL_COVER: &str = "
    #extension GL_NV_conservative_raster_underestimation : require
    layout(location = 0) out vec4 color;
    void main() { color = gl_FragFullyCoveredNV ? vec4(0, 1, 0, 1) : vec4(1, 0, 0, 1); }";

fn info(mode: Mode, extra: f32) -> Info {
    Info::default()
        .conservative_rasterization_mode(mode)
        .extra_primitive_overestimation_size(extra)
}

fn with(info: &Info, topology: Topology) -> Graphics<'_> {
    let mut state = Graphics {
        topology,
        ..plain()
    };
    state.bases.rasterization.p_next = chain(info);
    state
}

#[test]
fn a_pixel_counts_if_it_is_touched_or_if_it_is_wholly_inside() -> Result<()> {
    let rig = Rig::new([8, 4])?;
    let triangle = rig.red([[1.5, 0.5], [7.0, 0.5], [1.5, 3.25]]);
    let states = [
        State::CONSERVATIVE_RASTERIZATION_MODE_EXT,
        State::EXTRA_PRIMITIVE_OVERESTIMATION_SIZE_EXT,
    ];
    // The long edge is x + 2y = 8.
    for (mode, extra, expected) in [
        (
            Mode::OVERESTIMATE,
            0.0,
            ".RRRRRRR .RRRRRR. .RRRR... .RR.....",
        ),
        (
            Mode::OVERESTIMATE,
            0.5,
            "RRRRRRRR RRRRRRRR RRRRRR.. RRRR....",
        ),
        (
            Mode::UNDERESTIMATE,
            0.5,
            "........ ..R..... ........ ........",
        ),
    ] {
        let info = info(mode, extra);
        // SAFETY: the command buffer is recording.
        let set = |to| unsafe {
            rig.objects
                .cmd_set_conservative_rasterization_mode(to, mode);
            rig.objects
                .cmd_set_extra_primitive_overestimation_size(to, extra);
        };
        rig.assert_everywhere(
            &triangle,
            expected,
            with(&info, Topology::TRIANGLE_LIST),
            &states,
            set,
        );
    }
    Ok(())
}

/// Whether a square from `low` to `high` meets a triangle, and whether it is strictly inside.
fn compare(triangle: [[f64; 2]; 3], low: [f64; 2], high: [f64; 2]) -> (bool, bool) {
    let side = |a: [f64; 2], b: [f64; 2], p: [f64; 2]| {
        (b[0] - a[0]) * (p[1] - a[1]) - (b[1] - a[1]) * (p[0] - a[0])
    };
    let corners = [low, [high[0], low[1]], high, [low[0], high[1]]];
    let inner = [0, 1, 2].map(|edge| {
        let [a, b, c] = [0, 1, 2].map(|step| triangle[(edge + step) % 3]);
        corners.map(|corner| side(a, b, corner) * side(a, b, c).signum())
    });
    let overlaps = |axis: usize| {
        triangle.iter().any(|p| p[axis] <= high[axis])
            && triangle.iter().any(|p| p[axis] >= low[axis])
    };
    let reaches = |sides: &[f64; 4]| sides.iter().any(|&side| side >= 0.0);
    (
        overlaps(0) && overlaps(1) && inner.iter().all(reaches),
        inner.as_flattened().iter().all(|&side| side > 0.0),
    )
}

#[test]
fn random_triangles_cover_exactly_what_they_touch_and_know_what_they_fill() -> Result<()> {
    const COUNT: &str = "
        #extension GL_NV_conservative_raster_underestimation : require
        layout(location = 0) out vec4 color;
        void main() { color = vec4(1, gl_FragFullyCoveredNV, 0, 0); }";
    let (rig, mut random) = (Rig::new([128, 128])?, random_words(7));
    let mut quarter = |range: u32| f64::from(random.next().unwrap() % (4 * range)) / 4.0;
    let triangles = Vec::from_iter([3, 9, 120].repeat(20).into_iter().map(|size| {
        let centre = [quarter(128), quarter(128)];
        [(); 3].map(|()| centre.map(|place| place + quarter(size) - f64::from(size / 2)))
    }));
    let vertices = Vec::from_iter(
        triangles
            .iter()
            .flat_map(|corners| rig.red(corners.map(|p| p.map(|v| v as f32)))),
    );
    for (mode, extra) in [
        (Mode::OVERESTIMATE, 0.0),
        (Mode::OVERESTIMATE, 1.25),
        (Mode::UNDERESTIMATE, 0.0),
    ] {
        let info = info(mode, extra as f32);
        let state = Graphics {
            fragment: &glsl::fragment(COUNT),
            blend: Some(blend(
                vk::BlendFactor::ONE,
                vk::BlendOp::ADD,
                vk::BlendFactor::ONE,
            )),
            ..with(&info, Topology::TRIANGLE_LIST)
        };
        let expected = grid(rig.size, |x, y| {
            let count = |extra: f64, pick: fn((bool, bool)) -> bool| {
                let [low, high] =
                    [-extra, 1.0 + extra].map(|side| [x, y].map(|v| f64::from(v) + side));
                triangles
                    .iter()
                    .filter(|&&triangle| pick(compare(triangle, low, high)))
                    .count() as f32
            };
            let (touching, filling) = (count(extra, |both| both.0), count(0.0, |both| both.1));
            [
                if mode == Mode::OVERESTIMATE {
                    touching
                } else {
                    filling
                },
                filling,
                0.0,
                0.0,
            ]
        });
        crate::harness::assert_close(&rig.pixels(state, &vertices)?, &expected, 0.0);
    }
    Ok(())
}

#[test]
fn a_clipped_triangle_has_no_seam() -> Result<()> {
    let rig = Rig::new([8, 4])?;
    // The near plane cuts off the tip at x = 6.5, and leaves four corners.
    let mut triangle = rig.red([[0.5, -4.0], [0.5, 8.0], [64.5, 2.0]]);
    for (vertex, depth) in triangle.iter_mut().zip([0.375, 0.375, -3.625]) {
        vertex[0][2] = depth;
    }
    for (mode, row) in [
        (Mode::OVERESTIMATE, "RGGGGGR."),
        (Mode::UNDERESTIMATE, ".GGGGG.."),
        (Mode::DISABLED, "RRRRRR.."),
    ] {
        let info = info(mode, 0.0);
        let state = Graphics {
            fragment: &glsl::fragment(SHOW_FULL_COVER),
            blend: Some(blend(
                vk::BlendFactor::ONE,
                vk::BlendOp::ADD,
                vk::BlendFactor::ONE,
            )),
            ..with(&info, Topology::TRIANGLE_LIST)
        };
        assert_eq!(rig.picture(state, &triangle)?, [row; 4].join(" "));
    }
    Ok(())
}

#[test]
fn points_and_lines_cover_what_their_rectangles_touch() -> Result<()> {
    const SIZED: &str = "
        layout(location = 0) in vec4 position;
        layout(location = 0) out vec4 color;
        void main() { gl_Position = position; gl_PointSize = 2.5; color = vec4(0); }";
    let (rig, info) = (Rig::new([8, 4])?, info(Mode::OVERESTIMATE, 0.0));
    let (vertex, fragment) = (&glsl::vertex(SIZED), &glsl::fragment(SHOW_FULL_COVER));
    let state = |topology| Graphics {
        vertex,
        fragment,
        ..with(&info, topology)
    };
    let point = rig.picture(state(Topology::POINT_LIST), &rig.red([[3.0, 2.0]]))?;
    assert_eq!(point, ".RRRR... .RGGR... .RGGR... .RRRR...");
    let line = rig.picture(
        state(Topology::LINE_LIST),
        &rig.red([[1.75, 1.25], [6.0, 1.25]]),
    )?;
    assert_eq!(line, ".RRRRRR. .RRRRRR. ........ ........");
    Ok(())
}

#[test]
fn what_has_no_area_faces_back_and_has_the_values_of_its_provoking_vertex() -> Result<()> {
    let (rig, info) = (Rig::new([8, 2])?, info(Mode::OVERESTIMATE, 0.0));
    let sliver = [
        rig.at(1.5, 0.5, GREEN),
        rig.at(3.5, 0.5, RED),
        rig.at(5.5, 0.5, BLUE),
    ];
    let culling = |cull_mode| Graphics {
        cull_mode,
        ..with(&info, Topology::TRIANGLE_LIST)
    };
    assert_eq!(
        rig.picture(culling(vk::CullModeFlags::FRONT), &sliver)?,
        ".GGGGG.. ........"
    );
    assert_eq!(
        rig.picture(culling(vk::CullModeFlags::BACK), &sliver)?,
        "........ ........"
    );
    let dot = [BLUE, RED].map(|color| rig.at(2.25, 0.25, color));
    assert_eq!(
        rig.picture(with(&info, Topology::LINE_LIST), &dot)?,
        ".BB..... ........"
    );
    Ok(())
}

#[test]
fn a_pixel_that_is_touched_gets_every_sample() -> Result<()> {
    let (rig, info) = (Rig::new([4, 1])?, info(Mode::OVERESTIMATE, 0.0));
    let canvas = rig.device.canvas(rig.size)?;
    let samples = rig
        .device
        .image(ImageInfo::new(FLOATS, rig.size).samples(4))?;
    let pass = Pass::new(&[Attachment::color(samples, CLEAR).resolved_to(canvas)]);
    let triangle = rig.red([[1.9, 0.1], [2.1, 0.1], [2.0, 0.2]]);
    rig.draw(
        &pass,
        with(&info, Topology::TRIANGLE_LIST),
        &triangle,
        |_| {},
    )?;
    assert_eq!(rig.device.picture(canvas)?, ".RR.");
    Ok(())
}
