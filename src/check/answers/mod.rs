//! Answers the [`Question`]s of shaders, and words what is wrong.

mod accesses;
mod lifetimes;

use super::{
    Checker,
    findings::Spot,
    objects::Label,
    print,
    report::{Kind, Report, Severity},
};
use crate::{instance::messenger::Tone, shader::stage_name};
use jit::{Event, Observer};
use lanes::{LANES, interface::Stage};
use spirv_lower::check::{
    self, COUNTED_WORD, ELEMENT_WORD, INVOCATION_WORD, LEADING_WORDS, Question, Signals, Site,
    Sites, Verb,
};
use std::{array, sync::Arc};

impl Observer for Checker {
    fn signals(&self) -> &Signals {
        &self.signals
    }

    unsafe fn answer(&self, event: &Event) -> u32 {
        let Some(sites) = self.sites_of(event) else {
            return 0;
        };
        let asked = Asked {
            checker: self,
            event,
            stage: sites.stage,
            site: &sites.list[event.site],
        };
        asked.answer()
    }
}

impl Checker {
    fn sites_of(&self, event: &Event) -> Option<Arc<Sites>> {
        let known = self.sites.read().get(&event.shader).cloned();
        known.or_else(|| {
            let sites = Arc::new(Sites::decode(event.sites)?);
            self.sites.write().insert(event.shader, sites.clone());
            Some(sites)
        })
    }

    /// The part of a report that says where in which shader.
    pub(super) fn located(&self, shader: u64, stage: Stage, place: &check::Place) -> Report {
        let (owners, stage) = (self.owners.lock(), stage_name(stage));
        let owner = owners.get(&shader);
        let name = (owner.map(|owner| owner.shader.clone())).filter(|name| name.starts_with(stage));
        Report {
            pipeline: owner.and_then(|owner| owner.pipeline.clone()),
            shader: name.or_else(|| Some(format!("{stage} shader"))),
            stage: Some(stage.into()),
            file: place.source.as_ref().map(|(file, _)| file.clone()),
            line: place.source.as_ref().map(|&(_, line)| line),
            word: Some(place.word).filter(|&word| word != 0),
            ..Report::default()
        }
    }
}

/// What is wrong in one lane.
#[derive(Default)]
struct Fault {
    message: String,
    resource: Option<Label>,
    offset: Option<i64>,
    size: Option<u64>,
}

impl From<String> for Fault {
    fn from(message: String) -> Self {
        Self {
            message,
            ..Self::default()
        }
    }
}

fn lanes_of(mask: u32) -> impl Iterator<Item = usize> {
    (0..LANES).filter(move |lane| mask >> lane & 1 != 0)
}

fn mask_of(lanes: impl Iterator<Item = usize>) -> u32 {
    lanes.fold(0, |mask, lane| mask | 1 << lane)
}

fn noun(verb: Verb) -> &'static str {
    match verb {
        Verb::Read => "read",
        Verb::Write => "write",
        Verb::Update => "atomic update",
    }
}

struct Asked<'a> {
    checker: &'a Checker,
    event: &'a Event<'a>,
    stage: Stage,
    site: &'a Site,
}

