//! `VK_EXT_debug_utils`, and the one path by which the driver says anything.

use super::Instance;
use crate::{
    LogLevel, Result,
    boundary::{
        chain,
        handle::{Allocator, Header, Object, object},
    },
    device::Device,
    text::printable,
};
use ash::vk::{
    self, DebugUtilsMessageSeverityFlagsEXT as Severity, DebugUtilsMessageTypeFlagsEXT as Kind,
    TaggedStructure,
};
use parking_lot::RwLock;
use std::{
    ffi::{CString, c_void},
    io::{self, Write},
    sync::Arc,
};

struct Callback {
    severities: Severity,
    kinds: Kind,
    function: vk::PFN_vkDebugUtilsMessengerCallbackEXT,
    user_data: usize,
}

impl Callback {
    fn new(info: &vk::DebugUtilsMessengerCreateInfoEXT) -> Arc<Self> {
        Arc::new(Self {
            severities: info.message_severity,
            kinds: info.message_type,
            function: info.pfn_user_callback,
            user_data: info.p_user_data as usize,
        })
    }
}

#[derive(Clone, Copy)]
pub enum Tone {
    Error,
    Warning,
    /// The final count of an error or warning.
    Total,
    Print,
}

/// Everyone who listens to an instance.
pub struct Messengers {
    log: LogLevel,
    callbacks: RwLock<Vec<Arc<Callback>>>,
}

impl Messengers {
    pub fn new(log: LogLevel) -> Self {
        Self {
            log,
            callbacks: RwLock::default(),
        }
    }

    /// The listeners that are chained to `VkInstanceCreateInfo`.
    pub unsafe fn in_chain(next: *const c_void) -> Self {
        let callbacks = chain::links(next)
            .filter(|&link| (*link).s_type == vk::DebugUtilsMessengerCreateInfoEXT::STRUCTURE_TYPE)
            .map(|link| Callback::new(&*link.cast()));
        Self {
            log: LogLevel::Off,
            callbacks: RwLock::new(callbacks.collect()),
        }
    }

    /// Reports why a command fails, and hands back its code.
    pub fn fail(&self, code: vk::Result, cause: &str) -> vk::Result {
        self.say(LogLevel::Error, Severity::ERROR, cause);
        code
    }

    pub fn inform(&self, text: &str) {
        self.say(LogLevel::Info, Severity::INFO, text);
    }

    /// Says what the checker has found or a shader prints, whatever the log level. The text is
    /// already harmless, and may have several lines.
    pub fn report(&self, tone: Tone, text: &str) {
        let (prefix, severity, id) = match tone {
            Tone::Error => ("scoria: ", Severity::ERROR, c"Scoria-check"),
            Tone::Warning => ("scoria: ", Severity::WARNING, c"Scoria-check"),
            Tone::Total => ("scoria: ", Severity::INFO, c"Scoria-check"),
            Tone::Print => ("", Severity::INFO, c"Scoria-printf"),
        };
        // One write keeps the lines together, and a closed stream is no reason to fail.
        let _ = io::stderr().write_all(format!("{prefix}{text}\n").as_bytes());
        let text = CString::new(text).unwrap_or_default();
        let data = vk::DebugUtilsMessengerCallbackDataEXT::default()
            .message_id_name(id)
            .message(&text);
        self.deliver(severity, Kind::VALIDATION, &data);
    }

    fn say(&self, level: LogLevel, severity: Severity, text: &str) {
        // The text may quote a name from the application, which must stay on one harmless line.
        let text = printable(text);
        if self.log >= level {
            eprintln!("scoria: {text}");
        }
        let text = CString::new(text).unwrap_or_default();
        let data = vk::DebugUtilsMessengerCallbackDataEXT::default()
            .message_id_name(c"Scoria")
            .message(&text);
        self.deliver(severity, Kind::GENERAL, &data);
    }

    fn deliver(
        &self,
        severity: Severity,
        kind: Kind,
        data: &vk::DebugUtilsMessengerCallbackDataEXT,
    ) {
        for callback in self.callbacks.read().iter() {
            if callback.severities.intersects(severity)
                && callback.kinds.intersects(kind)
                && let Some(function) = callback.function
            {
                // SAFETY: the application keeps its callback valid until it destroys the messenger.
                unsafe { function(severity, kind, data, callback.user_data as *mut c_void) };
            }
        }
    }
}

pub struct Messenger {
    list: Arc<Messengers>,
    callback: Arc<Callback>,
}

object!(Messenger, vk::DebugUtilsMessengerEXT);

impl Drop for Messenger {
    fn drop(&mut self) {
        self.list
            .callbacks
            .write()
            .retain(|other| !Arc::ptr_eq(other, &self.callback));
    }
}

pub unsafe fn create(
    instance: &Instance,
    info: &vk::DebugUtilsMessengerCreateInfoEXT,
    allocator: Allocator,
    out: &mut vk::DebugUtilsMessengerEXT,
) -> Result {
    let messenger = Messenger {
        list: instance.messengers.clone(),
        callback: Callback::new(info),
    };
    messenger
        .list
        .callbacks
        .write()
        .push(messenger.callback.clone());
    *out = messenger.into_handle(allocator)?;
    Ok(())
}

pub fn submit(
    instance: &Instance,
    severity: Severity,
    kind: Kind,
    data: &vk::DebugUtilsMessengerCallbackDataEXT,
) {
    instance.messengers.deliver(severity, kind, data);
}

pub unsafe fn set_object_name(
    device: vk::Device,
    info: &vk::DebugUtilsObjectNameInfoEXT,
) -> Result {
    // A loader hands the application its own handles for these, and not every one translates them.
    let wrapped = [
        vk::ObjectType::INSTANCE,
        vk::ObjectType::PHYSICAL_DEVICE,
        vk::ObjectType::SURFACE_KHR,
        vk::ObjectType::DEBUG_UTILS_MESSENGER_EXT,
        vk::ObjectType::DEBUG_REPORT_CALLBACK_EXT,
        vk::ObjectType::UNKNOWN,
    ];
    if info.object_handle != 0 && !wrapped.contains(&info.object_type) {
        let name = info
            .object_name_as_c_str()
            .unwrap_or_default()
            .to_string_lossy();
        let checker = &Device::get(device).context.checker;
        checker.note_name(info.object_type, info.object_handle, &name);
        Header::of(info.object_handle)
            .annotations
            .lock()
            .get_or_insert_default()
            .name = name.into();
    }
    Ok(())
}

/// The name that the application gave an object, if any.
pub unsafe fn object_name(handle: impl vk::Handle) -> Option<String> {
    let raw = Some(handle.as_raw()).filter(|&raw| raw != 0)?;
    let annotations = Header::of(raw).annotations.lock();
    Some(annotations.as_ref()?.name.clone()).filter(|name| !name.is_empty())
}

/// Tags are for tools, which sit above the driver.
pub fn set_object_tag(_device: vk::Device, _info: &vk::DebugUtilsObjectTagInfoEXT) -> Result {
    Ok(())
}
