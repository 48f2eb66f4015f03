//! An instance, its first physical device, and the messages that it sends.

use crate::Driver;
use anyhow::{Context, Result};
use ash::{
    ext, khr,
    vk::{self, DebugUtilsMessageSeverityFlagsEXT as Severity},
};
use std::{
    ffi::{CStr, c_char, c_void},
    mem,
    sync::{Arc, Mutex},
};

const WANTED_EXTENSIONS: [&CStr; 9] = [
    ext::debug_utils::NAME,
    ext::headless_surface::NAME,
    ext::surface_maintenance1::NAME,
    ext::swapchain_colorspace::NAME,
    khr::get_surface_capabilities2::NAME,
    khr::surface::NAME,
    khr::wayland_surface::NAME,
    khr::xcb_surface::NAME,
    khr::xlib_surface::NAME,
];

#[derive(Default)]
struct Messages {
    errors: Mutex<Vec<String>>,
    notes: Mutex<Vec<String>>,
}

pub struct Instance {
    pub entry: ash::Entry,
    pub raw: ash::Instance,
    pub physical_device: vk::PhysicalDevice,
    /// Every instance extension on offer, enabled or not.
    pub extensions: Vec<vk::ExtensionProperties>,
    messenger: Option<vk::DebugUtilsMessengerEXT>,
    messages: Arc<Messages>,
}

impl Instance {
    pub fn new(driver: &Driver) -> Result<Self> {
        let entry = driver.entry.clone();
        // SAFETY: the call takes no object.
        let extensions = unsafe { entry.enumerate_instance_extension_properties(None) }?;
        let enabled = offered(&WANTED_EXTENSIONS, &extensions);
        let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_3);
        let info = vk::InstanceCreateInfo::default()
            .application_info(&application)
            .enabled_extension_names(&enabled);
        // SAFETY: only extensions on offer are enabled.
        let raw = unsafe { entry.create_instance(&info, None) };
        let mut instance = Self {
            raw: raw.context("cannot create a Vulkan instance")?,
            entry,
            physical_device: vk::PhysicalDevice::null(),
            extensions,
            messenger: None,
            messages: Arc::default(),
        };
        if !offered(&[ext::debug_utils::NAME], &instance.extensions).is_empty() {
            instance.messenger = Some(instance.listen()?);
        }
        // SAFETY: the instance is alive.
        let devices = unsafe { instance.raw.enumerate_physical_devices() }?;
        instance.physical_device = *devices.first().context("the driver has no device")?;
        Ok(instance)
    }

    pub fn properties(&self) -> vk::PhysicalDeviceProperties {
        // SAFETY: the physical device is this instance's.
        unsafe {
            self.raw
                .get_physical_device_properties(self.physical_device)
        }
    }

    /// The device's name, and what its driver says of its own version.
    pub fn description(&self) -> String {
        let mut driver = vk::PhysicalDeviceDriverProperties::default();
        let mut query = vk::PhysicalDeviceProperties2::default().push_next(&mut driver);
        // SAFETY: the physical device is this instance's.
        unsafe {
            self.raw
                .get_physical_device_properties2(self.physical_device, &mut query)
        };
        let properties = query.properties;
        let texts = [
            properties.device_name_as_c_str(),
            driver.driver_info_as_c_str(),
        ];
        let texts = texts.into_iter().flatten().filter(|text| !text.is_empty());
        texts
            .map(CStr::to_string_lossy)
            .collect::<Vec<_>>()
            .join(", ")
    }

    pub fn device_extensions(&self) -> Result<Vec<vk::ExtensionProperties>> {
        // SAFETY: the physical device is this instance's.
        Ok(unsafe {
            self.raw
                .enumerate_device_extension_properties(self.physical_device)
        }?)
    }

    /// The errors that `VK_EXT_debug_utils` has reported since the last call.
    pub fn take_messages(&self) -> Vec<String> {
        take(&self.messages.errors)
    }

    /// Its information since the last call.
    pub fn take_notes(&self) -> Vec<String> {
        take(&self.messages.notes)
    }

    fn listen(&self) -> Result<vk::DebugUtilsMessengerEXT> {
        use vk::DebugUtilsMessageTypeFlagsEXT as Kind;
        let info = vk::DebugUtilsMessengerCreateInfoEXT::default()
            .message_severity(Severity::ERROR | Severity::INFO)
            .message_type(Kind::GENERAL | Kind::VALIDATION)
            .pfn_user_callback(Some(collect))
            .user_data(Arc::as_ptr(&self.messages).cast_mut().cast());
        let functions = ext::debug_utils::Instance::new(&self.entry, &self.raw);
        // SAFETY: the extension is enabled, and `messages` outlives the messenger.
        Ok(unsafe { functions.create_debug_utils_messenger(&info, None) }?)
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        // SAFETY: a `Device` destroys its objects before it drops its instance.
        unsafe {
            if let Some(messenger) = self.messenger {
                let functions = ext::debug_utils::Instance::new(&self.entry, &self.raw);
                functions.destroy_debug_utils_messenger(messenger, None);
            }
            self.raw.destroy_instance(None);
        }
    }
}

/// Those of `wanted` that are among `extensions`.
pub(crate) fn offered(
    wanted: &[&'static CStr],
    extensions: &[vk::ExtensionProperties],
) -> Vec<*const c_char> {
    let names = || {
        extensions
            .iter()
            .flat_map(|row| row.extension_name_as_c_str())
    };
    let found = wanted
        .iter()
        .filter(|&&wanted| names().any(|name| name == wanted));
    found.map(|name| name.as_ptr()).collect()
}

fn take(list: &Mutex<Vec<String>>) -> Vec<String> {
    mem::take(&mut list.lock().expect("the callback does not panic"))
}

unsafe extern "system" fn collect(
    severity: Severity,
    _: vk::DebugUtilsMessageTypeFlagsEXT,
    data: *const vk::DebugUtilsMessengerCallbackDataEXT<'_>,
    messages: *mut c_void,
) -> vk::Bool32 {
    // SAFETY: Vulkan passes valid data, and the pointer that `listen` gave it.
    let (text, messages) = unsafe { ((*data).message_as_c_str(), &*messages.cast::<Messages>()) };
    let list = if severity == Severity::INFO {
        &messages.notes
    } else {
        &messages.errors
    };
    if let (Some(text), Ok(mut list)) = (text, list.lock()) {
        list.push(text.to_string_lossy().into_owned());
    }
    vk::FALSE
}
