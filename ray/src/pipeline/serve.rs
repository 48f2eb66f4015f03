//! Serves what shaders ask for: to trace a ray, to call a shader, or to report a hit.

use super::{
    Group, GroupKind,
    level::{Level, Place, Task},
};
use crate::{Error, bits, words, words_mut};
use lanes::{
    LANES, Word,
    interface::Stage,
    ray::{CANDIDATE, COMMITTED, GROUP_BATCHES, HALT, Hit, IGNORED, Report, Request, flags},
};

/// The lanes of each batch.
type Lanes = [u32; GROUP_BATCHES];

/// The first batch to resume serves the whole group, so the others find their requests gone.
///
/// # Safety
/// `launch` is that of a running level.
pub unsafe extern "C" fn serve(launch: *mut u8, batch: u32, _lanes: u32) {
    // SAFETY: a level starts with its launch, and is left alone while its shader runs.
    let level = unsafe { &mut *launch.cast::<Level>() };
    if level.place(batch as usize * LANES).invocation().request == Word::ZERO {
        return;
    }
    let [traces, calls, reports] =
        [Request::Trace, Request::Call, Request::Report].map(|request| level.take(request));
    if level.shared.fault.get().is_none() {
        level.trace(traces);
        level.call(calls);
        level.report(reports);
    }
    if level.shared.fault.get().is_some() {
        for batch in 0..level.batches {
            level.place(batch * LANES).invocation().verdict = Word::splat(HALT);
        }
    }
}

fn lanes_where(word: &Word, holds: impl Fn(u32) -> bool) -> u32 {
    (0..LANES).fold(0, |lanes, lane| {
        lanes | u32::from(holds(word.0[lane])) << lane
    })
}

/// The number in the group of each of the lanes.
fn numbers(lanes: Lanes) -> impl Iterator<Item = usize> {
    (0..GROUP_BATCHES)
        .flat_map(move |batch| bits(lanes[batch]).map(move |lane| batch * LANES + lane))
}

fn copy_lane<T: bytemuck::Pod>(source: &T, from: usize, destination: &mut T, to: usize) {
    for (word, value) in words_mut(destination).iter_mut().zip(words(source)) {
        word.0[to] = value.0[from];
    }
}

/// Makes a ray's candidate its hit, unless the verdict ignores it. Gives what an intersection shader is told.
fn judge(ray: Place, verdict: u32) -> u32 {
    let (invocation, lane) = (ray.invocation(), ray.lane);
    if verdict & IGNORED != 0 {
        return IGNORED;
    }
    let query = &mut invocation.query;
    let [candidate, committed] = &mut query.hits;
    copy_lane(candidate, lane, committed, lane);
    let is_last =
        verdict & HALT != 0 || query.ray.flags.0[lane] & flags::TERMINATE_ON_FIRST_HIT != 0;
    if candidate.kind.0[lane] == Hit::BOX {
        let [candidate, kept] = &mut invocation.reported;
        copy_lane::<Report>(candidate, lane, kept, lane);
        committed.t.0[lane] = candidate.t.0[lane];
        if !is_last {
            return 0;
        }
    }
    query.is_open.0[lane] = 0;
    HALT
}

/// The last record that was looked up, since neighbouring rays often have the same.
type Recent<'a> = Option<(u32, Option<(&'a Group, u32)>)>;

impl<'a> Level<'a> {
    /// The lanes that make a request, which is then cleared.
    fn take(&mut self, request: Request) -> Lanes {
        let mut lanes = Lanes::default();
        for (batch, lanes) in lanes.iter_mut().enumerate().take(self.batches) {
            let invocation = self.place(batch * LANES).invocation();
            *lanes = lanes_where(&invocation.request, |asked| asked == request as u32);
            if *lanes != 0 {
                // A batch waits at one place, so all its lanes ask for the same.
                (invocation.request, invocation.verdict) = (Word::ZERO, Word::ZERO);
            }
        }
        lanes
    }

    #[inline(always)]
    fn look_up(
        &self,
        kind: GroupKind,
        index: u32,
        recent: &mut Recent<'a>,
    ) -> Option<(&'a Group, u32)> {
        if let Some((_, found)) = recent.filter(|recent| recent.0 == index) {
            return found;
        }
        let trace = self.shared.trace;
        // SAFETY: `Tracer::run` was promised the tables.
        let found = unsafe { trace.pipeline.record(&trace.tables, kind, index) };
        recent
            .insert((
                index,
                found
                    .map_err(|error| self.shared.fail(error))
                    .ok()
                    .flatten(),
            ))
            .1
    }

    #[inline(always)]
    fn hit_group(
        &self,
        ray: Place,
        which: usize,
        recent: &mut Recent<'a>,
    ) -> Option<(&'a Group, u32)> {
        let (invocation, lane) = (ray.invocation(), ray.lane);
        let hit = &invocation.query.hits[which];
        let [offset, stride] =
            [&invocation.record_offset, &invocation.record_stride].map(|word| word.0[lane] & 0xf);
        let index = (hit.geometry.0[lane].saturating_mul(stride))
            .saturating_add(hit.record_offset.0[lane] + offset);
        self.look_up(GroupKind::Hit, index, recent)
    }

