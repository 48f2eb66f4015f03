//! Query pools, and the commands that fill them.

use crate::{Commands, Device};
use anyhow::Result;
use ash::vk;

impl Device {
    /// A pool whose queries have all been reset.
    pub fn query_pool(&self, info: vk::QueryPoolCreateInfo) -> Result<vk::QueryPool> {
        // SAFETY: the pool is new.
        unsafe {
            let created = self.raw.create_query_pool(&info, None);
            let pool = self.own(created, ash::Device::destroy_query_pool)?;
            self.raw.reset_query_pool(pool, 0, info.query_count);
            Ok(pool)
        }
    }

    /// The first queries of a pool, which must be available, with `VALUES` results each.
    pub fn query_results<const VALUES: usize>(
        &self,
        pool: vk::QueryPool,
        count: usize,
    ) -> Result<Vec<[u64; VALUES]>> {
        let (mut results, flags) = (vec![[0; VALUES]; count], vk::QueryResultFlags::TYPE_64);
        // SAFETY: the pool is this device's.
        self.check(unsafe {
            self.raw
                .get_query_pool_results(pool, 0, &mut results, flags)
        })?;
        Ok(results)
    }
}

impl Commands<'_> {
    /// Records `work` within a query.
    pub fn query(
        &self,
        pool: vk::QueryPool,
        query: u32,
        flags: vk::QueryControlFlags,
        work: impl FnOnce(),
    ) {
        // SAFETY: the command buffer is recording.
        unsafe { self.device.cmd_begin_query(self.raw, pool, query, flags) };
        work();
        // SAFETY: the query began above.
        unsafe { self.device.cmd_end_query(self.raw, pool, query) };
    }

    pub fn timestamp(&self, pool: vk::QueryPool, query: u32) {
        let stage = vk::PipelineStageFlags2::ALL_COMMANDS;
        // SAFETY: the command buffer is recording.
        unsafe {
            self.device
                .cmd_write_timestamp2(self.raw, stage, pool, query)
        };
    }
}
