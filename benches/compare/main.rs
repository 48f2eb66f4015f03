//! Runs each workload on Scoria and on its peers, side by side.
//!
//!     cargo bench                 every workload
//!     cargo bench -- mesh fill    those whose names hold one of the words
//!
//! Each driver has a process of its own, and they take short turns, so that a change in the
//! machine's load falls on all of them. The exit status is 1 if a target in [`report`] is missed.

mod contender;
mod output;
mod report;
mod worker;
mod workloads;

use anyhow::{Context, Result, ensure};
use contender::Contender;
use report::Measurement;
use std::{
    env,
    process::ExitCode,
    time::{Duration, Instant},
};
use worker::Worker;
use workloads::Workload;

/// Rounds go on for at least this long.
const TIME_PER_WORKLOAD: Duration = Duration::from_secs(25);
const FEWEST_ROUNDS: usize = 9;
/// A turn has as many frames as fill this, so a slow peer does not leave a fast driver with few.
const TIME_PER_TURN: Duration = Duration::from_millis(200);

fn main() -> ExitCode {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let result = match arguments.split_first() {
        Some((first, rest)) if first == worker::FLAG => worker::serve(rest).map(|()| true),
        _ => compare(&arguments),
    };
    match result {
        Ok(met) => ExitCode::from(u8::from(!met)),
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::from(2)
        }
    }
}

/// Returns whether every target was met.
fn compare(arguments: &[String]) -> Result<bool> {
    // Cargo passes flags of its own, such as `--bench`.
    let words: Vec<_> = arguments
        .iter()
        .filter(|word| !word.starts_with('-'))
        .collect();
    let wanted = |workload: &&Workload| {
        words.is_empty() || words.iter().any(|word| workload.name.contains(*word))
    };
    let chosen: Vec<&Workload> = workloads::ALL.iter().filter(wanted).collect();
    let names: Vec<_> = workloads::ALL
        .iter()
        .map(|workload| workload.name)
        .collect();
    ensure!(
        !chosen.is_empty(),
        "no workload matches; there are {}",
        names.join(", ")
    );

    let contenders = contender::installed()?;
    let mut misses = Vec::new();
    for workload in chosen {
        let measurements = measure(workload, &contenders).context(workload.name)?;
        misses.extend(report::print(workload, &measurements));
    }
    println!();
    misses.iter().for_each(|miss| println!("MISSED: {miss}"));
    if misses.is_empty() {
        println!("Every target that could be checked is met.");
    }
    Ok(misses.is_empty())
}

fn measure<'a>(workload: &Workload, contenders: &'a [Contender]) -> Result<Vec<Measurement<'a>>> {
    let start = |contender: &'a Contender| Worker::start(contender, workload);
    let mut workers = contenders.iter().map(start).collect::<Result<Vec<_>>>()?;
    let began = Instant::now();
    for round in 0.. {
        if round >= FEWEST_ROUNDS && began.elapsed() > TIME_PER_WORKLOAD {
            break;
        }
        // Each round begins with another driver, so that none always follows the same one.
        let count = workers.len();
        for turn in 0..count {
            let turn_began = Instant::now();
            while turn_began.elapsed() < TIME_PER_TURN {
                workers[(round + turn) % count].time_frame()?;
            }
        }
    }
    workers.into_iter().map(Worker::finish).collect()
}
