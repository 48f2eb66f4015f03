//! `--timeout`: ends a submission that runs for too long.
//!
//! A watchdog first tells the shaders that they are late, and they say where they are. A loop that
//! never ends keeps doing so, as do those inside it, but none around it. So the outermost loop to be
//! heard from is the one at fault. Then all work stops, and only when it has is the device lost,
//! since the application may free what the shaders use as soon as it knows.

use super::{
    Checker,
    findings::Spot,
    report::{Kind, Severity},
};
use crate::{device::Context, text::printable};
use lanes::interface::Stage;
use spirv_lower::check::{Place, Site};
use std::{
    io,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU64, Ordering},
    },
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

const POLL: Duration = Duration::from_millis(20);
/// How long shaders go on after they have been told that they are late.
const HEARING: Duration = Duration::from_millis(100);

/// Where a shader was when it was late.
pub struct Latecomer {
    shader: u64,
    stage: Stage,
    place: Place,
    /// `None` if it was in no loop.
    depth: Option<u32>,
}

/// Times one queue's submissions. Its thread ends with it.
pub struct Watchdog {
    clock: Arc<Clock>,
    thread: Option<JoinHandle<()>>,
}

#[derive(Default)]
struct Clock {
    /// It goes up when a submission starts and when it ends, so it is odd while one runs.
    turn: AtomicU64,
    is_over: AtomicBool,
}

impl Watchdog {
    /// `None` if there is no time limit.
    pub fn start(context: &Arc<Context>) -> io::Result<Option<Self>> {
        let Some(limit) = context.checker.timeout else {
            return Ok(None);
        };
        let clock = Arc::new(Clock::default());
        let shared = (context.clone(), clock.clone());
        let builder = thread::Builder::new().name("scoria-watchdog".into());
        let thread = Some(builder.spawn(move || watch(&shared.0, &shared.1, limit))?);
        Ok(Some(Self { clock, thread }))
    }

    pub fn set_running(&self, is_running: bool) {
        let turn = self.clock.turn.load(Ordering::Relaxed);
        if (turn % 2 == 1) != is_running {
            self.clock.turn.store(turn + 1, Ordering::Relaxed);
        }
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        self.clock.is_over.store(true, Ordering::Relaxed);
        if let Some(thread) = self.thread.take() {
            thread.thread().unpark();
            let _ = thread.join();
        }
    }
}

fn watch(context: &Context, clock: &Clock, limit: Duration) {
    let (checker, mut seen) = (&context.checker, (0, Instant::now()));
    while !clock.is_over.load(Ordering::Relaxed) {
        thread::park_timeout(POLL);
        let turn = clock.turn.load(Ordering::Relaxed);
        if turn != seen.0 {
            seen = (turn, Instant::now());
        } else if turn % 2 == 1 && seen.1.elapsed() >= limit {
            checker.signals.is_late.fetch_add(1, Ordering::Relaxed);
            thread::sleep(HEARING);
            if clock.turn.load(Ordering::Relaxed) == turn {
                context.workers.stop();
                return context.monitor.notify();
            }
            checker.signals.is_late.fetch_sub(1, Ordering::Relaxed);
            *checker.latecomer.lock() = None;
        }
    }
}

impl Checker {
    /// Answers with all lanes once the shader is to end.
    pub(super) fn note_late(
        &self,
        shader: u64,
        stage: Stage,
        site: &Site,
        depth: Option<u32>,
    ) -> u32 {
        let rank = |depth: Option<u32>| depth.unwrap_or(u32::MAX);
        let mut known = self.latecomer.lock();
        if (known.as_ref()).is_none_or(|known| rank(depth) < rank(known.depth)) {
            *known = Some(Latecomer {
                shader,
                stage,
                place: site.place.clone(),
                depth,
            });
        }
        let is_stopped = self.workers.upgrade().is_none_or(|it| it.is_stopped());
        u32::from(is_stopped) * 0xffff
    }

    /// Reports the time-out, unless another queue has.
    pub fn report_timeout(&self) {
        self.fault.get_or_init(|| {
            let latecomer = self.latecomer.lock().take();
            let located =
                (latecomer.as_ref()).map(|it| self.located(it.shader, it.stage, &it.place));
            let mut report = located.unwrap_or_default();
            let seconds = self.timeout.unwrap_or_default().as_secs_f64();
            let late = format!("a submission ran for more than {seconds} s");
            report.message = match report.place() {
                Some(_) => format!("{late}, and was in a loop; the device is lost"),
                None => format!("{late}; the device is lost"),
            };
            let whereabouts = [
                report
                    .place()
                    .map(|place| format!(", in the loop at {place}")),
                (report.shader_and_pipeline()).map(|shader| format!(", in the {shader}")),
            ];
            let spot = Spot {
                origin: latecomer.map_or(0, |it| it.shader),
                word: report.word.unwrap_or(0),
                kind: Kind::Timeout,
                severity: Severity::Error,
            };
            self.findings.add(spot, 1, [0; 3], || report);
            printable(&(late + &String::from_iter(whereabouts.into_iter().flatten())))
        });
        self.publish();
    }
}
