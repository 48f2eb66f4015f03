//! Timing several workers in short turns, so that a change in the machine's load falls on all.

use crate::{
    contender::{Contender, Role},
    output::Difference,
    worker::{Summary, Worker},
    workloads::Workload,
};
use anyhow::Result;
use serde::Serialize;

const ROUNDS_PER_SECOND: f64 = 8.0;
/// Even for a driver whose frames are longer than its whole share of the time.
const FEWEST_FRAMES: usize = 2;

#[derive(Serialize)]
pub struct Measurement {
    pub role: Role,
    pub name: &'static str,
    pub lacks: Option<String>,
    #[serde(flatten)]
    pub summary: Summary,
    pub milliseconds: Times,
    /// From the output of the first measurement that it was taken with.
    pub difference: Option<Difference>,
    pub identical: bool,
}

#[derive(Clone, Default, Serialize)]
pub struct Times(pub Vec<f64>);

impl Times {
    /// The time that this share of the frames stayed within.
    pub fn quantile(&self, share: f64) -> f64 {
        let mut times = self.0.clone();
        times.sort_by(f64::total_cmp);
        let place = share * (times.len() - 1) as f64;
        let [below, above] = [place.floor(), place.ceil()].map(|index| times[index as usize]);
        below + (above - below) * place.fract()
    }

    pub fn median(&self) -> f64 {
        self.quantile(0.5)
    }

    /// The range of the middle half of the frames, as a share of the median.
    pub fn spread(&self) -> f64 {
        (self.quantile(0.75) - self.quantile(0.25)) / self.median()
    }

    /// Whether another frame is due, once `progress` of a run of `seconds` has passed.
    fn are_behind(&self, progress: f64, seconds: f64) -> bool {
        self.0.iter().sum::<f64>() < 1e3 * seconds * progress
            || (self.0.len() as f64) < FEWEST_FRAMES as f64 * progress
    }
}

/// Gives each entry about `seconds` of frames.
pub fn interleaved(entries: &[(&Contender, &Workload)], seconds: f64) -> Result<Vec<Measurement>> {
    let start = |&(contender, workload)| Worker::start(contender, workload);
    let mut workers = entries.iter().map(start).collect::<Result<Vec<_>>>()?;
    let mut times = vec![Times::default(); workers.len()];
    let rounds = (seconds * ROUNDS_PER_SECOND).ceil() as usize;
    for round in 1..=rounds {
        // Each round begins with another worker, so that none always follows the same one.
        for turn in (0..entries.len()).map(|turn| (round + turn) % entries.len()) {
            let (worker, times) = (&mut workers[turn], &mut times[turn]);
            while worker.lacks.is_none() && times.are_behind(round as f64 / rounds as f64, seconds)
            {
                times.0.push(worker.time_frame()?.elapsed);
            }
        }
    }

    let mut reference = None;
    let mut measurements = Vec::new();
    for ((worker, milliseconds), (contender, workload)) in
        workers.into_iter().zip(times).zip(entries)
    {
        let lacks = worker.lacks.clone();
        let (summary, output) = worker.finish()?;
        let reference = reference.get_or_insert_with(|| output.clone());
        let comparable = !contender.role.is_scoria() && reference.len() == output.len();
        measurements.push(Measurement {
            role: contender.role,
            name: contender.name,
            lacks,
            summary,
            milliseconds,
            difference: comparable.then(|| workload.tolerance.compare(reference, &output)),
            identical: *reference == output,
        });
    }
    Ok(measurements)
}
