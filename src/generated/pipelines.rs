//! What the NV extensions add to pipelines: graphics shader groups, and addresses.

use super::table::{Bindable, Table};
use crate::{
    Result,
    boundary::{array::array, chain, handle::Object},
    cache::pipeline_cache::PipelineCache,
    device::Device,
    pipeline::{Pipeline, create::Description},
    shader::batch::Batch,
};
use ash::vk;
use std::sync::{
    Arc, OnceLock,
    atomic::{AtomicU64, Ordering},
};

/// How generated commands name a pipeline, or its parts.
#[derive(Clone, Default)]
pub struct Names {
    /// Each is a whole pipeline. `None` if the pipeline is its only group.
    pub groups: Option<Arc<Table>>,
    address: OnceLock<Arc<Address>>,
}

/// Keeps a pipeline in its device's table.
struct Address {
    table: Arc<Table>,
    key: u64,
}

impl Drop for Address {
    fn drop(&mut self) {
        self.table.set(self.key, None);
    }
}

impl Pipeline {
    pub fn shader_groups(&self) -> Arc<Table> {
        let groups = self.names.groups.clone();
        groups.unwrap_or_else(|| Table::of([Bindable::group(self.clone())]))
    }
}

/// The groups that `info` asks for, if any. The first is the pipeline that the rest of it made.
pub unsafe fn create_groups(
    device: &Device,
    cache: Option<&PipelineCache>,
    info: &vk::GraphicsPipelineCreateInfo,
    first: &Pipeline,
) -> Result<Option<Arc<Table>>> {
    let Some(wanted) = chain::find::<vk::GraphicsPipelineShaderGroupsCreateInfoNV>(info.p_next)
    else {
        return Ok(None);
    };
    let own = array(wanted.p_groups, wanted.group_count).iter().skip(1);
    let infos = Vec::from_iter(own.map(|group| vk::GraphicsPipelineCreateInfo {
        stage_count: group.stage_count,
        p_stages: group.p_stages,
        p_vertex_input_state: group.p_vertex_input_state,
        p_tessellation_state: group.p_tessellation_state,
        ..*info
    }));
    let mut batch = Batch::new(device, cache);
    let mut orders = Vec::new();
    for info in &infos {
        orders.push(batch.order(info.requests(device)?.1)?);
    }
    batch.run();

    let mut groups = vec![Bindable::group(first.clone())];
    for (info, tickets) in infos.iter().zip(orders) {
        let compiled = |ticket| Ok(batch.redeem(ticket)?.compiled);
        let shaders = info.arrange(tickets.into_iter().map(compiled).collect::<Result<_>>()?);
        groups.push(Bindable::group(info.pipeline(device, shaders)?));
    }
    for &referenced in array(wanted.p_pipelines, wanted.pipeline_count) {
        groups.extend(Pipeline::get(referenced).shader_groups().entries());
    }
    Ok(Some(Table::of(groups)))
}

/// An address is a number that is never used twice, so a stale one names nothing.
pub unsafe fn address(device: &Device, info: &vk::PipelineIndirectDeviceAddressInfoNV) -> u64 {
    // Above any small index that is given by mistake.
    static NEXT: AtomicU64 = AtomicU64::new(1 << 40);
    let pipeline = Pipeline::get(info.pipeline);
    let address = pipeline.names.address.get_or_init(|| {
        let table = device.context.addressed_pipelines.clone();
        let key = NEXT.fetch_add(256, Ordering::Relaxed);
        // The copy has no address yet, and so does not keep itself in the table.
        table.set(key, Bindable::pipeline(info.pipeline));
        Arc::new(Address { table, key })
    });
    address.key
}

/// The device's table has all that an address needs, so a pipeline has no metadata to save.
pub fn save_metadata(
    _buffer: vk::CommandBuffer,
    _bind_point: vk::PipelineBindPoint,
    _pipeline: vk::Pipeline,
) {
}
