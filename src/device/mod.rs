//! `VkDevice`.

pub mod clock;
pub mod private_data;

use crate::{
    Result, acceleration,
    boundary::{
        array::array,
        chain,
        handle::{Allocator, Object, Owned, object},
        newer,
    },
    capabilities::{self, Enabled, Level, limits},
    capture::Capture,
    check::{Allowances, Checker},
    descriptor::heap::HeapSamplers,
    generated::table::Table,
    instance::{messenger::Messengers, physical_device::PhysicalDevice},
    profile::Profile,
    queue::Queue,
    resource::{directory::Directory, heap::Heap},
    shader::store::ShaderStore,
    sparse::Ledger,
    sync::Monitor,
    text::tell,
};
use ash::vk;
use lanes::{Cpu, Workers};
use std::sync::Arc;

pub struct Device {
    pub enabled: Enabled,
    pub context: Arc<Context>,
    pub shaders: ShaderStore,
    pub heap: Arc<Heap>,
    pub heap_samplers: HeapSamplers,
    queues: Vec<Owned<Queue>>,
}

object!(Device, vk::Device);

/// The part of a device that its command buffers and its queues' threads share.
pub struct Context {
    pub cpu: Cpu,
    pub workers: Arc<Workers>,
    pub monitor: Monitor,
    pub messengers: Arc<Messengers>,
    pub capture: Option<Capture>,
    pub profile: Option<Arc<Profile>>,
    pub checker: Arc<Checker>,
    pub descriptor_buffers: Arc<Directory>,
    /// The buffers and pipelines whose addresses the application has asked for.
    pub addresses: Arc<Directory>,
    pub addressed_pipelines: Arc<Table>,
    pub structures: Arc<acceleration::Directory>,
    pub sparse: Arc<Ledger>,
    /// Whether command buffers need the third bind point.
    pub has_ray_pipelines: bool,
    pub has_unrestricted_depth: bool,
}

impl Device {
    /// Reports why a command fails, and hands back its code.
    pub fn fail(&self, code: vk::Result, cause: &str) -> vk::Result {
        self.context.messengers.fail(code, cause)
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        // A queue that still waits for a signal would otherwise never let its thread be joined.
        self.context.monitor.lose();
        self.queues.clear();
        self.context.checker.close();
    }
}

