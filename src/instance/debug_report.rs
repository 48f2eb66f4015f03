//! `VK_EXT_debug_report` and `VK_EXT_debug_marker`, as adapters onto `VK_EXT_debug_utils`.

use super::{
    Instance,
    messenger::{self, Messenger},
};
use crate::{
    Result,
    boundary::handle::{Allocator, Object, object},
    profile::marks,
    record::CommandBuffer,
};
use ash::vk::{
    self, DebugReportFlagsEXT as Flags, DebugReportObjectTypeEXT as ObjectType,
    DebugUtilsMessageSeverityFlagsEXT as Severity, DebugUtilsMessageTypeFlagsEXT as Kind,
};
use std::{
    ffi::{c_char, c_void},
    ptr,
};

const PERFORMANCE: Kind = Kind::PERFORMANCE;

/// Each flag, with the severity and kind of message that it stands for.
const MEANINGS: [(Flags, Severity, Kind); 5] = [
    (Flags::ERROR, Severity::ERROR, Kind::GENERAL),
    (Flags::PERFORMANCE_WARNING, Severity::WARNING, PERFORMANCE),
    (Flags::WARNING, Severity::WARNING, Kind::GENERAL),
    (Flags::INFORMATION, Severity::INFO, Kind::GENERAL),
    (Flags::DEBUG, Severity::VERBOSE, Kind::GENERAL),
];

struct Listener {
    flags: Flags,
    function: vk::PFN_vkDebugReportCallbackEXT,
    user_data: *mut c_void,
}

pub struct ReportCallback {
    /// Hears every message, and forwards those that the listener wants.
    messenger: vk::DebugUtilsMessengerEXT,
    _listener: Box<Listener>,
}

object!(ReportCallback, vk::DebugReportCallbackEXT);

impl Drop for ReportCallback {
    fn drop(&mut self) {
        // SAFETY: `create` made the messenger, with no callbacks, and nothing else destroys it.
        unsafe { Messenger::destroy(self.messenger, None) }
    }
}

pub unsafe fn create(
    instance: &Instance,
    info: &vk::DebugReportCallbackCreateInfoEXT,
    allocator: Allocator,
    out: &mut vk::DebugReportCallbackEXT,
) -> Result {
    let listener = Box::new(Listener {
        flags: info.flags,
        function: info.pfn_callback,
        user_data: info.p_user_data,
    });
    let everything = vk::DebugUtilsMessengerCreateInfoEXT::default()
        .message_severity(!Severity::empty())
        .message_type(!Kind::empty())
        .pfn_user_callback(Some(forward))
        .user_data(ptr::from_ref(&*listener).cast_mut().cast());
    let mut messenger = vk::DebugUtilsMessengerEXT::null();
    messenger::create(instance, &everything, None, &mut messenger)?;
    let callback = ReportCallback {
        messenger,
        _listener: listener,
    };
    *out = callback.into_handle(allocator)?;
    Ok(())
}

unsafe extern "system" fn forward(
    severity: Severity,
    kind: Kind,
    data: *const vk::DebugUtilsMessengerCallbackDataEXT,
    listener: *mut c_void,
) -> vk::Bool32 {
    let (data, listener) = (&*data, &*listener.cast::<Listener>());
    let meaning = MEANINGS
        .iter()
        .find(|row| row.1 == severity && (row.2 != PERFORMANCE || kind.contains(PERFORMANCE)));
    if let (Some(&(flag, ..)), Some(function)) = (meaning, listener.function)
        && listener.flags.contains(flag)
    {
        let prefix = data.message_id_name_as_c_str().unwrap_or_default();
        function(
            flag,
            ObjectType::UNKNOWN,
            0,
            0,
            data.message_id_number,
            prefix.as_ptr(),
            data.p_message,
            listener.user_data,
        );
    }
    vk::FALSE
}

#[expect(clippy::too_many_arguments, reason = "the prototype is Vulkan's")]
pub fn submit(
    instance: &Instance,
    flags: Flags,
    _object_type: ObjectType,
    _object: u64,
    _location: usize,
    code: i32,
    prefix: *const c_char,
    message: *const c_char,
) {
    if let Some(&(_, severity, kind)) = MEANINGS.iter().find(|row| flags.contains(row.0)) {
        let data = vk::DebugUtilsMessengerCallbackDataEXT {
            p_message_id_name: prefix,
            message_id_number: code,
            p_message: message,
            ..Default::default()
        };
        messenger::submit(instance, severity, kind, &data);
    }
}

pub unsafe fn set_object_name(
    device: vk::Device,
    info: &vk::DebugMarkerObjectNameInfoEXT,
) -> Result {
    // The two lists of types agree, but for the first few extensions.
    let object_type = match info.object_type {
        ObjectType::SURFACE_KHR => vk::ObjectType::SURFACE_KHR,
        ObjectType::SWAPCHAIN_KHR => vk::ObjectType::SWAPCHAIN_KHR,
        ObjectType::DEBUG_REPORT_CALLBACK_EXT => vk::ObjectType::DEBUG_REPORT_CALLBACK_EXT,
        other => vk::ObjectType::from_raw(other.as_raw()),
    };
    let name = vk::DebugUtilsObjectNameInfoEXT {
        object_type,
        object_handle: info.object,
        p_object_name: info.p_object_name,
        ..Default::default()
    };
    messenger::set_object_name(device, &name)
}

/// Tags are for tools, which sit above the driver.
pub fn set_object_tag(_device: vk::Device, _info: &vk::DebugMarkerObjectTagInfoEXT) -> Result {
    Ok(())
}

fn label_of<'a>(marker: &vk::DebugMarkerMarkerInfoEXT<'a>) -> vk::DebugUtilsLabelEXT<'a> {
    vk::DebugUtilsLabelEXT {
        p_label_name: marker.p_marker_name,
        color: marker.color,
        ..Default::default()
    }
}

pub unsafe fn begin_marker(buffer: vk::CommandBuffer, marker: &vk::DebugMarkerMarkerInfoEXT) {
    marks::begin_label::<CommandBuffer>(buffer, &label_of(marker));
}

pub unsafe fn insert_marker(buffer: vk::CommandBuffer, marker: &vk::DebugMarkerMarkerInfoEXT) {
    marks::insert_label::<CommandBuffer>(buffer, &label_of(marker));
}

pub unsafe fn end_marker(buffer: vk::CommandBuffer) {
    marks::end_label::<CommandBuffer>(buffer);
}
