//! Closures as shaders of the stages that use blocks, called one invocation or workgroup at a time.

use super::POSITION;
use lanes::{
    LANES, Word,
    call::{Call, Resources},
    interface::*,
};
use std::sync::Arc;

type Run = Box<dyn Fn(&Interface, &Call) + Send + Sync>;

struct Body {
    interface: Interface,
    run: Run,
}

/// Finds its body in the push constants, where [`bind`] put it.
unsafe extern "C" fn entry<const STAGE: usize>(call: *const Call) {
    // SAFETY: the draw's program keeps the body alive.
    let (body, call) = unsafe {
        let pointers = (*(*call).resources).push_constants.cast::<*const Body>();
        (&*pointers.add(STAGE).read_unaligned(), &*call)
    };
    (body.run)(&body.interface, call);
}

/// Adds the shaders' bodies to the two closures that a scene has put in the push constants.
pub fn bind(shaders: &[Arc<Shader>], resources: &mut Resources) {
    // SAFETY: the scene keeps its constants.
    let closures = unsafe {
        resources
            .push_constants
            .cast::<[usize; 2]>()
            .read_unaligned()
    };
    let places = Box::leak(Box::new([0; 8]));
    places[..2].copy_from_slice(&closures);
    for shader in shaders {
        let address = Arc::as_ptr(&shader.code).cast::<u8>().expose_provenance();
        places[shader.interface.stage as usize] = address;
    }
    resources.push_constants = places.as_ptr().cast();
}

pub fn native(
    interface: Interface,
    run: impl Fn(&Interface, &Call) + Send + Sync + 'static,
) -> Shader {
    let entries = [
        entry::<0>, entry::<1>, entry::<2>, entry::<3>, entry::<4>, entry::<5>, entry::<6>,
        entry::<7>,
    ];
    Shader {
        entry: entries[interface.stage as usize],
        interface: interface.clone(),
        scratch_words: 0,
        code: Arc::new(Body {
            interface,
            run: Box::new(run),
        }),
    }
}

/// Block or record number `index` of a call.
fn block<'a>(address: u64, index: u32, words: usize) -> &'a mut [Word] {
    let start = std::ptr::with_exposed_provenance_mut::<Word>(address as usize);
    // SAFETY: the calling convention promises it, and each is borrowed for one invocation.
    unsafe { std::slice::from_raw_parts_mut(start.add(index as usize * words), words) }
}

fn live_lanes(words: &[Word]) -> Vec<usize> {
    Vec::from_iter((0..LANES).filter(|&lane| words[LIVE_SLOT].0[lane] != 0))
}

fn write(words: &mut [Word], lane: usize, values: &[f32]) {
    for (word, value) in words.iter_mut().zip(values) {
        word.0[lane] = value.to_bits();
    }
}

/// Every input block here has the primitive's ID and the positions of its vertices.
fn reading(stage: Stage) -> Interface {
    Interface {
        input_block: Block {
            per_primitive: vec![Output::Varying(Varying::PrimitiveId)],
            per_vertex: POSITION.to_vec(),
        },
        ..Interface::new(stage)
    }
}

pub struct Primitive {
    pub id: u32,
    pub positions: Vec<[f32; 4]>,
}

fn input<'a>(interface: &Interface, call: &Call, group: u32) -> &'a [Word] {
    let blocks = call.values.blocks;
    block(
        blocks.inputs,
        group,
        interface.input_block.words(blocks.input_vertices as usize),
    )
}

fn primitive(block: &[Word], lane: usize) -> Primitive {
    let rows = block[2..].as_chunks::<4>().0.iter();
    Primitive {
        id: block[1].0[lane],
        positions: rows
            .map(|row| row.map(|word| f32::from_bits(word.0[lane])))
            .collect(),
    }
}

/// A pair of shaders that pass on a patch's last vertex, with `levels` as its outer and inner
/// levels, and put each point where `place` says.
pub fn tessellation(
    domain: Domain,
    levels: impl Fn(&Primitive) -> [f32; 6] + Send + Sync + 'static,
    place: impl Fn(&Primitive, [f32; 3]) -> [f32; 4] + Send + Sync + 'static,
) -> [Shader; 2] {
    let mut control = reading(Stage::TessellationControl);
    control.tessellation.output_vertices = Some(1);
    control.output_block.per_vertex = POSITION.to_vec();
    let outputs = (0..4)
        .map(Output::OuterLevel)
        .chain((0..2).map(Output::InnerLevel));
    control.output_block.per_primitive = outputs.collect();
    let control = native(control, move |interface, call| {
        for group in 0..call.group_count {
            let input = input(interface, call, group);
            let output = block(
                call.values.blocks.outputs,
                group,
                interface.output_block.words(1),
            );
            for lane in live_lanes(input) {
                let patch = primitive(input, lane);
                write(&mut output[1..], lane, &levels(&patch));
                write(&mut output[7..], lane, patch.positions.last().unwrap());
            }
        }
    });
    let mut evaluation = reading(Stage::TessellationEvaluation);
    evaluation.tessellation.domain = Some(domain);
    evaluation.tessellation.spacing = Some(Spacing::FractionalOdd);
    evaluation.inputs = (0..3).map(Input::TessCoord).collect();
    evaluation.outputs = POSITION.to_vec();
    let evaluation = native(evaluation, move |interface, call| {
        for batch in 0..call.group_count * call.batch_count {
            let input = input(interface, call, batch / call.batch_count);
            let record = block(call.records as u64, batch, interface.record_words());
            for lane in live_lanes(record) {
                let point = [1, 2, 3].map(|slot| f32::from_bits(record[slot].0[lane]));
                write(
                    &mut record[4..],
                    lane,
                    &place(&primitive(input, lane), point),
                );
            }
        }
    });
    [control, evaluation]
}

