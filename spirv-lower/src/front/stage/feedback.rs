//! Lays out transform feedback, from the decorations of the outputs.

use super::outputs::passed_output;
use crate::{
    error::{OrMalformed, Result, require},
    front::{
        Lowerer,
        module::{Decorated, Decorations, Instruction},
        types::{Kind, Type, align},
    },
};
use lanes::interface::{Capture, FeedbackBuffer, MAX_FEEDBACK_BUFFERS, MAX_STREAMS, Stage};
use rspirv::spirv::{Decoration, StorageClass};

/// Where a part goes. It is captured if it has both a buffer and an offset.
#[derive(Clone, Copy, Default)]
struct Destination {
    buffer: Option<u32>,
    offset: Option<u32>,
    stride: u32,
    stream: u32,
}

impl Destination {
    fn decorated(self, decorated: &Decorated) -> Self {
        Self {
            buffer: decorated.get(Decoration::XfbBuffer).or(self.buffer),
            offset: decorated.get(Decoration::Offset).or(self.offset),
            stride: decorated.get(Decoration::XfbStride).unwrap_or(self.stride),
            stream: decorated.get(Decoration::Stream).unwrap_or(self.stream),
        }
    }
}

/// Finds the destination of each part of one variable.
struct Walk<'a> {
    decorations: &'a Decorations,
    parts: Vec<Destination>,
    /// How many blocks of an array have gone before. Each has the next buffer.
    blocks: u32,
}

impl Walk<'_> {
    /// Gives the offset that follows the type.
    fn visit(&mut self, ty: &Type, mut to: Destination) -> Option<u32> {
        let aligned = |offset| align(offset, ty.alignment.max(4));
        to.offset = to.offset.map(aligned);
        match &ty.kind {
            Kind::Struct(members) if self.decorations.of(ty.id).has(Decoration::Block) => {
                for (index, member) in members.iter().enumerate() {
                    let mut own = to.decorated(self.decorations.of_member(ty.id, index));
                    own.buffer = own.buffer.map(|first| first.saturating_add(self.blocks));
                    let end = self.visit(&member.ty, own);
                    to.offset = to.offset.and(end);
                }
                self.blocks += 1;
                None
            }
            Kind::Scalar(_) | Kind::Pointer { .. } => {
                self.parts.push(to);
                to.offset
                    .map(|offset| offset.saturating_add(ty.size.max(4)))
            }
            _ => {
                for (child, _) in (0..).map_while(|index| ty.child(index)) {
                    to.offset = self.visit(child, to);
                }
                to.offset.map(aligned)
            }
        }
    }
}

impl Lowerer<'_> {
    pub(super) fn lay_out_feedback(&mut self) -> Result<()> {
        let may_be_last = matches!(
            self.options.stage,
            Stage::Vertex | Stage::TessellationEvaluation | Stage::Geometry
        );
        if !self.has_feedback || !may_be_last {
            return Ok(());
        }
        let mut buffers: [FeedbackBuffer; MAX_FEEDBACK_BUFFERS] = Default::default();
        for variable in self.own_variables(StorageClass::Output) {
            variable.blame(self.capture(variable, &mut buffers))?;
        }
        for (binding, buffer) in (0..).zip(buffers) {
            let fits = |capture: &Capture| capture.offset.saturating_add(4) <= buffer.stride;
            require(
                buffer.captures.iter().all(fits),
                "a captured output lies beyond its XfbStride",
            )?;
            if !buffer.captures.is_empty() {
                let buffer = FeedbackBuffer { binding, ..buffer };
                self.interface.feedback.push(buffer);
            }
        }
        Ok(())
    }

    fn capture(&self, variable: Instruction, buffers: &mut [FeedbackBuffer]) -> Result<()> {
        let (_, ty) = self.pointee(&*self.ty(variable.result_type)?)?;
        let slots = self.slots(variable.result, &ty)?;
        let mut walk = Walk {
            decorations: &self.module.decorations,
            parts: Vec::new(),
            blocks: 0,
        };
        let start = Destination::default().decorated(self.decorations(variable.result));
        walk.visit(&ty, start);
        for (slot, to) in slots.into_iter().zip(walk.parts) {
            let buffer = to.buffer.map(|binding| buffers.get_mut(binding as usize));
            let (Some(buffer), Some(offset)) = (buffer, to.offset) else {
                continue;
            };
            let buffer = buffer.or_malformed("an XfbBuffer is beyond 3")?;
            require((to.stream as usize) < MAX_STREAMS, "a stream is beyond 3")?;
            buffer.stream = to.stream;
            buffer.stride = buffer.stride.max(to.stride);
            for half in 0..slot.scalar.bytes().div_ceil(4) {
                buffer.captures.push(Capture {
                    output: passed_output(slot, half, false)?,
                    offset: offset.saturating_add(4 * half),
                });
            }
        }
        Ok(())
    }
}
