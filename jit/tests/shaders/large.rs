//! Shaders that are long in every way give the right results.

use crate::{
    harness::run,
    shapes::{self, INVOCATIONS, SHAPES, Shader},
};

fn result_of(shader: &Shader) -> [u32; INVOCATIONS] {
    let mut data = Vec::from_iter(0..2 * INVOCATIONS as u32);
    run(&shader.words, &mut [&mut data]);
    *data.first_chunk().unwrap()
}

#[test]
fn each_shape_is_right_when_short() {
    for (name, shape) in SHAPES {
        let shader = shapes::shader(&[shape], 200);
        assert_eq!(result_of(&shader), shader.expected, "{name}");
    }
}

#[test]
fn a_shader_of_100_000_instructions_of_all_shapes_is_right() {
    let shader = shapes::shader(&SHAPES.map(|(_, shape)| shape), 100_000);
    assert_eq!(result_of(&shader), shader.expected);
}
