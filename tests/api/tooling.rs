//! What debuggers and profilers use: calibrated clocks, reports, and names.

use crate::harness::{device_with, driver};
use anyhow::Result;
use client::{
    ash::{self, ext, khr},
    vk::{self, DebugReportFlagsEXT as Flags, Handle, TimeDomainKHR as Domain},
};
use std::{
    ffi::{CStr, c_char, c_void},
    ptr,
};

fn host_time(clock: libc::clockid_t) -> u64 {
    // SAFETY: the struct holds only integers, and the call fills it.
    unsafe {
        let mut time: libc::timespec = std::mem::zeroed();
        libc::clock_gettime(clock, &mut time);
        time.tv_sec as u64 * 1_000_000_000 + time.tv_nsec as u64
    }
}

#[test]
fn calibrated_times_lie_between_readings_of_their_own_clocks() -> Result<()> {
    let names = [
        khr::calibrated_timestamps::NAME,
        ext::calibrated_timestamps::NAME,
    ];
    let device = device_with(&names, &mut [])?;
    let instance = &device.instance;
    let pool = vk::QueryPoolCreateInfo::default().query_type(vk::QueryType::TIMESTAMP);
    let pool = device.query_pool(pool.query_count(2))?;
    let read_each = |query| -> Result<[u64; 3]> {
        device.run(|commands| commands.timestamp(pool, query))?;
        let [time] = device.query_results(pool, query as usize + 1)?[query as usize];
        Ok([
            time,
            host_time(libc::CLOCK_MONOTONIC),
            host_time(libc::CLOCK_MONOTONIC_RAW),
        ])
    };
    let wanted = [
        Domain::DEVICE,
        Domain::CLOCK_MONOTONIC,
        Domain::CLOCK_MONOTONIC_RAW,
    ];
    let infos = wanted.map(|domain| vk::CalibratedTimestampInfoKHR::default().time_domain(domain));

    let before = read_each(0)?;
    // SAFETY: both extensions are enabled.
    let (domains, older, newer) = unsafe {
        (
            khr::calibrated_timestamps::Instance::new(&instance.entry, &instance.raw)
                .get_physical_device_calibrateable_time_domains(instance.physical_device)?,
            ext::calibrated_timestamps::Device::new(&instance.raw, &device.raw)
                .get_calibrated_timestamps(&infos)?,
            khr::calibrated_timestamps::Device::new(&instance.raw, &device.raw)
                .get_calibrated_timestamps(&infos)?,
        )
    };
    let after = read_each(1)?;
    assert_eq!(domains, wanted);
    for clock in 0..3 {
        let times = [before[clock], older.0[clock], newer.0[clock], after[clock]];
        assert!(times.is_sorted(), "{:?}: {times:?}", wanted[clock]);
    }
    assert!((1..after[1] - before[1]).contains(&newer.1));
    Ok(())
}

#[test]
fn a_name_from_a_debug_marker_appears_in_errors() -> Result<()> {
    let device = device_with(&[ext::debug_marker::NAME], &mut [])?;
    let functions = ext::debug_marker::Device::new(&device.instance.raw, &device.raw);
    let code = glsl::compute("void main() {}");
    // SAFETY: the objects are new. The missing entry point is refused.
    let error = unsafe {
        let info = vk::ShaderModuleCreateInfo::default().code(&code);
        let created = device.raw.create_shader_module(&info, None);
        let module = device.own(created, ash::Device::destroy_shader_module)?;
        let name = vk::DebugMarkerObjectNameInfoEXT::default()
            .object_type(vk::DebugReportObjectTypeEXT::SHADER_MODULE)
            .object(module.as_raw())
            .object_name(c"the blur");
        (functions.fp().debug_marker_set_object_name_ext)(device.raw.handle(), &name).result()?;
        let created = device.raw.create_pipeline_layout(&Default::default(), None);
        let stage = vk::PipelineShaderStageCreateInfo::default()
            .stage(vk::ShaderStageFlags::COMPUTE)
            .module(module)
            .name(c"absent");
        let info = vk::ComputePipelineCreateInfo::default()
            .stage(stage)
            .layout(device.own(created, ash::Device::destroy_pipeline_layout)?);
        let created =
            (device.raw).create_compute_pipelines(vk::PipelineCache::null(), &[info], None);
        device.check(created.map_err(|(_, code)| code)).unwrap_err()
    };
    assert!(error.to_string().contains("the blur"), "{error}");
    Ok(())
}

type Reports = Vec<(Flags, String)>;

unsafe extern "system" fn collect(
    flags: Flags,
    _: vk::DebugReportObjectTypeEXT,
    _: u64,
    _: usize,
    _: i32,
    _: *const c_char,
    message: *const c_char,
    reports: *mut c_void,
) -> vk::Bool32 {
    // SAFETY: Vulkan passes a C string, and the pointer that the test gave it.
    unsafe {
        let message = CStr::from_ptr(message).to_string_lossy().into_owned();
        (*reports.cast::<Reports>()).push((flags, message));
    }
    vk::FALSE
}

#[test]
fn a_report_callback_hears_what_it_asked_for_while_it_lives() -> Result<()> {
    let (driver, names) = (driver()?, [ext::debug_report::NAME.as_ptr()]);
    let mut reports = Reports::new();
    let listening = vk::DebugReportCallbackCreateInfoEXT::default()
        .flags(Flags::ERROR | Flags::WARNING)
        .pfn_callback(Some(collect))
        .user_data((&raw mut reports).cast());
    // SAFETY: the extension is enabled, and the list outlives the callback.
    unsafe {
        let info = vk::InstanceCreateInfo::default().enabled_extension_names(&names);
        let instance = driver.entry.create_instance(&info, None)?;
        let functions = ext::debug_report::Instance::new(&driver.entry, &instance);
        let (functions, handle) = (functions.fp(), instance.handle());
        let say = |flags, text: &CStr| {
            let (unknown, prefix) = (Default::default(), c"test".as_ptr());
            (functions.debug_report_message_ext)(
                handle,
                flags,
                unknown,
                0,
                0,
                0,
                prefix,
                text.as_ptr(),
            );
        };
        let mut callback = vk::DebugReportCallbackEXT::null();
        (functions.create_debug_report_callback_ext)(
            handle,
            &listening,
            ptr::null(),
            &mut callback,
        )
        .result()?;
        say(Flags::WARNING, c"wanted");
        say(Flags::PERFORMANCE_WARNING, c"unwanted");
        let absent = [c"VK_KHR_absent".as_ptr()];
        let info = vk::DeviceCreateInfo::default().enabled_extension_names(&absent);
        let physical = instance.enumerate_physical_devices()?[0];
        assert!(instance.create_device(physical, &info, None).is_err());
        (functions.destroy_debug_report_callback_ext)(handle, callback, ptr::null());
        say(Flags::ERROR, c"too late");
        instance.destroy_instance(None);
    }
    let refusal = "the extension VK_KHR_absent is not supported";
    assert_eq!(
        reports,
        [
            (Flags::WARNING, "wanted".into()),
            (Flags::ERROR, refusal.into())
        ]
    );
    Ok(())
}
