//! `SCORIA_CAPTURE`: presented frames and the attachments of render passes, as PNG files.
//!
//! Files are named by numbers alone, never by anything that the application says.

mod folder;
mod picture;

use crate::settings::CaptureSettings;
use folder::Folder;
use lanes::Cpu;
use picture::Channels;
use raster::PassInfo;
use std::{ops::RangeInclusive, sync::Arc};
use texel::Surface;

pub struct Capture {
    cpu: Cpu,
    folder: Arc<Folder>,
    frames: RangeInclusive<u64>,
    saves_passes: bool,
}

/// What is to be saved when a pass ends, each with its file's name.
#[derive(Default)]
pub struct Attachments(Vec<(String, Surface)>);

impl Capture {
    pub fn new(settings: &CaptureSettings, cpu: Cpu) -> Result<Self, String> {
        Ok(Self {
            cpu,
            folder: Folder::claim(&settings.folder)?,
            frames: settings.frames.clone(),
            saves_passes: settings.saves_passes,
        })
    }

    /// # Safety
    /// The surface describes live memory.
    pub unsafe fn present(&self, pixels: &Surface) {
        let frame = self.folder.end_frame();
        if self.frames.contains(&frame) {
            self.save(&format!("frame-{frame:06}"), pixels, Channels::Opaque);
        }
    }

    /// Makes a pass that is wanted store all its attachments.
    pub fn begin_pass(&self, pass: &mut PassInfo) -> Attachments {
        let (frame, number) = self.folder.begin_pass();
        let mut wanted = Vec::new();
        if !self.saves_passes || !self.frames.contains(&frame) {
            return Attachments(wanted);
        }
        let layers = match pass.view_mask {
            0 => pass.layers.max(1),
            mask => mask.ilog2() + 1,
        };
        let colors = (pass.colors.iter_mut().enumerate())
            .map(|(index, attachment)| (format!("color{index}"), attachment));
        let others = [("depth", &mut pass.depth), ("stencil", &mut pass.stencil)];
        for (role, attachment) in colors.chain(others.map(|(role, it)| (role.into(), it))) {
            let Some(attachment) = attachment else {
                continue;
            };
            attachment.store = true;
            let name = format!("frame-{frame:06}-pass-{number:04}-{role}");
            // An attachment with implicit samples resolves to itself.
            let resolve = (attachment.resolve).filter(|to| to.0.base != attachment.surface.base);
            let resolved = resolve.map(|(into, _)| (format!("{name}-resolved"), into));
            wanted.push((name, attachment.surface));
            wanted.extend(resolved);
        }
        for (_, surface) in &mut wanted {
            *surface = surface.layer_range(0, layers);
        }
        Attachments(wanted)
    }

    /// # Safety
    /// The pass has ended, and its attachments are still alive.
    pub unsafe fn end_pass(&self, attachments: Attachments) {
        for (name, surface) in &attachments.0 {
            self.save(name, surface, Channels::All);
        }
    }

    unsafe fn save(&self, name: &str, surface: &Surface, channels: Channels) {
        for layer in 0..surface.layers {
            let name = match surface.layers {
                1 => format!("{name}.png"),
                _ => format!("{name}-layer{layer}.png"),
            };
            let layer = surface.layer_range(layer, 1);
            (self.folder).write(&name, |file| {
                picture::encode(self.cpu, &layer, channels, file)
            });
        }
    }
}
