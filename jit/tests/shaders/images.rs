//! What image instructions ask of the kernels, seen by a stand-in that records each call.

use crate::harness::{Environment, buffer, compile};
use lanes::{
    Word,
    call::Descriptor,
    image::{Action, Flags, Operands, Operation},
    interface::Stage,
};
use std::cell::RefCell;

thread_local! {
    static CALLS: RefCell<Vec<(Operation, Operands)>> = const { RefCell::new(Vec::new()) };
}

/// Answers with 6, 12, 18 and 24, plus the x offset. A texel's address is the view itself.
unsafe extern "C" fn record(
    view: *const u8,
    _: *const u8,
    operation: Operation,
    _: u32,
    operands: *mut Operands,
) {
    // SAFETY: the shader passes its own operands, within scratch memory that the harness initialized.
    let operands = unsafe { &mut *operands };
    CALLS.with_borrow_mut(|calls| calls.push((operation, *operands)));
    let offset = if operation.flags.contains(Flags::OFFSET) {
        operands.offset[0].0[0]
    } else {
        0
    };
    let texel = match operation.action {
        Action::Address => [view as u32, (view as u64 >> 32) as u32, 0, 0],
        _ => [6, 12, 18, 24].map(|word: u32| word.wrapping_add(offset)),
    };
    operands.texel = texel.map(Word::splat);
}

/// Gives the value of `expression`, and the last call that it made.
fn observe(declaration: &str, expression: &str) -> ([u32; 4], Operation, Operands) {
    let source = format!(
        "layout(binding = 0) buffer Data {{ uvec4 result; }}; {} t; void main() {{ result = uvec4({expression}); }}",
        declaration.replace("uniform", "layout(binding = 1) uniform")
    );
    let (mut result, mut texel) = ([0; 4], [77, 0, 0, 0, 0, 0, 0, 0]);
    let descriptors = [
        buffer(&mut result),
        Descriptor {
            extra: 1,
            ..buffer(&mut texel)
        },
    ];
    let shader = compile(&glsl::compute(&source), Stage::Compute, &[]);
    Environment {
        descriptors: &descriptors,
        image: record,
        ..Environment::default()
    }
    .dispatch(&shader);
    let (operation, operands) = CALLS.take().pop().expect("a kernel is called");
    (result, operation, operands)
}

fn floats<const COUNT: usize>(words: [Word; COUNT]) -> [f32; COUNT] {
    words.map(|word| f32::from_bits(word.0[0]))
}

#[test]
fn projection_divides_the_coordinates_and_the_reference() {
    let (_, operation, operands) = observe(
        "uniform sampler2DShadow",
        "floatBitsToUint(textureProjLodOffset(t, vec4(2, 4, 1, 8), 3, ivec2(5, 6)))",
    );
    assert_eq!(
        (operation.action, operation.dimensions),
        (Action::Sample, 2)
    );
    assert_eq!(operation.flags, Flags::COMPARE | Flags::LOD | Flags::OFFSET);
    let [x, y, _] = operands.coordinates;
    assert_eq!(
        floats([x, y, operands.reference, operands.lod]),
        [0.25, 0.5, 0.125, 3.0]
    );
    assert_eq!(operands.offset[1].0[0], 6);
}

#[test]
fn a_cube_has_a_direction_when_sampled_and_layers_when_read() {
    let (_, operation, operands) = observe(
        "uniform usamplerCubeArray",
        "textureGrad(t, vec4(1, 2, 3, 4), vec3(5), vec3(6, 7, 8))",
    );
    assert_eq!(
        (operation.dimensions, operation.flags),
        (3, Flags::LAYER | Flags::GRADIENTS)
    );
    assert_eq!(
        (floats([operands.layer]), floats(operands.gradients[1])),
        ([4.0], [6.0, 7.0, 8.0])
    );
    let (_, operation, operands) = observe(
        "layout(r32ui) uniform uimageCube",
        "imageLoad(t, ivec3(1, 2, 3))",
    );
    assert_eq!(
        (operation.dimensions, operation.flags, operands.layer.0[0]),
        (2, Flags::LAYER, 3)
    );
    assert_eq!(
        observe("uniform samplerCubeArray", "textureSize(t, 0), 0").0,
        [6, 12, 4, 0]
    );
}

#[test]
fn a_gather_with_four_offsets_takes_one_texel_for_each() {
    let expression =
        "textureGatherOffsets(t, vec2(0), ivec2[](ivec2(1), ivec2(2), ivec2(-3), ivec2(4)), 2)";
    let (result, operation, _) = observe("uniform usampler2D", expression);
    assert_eq!((result, operation.component), ([25, 26, 21, 28], 2));
}

#[test]
fn a_fetch_adds_its_offset_to_the_coordinates() {
    let (_, operation, operands) = observe(
        "uniform usampler2DArray",
        "texelFetchOffset(t, ivec3(10, 20, 30), 0, ivec2(-1, 2))",
    );
    let [x, y, _] = operands.coordinates;
    assert_eq!(operation.flags, Flags::LAYER | Flags::LOD);
    assert_eq!([x, y, operands.layer].map(|word| word.0[0]), [9, 22, 30]);
}

#[test]
fn an_image_atomic_works_on_the_texel_in_memory() {
    let (result, ..) = observe(
        "layout(r32ui) uniform uimage2D",
        "imageAtomicAdd(t, ivec2(0), 3u), imageAtomicExchange(t, ivec2(0), 0u), 0, 0",
    );
    assert_eq!(result, [77, 80, 0, 0]);
}
