//! The stages between the vertex shader and clipping.

mod feedback;
mod geometry;
mod mesh;
mod shaders;
mod streaming;
mod tessellation;

use crate::harness::*;
use lanes::interface::{Capture, FeedbackBuffer, Interface, Output, Shader, Stage};
use raster::{Draw, DrawState, Feedback, Program};
use std::sync::{Arc, atomic::Ordering};

const POSITION: [Output; 4] = [
    Output::Position(0),
    Output::Position(1),
    Output::Position(2),
    Output::Position(3),
];

/// Adds shaders to those of the scene that made `draw`. A mesh shader replaces the vertex shader.
fn with_stages(scene: &Scene, mut draw: Draw, shaders: impl IntoIterator<Item = Shader>) -> Draw {
    let mut shaders = Vec::from_iter(shaders.into_iter().map(Arc::new));
    shaders::bind(&shaders, &mut draw.resources);
    if shaders
        .iter()
        .all(|shader| shader.interface.stage != Stage::Mesh)
    {
        shaders.push(scene.vertex.clone());
    }
    shaders.push(scene.fragment.clone());
    draw.state = Arc::new(DrawState {
        program: Some(Arc::new(Program::of(&shaders).unwrap())),
        ..(*draw.state).clone()
    });
    draw
}

/// Captures the four components of the position of a stream's vertices, in the buffer of that number.
fn capturing(mut shader: Shader, stream: u32) -> Shader {
    let captures = (0..).step_by(4).zip(POSITION);
    shader.interface.feedback.push(FeedbackBuffer {
        binding: stream,
        stream,
        stride: 16,
        captures: captures
            .map(|(offset, output)| Capture { output, offset })
            .collect(),
    });
    shader
}

/// Runs a draw with room for so many vertices in each buffer, and returns those that it wrote.
fn capture(scene: &mut Scene, mut draw: Draw, room: usize) -> [Vec<[f32; 4]>; 4] {
    let mut memory = [(); 4].map(|()| vec![[-1.0; 4]; room + 1]);
    let feedback = Arc::new(Feedback {
        buffers: memory.each_mut().map(|memory| raster::FeedbackBuffer {
            start: memory.as_mut_ptr().cast(),
            size: size_of_val(&memory[..room]) as u64,
            offset: 0.into(),
        }),
    });
    draw.feedback = Some(feedback.clone());
    Arc::make_mut(&mut draw.state).rasterization.discard = true;
    scene.picture_of(1, draw);
    for (memory, buffer) in memory.iter_mut().zip(&feedback.buffers) {
        let rest = memory.split_off(buffer.offset.load(Ordering::Relaxed) as usize / 16);
        assert!(!rest.is_empty() && rest.iter().all(|&vertex| vertex == [-1.0; 4]));
    }
    memory
}

/// Vertices whose x is their number.
fn numbered(count: usize) -> Vec<Vertex> {
    Vec::from_iter((0..count).map(|number| [[number as f32, 0.0, 0.0, 1.0]; 2]))
}

#[test]
fn a_bad_combination_of_stages_is_named() {
    use Stage::*;
    for (stages, cause) in [
        (&[Fragment][..], "needs a vertex or a mesh"),
        (&[Vertex, Vertex], "two shaders for the Vertex"),
        (&[Vertex, Compute], "compute"),
        (&[Vertex, Mesh], "mesh shader cannot"),
        (&[Task, Vertex], "task shader needs"),
        (
            &[Vertex, TessellationControl],
            "both a control and an evaluation",
        ),
        (
            &[TessellationEvaluation, Vertex, TessellationControl],
            "OutputVertices",
        ),
    ] {
        let shader = |&stage: &Stage| Arc::new(shaders::native(Interface::new(stage), |_, _| {}));
        let error = Program::of(&Vec::from_iter(stages.iter().map(shader)))
            .err()
            .unwrap();
        assert!(error.contains(cause), "{error}");
    }
}