#[derive(Clone, Copy, Default)]
pub struct Emitted {
    pub position: [f32; 4],
    pub place_in_strip: u32,
    pub stream: u32,
    pub layer: u32,
    pub id: u32,
}

/// `emit` takes a primitive and the number of an invocation. The shader counts even the vertices
/// that it has no room for.
pub fn geometry(
    modes: GeometryModes,
    emit: impl Fn(&Primitive, u32) -> Vec<Emitted> + Send + Sync + 'static,
) -> Shader {
    let mut interface = reading(Stage::Geometry);
    interface.geometry = modes;
    let varyings = [Varying::Layer, Varying::PrimitiveId].map(Output::Varying);
    interface.output_block = Block {
        per_primitive: vec![Output::VertexCount],
        per_vertex: [
            &POSITION[..],
            &[Output::PlaceInStrip, Output::Stream],
            &varyings,
        ]
        .concat(),
    };
    native(interface, move |interface, call| {
        let words = interface.output_block.words(modes.max_vertices as usize);
        for batch in 0..call.group_count * call.batch_count {
            let input = input(interface, call, batch / call.batch_count);
            let output = block(call.values.blocks.outputs, batch, words);
            output[1] = Word::ZERO;
            for lane in live_lanes(input) {
                let vertices = emit(&primitive(input, lane), batch % call.batch_count);
                output[1].0[lane] = vertices.len() as u32;
                for (row, vertex) in output[2..].chunks_mut(8).zip(vertices) {
                    let integers = [
                        vertex.place_in_strip,
                        vertex.stream,
                        vertex.layer,
                        vertex.id,
                    ];
                    write(row, lane, &vertex.position);
                    write(&mut row[4..], lane, &integers.map(f32::from_bits));
                }
            }
        }
    })
}

/// Each workgroup of a call, with its ID.
fn workgroups(call: &Call) -> impl Iterator<Item = (u32, [u32; 3])> {
    let [x, y, z] = call.values.first_workgroup;
    (0..call.group_count).map(move |group| (group, [x + group, y, z]))
}

/// `launch` turns a workgroup's ID into a grid and a payload.
pub fn task(launch: impl Fn([u32; 3]) -> ([u32; 3], u32) + Send + Sync + 'static) -> Shader {
    let interface = Interface {
        payload_bytes: 4,
        ..Interface::new(Stage::Task)
    };
    native(interface, move |interface, call| {
        for (group, id) in workgroups(call) {
            let output = block(call.values.blocks.outputs, group, interface.task_words());
            let (grid, payload) = launch(id);
            output[0].0[..3].copy_from_slice(&grid);
            output[1].0[0] = payload;
        }
    })
}

#[derive(Clone, Copy, Default)]
pub struct Face {
    pub corners: [u32; 3],
    pub is_culled: bool,
    /// The first component of location 0.
    pub value: f32,
}

pub struct Workgroup {
    pub id: [u32; 3],
    pub payload: Option<u32>,
    pub view: u32,
}

/// A shader that makes triangles.
pub fn mesh(
    make: impl Fn(Workgroup) -> (Vec<[f32; 4]>, Vec<Face>) + Send + Sync + 'static,
) -> Shader {
    let value = crate::harness::color_varyings()[0];
    let corners = (0..3).map(Output::VertexOfPrimitive);
    let mut interface = Interface::new(Stage::Mesh);
    interface.mesh = MeshBlock {
        topology: Topology::Triangles,
        max_vertices: 40,
        max_primitives: 100,
        per_vertex: POSITION.to_vec(),
        per_primitive: corners.chain([Output::CullPrimitive, value]).collect(),
    };
    native(interface, move |Interface { mesh, .. }, call| {
        let (blocks, view) = (call.values.blocks, call.values.view_index);
        let payload = (blocks.payload_bytes > 0).then(|| block(blocks.inputs, 0, 1)[0].0[0]);
        for (group, id) in workgroups(call) {
            let (positions, faces) = make(Workgroup { id, payload, view });
            let output: &mut [u32] =
                bytemuck::cast_slice_mut(block(blocks.outputs, group, mesh.words()));
            (output[0], output[1]) = (positions.len() as u32, faces.len() as u32);
            for (axis, &name) in POSITION.iter().enumerate() {
                let column = &mut output[mesh.vertex_column(name).unwrap() * LANES..];
                (column.iter_mut().zip(&positions))
                    .for_each(|(value, position)| *value = position[axis].to_bits());
            }
            for (index, &name) in mesh.per_primitive.iter().enumerate() {
                let column = &mut output[mesh.primitive_column(name).unwrap() * LANES..];
                for (value, face) in column.iter_mut().zip(&faces) {
                    let [a, b, c] = face.corners;
                    *value = [
                        a,
                        b,
                        c,
                        u32::MAX * u32::from(face.is_culled),
                        face.value.to_bits(),
                    ][index];
                }
            }
        }
    })
}
