//! What Scoria must achieve. Every target is a ratio within one run, so it holds on any machine.

use super::{Report, Row};
use crate::{
    contender::Role::{self, *},
    workloads::{self, Bound},
};

/// How many times as fast as the faster peer: in the geometric mean, and on every workload.
const SPEEDUPS: [(Role, &str, f64, f64); 2] =
    [(Scoria, "", 3.0, 1.5), (ScoriaAtAvx2, " at AVX2", 2.0, 1.0)];
const FIXED_FUNCTION_AND_LATENCY_SPEEDUP: f64 = 2.0;
const RAY_TRACING_SPEEDUP: f64 = 4.0;
const TIMES_AS_LONG_AS_NATIVE: f64 = 1.5;
/// Two threads are then 1.8 times as fast as one.
const SERIAL_SHARE: f64 = 2.0 / 1.8 - 1.0;
const TIMES_AS_LONG_FOR_TENFOLD_WORK: f64 = 11.0;
/// A build sorts its triangles, so it grows faster than they do, and needs memory for each.
const TIMES_AS_LONG_FOR_TENFOLD_BUILD: f64 = 14.0;
/// The most that the rasterizer's bins may hold.
const WORKING_MEBIBYTES: f64 = 128.0;

#[derive(Default)]
struct Misses(Vec<String>);

impl Misses {
    fn at_least(&mut self, subject: &str, quantity: &str, value: Option<f64>, target: f64) {
        if let Some(value) = value.filter(|&value| value < target) {
            self.0.push(format!(
                "{subject}: {quantity} is {value:.2}, under {target:.2}"
            ));
        }
    }

    fn at_most(&mut self, subject: &str, quantity: &str, value: Option<f64>, target: f64) {
        if let Some(value) = value.filter(|&value| value > target) {
            self.0.push(format!(
                "{subject}: {quantity} is {value:.2}, over {target:.2}"
            ));
        }
    }

    fn speed(&mut self, row: &Row, threads: usize) {
        let (name, bound) = (row.workload.name, row.workload.bound);
        for (role, at_level, _, least) in SPEEDUPS {
            let least = match (role, bound) {
                (Scoria, Bound::FixedFunction | Bound::Latency) => {
                    FIXED_FUNCTION_AND_LATENCY_SPEEDUP
                }
                (Scoria, Bound::RayTracing) => RAY_TRACING_SPEEDUP,
                _ => least,
            };
            self.at_least(
                name,
                &format!("the speed-up{at_level}"),
                row.speedup(role),
                least,
            );
        }
        let over_native = row.ratio(Scoria, Native);
        self.at_most(
            name,
            "the time over hand-vectorized Rust's",
            over_native,
            TIMES_AS_LONG_AS_NATIVE,
        );
        if matches!(bound, Bound::FixedFunction | Bound::Shaders) {
            self.at_most(
                name,
                "the serial share",
                row.serial_share(threads),
                SERIAL_SHARE,
            );
        }
    }

    fn memory(&mut self, row: &Row) {
        let peak = |role| Some(row.ran(role)?.summary.peak_bytes as f64);
        let ratio = peak(Scoria)
            .zip(peak(Lavapipe))
            .map(|(scoria, lavapipe)| scoria / lavapipe);
        self.at_most(row.workload.name, "peak memory over lavapipe's", ratio, 1.0);
    }

    fn outputs(&mut self, row: &Row) {
        for measurement in &row.measurements {
            let agrees = match measurement.role {
                role if role.is_scoria() => measurement.identical && measurement.lacks.is_none(),
                // It rounds too coarsely to be a reference.
                SwiftShader => true,
                _ => measurement
                    .difference
                    .iter()
                    .all(|difference| difference.is_rounding()),
            };
            if !agrees {
                let fault = measurement
                    .lacks
                    .as_deref()
                    .unwrap_or("gives another output");
                self.0.push(format!(
                    "{}: {} {fault}",
                    row.workload.name, measurement.name
                ));
            }
        }
    }
}

pub fn missed(report: &Report) -> Vec<String> {
    let mut misses = Misses::default();
    for row in &report.rows {
        misses.speed(row, report.threads);
        misses.memory(row);
        misses.outputs(row);
    }
    if report.rows.len() == workloads::ALL.len() {
        for (role, at_level, mean, _) in SPEEDUPS {
            misses.at_least(
                "all",
                &format!("the mean speed-up{at_level}"),
                report.mean_speedup(role),
                mean,
            );
        }
    }
    for growth in &report.growths {
        let ([before, after], [small, large]) = (growth.times(), growth.working_bytes());
        let is_build = matches!(growth.bound, Bound::RayTracing);
        let added = (large.saturating_sub(small) >> 20) as f64;
        misses.at_most(
            growth.description,
            "the growth in time",
            Some(after / before),
            if is_build {
                TIMES_AS_LONG_FOR_TENFOLD_BUILD
            } else {
                TIMES_AS_LONG_FOR_TENFOLD_WORK
            },
        );
        misses.at_most(
            growth.description,
            "the added working memory in MiB",
            (!is_build).then_some(added),
            WORKING_MEBIBYTES,
        );
    }
    misses.0
}
