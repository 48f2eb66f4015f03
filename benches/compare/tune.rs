//! One driver on a few frames, in this process, so that a profiler sees it.

use crate::{
    measure::Times,
    subject::{self, Lacks},
    workloads::Workload,
};
use anyhow::{Context, Result};
use std::{fs, path::Path};

pub fn run(
    workloads: &[&Workload],
    library: &Path,
    frames: u32,
    pictures: Option<&Path>,
) -> Result<()> {
    println!(
        "{:20}{:>10}{:>12}{:>14}{:>10}  output",
        "", "best CPU", "median CPU", "best elapsed", "peak MiB"
    );
    for workload in workloads {
        let line = time(workload, library, frames, pictures);
        let line =
            line.or_else(|error| error.downcast::<Lacks>().map(|lacks| format!("  {lacks}")));
        println!("{:20}{}", workload.name, line.context(workload.name)?);
    }
    Ok(())
}

fn time(
    workload: &Workload,
    library: &Path,
    frames: u32,
    pictures: Option<&Path>,
) -> Result<String> {
    let mut subject = subject::prepare(workload, library)?;
    let (mut cpu, mut elapsed) = (Times::default(), Times::default());
    for _ in 0..frames {
        let timing = subject::time(&mut *subject)?;
        cpu.0.push(timing.cpu);
        elapsed.0.push(timing.elapsed);
    }
    let (peak, output) = (subject.peak_bytes()? >> 20, subject.output()?);
    if let Some(folder) = pictures {
        let path = folder.join(workload.name).with_extension("png");
        let context = || format!("cannot write {}", path.display());
        fs::create_dir_all(folder).with_context(context)?;
        output.save_picture(&path).with_context(context)?;
    }
    let (best, median, elapsed) = (cpu.quantile(0.0), cpu.median(), elapsed.quantile(0.0));
    Ok(format!(
        "{best:10.2}{median:12.2}{elapsed:14.2}{peak:10}  {}",
        output.hash()
    ))
}
