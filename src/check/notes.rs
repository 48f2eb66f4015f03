//! What a command buffer records only for the checker: which pipeline a shader runs for, and where
//! the contents of an image are discarded or loaded.

use super::{
    Checker,
    entry_points::view_addresses,
    findings::Spot,
    memory::Patch,
    report::{Kind, Report, Severity},
};
use crate::{
    boundary::array::remaining,
    cache::key_of,
    instance::messenger::object_name,
    resource::{
        image::{self, Image},
        image_view::ImageView,
    },
    shader::{compiled::Compiled, shader_id},
};
use ash::vk::{self, ImageAspectFlags as Aspect};
use raster::DrawState;
use std::{ops::Range, sync::Arc};

const NEVER_WRITTEN: &str = "that nothing has written since its layout was undefined";

pub enum Note {
    /// These shaders, by their IDs, run for these pipelines from now on.
    Bound(Vec<(u64, Owner)>),
    Discard(Patch, Discarder),
    Load(Load),
}

#[derive(Clone, Copy)]
pub enum Discarder {
    /// `DONT_CARE`, with the address of the view.
    Pass(u64),
    /// An undefined layout, with the start of the image.
    Transition(u64),
}

#[derive(Clone, PartialEq)]
pub struct Owner {
    pub(super) shader: String,
    pub(super) pipeline: Option<String>,
}

/// An attachment that a pass is about to load.
#[derive(Clone)]
pub struct Load {
    patch: Patch,
    view: u64,
    aspect: Aspect,
}

/// A load that found unwritten texels. For depth and stencil, that is a fault only if a draw tests them.
pub struct Suspect {
    load: Load,
    is_whole: bool,
}

/// The part of its attachments that a pass renders to.
#[derive(Clone, Copy)]
pub struct Region {
    pub area: vk::Rect2D,
    pub layers: u32,
    pub view_mask: u32,
}

impl Region {
    fn patches(self, view: &ImageView, aspect: Aspect) -> impl Iterator<Item = Patch> + use<> {
        let vk::Rect2D { offset, extent } = self.area;
        let span = |start: i32, size: u32| start.max(0) as u32..size.saturating_add_signed(start);
        let views = (0..u32::BITS).filter(move |view| self.view_mask >> view & 1 != 0);
        let all = (self.view_mask == 0).then_some(0..self.layers);
        let surface = view.attachment(aspect);
        (views.map(|view| view..view + 1).chain(all)).filter_map(move |layers: Range<u32>| {
            let (columns, rows) = (span(offset.x, extent.width), span(offset.y, extent.height));
            Some(Patch::new(surface?, [columns, rows, layers]))
        })
    }

    pub fn loading(self, view: &ImageView, aspect: Aspect, op: vk::AttachmentLoadOp) -> Vec<Note> {
        let address = view_addresses(view)[0];
        let note = |patch| match op {
            vk::AttachmentLoadOp::DONT_CARE => Some(Note::Discard(patch, Discarder::Pass(address))),
            vk::AttachmentLoadOp::LOAD => Some(Note::Load(Load {
                patch,
                view: address,
                aspect,
            })),
            _ => None,
        };
        self.patches(view, aspect).filter_map(note).collect()
    }

    pub fn storing(self, view: &ImageView, aspect: Aspect, op: vk::AttachmentStoreOp) -> Vec<Note> {
        let patches = self.patches(view, aspect);
        let discarded = patches.filter(|_| op == vk::AttachmentStoreOp::DONT_CARE);
        let pass = Discarder::Pass(view_addresses(view)[0]);
        discarded.map(|patch| Note::Discard(patch, pass)).collect()
    }
}

/// Each shader's ID, with its own name and its pipeline's.
pub fn owners(pipeline: Option<String>, shaders: &[Arc<Compiled>]) -> Vec<(u64, Owner)> {
    let owned = |compiled: &Arc<Compiled>| {
        let owner = Owner {
            shader: compiled.executable.name().to_owned(),
            pipeline: pipeline.clone(),
        };
        (shader_id(&compiled.key), owner)
    };
    shaders.iter().map(owned).collect()
}

impl Note {
    pub unsafe fn bound(pipeline: impl vk::Handle, shaders: &[Arc<Compiled>]) -> Self {
        Self::Bound(owners(object_name(pipeline), shaders))
    }