impl Asked<'_> {
    fn word(&self, index: usize, lane: usize) -> u32 {
        self.event.words[LEADING_WORDS + index].0[lane]
    }

    fn address(&self, index: usize, lane: usize) -> u64 {
        u64::from(self.word(index + 1, lane)) << 32 | u64::from(self.word(index, lane))
    }

    /// The lanes that ask, but for helpers, which may read what they like.
    fn counted(&self) -> u32 {
        self.event.mask & self.event.words[COUNTED_WORD].0[0]
    }

    unsafe fn answer(&self) -> u32 {
        let (checker, lanes) = (self.checker, self.event.mask);
        match self.site.question {
            Question::Descriptor(claim) => return self.descriptor(claim),
            Question::Address { verb, bytes } => return self.device_address(verb, bytes.into()),
            Question::Late(depth) => {
                return checker.note_late(self.event.shader, self.stage, self.site, depth);
            }
            Question::OutsideBuffer { verb, bytes } => self.outside_buffer(verb, bytes),
            Question::OutsideImage { verb, axes } => self.outside_image(verb, axes.into()),
            Question::OutsideArray { verb, home, length } => self.outside_array(verb, home, length),
            Question::Poison => self.poison(),
            Question::Texels(operation) => self.texels(operation),
            Question::UnwrittenShared => {
                let message = "read of shared memory that no invocation has written yet";
                self.shared_fault(Kind::UnwrittenShared, |_| message.into());
            }
            Question::Race(verb) => self.shared_fault(Kind::Race, |lane| self.race(verb, lane)),
            Question::DivergentBarrier => {
                let message = "a barrier that only part of the workgroup reaches";
                self.report(Kind::DivergentBarrier, Severity::Error, lanes, |_| {
                    message.to_owned().into()
                });
            }
            Question::NotFinite {
                is_position,
                components,
            } => self.report(Kind::NotFinite, Severity::Warning, lanes, |lane| {
                let parts = (0..components as usize).map(|index| self.word(index, lane));
                let parts = Vec::from_iter(parts.map(|bits| format!("{:?}", f32::from_bits(bits))));
                let output = if is_position { "position" } else { "colour" };
                format!(
                    "NaN or infinity written to a {output}: ({})",
                    parts.join(", ")
                )
                .into()
            }),
            Question::Print(ref format, ref arguments) => {
                for lane in lanes_of(self.counted()) {
                    let words = self.event.words[LEADING_WORDS..].iter();
                    let text = print::format(format, arguments, words.map(|word| word.0[lane]));
                    checker.messengers.report(Tone::Print, &text);
                }
            }
        }
        0
    }

    /// Counts the lanes of `mask`, and has `describe` say what is wrong in the first invocation.
    fn report(
        &self,
        kind: Kind,
        severity: Severity,
        mask: u32,
        describe: impl FnOnce(usize) -> Fault,
    ) {
        let (words, mask) = (self.event.words, mask & self.counted());
        let invocation = |lane: usize| array::from_fn(|axis| words[INVOCATION_WORD + axis].0[lane]);
        let rank = |lane| {
            let [x, y, z]: [u32; 3] = invocation(lane);
            [z, y, x]
        };
        let Some(lane) = lanes_of(mask).min_by_key(|&lane| rank(lane)) else {
            return;
        };
        let Site { place, subject, .. } = self.site;
        let spot = Spot {
            origin: self.event.shader,
            word: place.word,
            kind,
            severity,
        };
        let report = || {
            let fault = describe(lane);
            Report {
                message: fault.message,
                invocation: Some(invocation_text(self.stage, invocation(lane))),
                variable: Some(subject.name.clone()).filter(|name| !name.is_empty()),
                set: subject.binding.map(|(set, _)| set),
                binding: subject.binding.map(|(_, binding)| binding),
                element: subject.binding.map(|_| words[ELEMENT_WORD].0[lane]),
                resource_type: fault.resource.as_ref().map(|label| label.kind.into()),
                resource: fault.resource.and_then(|label| label.name),
                offset: fault.offset,
                size: fault.size,
                ..self.checker.located(spot.origin, self.stage, place)
            }
        };
        (self.checker.findings).add(spot, mask.count_ones().into(), rank(lane), report);
    }
}

fn invocation_text(stage: Stage, [x, y, z]: [u32; 3]) -> String {
    let float = f32::from_bits;
    match stage {
        Stage::Vertex => format!("vertex {x} of instance {y}"),
        Stage::Fragment => format!("pixel ({}, {})", float(x) as u32, float(y) as u32),
        Stage::TessellationControl => format!("invocation {y} of patch {x}"),
        Stage::TessellationEvaluation => format!("point ({}, {}) of patch {x}", float(y), float(z)),
        Stage::Geometry => format!("invocation {y} of primitive {x}"),
        _ if stage.has_workgroups() => format!("invocation ({x}, {y}, {z})"),
        _ => format!("ray ({x}, {y}, {z})"),
    }
}
