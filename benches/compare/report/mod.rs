//! A run's measurements, and the ratios that its tables, chart and targets are made of.

pub mod chart;
pub mod tables;
pub mod targets;

use crate::{contender::Role, measure::Measurement, workloads::Workload};
use serde::Serialize;

#[derive(Serialize)]
pub struct Report {
    pub processor: String,
    pub level: &'static str,
    pub threads: usize,
    pub rows: Vec<Row>,
    pub growths: Vec<Growth>,
}

/// One workload on every contender.
#[derive(Serialize)]
pub struct Row {
    pub workload: &'static Workload,
    pub measurements: Vec<Measurement>,
}

/// Scoria on a workload, and on one that is ten times its size.
#[derive(Serialize)]
pub struct Growth {
    pub bound: crate::workloads::Bound,
    pub description: &'static str,
    pub measurements: Vec<Measurement>,
}

impl Report {
    /// The geometric mean of [`Row::speedup`].
    pub fn mean_speedup(&self, role: Role) -> Option<f64> {
        let logarithms: Vec<_> = self
            .rows
            .iter()
            .filter_map(|row| row.speedup(role))
            .map(f64::ln)
            .collect();
        let mean = logarithms.iter().sum::<f64>() / logarithms.len() as f64;
        (!logarithms.is_empty()).then(|| mean.exp())
    }

    /// What a contender's device calls itself.
    pub fn device(&self, role: Role) -> Option<&str> {
        self.rows
            .iter()
            .find_map(|row| row.ran(role)?.summary.device.as_deref())
    }
}

impl Row {
    pub fn find(&self, role: Role) -> Option<&Measurement> {
        self.measurements
            .iter()
            .find(|measurement| measurement.role == role)
    }

    pub fn ran(&self, role: Role) -> Option<&Measurement> {
        self.find(role)
            .filter(|measurement| measurement.lacks.is_none())
    }

    pub fn median(&self, role: Role) -> Option<f64> {
        Some(self.ran(role)?.milliseconds.median())
    }

    /// How many times as long as `second` the `first` takes.
    pub fn ratio(&self, first: Role, second: Role) -> Option<f64> {
        Some(self.median(first)? / self.median(second)?)
    }

    /// How many times as fast as the faster peer a form of Scoria is.
    pub fn speedup(&self, role: Role) -> Option<f64> {
        let peers = [Role::Lavapipe, Role::SwiftShader].into_iter();
        peers
            .filter_map(|peer| self.ratio(peer, role))
            .reduce(f64::min)
    }

    /// The share of one thread's time that more threads do not shorten, by Amdahl's law.
    pub fn serial_share(&self, threads: usize) -> Option<f64> {
        let (gain, threads) = (
            self.ratio(Role::ScoriaOnOneThread, Role::Scoria)?,
            threads as f64,
        );
        Some(((threads / gain - 1.0) / (threads - 1.0)).clamp(0.0, 1.0))
    }
}

impl Growth {
    pub fn times(&self) -> [f64; 2] {
        [0, 1].map(|size| self.measurements[size].milliseconds.median())
    }

    /// The peaks, less the workload's own buffers and images.
    pub fn working_bytes(&self) -> [u64; 2] {
        let summaries = [0, 1].map(|size| &self.measurements[size].summary);
        summaries.map(|summary| summary.peak_bytes.saturating_sub(summary.allocated_bytes))
    }
}
