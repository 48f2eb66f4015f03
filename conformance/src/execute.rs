//! Shares batches among jobs, shows progress, and saves the results.

use crate::{
    batch::Runner,
    results::{self, Outcome},
    suite::Suite,
};
use anyhow::{Context, Result};
use std::{
    fs::{self, File},
    io::{self, IsTerminal, Write},
    path::Path,
    sync::{
        atomic::{AtomicUsize, Ordering},
        mpsc::{self, Receiver},
    },
    thread,
    time::{Duration, Instant},
};

/// Large enough to spread the suite's start-up, and small enough to keep the jobs level.
const LARGEST_BATCH: usize = 500;

/// Runs `cases`, and returns their outcomes in order of name.
pub fn all(
    suite: &Suite,
    cases: &[String],
    jobs: usize,
    timeout: Duration,
    out: &Path,
) -> Result<Vec<Outcome>> {
    let file = (out.parent().map_or(Ok(()), fs::create_dir_all))
        .and_then(|()| File::create(out))
        .with_context(|| format!("cannot write {}", out.display()))?;
    let batch_size = cases.len().div_ceil(jobs).min(LARGEST_BATCH);
    let batches: Vec<&[String]> = cases.chunks(batch_size).collect();
    let next = AtomicUsize::new(0);

    let work = |job, sender: mpsc::Sender<Outcome>| {
        let runner = Runner {
            suite,
            folder: suite.folder(job)?,
            timeout,
        };
        while let Some(batch) = batches.get(next.fetch_add(1, Ordering::Relaxed)) {
            runner.run(batch, &|outcome| drop(sender.send(outcome)))?;
        }
        anyhow::Ok(())
    };
    let mut outcomes = thread::scope(|scope| {
        let (sender, receiver) = mpsc::channel();
        let start = |job| {
            let sender = sender.clone();
            scope.spawn(move || work(job, sender))
        };
        let workers: Vec<_> = (0..jobs.min(batches.len())).map(start).collect();
        drop(sender);
        let outcomes = collect(receiver, cases.len(), file);
        for worker in workers {
            worker.join().expect("a job does not panic")?;
        }
        outcomes
    })?;

    outcomes.sort_by(|a, b| a.case.cmp(&b.case));
    results::write(out, &outcomes)?;
    Ok(outcomes)
}

/// Writes each outcome as it comes, so that an interrupted run still leaves its results.
fn collect(receiver: Receiver<Outcome>, total: usize, mut file: File) -> Result<Vec<Outcome>> {
    let (interval, line_end) = if io::stderr().is_terminal() {
        (Duration::from_millis(200), '\r')
    } else {
        (Duration::from_secs(20), '\n')
    };
    let started = Instant::now();
    let mut shown = started;
    let mut outcomes = Vec::with_capacity(total);
    let mut failed = 0;
    eprintln!("Running {total} cases");
    for outcome in receiver {
        file.write_all(format!("{outcome}\n").as_bytes())?;
        failed += usize::from(outcome.status.is_failure());
        outcomes.push(outcome);
        let done = outcomes.len();
        if done == total || shown.elapsed() >= interval {
            let seconds = started.elapsed().as_secs();
            let end = if done == total { '\n' } else { line_end };
            eprint!("{done}/{total} cases, {failed} failed, {seconds} s{end}");
            shown = Instant::now();
        }
    }
    Ok(outcomes)
}
