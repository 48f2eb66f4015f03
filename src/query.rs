//! `VkQueryPool`.

use crate::{
    Result,
    boundary::handle::{Create, object},
    device::Device,
    resource::Bytes,
    sync::{FOREVER, Monitor},
    system::budget,
};
use ash::vk::{self, QueryResultFlags};
use std::{
    ffi::c_void,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
};

/// A clone shares the queries.
#[derive(Clone)]
pub struct QueryPool {
    pub kind: vk::QueryType,
    pub statistics: vk::QueryPipelineStatisticFlags,
    /// For each query, its values and then its availability.
    words: Arc<Vec<AtomicU64>>,
    values_per_query: usize,
}

object!(QueryPool, vk::QueryPool);

impl Create for QueryPool {
    type Info = vk::QueryPoolCreateInfo<'static>;

    unsafe fn new(device: &Device, info: &Self::Info) -> Result<Self> {
        let values_per_query = match info.query_type {
            vk::QueryType::PIPELINE_STATISTICS => {
                info.pipeline_statistics.as_raw().count_ones() as usize
            }
            vk::QueryType::TRANSFORM_FEEDBACK_STREAM_EXT => 2,
            _ => 1,
        };
        let length = info.query_count as usize * (values_per_query + 1);
        let bytes = length * size_of::<AtomicU64>();
        let _promise = budget::promise(bytes).map_err(|cause| cause.report(device))?;
        let mut words = Vec::new();
        words
            .try_reserve_exact(length)
            .map_err(|_| vk::Result::ERROR_OUT_OF_HOST_MEMORY)?;
        words.resize_with(length, AtomicU64::default);
        Ok(Self {
            kind: info.query_type,
            statistics: info.pipeline_statistics,
            words: Arc::new(words),
            values_per_query,
        })
    }
}

/// Consecutive queries of a pool.
#[derive(Clone)]
pub struct Queries {
    pub pool: QueryPool,
    pub first: u32,
    pub count: u32,
}

/// Where and how results are written.
#[derive(Clone, Copy)]
pub struct ResultLayout {
    pub destination: Bytes,
    pub stride: u64,
    pub flags: QueryResultFlags,
}

impl QueryPool {
    pub fn range(&self, first: u32, count: u32) -> Queries {
        Queries {
            pool: self.clone(),
            first,
            count,
        }
    }
}

impl Queries {
    /// Each query's availability and values.
    fn each(&self) -> impl Iterator<Item = (&AtomicU64, &[AtomicU64])> {
        let queries = self.pool.words.chunks_exact(self.pool.values_per_query + 1);
        queries
            .skip(self.first as usize)
            .take(self.count as usize)
            .filter_map(<[_]>::split_last)
    }

    pub fn reset(&self) {
        for (available, values) in self.each() {
            available.store(0, Ordering::Release);
            values
                .iter()
                .for_each(|value| value.store(0, Ordering::Relaxed));
        }
    }

    /// Gives the first query its results. The rest stand for a multiview pass's other views, and get zero.
    pub fn publish(&self, mut results: impl Iterator<Item = u64>) {
        for (available, values) in self.each() {
            for value in values {
                value.store(results.next().unwrap_or(0), Ordering::Relaxed);
            }
            available.store(1, Ordering::Release);
        }
    }

    /// Writes the results, and gives `VK_NOT_READY` if one is unavailable.
    ///
    /// # Safety
    /// The destination is writable.
    pub unsafe fn write(&self, layout: &ResultLayout, monitor: &Monitor) -> Result {
        let is_set = |word: &AtomicU64| word.load(Ordering::Acquire) != 0;
        if layout.flags.contains(QueryResultFlags::WAIT) {
            monitor.wait(FOREVER, || {
                self.each().all(|(available, _)| is_set(available))
            })?;
        }
        let width = if layout.flags.contains(QueryResultFlags::TYPE_64) {
            8
        } else {
            4
        };
        let mut result = monitor.check();
        for (index, (available, values)) in (0u64..).zip(self.each()) {
            let put = |place: usize, value: u64| {
                let offset = index
                    .saturating_mul(layout.stride)
                    .saturating_add((place * width) as u64);
                layout
                    .destination
                    .from(offset)
                    .write(&value.to_le_bytes()[..width]);
            };
            let available = is_set(available);
            if available || layout.flags.contains(QueryResultFlags::PARTIAL) {
                for (place, value) in values.iter().enumerate() {
                    put(place, value.load(Ordering::Relaxed));
                }
            }
            if layout.flags.contains(QueryResultFlags::WITH_AVAILABILITY) {
                put(values.len(), available.into());
            }
            if !available {
                result = result.and(Err(vk::Result::NOT_READY));
            }
        }
        result
    }
}

#[expect(clippy::too_many_arguments, reason = "the prototype is Vulkan's")]
pub unsafe fn results(
    device: &Device,
    pool: &QueryPool,
    first: u32,
    count: u32,
    size: usize,
    data: *mut c_void,
    stride: u64,
    flags: QueryResultFlags,
) -> Result {
    let destination = Bytes {
        start: data.cast(),
        size: size as u64,
    };
    pool.range(first, count).write(
        &ResultLayout {
            destination,
            stride,
            flags,
        },
        &device.context.monitor,
    )
}

pub fn reset(_device: vk::Device, pool: &QueryPool, first: u32, count: u32) {
    pool.range(first, count).reset();
}
