//! The queries that a queue is counting.
//!
//! A pass gathers its draws before it runs them, so a query that ends inside one gets its result
//! when the pass ends.

use crate::{query::Queries, sync::Monitor};
use ash::vk::{self, QueryPipelineStatisticFlags as Statistic};
use raster::{Draw, Statistics};
use std::{
    sync::{
        Arc, LazyLock,
        atomic::{AtomicU64, Ordering},
    },
    time::Instant,
};

#[derive(Default)]
pub struct ActiveQueries {
    occlusion: Option<Arc<AtomicU64>>,
    statistics: Option<PipelineStatistics>,
    ended: Vec<(Queries, Measure)>,
}

#[derive(Default)]
struct PipelineStatistics {
    graphics: Arc<Statistics>,
    compute_invocations: u64,
}

enum Measure {
    Occlusion(Arc<AtomicU64>),
    Statistics(PipelineStatistics),
    Time,
}

impl ActiveQueries {
    pub fn begin(&mut self, kind: vk::QueryType) {
        match kind {
            vk::QueryType::OCCLUSION => self.occlusion = Some(Arc::default()),
            _ => self.statistics = Some(PipelineStatistics::default()),
        }
    }

    pub fn attach(&self, draw: &mut Draw) {
        draw.occlusion = self.occlusion.clone();
        draw.statistics = self
            .statistics
            .as_ref()
            .map(|statistics| statistics.graphics.clone());
    }

    pub fn count_compute(&mut self, invocations: u64) {
        if let Some(statistics) = &mut self.statistics {
            statistics.compute_invocations += invocations;
        }
    }

    /// In a multiview pass, a query takes one place for each view.
    pub fn end(&mut self, query: &Queries, views: u32) {
        let measure = match query.pool.kind {
            vk::QueryType::OCCLUSION => {
                Measure::Occlusion(self.occlusion.take().unwrap_or_default())
            }
            vk::QueryType::PIPELINE_STATISTICS => {
                Measure::Statistics(self.statistics.take().unwrap_or_default())
            }
            _ => Measure::Time,
        };
        self.ended
            .push((query.pool.range(query.first, views), measure));
    }

    /// Makes the ended queries available. All the work that they measure must be done.
    pub fn publish(&mut self, monitor: &Monitor) {
        if self.ended.is_empty() {
            return;
        }
        for (queries, measure) in self.ended.drain(..) {
            match measure {
                Measure::Occlusion(samples) => {
                    queries.publish([samples.load(Ordering::Relaxed)].into_iter())
                }
                Measure::Statistics(statistics) => {
                    queries.publish(statistics.values(queries.pool.statistics))
                }
                Measure::Time => queries.publish([timestamp()].into_iter()),
            }
        }
        monitor.notify();
    }
}

impl PipelineStatistics {
    /// The wanted counts, in the order of their bits.
    fn values(&self, wanted: Statistic) -> impl Iterator<Item = u64> {
        let bits = (0..u32::BITS).map(|bit| Statistic::from_raw(1 << bit));
        bits.filter(move |&statistic| wanted.contains(statistic))
            .map(|statistic| {
                let counter = match statistic {
                    Statistic::INPUT_ASSEMBLY_VERTICES => &self.graphics.input_vertices,
                    Statistic::INPUT_ASSEMBLY_PRIMITIVES => &self.graphics.input_primitives,
                    Statistic::VERTEX_SHADER_INVOCATIONS => &self.graphics.vertex_invocations,
                    Statistic::CLIPPING_INVOCATIONS => &self.graphics.clipping_invocations,
                    Statistic::CLIPPING_PRIMITIVES => &self.graphics.clipping_primitives,
                    Statistic::FRAGMENT_SHADER_INVOCATIONS => &self.graphics.fragment_invocations,
                    Statistic::COMPUTE_SHADER_INVOCATIONS => return self.compute_invocations,
                    _ => return 0,
                };
                counter.load(Ordering::Relaxed)
            })
    }
}

/// Nanoseconds on a clock that all queues share. It is never zero, which stands for another view.
fn timestamp() -> u64 {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    START.elapsed().as_nanos() as u64 + 1
}
