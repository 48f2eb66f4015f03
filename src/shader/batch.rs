//! The shaders of one creation command. Each is looked up, and those that are missing are compiled
//! in parallel, once each.
//!
//! The threads are the command's own. The device's workers may be deep in a long dispatch, for which
//! creation must not wait.

use super::{compiled::Compiled, provision::Failure, request::Request};
use crate::{
    Result,
    cache::{
        Key,
        pipeline_cache::{Entry, PipelineCache},
    },
    device::Device,
};
use ash::vk;
use jit::stack;
use std::{
    collections::HashMap,
    ops::Range,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{
        Arc, OnceLock,
        atomic::{AtomicUsize, Ordering},
    },
    thread,
    time::{Duration, Instant},
};

pub struct Batch<'a> {
    device: &'a Device,
    cache: Option<&'a PipelineCache>,
    jobs: Vec<Job<'a>>,
    jobs_by_key: HashMap<Key, usize>,
}

struct Job<'a> {
    request: Request<'a>,
    outcome: OnceLock<(Compilation, Range<Instant>)>,
}

/// A failure is reported later, on the caller's thread.
type Compilation = std::result::Result<Arc<Compiled>, Failure>;

/// A shader that will be there once the batch has run.
pub enum Ticket {
    Found(Obtained),
    Job(usize),
    /// The job is an earlier pipeline's.
    SharedJob(usize),
}

#[derive(Clone)]
pub struct Obtained {
    pub compiled: Arc<Compiled>,
    /// Whether the application's pipeline cache had it.
    pub is_hit: bool,
    /// When it was compiled or loaded.
    pub time: Range<Instant>,
}

impl<'a> Batch<'a> {
    pub fn new(device: &'a Device, cache: Option<&'a PipelineCache>) -> Self {
        Self {
            device,
            cache,
            jobs: Vec::new(),
            jobs_by_key: HashMap::new(),
        }
    }

    /// Asks for the shaders of one pipeline. If one is missing and may not be compiled, none is.
    pub fn order(&mut self, requests: Vec<Request<'a>>) -> Result<Vec<Ticket>> {
        let found: Vec<_> = requests.iter().map(|request| self.find(request)).collect();
        if found
            .iter()
            .zip(&requests)
            .any(|(found, request)| found.is_none() && !request.may_compile())
        {
            return Err(vk::Result::PIPELINE_COMPILE_REQUIRED);
        }
        let tickets = found.into_iter().zip(requests);
        Ok(tickets
            .map(|(found, request)| found.unwrap_or_else(|| self.schedule(request)))
            .collect())
    }

    fn find(&self, request: &Request) -> Option<Ticket> {
        if let Some(&job) = self.jobs_by_key.get(&request.key) {
            return Some(Ticket::SharedJob(job));
        }
        let (started, store) = (Instant::now(), &self.device.shaders);
        let hit = match self.cache.and_then(|cache| cache.find(&request.key)) {
            Some(Entry::Loaded(compiled)) => Some(compiled),
            // SAFETY: a cache checks the seal of its initial data.
            Some(Entry::Record(record)) => unsafe { store.load(request, &record) },
            None => None,
        };
        Some(Ticket::Found(Obtained {
            is_hit: hit.is_some(),
            compiled: hit.or_else(|| store.find(request))?,
            time: started..Instant::now(),
        }))
    }

    fn schedule(&mut self, request: Request<'a>) -> Ticket {
        self.jobs_by_key.insert(request.key, self.jobs.len());
        self.jobs.push(Job {
            request,
            outcome: OnceLock::new(),
        });
        Ticket::Job(self.jobs.len() - 1)
    }

    pub fn run(&self) {
        let (store, jobs, next) = (&self.device.shaders, &self.jobs, AtomicUsize::new(0));
        let profile = &self.device.context.profile;
        let drain = || {
            while let Some(job) = jobs.get(next.fetch_add(1, Ordering::Relaxed)) {
                let started = Instant::now();
                let compile = || store.compile(&job.request);
                let compile = || match profile {
                    Some(profile) => profile.time_compiling(&job.request.name, compile),
                    None => compile(),
                };
                let result = catch_unwind(AssertUnwindSafe(compile))
                    .unwrap_or_else(|_| Err(Failure::unknown("the compiler panicked")));
                job.outcome
                    .get_or_init(|| (result, started..Instant::now()));
            }
        };
        let helpers = jobs
            .len()
            .min(self.device.context.workers.count())
            .saturating_sub(1);
        if helpers == 0 {
            return drain();
        }
        thread::scope(|scope| {
            // Where no thread can be started, this one does all the work.
            let start = |_| stack::builder().spawn_scoped(scope, drain).ok();
            let threads: Vec<_> = (0..helpers).map_while(start).collect();
            drain();
            // The scope waits only for the closures, and the library must outlive the threads.
            threads.into_iter().for_each(|thread| drop(thread.join()));
        });
    }

    /// From the start of the first compilation that these tickets paid for, to the end of the last.
    pub fn time_compiling(&self, tickets: &[Ticket]) -> Duration {
        let times = tickets.iter().filter_map(|ticket| match ticket {
            Ticket::Job(job) => Some(self.jobs[*job].outcome.get()?.1.clone()),
            _ => None,
        });
        let whole = times.reduce(|all, time| all.start.min(time.start)..all.end.max(time.end));
        whole.map_or(Duration::ZERO, |whole| whole.end - whole.start)
    }

    /// Reports how the shader's compilation went, and adds the shader to the pipeline cache.
    pub fn redeem(&self, ticket: Ticket) -> Result<Obtained> {
        let obtained = match ticket {
            Ticket::Found(obtained) => obtained,
            Ticket::Job(job) => {
                let obtained = self.outcome(job)?;
                let (name, time) = (&self.jobs[job].request.name, &obtained.time);
                let text = format!("compiled {name} in {:.1?}", time.end - time.start);
                self.device.context.messengers.inform(&text);
                obtained
            }
            Ticket::SharedJob(job) => {
                let started = Instant::now();
                let compiled = self.outcome(job)?.compiled;
                Obtained {
                    is_hit: self
                        .cache
                        .is_some_and(|cache| cache.find(&compiled.key).is_some()),
                    compiled,
                    time: started..Instant::now(),
                }
            }
        };
        if let Some(cache) = self.cache {
            cache.insert(&obtained.compiled);
        }
        Ok(obtained)
    }

    fn outcome(&self, job: usize) -> Result<Obtained> {
        let Job { request, outcome } = &self.jobs[job];
        let (result, time) = outcome.get().expect("the batch has run").clone();
        let fail = |Failure { code, cause }| {
            self.device
                .fail(code, &format!("{}: {cause}", request.name))
        };
        Ok(Obtained {
            compiled: result.map_err(fail)?,
            is_hit: false,
            time,
        })
    }
}
