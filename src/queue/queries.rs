//! The queries that a queue is counting.
//!
//! A pass gathers its draws before it runs them, so a query that ends inside one gets its result
//! when the pass ends.

use crate::{device::clock, query::Queries, sync::Monitor};
use ash::vk::{self, QueryPipelineStatisticFlags as Statistic};
use raster::{Draw, PrimitiveCounts, PrimitiveQuery, Statistics};
use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering},
};

#[derive(Default)]
pub struct ActiveQueries {
    occlusion: Option<Arc<AtomicU64>>,
    statistics: Option<PipelineStatistics>,
    primitives: Vec<(vk::QueryType, PrimitiveQuery)>,
    /// Those of `primitives` that count draws of vertices, and those that count draws of meshes.
    attached: [Option<Arc<Vec<PrimitiveQuery>>>; 2],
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
    Primitives(Arc<PrimitiveCounts>),
    Time,
}

impl ActiveQueries {
    pub fn begin(&mut self, kind: vk::QueryType, stream: u32) {
        match kind {
            vk::QueryType::OCCLUSION => self.occlusion = Some(Arc::default()),
            vk::QueryType::PIPELINE_STATISTICS => {
                self.statistics = Some(PipelineStatistics::default())
            }
            _ => {
                let counts = Arc::default();
                self.primitives
                    .push((kind, PrimitiveQuery { stream, counts }));
                self.share_primitive_queries();
            }
        }
    }

    fn share_primitive_queries(&mut self) {
        self.attached = [false, true].map(|of_meshes| {
            let counts = |kind| (kind == vk::QueryType::MESH_PRIMITIVES_GENERATED_EXT) == of_meshes;
            let queries = self.primitives.iter().filter(|(kind, _)| counts(*kind));
            let queries: Vec<_> = queries.map(|(_, query)| query.clone()).collect();
            (!queries.is_empty()).then(|| Arc::new(queries))
        });
    }

    fn end_primitive_query(&mut self, kind: vk::QueryType, stream: u32) -> Arc<PrimitiveCounts> {
        let mut active = self.primitives.iter();
        let place = active.position(|(own, query)| (*own, query.stream) == (kind, stream));
        let counts = place.map(|place| self.primitives.remove(place).1.counts);
        self.share_primitive_queries();
        counts.unwrap_or_default()
    }

    pub fn attach(&self, draw: &mut Draw) {
        draw.primitive_queries = self.attached[usize::from(draw.workgroups != [0; 3])].clone();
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
    pub fn end(&mut self, query: &Queries, stream: u32, views: u32) {
        let measure = match query.pool.kind {
            vk::QueryType::OCCLUSION => {
                Measure::Occlusion(self.occlusion.take().unwrap_or_default())
            }
            vk::QueryType::PIPELINE_STATISTICS => {
                Measure::Statistics(self.statistics.take().unwrap_or_default())
            }
            vk::QueryType::TIMESTAMP => Measure::Time,
            kind => Measure::Primitives(self.end_primitive_query(kind, stream)),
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
                Measure::Primitives(counts) => {
                    let values: &[_] = match queries.pool.kind {
                        vk::QueryType::TRANSFORM_FEEDBACK_STREAM_EXT => {
                            &[&counts.written, &counts.needed]
                        }
                        _ => &[&counts.generated],
                    };
                    queries.publish(values.iter().map(|value| value.load(Ordering::Relaxed)))
                }
                Measure::Time => queries.publish([clock::timestamp()].into_iter()),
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
                let graphics = &self.graphics;
                let counter = match statistic {
                    Statistic::INPUT_ASSEMBLY_VERTICES => &graphics.input_vertices,
                    Statistic::INPUT_ASSEMBLY_PRIMITIVES => &graphics.input_primitives,
                    Statistic::VERTEX_SHADER_INVOCATIONS => &graphics.vertex_invocations,
                    Statistic::TESSELLATION_CONTROL_SHADER_PATCHES => &graphics.control_patches,
                    Statistic::TESSELLATION_EVALUATION_SHADER_INVOCATIONS => {
                        &graphics.evaluation_invocations
                    }
                    Statistic::GEOMETRY_SHADER_INVOCATIONS => &graphics.geometry_invocations,
                    Statistic::GEOMETRY_SHADER_PRIMITIVES => &graphics.geometry_primitives,
                    Statistic::TASK_SHADER_INVOCATIONS_EXT => &graphics.task_invocations,
                    Statistic::MESH_SHADER_INVOCATIONS_EXT => &graphics.mesh_invocations,
                    Statistic::CLIPPING_INVOCATIONS => &graphics.clipping_invocations,
                    Statistic::CLIPPING_PRIMITIVES => &graphics.clipping_primitives,
                    Statistic::FRAGMENT_SHADER_INVOCATIONS => &graphics.fragment_invocations,
                    Statistic::COMPUTE_SHADER_INVOCATIONS => return self.compute_invocations,
                    _ => return 0,
                };
                counter.load(Ordering::Relaxed)
            })
    }
}
