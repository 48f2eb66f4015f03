//! The front end: from a draw's indices to a chunk of binned primitives.
//!
//! Each slice of a draw goes through [`assembly`], the shader [`stages`], and then [`setup`], which
//! hands each primitive to [`clip`], [`triangle`], [`line`] or [`point`]. Conservative rasterization
//! goes through [`hull`], and a few features first [`separate`] the primitives.

mod assembly;
mod clip;
mod distinct;
mod fetch;
mod footprint;
mod hull;
mod line;
mod point;
mod schedule;
mod selection;
mod separate;
mod setup;
mod slicer;
mod stages;
mod stream;
mod tessellator;
mod topology;
mod triangle;
mod vertex;
mod vertex_range;
mod viewport;

pub use schedule::{Schedule, Slice};
pub use slicer::Slicer;
pub use stages::commit_feedback;
pub use tessellator::Tessellator;
pub use topology::{Kind, Topology};

use crate::{
    ClearTarget, Draw, MAX_VIEWPORTS, Program,
    back::FragmentStage,
    chunk::{Chunk, Segment, Sorter},
    command::Command,
    pass::Pass,
    primitive::{Details, Primitive},
    rect::Rect,
    shuffle::Four,
};
use separate::Separator;
use setup::Setup;
use stages::{Job, Stages};
use std::{
    ops::Range,
    sync::{Arc, atomic::Ordering},
};
use stream::Stream;
use vertex::Vertices;
use viewport::Viewport;

/// One thread's memory for the front end.
#[derive(Default)]
#[repr(align(128))]
pub struct GeometryWorker {
    stages: Stages,
    stream: Stream,
    separator: Separator,
    vertices: Vertices,
    viewports: Vec<Viewport>,
    waiting: triangle::Waiting,
    hull_edges: Vec<Four>,
    sorter: Sorter,
}

impl GeometryWorker {
    pub fn fill(&mut self, pass: &Pass, commands: &[Command], slices: &[Slice], chunk: &mut Chunk) {
        chunk.clear();
        let mut staged: Option<&Draw> = None;
        for slice in slices {
            match &commands[slice.command] {
                Command::Draw(draw) => {
                    let Some(program) = &draw.state.program else {
                        continue;
                    };
                    let _lap = draw.lap();
                    if !staged.is_some_and(|staged| share_a_stage(staged, draw)) {
                        let stage = FragmentStage::new(pass, draw, program, &mut chunk.writers);
                        chunk.stages.push(stage);
                        staged = Some(draw);
                    }
                    self.draw(pass, draw, program, slice, chunk);
                }
                Command::Clear {
                    target,
                    rect,
                    layers,
                } => clear(pass, *target, (*rect).into(), layers, chunk),
            }
        }
        chunk.bin(pass, &mut self.sorter);
    }

    fn draw(
        &mut self,
        pass: &Pass,
        draw: &Draw,
        program: &Program,
        slice: &Slice,
        chunk: &mut Chunk,
    ) {
        let state = &*draw.state;
        let wanted_viewports = program.outputs.viewport_index.map_or(1, |_| MAX_VIEWPORTS);
        let viewports = state
            .viewports
            .iter()
            .zip(&state.scissors)
            .take(wanted_viewports);
        self.viewports.clear();
        self.viewports
            .extend(viewports.enumerate().map(|(index, (viewport, &scissor))| {
                let scissor = Rect::from(scissor).intersect(pass.area);
                Viewport::new(viewport, scissor, state.rasterization.near_plane())
                    .warped(&state.warps, index)
            }));

        let job = Job {
            cpu: pass.cpu,
            draw,
            program,
            slice,
        };
        self.stages.run(&job, &mut self.stream);
        if state.rasterization.discard || self.viewports.is_empty() {
            return;
        }
        let clipped = self.rasterize(pass, &job, chunk);
        if let Some(statistics) = &draw.statistics {
            for (counter, count) in [
                (
                    &statistics.clipping_invocations,
                    self.stream.primitives.count() as u64,
                ),
                (&statistics.clipping_primitives, clipped),
            ] {
                counter.fetch_add(count, Ordering::Relaxed);
            }
        }
    }

    /// Adds the shaded slice to the chunk, and returns how many primitives came out of clipping.
    fn rasterize(&mut self, pass: &Pass, job: &Job, chunk: &mut Chunk) -> u64 {
        let (draw, program, slice) = (job.draw, job.program, job.slice);
        let (primitive_count, varying_count) = (chunk.primitives.len(), chunk.varyings.len());
        let provoking_vertex_last = draw.state.rasterization.provoking_vertex_last;
        let position = self.separator.run(job, &self.viewports, &mut self.stream);
        self.stream.primitives.make_corners(provoking_vertex_last);
        self.vertices.take(&mut self.stream.vertices, position);
        self.vertices.project(pass.cpu, program, &self.viewports[0]);
        self.vertices
            .keep_varyings(pass.cpu, program, &mut chunk.varyings);
        chunk.stipple_counter = slice.stipple_counter;
        let mut setup = Setup {
            pass,
            program,
            state: &draw.state,
            margin: pass.sample_pattern(&draw.state.multisample).margin,
            viewports: &self.viewports,
            view: slice.view,
            vertices: &mut self.vertices,
            waiting: &mut self.waiting,
            hull_edges: &mut self.hull_edges,
            chunk,
            clipped_primitives: 0,
        };
        setup.run(&self.stream.primitives);
        let clipped_primitives = setup.clipped_primitives;
        if draw.state.rasterization.is_conservative() {
            let hulls = &mut chunk.primitives[primitive_count..];
            hull::store_edges(&mut self.hull_edges, hulls, &mut chunk.varyings);
        }
        if chunk.primitives.len() == primitive_count {
            chunk.varyings.truncate(varying_count);
        } else {
            chunk.segments.push(Segment::Draw {
                command: slice.command,
                stage: chunk.stages.len() - 1,
                view: slice.view,
            });
        }
        clipped_primitives
    }
}

fn share_a_stage(first: &Draw, second: &Draw) -> bool {
    Arc::ptr_eq(&first.state, &second.state)
        && first.statistics.is_some() == second.statistics.is_some()
}

/// A clear becomes one primitive for each layer, of which only the bounds matter.
fn clear(pass: &Pass, target: ClearTarget, rect: Rect, layers: &Range<u32>, chunk: &mut Chunk) {
    let rect = rect.intersect(pass.area);
    let Some((target, raw)) = pass.pack_clear(target).filter(|_| !rect.is_empty()) else {
        return;
    };
    let layers = pass
        .layers()
        .filter(|layer| pass.view_mask != 0 || layers.contains(layer));
    let segment = chunk.segments.len() as u16;
    chunk.primitives.extend(layers.map(|layer| Primitive {
        bounds: Primitive::bounds_of(rect),
        details: Details {
            layer: layer as u16,
            segment,
            ..Details::default()
        },
        ..Primitive::default()
    }));
    chunk.segments.push(Segment::Clear { target, raw });
}
