//! `VkPrivateDataSlot`. The values live with their objects, and so go when the objects do.

use super::Device;
use crate::{
    Result,
    boundary::handle::{Create, Header, object},
};
use ash::vk;
use std::sync::atomic::{AtomicU64, Ordering};

pub struct PrivateDataSlot {
    /// Never reused, unlike the slot's address, so a new slot starts empty.
    id: u64,
}

object!(PrivateDataSlot, vk::PrivateDataSlot);

impl Create for PrivateDataSlot {
    type Info = vk::PrivateDataSlotCreateInfo<'static>;

    unsafe fn new(_device: &Device, _info: &Self::Info) -> Result<Self> {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        Ok(Self {
            id: NEXT_ID.fetch_add(1, Ordering::Relaxed),
        })
    }
}

pub unsafe fn set(
    _device: vk::Device,
    _type: vk::ObjectType,
    object: u64,
    slot: &PrivateDataSlot,
    value: u64,
) -> Result {
    let mut annotations = Header::of(object).annotations.lock();
    let values = &mut annotations.get_or_insert_default().private_data;
    values.retain(|&(id, _)| id != slot.id);
    values.push((slot.id, value));
    Ok(())
}

pub unsafe fn get(
    _device: vk::Device,
    _type: vk::ObjectType,
    object: u64,
    slot: &PrivateDataSlot,
    out: &mut u64,
) {
    let annotations = Header::of(object).annotations.lock();
    let mut values = annotations
        .iter()
        .flat_map(|annotations| &annotations.private_data);
    *out = values
        .find(|&&(id, _)| id == slot.id)
        .map_or(0, |&(_, value)| value);
}
