//! Runs samples of the Khronos conformance suite, and judges the results.
//!
//! A run reads as: list the cases ([`catalog`]), draw a [`sample`], [`execute`] it in batches, save
//! the [`results`], and [`report`] them against the [`known`] failures and a peer ([`reach`]).

#![forbid(unsafe_code)]

mod batch;
mod catalog;
mod execute;
mod known;
mod pattern;
mod reach;
mod report;
mod results;
mod sample;
mod suite;

use anyhow::{Result, ensure};
use clap::{Args, Parser};
use pattern::Pattern;
use sample::Sample;
use std::{num::NonZeroUsize, path::PathBuf, process::ExitCode, thread, time::Duration};
use suite::Suite;

/// Runs samples of the Khronos conformance suite. Exits with 0 if the results are clean, with 1 if
/// they are not, and with 2 if there are none.
#[derive(Parser)]
#[command(version)]
enum Command {
    /// Run cases and report on them
    Run(Box<Run>),
    /// Report on the results of an earlier run
    Report {
        results: PathBuf,
        #[command(flatten)]
        options: report::Options,
    },
}

#[derive(Args)]
struct Run {
    /// Groups or cases, such as `glsl.440` or `pipeline.*.blend`; `*` matches anything [default: all]
    patterns: Vec<Pattern>,
    /// The suite's deqp-vk program
    #[arg(long, value_name = "PATH")]
    deqp: PathBuf,
    /// The driver's manifest or library [default: Scoria's library beside this program]
    #[arg(long, value_name = "PATH")]
    driver: Option<PathBuf>,
    /// Do not run the cases that match
    #[arg(long, value_name = "PATTERN")]
    exclude: Vec<Pattern>,
    /// Choose among the cases of this list or results file, not the whole suite
    #[arg(long, value_name = "FILE")]
    cases: Option<PathBuf>,
    /// Choose among the cases that failed in this results file
    #[arg(long, value_name = "FILE", conflicts_with = "cases")]
    failures: Option<PathBuf>,
    /// Draw this many cases at random
    #[arg(long, value_name = "N")]
    sample: Option<NonZeroUsize>,
    /// Draw the sample from each top-level group
    #[arg(long, requires = "sample")]
    per_group: bool,
    /// Which sample to draw
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Processes to run at once [default: one for each core]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// The longest that one case may take
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    timeout: Duration,
    /// Where to write each case's status and detail
    #[arg(
        short,
        long,
        value_name = "FILE",
        default_value = "target/conformance.tsv"
    )]
    out: PathBuf,
    #[command(flatten)]
    report: report::Options,
}

fn seconds(text: &str) -> Result<Duration> {
    let duration = Duration::try_from_secs_f32(text.parse()?)?;
    ensure!(!duration.is_zero(), "it must be more than 0");
    Ok(duration)
}

impl Run {
    fn choose_cases(&self, suite: &Suite) -> Result<Vec<String>> {
        let size = self.sample.map_or(usize::MAX, NonZeroUsize::get);
        let mut sample = Sample::new(size, self.per_group, self.seed);
        let mut offer = |case: &str| {
            let matches = |pattern: &Pattern| pattern.matches(case);
            let named = self.patterns.is_empty() || self.patterns.iter().any(matches);
            if named && !self.exclude.iter().any(matches) {
                sample.offer(case);
            }
        };
        if let Some(path) = &self.failures {
            let outcomes = results::read(path)?;
            let failed = outcomes.iter().filter(|found| found.status.is_failure());
            failed.for_each(|outcome| offer(&outcome.case));
        } else if let Some(path) = &self.cases {
            let names = results::read_names(path)?;
            names.iter().for_each(|case| offer(case));
        } else {
            catalog::visit(suite, &self.patterns, offer)?;
        }
        Ok(sample.into_cases())
    }

    fn run(&self) -> Result<bool> {
        let suite = Suite::new(&self.deqp, self.driver.as_deref())?;
        let judge = report::Judge::new(&self.report)?;
        let cases = self.choose_cases(&suite)?;
        ensure!(!cases.is_empty(), "no case matches");
        let jobs = self.jobs.map_or_else(thread::available_parallelism, Ok)?;
        let outcomes = execute::all(&suite, &cases, jobs.get(), self.timeout, &self.out)?;
        let clean = judge.print(&outcomes);
        println!("Results are in {}", self.out.display());
        Ok(clean)
    }
}

fn main() -> ExitCode {
    let verdict = match Command::parse() {
        Command::Run(run) => run.run(),
        Command::Report { results, options } => report::Judge::new(&options)
            .and_then(|judge| Ok(judge.print(&results::read(&results)?))),
    };
    match verdict {
        Ok(clean) => ExitCode::from(u8::from(!clean)),
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::from(2)
        }
    }
}
