//! Extensions with which debuggers and profilers mark and time the device's work.

use super::row::{Command, Row};
use crate::{
    boundary::handle::destroy_in_instance,
    check::entry_points,
    device::clock,
    instance::debug_report::{self, ReportCallback},
};

const CALIBRATION: &[Command] = commands! {
    PFN_vkGetPhysicalDeviceCalibrateableTimeDomainsKHR / 3 => clock::domains,
    PFN_vkGetCalibratedTimestampsKHR / 5 => clock::calibrate,
};

pub static ROWS: &[Row] = &[
    Row::device("VK_KHR_calibrated_timestamps", 1).commands(CALIBRATION),
    Row::device("VK_EXT_calibrated_timestamps", 2).commands(CALIBRATION),
    Row::device("VK_EXT_device_fault", 2)
        .commands(commands! {
            PFN_vkGetDeviceFaultInfoEXT / 3 => entry_points::fault_info,
        })
        .features(&[features! { [ash::vk::PhysicalDeviceFaultFeaturesEXT] { device_fault, } without { device_fault_vendor_binary, } }]),
    Row::instance("VK_EXT_debug_report", 10).commands(commands! {
        PFN_vkCreateDebugReportCallbackEXT / 4 => debug_report::create,
        PFN_vkDestroyDebugReportCallbackEXT / 3 => destroy_in_instance::<ReportCallback>,
        PFN_vkDebugReportMessageEXT / 8 => debug_report::submit,
    }),
    Row::device("VK_EXT_debug_marker", 4).commands(commands! {
        PFN_vkDebugMarkerSetObjectNameEXT / 2 => debug_report::set_object_name,
        PFN_vkDebugMarkerSetObjectTagEXT / 2 => debug_report::set_object_tag,
        PFN_vkCmdDebugMarkerBeginEXT / 2 => debug_report::begin_marker,
        PFN_vkCmdDebugMarkerInsertEXT / 2 => debug_report::insert_marker,
        PFN_vkCmdDebugMarkerEndEXT / 1 => debug_report::end_marker,
    }),
];
