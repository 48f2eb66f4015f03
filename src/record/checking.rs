//! Records the [notes](crate::check::notes) for the checker. Without it, each function does nothing.

use super::{CommandBuffer, command::Command};
use crate::{
    boundary::{array::array, handle::Object},
    check::notes::{Note, Region},
    pass::instance::PassInstance,
    resource::{image::Image, image_view::ImageView},
    shader::compiled::Compiled,
};
use ash::vk::{self, ImageAspectFlags as Aspect, RenderingFlags};
use std::sync::Arc;

impl CommandBuffer {
    fn checks(&self) -> bool {
        self.context.checker.watch.faults
    }

    fn note(&mut self, notes: impl IntoIterator<Item = Note>) {
        for note in notes {
            self.push(Command::Note(Box::new(note)));
        }
    }

    /// `owner` is a pipeline or a shader object.
    pub(super) unsafe fn note_shaders(
        &mut self,
        owner: impl vk::Handle,
        shaders: &[Arc<Compiled>],
    ) {
        self.note_binding(|| Note::bound(owner, shaders));
    }

    pub(super) fn note_binding(&mut self, note: impl FnOnce() -> Note) {
        let watch = self.context.checker.watch;
        if watch.faults || watch.time {
            self.note([note()]);
        }
    }

    /// A transfer of ownership has two barriers, and the image may be written between them.
    pub(super) unsafe fn note_transitions(
        &mut self,
        barriers: impl Iterator<
            Item = (
                vk::ImageLayout,
                [u32; 2],
                vk::Image,
                vk::ImageSubresourceRange,
            ),
        >,
    ) {
        if !self.checks() {
            return;
        }
        for (old_layout, [from, to], image, range) in barriers {
            if old_layout == vk::ImageLayout::UNDEFINED && from == to {
                self.note(Note::discarding(Image::get(image), range));
            }
        }
    }

    pub(super) unsafe fn note_rendering(&mut self, info: &vk::RenderingInfo) {
        if !self.checks() {
            return;
        }
        let region = Region {
            area: info.render_area,
            layers: info.layer_count,
            view_mask: info.view_mask,
        };
        let colors = array(info.p_color_attachments, info.color_attachment_count).iter();
        let attachments = (colors.map(|color| (color, Aspect::COLOR)))
            .chain(info.p_depth_attachment.as_ref().zip(Some(Aspect::DEPTH)))
            .chain(
                info.p_stencil_attachment
                    .as_ref()
                    .zip(Some(Aspect::STENCIL)),
            );
        for (attachment, aspect) in attachments {
            let Some(view) = ImageView::optional(attachment.image_view) else {
                continue;
            };
            if !info.flags.contains(RenderingFlags::RESUMING) {
                self.note(region.loading(view, aspect, attachment.load_op));
            }
            if !info.flags.contains(RenderingFlags::SUSPENDING) {
                (self.draft.discards).extend(region.storing(view, aspect, attachment.store_op));
            }
        }
    }

    pub(super) fn note_subpass(&mut self, instance: &PassInstance) {
        if self.checks() {
            let [loads, discards] = instance.notes();
            self.note(loads);
            self.draft.discards.extend(discards);
        }
    }

    /// Ends a pass, and discards what it does not store.
    pub(super) fn end_pass(&mut self) {
        self.push(Command::EndPass);
        let discards = std::mem::take(&mut self.draft.discards);
        self.note(discards);
    }
}