    fn trace(&mut self, rays: Lanes) {
        if rays == Lanes::default() {
            return;
        }
        let pipeline = self.shared.trace.pipeline;
        if self.recursion >= pipeline.max_recursion {
            return self
                .shared
                .fail(Error::RecursionTooDeep(pipeline.max_recursion));
        }
        self.traverse(rays);

        let (mut hits, mut misses) = (
            Vec::with_capacity(GROUP_BATCHES * LANES),
            Vec::with_capacity(GROUP_BATCHES * LANES),
        );
        let (mut recent_hit, mut recent_miss) = (None, None);
        for number in numbers(rays) {
            let caller = self.place(number);
            let (invocation, lane) = (caller.invocation(), caller.lane);
            let (tasks, found) = if invocation.query.hits[COMMITTED].kind.0[lane] == Hit::NONE {
                (
                    &mut misses,
                    self.look_up(
                        GroupKind::Miss,
                        invocation.index.0[lane] & 0xffff,
                        &mut recent_miss,
                    ),
                )
            } else if invocation.query.ray.flags.0[lane] & flags::SKIP_CLOSEST_HIT == 0 {
                (
                    &mut hits,
                    self.hit_group(caller, COMMITTED, &mut recent_hit),
                )
            } else {
                continue;
            };
            if let Some((
                Group {
                    main: Some(shader), ..
                },
                record,
            )) = found
            {
                tasks.push(Task {
                    shader,
                    caller,
                    record,
                    reporter: None,
                });
            }
        }
        self.run_below(&mut hits, GroupKind::Hit, |_, _| {});
        self.run_below(&mut misses, GroupKind::Miss, |_, _| {});
    }

    /// Takes all the rays to their next candidates and runs the shaders of those, until none is left.
    fn traverse(&mut self, mut open: Lanes) {
        let (mut tasks, mut recent) = (Vec::new(), None);
        while open != Lanes::default() && self.shared.fault.get().is_none() {
            for (batch, lanes) in open
                .iter_mut()
                .enumerate()
                .filter(|(_, lanes)| **lanes != 0)
            {
                let query = &mut self.place(batch * LANES).invocation().query;
                let (given, added) = (query.ray.flags, self.shared.trace.pipeline.flags);
                query.ray.flags = Word(given.0.map(|flags| flags | added));
                (self.shared.proceed)(query, *lanes);
                query.ray.flags = given;
                *lanes &= lanes_where(&query.is_open, |is_open| is_open != 0);
            }
            tasks.clear();
            for number in numbers(open) {
                let caller = self.place(number);
                let is_box =
                    caller.invocation().query.hits[CANDIDATE].kind.0[caller.lane] == Hit::BOX;
                let task =
                    self.hit_group(caller, CANDIDATE, &mut recent)
                        .and_then(|(group, record)| {
                            let shader = if is_box {
                                &group.intersection
                            } else {
                                &group.any_hit
                            };
                            Some(Task {
                                shader: shader.as_deref()?,
                                caller,
                                record,
                                reporter: None,
                            })
                        });
                match task {
                    Some(task) => tasks.push(task),
                    None if is_box => {}
                    None => _ = judge(caller, 0),
                }
            }
            self.run_below(&mut tasks, GroupKind::Hit, |task, verdict| {
                if task.shader.interface.stage == Stage::AnyHit {
                    judge(task.caller, verdict);
                }
            });
            for (batch, lanes) in open
                .iter_mut()
                .enumerate()
                .filter(|(_, lanes)| **lanes != 0)
            {
                *lanes &= lanes_where(
                    &self.place(batch * LANES).invocation().query.is_open,
                    |is_open| is_open != 0,
                );
            }
        }
    }

    fn call(&mut self, callers: Lanes) {
        let mut recent = None;
        let task = |number| {
            let caller = self.place(number);
            let (group, record) = self.look_up(
                GroupKind::Callable,
                caller.invocation().index.0[caller.lane],
                &mut recent,
            )?;
            Some(Task {
                shader: group.main.as_deref()?,
                caller,
                record,
                reporter: None,
            })
        };
        let mut tasks: Vec<_> = numbers(callers).filter_map(task).collect();
        self.run_below(&mut tasks, GroupKind::Callable, |_, _| {});
    }

    fn report(&mut self, reporters: Lanes) {
        let answer = |reporter: Place, ray: Place, verdict: u32| {
            let (own, verdict) = (reporter.invocation(), judge(ray, verdict));
            own.verdict.0[reporter.lane] = verdict;
            own.built_ins.t_max.0[reporter.lane] =
                ray.invocation().query.hits[COMMITTED].t.0[ray.lane];
        };
        let (mut tasks, mut recent) = (Vec::new(), None);
        for number in numbers(reporters) {
            let (reporter, ray) = (self.place(number), self.tasks[number].caller);
            let (report, tracer) = (&reporter.invocation().report, ray.invocation());
            copy_lane(
                report,
                reporter.lane,
                &mut tracer.reported[CANDIDATE],
                ray.lane,
            );
            let query = &tracer.query;
            let [start, t, end] = [
                query.ray.t_min.0[ray.lane],
                report.t.0[reporter.lane],
                query.hits[COMMITTED].t.0[ray.lane],
            ]
            .map(f32::from_bits);
            let is_opaque = query.hits[CANDIDATE].is_opaque.0[ray.lane] != 0;
            match self.hit_group(ray, CANDIDATE, &mut recent) {
                _ if !(start..=end).contains(&t) => answer(reporter, ray, IGNORED),
                Some((
                    Group {
                        any_hit: Some(shader),
                        ..
                    },
                    record,
                )) if !is_opaque => {
                    tasks.push(Task {
                        shader,
                        caller: ray,
                        record,
                        reporter: Some(reporter),
                    });
                }
                _ => answer(reporter, ray, 0),
            }
        }
        self.run_below(&mut tasks, GroupKind::Hit, |task, verdict| {
            task.reporter
                .inspect(|&reporter| answer(reporter, task.caller, verdict));
        });
    }
}
