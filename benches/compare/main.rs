//! Runs each workload on Scoria and on its peers, side by side. `docs/performance.md` has the method.
//!
//! The exit status is 1 if one of [`report::targets`] is missed, and 2 after an error.

mod checking;
mod contender;
mod measure;
mod output;
mod report;
mod scenery;
mod subject;
mod tune;
mod usage;
mod worker;
mod workloads;

use anyhow::{Context, Result};
use clap::Parser;
use report::{Growth, Report, Row};
use std::{
    fs,
    path::{Path, PathBuf},
    process::ExitCode,
};
use subject::Native;
use workloads::Workload;

/// Compares Scoria with lavapipe and SwiftShader, and prints tables in Markdown.
#[derive(Parser)]
struct Options {
    /// Run only the workloads whose names hold one of these
    words: Vec<String>,
    /// List the workloads
    #[arg(long)]
    list: bool,
    /// How long each driver is timed on each workload
    #[arg(long, default_value_t = 1.25, value_parser = parse_seconds)]
    seconds: f64,
    /// Where to write compare.json and compare.svg
    #[arg(long, value_name = "FOLDER", default_value = "target/compare")]
    out: PathBuf,
    /// Scoria's library [default: the one that Cargo built]
    #[arg(long, value_name = "FILE")]
    library: Option<PathBuf>,
    /// Compare Scoria under --check with Scoria alone
    #[arg(long, conflicts_with = "tune")]
    check: bool,
    /// Time only --library, which may be any driver or "native", and print CPU milliseconds a frame
    #[arg(long)]
    tune: bool,
    /// How many frames --tune times
    #[arg(long, default_value_t = 5, requires = "tune", value_parser = clap::value_parser!(u32).range(1..))]
    frames: u32,
    /// Where --tune saves each workload's picture
    #[arg(long, value_name = "FOLDER", requires = "tune")]
    pictures: Option<PathBuf>,
    #[arg(long, hide = true)]
    worker: Option<String>,
    #[arg(long, hide = true)]
    new_process: Option<PathBuf>,
    /// Cargo passes this.
    #[arg(long = "bench", hide = true)]
    _bench: bool,
}

fn parse_seconds(text: &str) -> Result<f64, &'static str> {
    let seconds = text
        .parse()
        .ok()
        .filter(|seconds| (0.01..=3600.0).contains(seconds));
    seconds.ok_or("it is not a number from 0.01 to 3600")
}

fn main() -> ExitCode {
    run(&Options::parse()).unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::from(2)
    })
}

fn run(options: &Options) -> Result<ExitCode> {
    let library = options
        .library
        .clone()
        .map_or_else(contender::built_library, Ok)?;
    let chosen = workloads::matching(&options.words)?;
    if let Some(library) = &options.new_process {
        workloads::new_process::run(library)?;
    } else if let Some(name) = &options.worker {
        worker::serve(workloads::named(name)?, &library)?;
    } else if options.list {
        println!("| Workload | Frame |\n|---|---|");
        for workload in chosen {
            println!("| {} | {} |", workload.name, workload.description);
        }
    } else if options.check {
        return checking::run(&chosen, &library, options.seconds);
    } else if options.tune {
        tune::run(
            &chosen,
            &library,
            options.frames,
            options.pictures.as_deref(),
        )?;
    } else {
        let out = &options.out;
        fs::create_dir_all(out).with_context(|| format!("cannot create {}", out.display()))?;
        return publish(&compare(&chosen, library, options.seconds)?, out);
    }
    Ok(ExitCode::SUCCESS)
}

fn compare(chosen: &[&'static Workload], library: PathBuf, seconds: f64) -> Result<Report> {
    let machine = Native::new()?;
    let contenders = contender::installed(library, &machine)?;
    let mut report = Report {
        processor: usage::processor(),
        level: machine.cpu.level().name(),
        threads: machine.threads,
        rows: Vec::new(),
        growths: Vec::new(),
    };
    for (number, &workload) in (1..).zip(chosen) {
        eprintln!(
            "[{number}/{}] {}: {}",
            chosen.len(),
            workload.name,
            workload.description
        );
        let entries: Vec<_> = contenders
            .iter()
            .map(|contender| (contender, workload))
            .collect();
        let measurements = measure::interleaved(&entries, seconds).context(workload.name)?;
        report.rows.push(Row {
            workload,
            measurements,
        });
        for sizes in workloads::SCALED
            .iter()
            .filter(|[small, _]| small.name.ends_with(workload.name))
        {
            let entries = sizes.each_ref().map(|size| (&contenders[0], size));
            report.growths.push(Growth {
                description: sizes[1].description,
                bound: sizes[1].bound,
                measurements: measure::interleaved(&entries, seconds).context(sizes[1].name)?,
            });
        }
    }
    Ok(report)
}

fn publish(report: &Report, folder: &Path) -> Result<ExitCode> {
    report::tables::print(report);
    let misses = report::targets::missed(report);
    println!();
    misses.iter().for_each(|miss| println!("MISSED: {miss}"));
    if misses.is_empty() {
        println!("Every target that could be checked is met.");
    }
    for (name, text) in [
        ("compare.json", serde_json::to_string(report)?),
        ("compare.svg", report::chart::svg(report)),
    ] {
        let path = folder.join(name);
        fs::write(&path, text).with_context(|| format!("cannot write {}", path.display()))?;
        eprintln!("wrote {}", path.display());
    }
    Ok(ExitCode::from(u8::from(!misses.is_empty())))
}
