//! One queue's track in the trace.
//!
//! The draws of a pass do not run one after another: every tile goes through all of them. So each
//! is timed over all threads, and when the pass ends they are laid out inside it, in their order and
//! in proportion to those times. Labels inside the pass wait with them.

use super::{
    Profile,
    events::{Events, Work},
    marks::{BindPoint, Label, Mark},
};
use crate::{device::clock::timestamp, record::command::Command, shader::stage_order};
use lanes::interface::Stage;
use raster::{Draw, PassInfo, Stopwatch};
use serde_json::json;
use std::{collections::BTreeMap, sync::Arc};

/// A long submission writes its events as it goes.
const MOST_WAITING_BYTES: usize = 1 << 20;

pub struct Timeline {
    profile: Arc<Profile>,
    events: Events,
    /// The labels that are open, outermost first.
    labels: Vec<Arc<str>>,
    /// By bind point.
    pipelines: [Arc<str>; 3],
    /// The graphics shader objects that are bound, in the order of their stages.
    shaders: BTreeMap<usize, Arc<str>>,
    pass: Option<OpenPass>,
}

struct OpenPass {
    name: String,
    start: u64,
    items: Vec<Item>,
}

enum Item {
    Label(Label),
    Draw {
        pipeline: Arc<str>,
        stopwatch: Arc<Stopwatch>,
        vertices: u32,
        instances: u32,
    },
}

impl Item {
    fn thread_time(&self) -> u64 {
        match self {
            Self::Label(_) => 0,
            Self::Draw { stopwatch, .. } => stopwatch.total().as_nanos() as u64,
        }
    }
}

/// Slices must nest. So a label from before a pass lasts at least until its end, and one that
/// outlasts it is cut in two there. Returns what stays in the pass, and what follows it.
fn confine_labels(mut items: Vec<Item>) -> (Vec<Item>, Vec<Label>) {
    let (mut open, mut after) = (Vec::new(), Vec::new());
    items.retain(|item| match item {
        Item::Label(Label::End) if open.is_empty() => {
            after.push(Label::End);
            false
        }
        Item::Label(Label::End) => open.pop().is_some(),
        Item::Label(begin @ Label::Begin(_)) => {
            open.push(begin.clone());
            true
        }
        _ => true,
    });
    items.extend(open.iter().map(|_| Item::Label(Label::End)));
    after.extend(open);
    (items, after)
}

impl Timeline {
    /// The track is the calling thread's.
    pub fn new(profile: Arc<Profile>) -> Self {
        let mut events = Events::default();
        events.name_thread("Queue");
        Self {
            profile,
            events,
            labels: Vec::new(),
            pipelines: Default::default(),
            shaders: BTreeMap::new(),
            pass: None,
        }
    }

    pub fn mark(&mut self, mark: Mark) {
        match mark {
            Mark::Label(label) => match &mut self.pass {
                Some(pass) => pass.items.push(Item::Label(label)),
                None => self.label(label, timestamp()),
            },
            Mark::Pipeline(point, name) => {
                if let BindPoint::Graphics = point {
                    self.shaders.clear();
                }
                self.pipelines[point as usize] = name;
            }
            Mark::Shader(Stage::Compute, name) => {
                self.pipelines[BindPoint::Compute as usize] = name.unwrap_or_default();
            }
            Mark::Shader(stage, name) => {
                match name {
                    Some(name) => self.shaders.insert(stage_order(stage), name),
                    None => self.shaders.remove(&stage_order(stage)),
                };
                let names = Vec::from_iter(self.shaders.values().map(|name| &**name));
                self.pipelines[BindPoint::Graphics as usize] = names.join(" + ").into();
            }
        }
    }

    fn label(&mut self, label: Label, time: u64) {
        match label {
            Label::Begin(name) => {
                self.events.begin_label(&name, time);
                self.labels.push(name);
            }
            Label::End => {
                if let Some(name) = self.labels.pop() {
                    self.events.end_label(&name, time);
                }
            }
            Label::Insert(name) => self.events.insert_label(&name, time),
        }
    }

    /// Takes note of a command that has just been carried out.
    pub fn command(&mut self, command: &Command, start: u64) {
        let (work, point) = match command {
            Command::Mark(mark) => return self.mark((**mark).clone()),
            Command::Dispatch(_) => (Work::Dispatch, Some(BindPoint::Compute)),
            Command::TraceRays(_) => (Work::TraceRays, Some(BindPoint::RayTracing)),
            Command::Structure(_) => (Work::Build, None),
            Command::Transfer(_) => (Work::Transfer, None),
            _ => return,
        };
        let time = start..timestamp();
        let pipeline = point.map(|point| self.pipelines[point as usize].clone());
        let name = pipeline.as_deref().unwrap_or(work.nouns()[0]);
        self.events.slice(work, name, time.clone(), None);
        let mut costs = self.profile.costs.lock();
        costs.add_busy(time.end - start);
        if let Some(name) = pipeline {
            costs.add_pipeline(name, work, time.end - start);
        }
        drop(costs);
        self.write_if_full();
    }

    pub fn begin_pass(&mut self, pass: &PassInfo) {
        let size = pass.area.extent;
        self.pass = Some(OpenPass {
            name: format!("render pass {}x{}", size.width, size.height),
            start: timestamp(),
            items: Vec::new(),
        });
    }

    pub fn attach(&mut self, draw: &mut Draw) {
        if let Some(pass) = &mut self.pass {
            pass.items.push(Item::Draw {
                pipeline: self.pipelines[BindPoint::Graphics as usize].clone(),
                stopwatch: draw.stopwatch.insert(Arc::default()).clone(),
                vertices: draw.count,
                instances: draw.instance_count,
            });
        }
    }

    pub fn end_pass(&mut self) {
        let Some(OpenPass { name, start, items }) = self.pass.take() else {
            return;
        };
        let end = timestamp();
        self.events.slice(Work::Pass, &name, start..end, None);
        self.profile.costs.lock().add_busy(end - start);
        let (items, after) = confine_labels(items);
        self.lay_out(items, start, end - start);
        for (time, label) in (end + 1..).zip(after) {
            self.label(label, time);
        }
    }

    fn lay_out(&mut self, items: Vec<Item>, mut time: u64, length: u64) {
        // Items are a nanosecond apart, since Perfetto reorders those that start together.
        let length = length.saturating_sub(items.len() as u64 + 1);
        let total = items.iter().map(Item::thread_time).sum::<u64>().max(length);
        for item in items {
            let thread_time = item.thread_time();
            time += 1;
            match item {
                Item::Label(label) => self.label(label, time),
                Item::Draw {
                    pipeline,
                    vertices,
                    instances,
                    ..
                } => {
                    let share = u128::from(thread_time) * u128::from(length);
                    let share = (share / u128::from(total.max(1))) as u64;
                    let details = json!({
                        "vertices": vertices,
                        "instances": instances,
                        "thread_ns": thread_time,
                    });
                    (self.events).slice(Work::Draw, &pipeline, time..time + share, Some(details));
                    (self.profile.costs.lock()).add_pipeline(pipeline, Work::Draw, share);
                    time += share;
                }
            }
            self.write_if_full();
        }
    }

    fn write_if_full(&mut self) {
        if self.events.bytes() >= MOST_WAITING_BYTES {
            self.write();
        }
    }

    pub fn write(&mut self) {
        self.profile.write(&mut self.events);
    }
}

impl Drop for Timeline {
    fn drop(&mut self) {
        while !self.labels.is_empty() {
            self.label(Label::End, timestamp());
        }
        self.write();
    }
}
