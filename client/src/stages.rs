//! Mesh shaders, transform feedback and conditional rendering, which every device that has them enables.

use crate::{Buffer, Commands, Device, Instance, instance::offered};
use ash::{ext, vk};
use std::ffi::CStr;

pub(crate) const EXTENSIONS: [&CStr; 6] = [
    ext::conditional_rendering::NAME,
    ext::mesh_shader::NAME,
    ext::multi_draw::NAME,
    ext::nested_command_buffer::NAME,
    ext::primitives_generated_query::NAME,
    ext::transform_feedback::NAME,
];

/// The features of [`EXTENSIONS`].
#[derive(Default)]
pub(crate) struct Features {
    has_rates: bool,
    conditions: vk::PhysicalDeviceConditionalRenderingFeaturesEXT<'static>,
    mesh: vk::PhysicalDeviceMeshShaderFeaturesEXT<'static>,
    multi_draw: vk::PhysicalDeviceMultiDrawFeaturesEXT<'static>,
    nesting: vk::PhysicalDeviceNestedCommandBufferFeaturesEXT<'static>,
    generated: vk::PhysicalDevicePrimitivesGeneratedQueryFeaturesEXT<'static>,
    feedback: vk::PhysicalDeviceTransformFeedbackFeaturesEXT<'static>,
}

impl Features {
    /// A mesh shader may write shading rates only if the device has those enabled.
    pub(crate) fn allow_rates(&mut self, has_rates: bool) {
        self.has_rates = has_rates;
    }

    /// Asks for all that the device has. A driver may warn of a struct whose extension it lacks.
    pub(crate) fn enable<'a>(
        &'a mut self,
        instance: &Instance,
        available: &[vk::ExtensionProperties],
        mut info: vk::DeviceCreateInfo<'a>,
    ) -> vk::DeviceCreateInfo<'a> {
        let has = EXTENSIONS.map(|name| !offered(&[name], available).is_empty());
        let queried: [&mut dyn vk::ExtendsPhysicalDeviceFeatures2; _] = [
            &mut self.conditions,
            &mut self.mesh,
            &mut self.multi_draw,
            &mut self.nesting,
            &mut self.generated,
            &mut self.feedback,
        ];
        for (features, _) in queried.into_iter().zip(has).filter(|row| row.1) {
            let mut query = vk::PhysicalDeviceFeatures2::default().push_next(features);
            // SAFETY: the physical device is this instance's.
            unsafe {
                (instance.raw).get_physical_device_features2(instance.physical_device, &mut query)
            };
        }
        self.mesh.primitive_fragment_shading_rate_mesh_shader &= vk::Bool32::from(self.has_rates);
        let enabled: [&mut dyn vk::ExtendsDeviceCreateInfo; _] = [
            &mut self.conditions,
            &mut self.mesh,
            &mut self.multi_draw,
            &mut self.nesting,
            &mut self.generated,
            &mut self.feedback,
        ];
        for (features, _) in enabled.into_iter().zip(has).filter(|row| row.1) {
            info = info.push_next(features);
        }
        info
    }
}

impl Device {
    pub fn transform_feedback(&self) -> ext::transform_feedback::Device {
        ext::transform_feedback::Device::new(&self.instance.raw, &self.raw)
    }

    /// Records `draws` with transform feedback to `buffers`. Each buffer's position is a word of
    /// `counters`, which is read before and written after.
    pub fn capture(
        &self,
        commands: &Commands,
        buffers: &[Buffer],
        counters: Buffer,
        draws: impl FnOnce(),
    ) {
        let (extension, count) = (self.transform_feedback(), buffers.len() as u32);
        let (functions, raw) = (extension.fp(), commands.raw);
        let targets = Vec::from_iter(buffers.iter().map(|buffer| buffer.raw));
        let (starts, counters) = (vec![0; buffers.len()], vec![counters.raw; buffers.len()]);
        let places = Vec::from_iter((0..u64::from(count)).map(|index| 4 * index));
        // SAFETY: the command buffer is recording, and each array has `count` elements.
        unsafe {
            let (targets, starts, whole) = (targets.as_ptr(), starts.as_ptr(), std::ptr::null());
            let (counters, places) = (counters.as_ptr(), places.as_ptr());
            (functions.cmd_bind_transform_feedback_buffers_ext)(
                raw, 0, count, targets, starts, whole,
            );
            (functions.cmd_begin_transform_feedback_ext)(raw, 0, count, counters, places);
            draws();
            (functions.cmd_end_transform_feedback_ext)(raw, 0, count, counters, places);
        }
    }

    /// Records `work` under conditional rendering, by the word at `offset` in `predicate`.
    pub fn conditionally(
        &self,
        commands: &Commands,
        (predicate, offset): (Buffer, u64),
        flags: vk::ConditionalRenderingFlagsEXT,
        work: impl FnOnce(),
    ) {
        let extension = ext::conditional_rendering::Device::new(&self.instance.raw, &self.raw);
        let info = vk::ConditionalRenderingBeginInfoEXT::default()
            .buffer(predicate.raw)
            .offset(offset)
            .flags(flags);
        // SAFETY: the command buffer is recording.
        unsafe { (extension.fp().cmd_begin_conditional_rendering_ext)(commands.raw, &info) };
        work();
        // SAFETY: conditional rendering began above.
        unsafe { (extension.fp().cmd_end_conditional_rendering_ext)(commands.raw) };
    }
}