    /// What a transition from `VK_IMAGE_LAYOUT_UNDEFINED` discards. The layers of a 3D image are
    /// taken for slices, which is never more than they mean.
    pub unsafe fn discarding(image: &Image, range: vk::ImageSubresourceRange) -> Vec<Self> {
        let levels = remaining(range.base_mip_level, range.level_count, image.levels);
        let aspects = image::aspects(range.aspect_mask);
        let surfaces = aspects.flat_map(|aspect| levels.clone().map(move |level| (aspect, level)));
        let discard = |(aspect, level)| {
            let surface = image.surface(aspect, level);
            let layers = surface.layer_range(range.base_array_layer, range.layer_count);
            let transition = Discarder::Transition(image.plane_bases[0] as u64);
            Self::Discard(Patch::whole(layers), transition)
        };
        let is_bound =
            |&(aspect, _): &_| !image.plane_bases[image.format.plane_of(aspect)].is_null();
        surfaces.filter(is_bound).map(discard).collect()
    }
}

impl Checker {
    /// Whether any of the shaders last ran for a pipeline of another name. Work that waits with such
    /// a shader must be finished first.
    pub fn renames(&self, shaders: &[(u64, Owner)]) -> bool {
        let owners = self.owners.lock();
        let differs = |(id, owner): &(u64, Owner)| owners.get(id).is_some_and(|old| old != owner);
        shaders.iter().any(differs)
    }

    /// # Safety
    /// The images of the note are alive.
    pub unsafe fn follow(&self, note: &Note, suspects: &mut Vec<Suspect>) {
        match note {
            Note::Bound(shaders) => self.owners.lock().extend(shaders.iter().cloned()),
            Note::Discard(patch, discarder) => self.discard(patch, *discarder),
            Note::Load(load) => {
                let [unwritten, all] = load.patch.count_poison();
                let suspect = Suspect {
                    load: load.clone(),
                    is_whole: unwritten == all,
                };
                match load.aspect {
                    _ if unwritten == 0 => {}
                    Aspect::COLOR => self.report_load(&suspect),
                    _ => suspects.push(suspect),
                }
            }
        }
    }

    pub fn follow_draw(&self, state: &DrawState, suspects: &mut Vec<Suspect>) {
        let always = vk::CompareOp::ALWAYS;
        let (depth, stencil) = (&state.depth, &state.stencil);
        let is_tested = |suspect: &Suspect| match suspect.load.aspect {
            Aspect::DEPTH => depth.bounds_test || (depth.test && depth.compare != always),
            _ => {
                stencil.test && [stencil.front, stencil.back].map(|it| it.compare_op) != [always; 2]
            }
        };
        // A draw that comes first and tests nothing may well write all of it.
        for suspect in suspects.drain(..) {
            if is_tested(&suspect) {
                self.report_load(&suspect);
            }
        }
    }

    unsafe fn discard(&self, patch: &Patch, discarder: Discarder) {
        let addresses = patch.addresses();
        let is_exempt = |exempt: &Range<u64>| exempt.contains(&(addresses.start as u64));
        if self.objects.read().exempt.values().any(is_exempt) {
            return;
        }
        if let Some(workers) = self.workers.upgrade() {
            patch.poison(&workers);
        }
        self.change_objects(|objects| {
            let start = match discarder {
                Discarder::Pass(view) => {
                    objects.dropped.insert(addresses.start);
                    objects.views.get(&view).map_or(0, |view| view.start)
                }
                Discarder::Transition(start) => {
                    objects.forget_dropped(addresses.clone());
                    start
                }
            };
            objects.doubt_views(start, &addresses)
        });
    }

    fn report_load(&self, &Suspect { ref load, is_whole }: &Suspect) {
        let objects = self.objects.read();
        let label = (objects.views.get(&load.view)).map(|view| objects.view_label(view));
        let (surface, name) = (load.patch.surface, label.and_then(|label| label.name));
        let role = match load.aspect {
            Aspect::COLOR => "colour",
            Aspect::DEPTH => "depth",
            _ => "stencil",
        };
        // Programs load a new image and then cover it, which does no harm unless they blend.
        let was_dropped = objects
            .dropped
            .range(load.patch.addresses())
            .next()
            .is_some();
        let (severity, state) = match (is_whole, was_dropped) {
            (true, true) => (Severity::Error, "that nothing has written since DONT_CARE"),
            (true, false) if load.aspect != Aspect::COLOR => (Severity::Error, NEVER_WRITTEN),
            (true, false) => (Severity::Warning, NEVER_WRITTEN),
            (false, _) => (Severity::Warning, "of which only part is written"),
        };
        let (width, height) = (surface.width, surface.height);
        let message = format!("a render pass loads a {width}x{height} {role} attachment {state}");
        let spot = Spot {
            origin: shader_id(&key_of(&(&message, &name))),
            word: 0,
            kind: Kind::UnwrittenAttachment,
            severity,
        };
        self.findings.add(spot, 1, [0; 3], || Report {
            message,
            resource_type: Some("image".into()),
            resource: name,
            ..Report::default()
        });
    }
}
