//! `VkPipelineCache`. It holds compiled shaders, since no other state of a pipeline takes any work.
//!
//! Its data is a row of [records](super::records). It is always locked, whatever its flags allow.

use super::{
    Key,
    records::{self, HEADER_BYTES},
    seal::Identity,
};
use crate::{
    Result,
    boundary::{
        array::{array, bytes},
        handle::{Create, Object, object},
    },
    capabilities::limits,
    device::Device,
    shader::compiled::Compiled,
    system::budget,
};
use ash::vk;
use parking_lot::Mutex;
use std::{collections::BTreeMap, ffi::c_void, sync::Arc};

#[derive(Default)]
pub struct PipelineCache(Mutex<Contents>);

object!(PipelineCache, vk::PipelineCache);

#[derive(Default)]
struct Contents {
    entries: BTreeMap<Key, Entry>,
    /// The records as they were first read out. Vulkan wants the same data until a command changes
    /// the cache, though a shader may gain its wide code at any time.
    snapshot: Option<Vec<Arc<[u8]>>>,
}

#[derive(Clone)]
pub enum Entry {
    Record(Arc<[u8]>),
    Loaded(Arc<Compiled>),
}

impl Create for PipelineCache {
    type Info = vk::PipelineCacheCreateInfo<'static>;

    unsafe fn new(device: &Device, info: &Self::Info) -> Result<Self> {
        let data = bytes(info.p_initial_data, info.initial_data_size);
        let identity = device.shaders.identity;
        let found =
            records::read_cache(identity, &header(identity), data).unwrap_or_else(|cause| {
                let text = format!("a pipeline cache's initial data is ignored: {cause}");
                device.context.messengers.inform(&text);
                Vec::new()
            });
        let size = found.iter().map(|(_, record)| record.len()).sum();
        let _promise = budget::promise(size).map_err(|cause| cause.report(device))?;
        let entry = |(key, record): (&Key, &[u8])| (*key, Entry::Record(record.into()));
        let entries = found.into_iter().map(entry).collect();
        Ok(Self(Mutex::new(Contents {
            entries,
            snapshot: None,
        })))
    }
}

impl PipelineCache {
    pub fn find(&self, key: &Key) -> Option<Entry> {
        self.0.lock().entries.get(key).cloned()
    }

    pub fn insert(&self, compiled: &Arc<Compiled>) {
        let mut contents = self.0.lock();
        let entry = Entry::Loaded(compiled.clone());
        if contents.entries.insert(compiled.key, entry).is_none() {
            contents.snapshot = None;
        }
    }
}

fn header(identity: Identity) -> Vec<u8> {
    let version = vk::PipelineCacheHeaderVersion::ONE.as_raw() as u32;
    let words = [
        HEADER_BYTES as u32,
        version,
        limits::VENDOR_ID,
        limits::DEVICE_ID,
    ];
    [words.map(u32::to_le_bytes).as_flattened(), &identity.0].concat()
}

/// Where the space is short, it gets as many whole shaders as fit.
pub unsafe fn data(
    device: &Device,
    cache: &PipelineCache,
    size: &mut usize,
    out: *mut c_void,
) -> Result {
    let Contents { entries, snapshot } = &mut *cache.0.lock();
    let record = |entry: &Entry| match entry {
        Entry::Record(record) => record.clone(),
        Entry::Loaded(compiled) => compiled.record().into(),
    };
    let records = snapshot.get_or_insert_with(|| entries.values().map(record).collect());
    let space = if out.is_null() { usize::MAX } else { *size };
    if space < HEADER_BYTES {
        *size = 0;
        return Err(vk::Result::INCOMPLETE);
    }

    // The data is copied twice on its way out.
    let bytes: usize = records.iter().map(|record| record.len()).sum();
    let _promise = budget::promise(3 * bytes.min(space)).map_err(|cause| cause.report(device))?;
    let (identity, records) = (device.shaders.identity, records.iter().map(Arc::as_ref));
    let (data, is_whole) = records::write_cache(identity, &header(identity), records, space)
        .map_err(|_| vk::Result::ERROR_OUT_OF_HOST_MEMORY)?;
    *size = data.len();
    if !out.is_null() {
        out.cast::<u8>().copy_from(data.as_ptr(), data.len());
    }
    is_whole.then_some(()).ok_or(vk::Result::INCOMPLETE)
}

pub unsafe fn merge(
    _device: vk::Device,
    destination: &PipelineCache,
    count: u32,
    sources: *const vk::PipelineCache,
) -> Result {
    for &source in array(sources, count) {
        // Only one lock is held at a time, so merges in opposite directions cannot deadlock.
        let entries = PipelineCache::get(source).0.lock().entries.clone();
        let mut contents = destination.0.lock();
        contents.snapshot = None;
        for (key, entry) in entries {
            contents.entries.entry(key).or_insert(entry);
        }
    }
    Ok(())
}
