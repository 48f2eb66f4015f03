use crate::harness::*;
use ash::vk::{Format as F, ImageViewType as Type};
use lanes::image::{Action, Flags, Operands};
use std::array;
use texel::SamplerInfo;

const SIZE: u32 = 16;

/// The specification's table of faces, backwards.
fn direction(face: u32, s: f32, t: f32) -> [f32; 3] {
    [
        [1.0, -t, -s],
        [-1.0, -t, s],
        [s, 1.0, t],
        [s, -1.0, -t],
        [s, -t, 1.0],
        [-s, -t, -1.0],
    ][face as usize]
}

/// Two cubes, whose texels hold the point at their centre and their cube's number.
fn cubes() -> Image {
    Image::new(F::R32G32B32A32_SFLOAT, [SIZE, SIZE, 1], 1, 12).painted(|_, [x, y, layer]| {
        let [s, t] = [x, y].map(|index| (2 * index + 1) as f32 / SIZE as f32 - 1.0);
        let [x, y, z] = direction(layer % 6, s, t);
        [x, y, z, (layer / 6) as f32]
    })
}

fn sample(image: &Image, sampler: &SamplerInfo, directions: [[f32; 3]; 16]) -> [[f64; 4]; 16] {
    let coordinates = array::from_fn(|axis| floats(|lane| directions[lane][axis] * 3.0));
    let operands = Operands {
        coordinates,
        layer: splat(7.0),
        ..Operands::default()
    };
    let sample = operation(Action::Sample, Flags::LOD | Flags::LAYER, 3);
    let texels = run(
        &image.view_info(Type::CUBE_ARRAY),
        sampler,
        sample,
        &operands,
    );
    array::from_fn(|index| lane(&texels, index))
}

#[test]
fn a_direction_finds_the_texel_that_it_points_at() {
    let (image, mut random) = (cubes(), Random(5));
    for face in 0..6 {
        let mut center = || (2 * random.below(SIZE) + 1) as f32 / SIZE as f32 - 1.0;
        let directions = array::from_fn(|_| direction(face, center(), center()));
        for (texel, [x, y, z]) in sample(&image, &SamplerInfo::default(), directions)
            .into_iter()
            .zip(directions)
        {
            assert_eq!(texel, [x, y, z, 1.0].map(f64::from));
        }
    }
}

#[test]
fn edges_and_corners_blend_the_faces_that_meet_there() {
    let image = cubes();
    let points = positions([3; 3]).map(|at| at.map(|index| [-1.0f32, 0.25, 1.0][index as usize]));
    for point in points {
        let faces = point.iter().filter(|value| value.abs() == 1.0).count() as f64;
        if faces > 1.0 {
            // On all faces but its own, a coordinate is half a texel inside the cube.
            let mean = (1.0 + (faces - 1.0) * (1.0 - 1.0 / f64::from(SIZE))) / faces;
            let [x, y, z] =
                point.map(|value| f64::from(value) * if value.abs() == 1.0 { mean } else { 1.0 });
            assert_near(
                sample(&image, &linear_sampler(), [point; 16])[0],
                [x, y, z, 1.0],
                1e-6,
            );
        }
    }
}

#[test]
fn the_level_comes_from_derivatives_on_the_face() {
    let image =
        Image::new(F::R32_SFLOAT, [SIZE, SIZE, 1], 5, 6).painted(|level, _| [level as f32; 4]);
    // The face is 4 wide at this distance, so a step of 1 is four texels. Moving along the
    // direction itself moves nothing on the face.
    let operands = Operands {
        coordinates: [1.0, -2.0, 0.5].map(splat),
        gradients: [[1.0, 0.0, 0.0].map(splat), [8.0, -16.0, 4.0].map(splat)],
        ..Operands::default()
    };
    let sample = operation(Action::Sample, Flags::GRADIENTS, 3);
    assert_eq!(
        run(
            &image.view_info(Type::CUBE),
            &linear_sampler(),
            sample,
            &operands
        )[0],
        splat(2.0)
    );
}
