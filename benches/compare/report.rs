//! A workload's table, and the targets that Scoria must meet.

use crate::{
    contender::{Contender, Role},
    workloads::Workload,
};

/// How many times as long as Scoria each of these must take, at least.
const SPEED_TARGETS: [(Role, f64); 2] = [(Role::SwiftShader, 1.0), (Role::ScoriaOnOneThread, 1.7)];

pub struct Measurement<'a> {
    pub contender: &'a Contender,
    pub device: String,
    pub milliseconds: Vec<f64>,
    pub output: Vec<u8>,
}

impl Measurement<'_> {
    /// The time that this share of the frames stayed within.
    fn quantile(&self, share: f64) -> f64 {
        let mut times = self.milliseconds.clone();
        times.sort_by(f64::total_cmp);
        let place = share * (times.len() - 1) as f64;
        times[place.floor() as usize].midpoint(times[place.ceil() as usize])
    }

    fn median(&self) -> f64 {
        self.quantile(0.5)
    }

    /// The range of the middle half of the frames, as a percentage of the median.
    fn spread(&self) -> f64 {
        100.0 * (self.quantile(0.75) - self.quantile(0.25)) / self.median()
    }
}

/// Prints measurements that begin with Scoria's, and returns the targets that were missed.
pub fn print(workload: &Workload, measurements: &[Measurement]) -> Vec<String> {
    let scoria = &measurements[0];
    let (name, frames) = (workload.name, scoria.milliseconds.len());
    let mut misses = Vec::new();

    println!(
        "\n{name}: {} ({frames} frames of Scoria)",
        workload.description
    );
    println!(
        "  {:22}{:>10}{:>8}{:>10}  device",
        "", "median ms", "spread", "x Scoria"
    );
    for measurement in measurements {
        let Measurement {
            contender, device, ..
        } = measurement;
        let (who, median, spread) = (&contender.name, measurement.median(), measurement.spread());
        let ratio = median / scoria.median();
        println!("  {who:22}{median:10.1}{spread:7.0}%{ratio:10.2}  {device}");
        for (role, target) in SPEED_TARGETS {
            if role == contender.role && ratio < target {
                misses.push(format!(
                    "{name}: {who} takes {ratio:.2} times as long, not {target} or more"
                ));
            }
        }
    }

    for other in &measurements[1..] {
        let Contender {
            role, name: who, ..
        } = other.contender;
        if *role == Role::ScoriaOnOneThread {
            if other.output != scoria.output {
                misses.push(format!(
                    "{name}: the output depends on the number of threads"
                ));
            }
            continue;
        }
        let difference = workload.tolerance.compare(&scoria.output, &other.output);
        println!("  difference from {who}: {difference}");
        // SwiftShader rounds too coarsely to be a reference.
        if *role == Role::Lavapipe && !difference.is_rounding() {
            misses.push(format!(
                "{name}: the output differs from {who}'s by more than rounding"
            ));
        }
    }
    misses
}