pub unsafe fn create(
    physical: &PhysicalDevice,
    info: &vk::DeviceCreateInfo,
    allocator: Allocator,
    out: &mut vk::Device,
) -> Result {
    let messengers = &physical.messengers;
    let failed = |cause: String| messengers.fail(vk::Result::ERROR_INITIALIZATION_FAILED, &cause);
    let names = array(
        info.pp_enabled_extension_names,
        info.enabled_extension_count,
    );
    let enabled = physical.instance_enabled.clone().with(Level::Device, names);
    let enabled = enabled
        .map_err(|cause| messengers.fail(vk::Result::ERROR_EXTENSION_NOT_PRESENT, &cause))?;
    check_features(info)
        .map_err(|cause| messengers.fail(vk::Result::ERROR_FEATURE_NOT_PRESENT, &cause))?;

    let (cpu, threads) = (physical.settings.cpu, physical.settings.threads);
    let uses_disk = chain::find::<newer::DevicePipelineBinaryInternalCacheControl>(info.p_next)
        .is_none_or(|control| control.disable_internal_cache == vk::FALSE);
    let workers = Workers::new(threads)
        .map_err(|error| failed(format!("cannot start {threads} threads: {error}")))?;
    // Whoever set these is asking for something, and the application may hide the reason.
    let refused = |cause: String| {
        tell(&cause);
        failed(cause)
    };
    let capture = (physical.settings.capture.as_ref()).map(|wanted| Capture::new(wanted, cpu));
    let profile = physical.settings.profile.as_deref().map(Profile::join);
    let (settings, allowances) = (&physical.settings, Allowances::of(info, &enabled));
    let workers = Arc::new(workers.ordered(settings.ordered));
    let checker = Arc::new(Checker::new(
        settings,
        allowances,
        Arc::downgrade(&workers),
        messengers.clone(),
    ));
    let shaders = ShaderStore::new(settings, uses_disk, messengers.clone(), checker.clone())
        .map_err(|error| failed(error.to_string()))?;
    let context = Arc::new(Context {
        cpu,
        workers,
        structures: checker.structures.clone(),
        checker,
        monitor: Monitor::default(),
        messengers: messengers.clone(),
        capture: capture.transpose().map_err(refused)?,
        profile: profile.transpose().map_err(refused)?,
        descriptor_buffers: Arc::default(),
        addresses: Arc::default(),
        addressed_pipelines: Arc::default(),
        sparse: Arc::new(Ledger::new(shaders.compiler.hole_table())),
        has_ray_pipelines: enabled.has_extension("VK_KHR_ray_tracing_pipeline"),
        has_unrestricted_depth: enabled.has_extension("VK_EXT_depth_range_unrestricted"),
    });
    let start_queue = |_| {
        let queue = Queue::start(context.clone());
        Owned::new(
            queue.map_err(|error| failed(format!("cannot start a queue's thread: {error}")))?,
        )
    };
    let queues = (0..queue_count(info).map_err(failed)?)
        .map(start_queue)
        .collect::<Result<_>>()?;
    messengers.inform(&format!(
        "a device with {threads} threads at {}",
        cpu.level()
    ));
    *out = Device {
        enabled,
        context,
        shaders,
        heap: physical.heap.clone(),
        heap_samplers: HeapSamplers::default(),
        queues,
    }
    .into_handle(allocator)?;
    Ok(())
}

unsafe fn check_features(info: &vk::DeviceCreateInfo) -> std::result::Result<(), String> {
    let wanted = vk::PhysicalDeviceFeatures2 {
        p_next: info.p_next.cast_mut(),
        features: info
            .p_enabled_features
            .as_ref()
            .copied()
            .unwrap_or_default(),
        ..Default::default()
    };
    match capabilities::missing_feature((&raw const wanted).cast()) {
        Some(name) => Err(format!("the feature {name} is not supported")),
        None => Ok(()),
    }
}

unsafe fn queue_count(info: &vk::DeviceCreateInfo) -> std::result::Result<u32, String> {
    let requests = array(info.p_queue_create_infos, info.queue_create_info_count);
    let count = requests
        .iter()
        .fold(0u32, |sum, request| sum.saturating_add(request.queue_count));
    if count > limits::QUEUES
        || requests
            .iter()
            .any(|request| request.queue_family_index != 0)
    {
        return Err(format!(
            "there is one queue family, of {} queues",
            limits::QUEUES
        ));
    }
    Ok(count)
}

pub fn queue(device: &Device, _family: u32, index: u32, out: &mut vk::Queue) {
    *out = device
        .queues
        .get(index as usize)
        .map_or(vk::Queue::null(), Owned::handle);
}

pub fn queue2(device: &Device, info: &vk::DeviceQueueInfo2, out: &mut vk::Queue) {
    *out = vk::Queue::null();
    if info.flags.is_empty() {
        queue(device, info.queue_family_index, info.queue_index, out);
    }
}

pub fn wait_idle(device: &Device) -> Result {
    device.queues.iter().try_for_each(|queue| queue.wait_idle())
}

pub fn peer_memory_features(
    _device: vk::Device,
    _heap: u32,
    _local: u32,
    _remote: u32,
    out: &mut vk::PeerMemoryFeatureFlags,
) {
    use vk::PeerMemoryFeatureFlags as Peer;
    *out = Peer::COPY_SRC | Peer::COPY_DST | Peer::GENERIC_SRC | Peer::GENERIC_DST;
}
