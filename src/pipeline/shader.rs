//! `VkShaderModule`, and the compilation of one stage.

use super::layout::PipelineLayout;
use crate::{
    Result,
    boundary::{
        array::array,
        chain,
        handle::{Create, Object, object},
    },
    device::Device,
    instance::messenger::object_name,
};
use ash::vk;
use lanes::{
    FloatMode,
    interface::{Shader, Stage},
};
use std::{
    collections::BTreeMap,
    error::Error,
    sync::Arc,
    time::{Duration, Instant},
};

/// The code is not read until a pipeline uses it.
pub struct ShaderModule(Box<[u8]>);

object!(ShaderModule, vk::ShaderModule);

impl Create for ShaderModule {
    type Info = vk::ShaderModuleCreateInfo<'static>;

    unsafe fn new(_device: &Device, info: &Self::Info) -> Result<Self> {
        Ok(Self(code(info).into()))
    }
}

unsafe fn code<'a>(info: &vk::ShaderModuleCreateInfo) -> &'a [u8] {
    array(
        info.p_code.cast(),
        info.code_size.try_into().unwrap_or(u32::MAX),
    )
}

/// Compiles the stages of one pipeline.
pub struct StageCompiler<'a> {
    pub device: &'a Device,
    layout: spirv_lower::Layout,
    durations: BTreeMap<usize, Duration>,
}

impl<'a> StageCompiler<'a> {
    pub fn new(device: &'a Device, layout: &PipelineLayout) -> Self {
        Self {
            device,
            layout: layout.for_shaders(),
            durations: BTreeMap::new(),
        }
    }

    /// How long the stage at `index` took, if it was compiled.
    pub fn duration(&self, index: usize) -> Option<Duration> {
        self.durations.get(&index).copied()
    }

    pub unsafe fn compile(
        &mut self,
        index: usize,
        info: &vk::PipelineShaderStageCreateInfo,
    ) -> Result<Arc<Shader>> {
        // Constants are folded on this thread, which is the application's.
        let _mode = FloatMode::standard();
        let started = Instant::now();
        let entry_point = info.name_as_c_str().unwrap_or_default().to_string_lossy();
        let module =
            object_name(info.module).map_or_else(String::new, |name| format!(" of {name:?}"));
        let name = format!(
            "{} shader {entry_point:?}{module}",
            format!("{:?}", info.stage).to_lowercase()
        );
        let shader = self.translate(info, &entry_point, &name);
        let shader = shader.map_err(|cause| {
            self.device
                .fail(vk::Result::ERROR_UNKNOWN, &format!("{name}: {cause}"))
        })?;
        let duration = started.elapsed();
        self.device
            .context
            .messengers
            .inform(&format!("compiled {name} in {duration:.1?}"));
        self.durations.insert(index, duration);
        Ok(Arc::new(shader))
    }

    unsafe fn translate(
        &self,
        info: &vk::PipelineShaderStageCreateInfo,
        entry_point: &str,
        name: &str,
    ) -> std::result::Result<Shader, Box<dyn Error>> {
        let stage = match info.stage {
            vk::ShaderStageFlags::VERTEX => Stage::Vertex,
            vk::ShaderStageFlags::FRAGMENT => Stage::Fragment,
            vk::ShaderStageFlags::COMPUTE => Stage::Compute,
            _ => return Err("this stage is not supported".into()),
        };
        let bytes = match ShaderModule::optional(info.module) {
            Some(module) => &module.0,
            None => code(chain::find(info.p_next).ok_or("the stage has no module")?),
        };
        let specialization = match info.p_specialization_info.as_ref() {
            Some(constants) => specialization(constants)?,
            None => BTreeMap::new(),
        };
        let options = spirv_lower::Options {
            stage,
            entry_point,
            specialization: &specialization,
            layout: Some(&self.layout),
        };
        let lowered = spirv_lower::lower(&spirv_lower::Module::parse(bytes)?, &options)?;
        Ok(self
            .device
            .compiler
            .compile(lowered.function, name)?
            .into_shader(lowered.interface))
    }
}

unsafe fn specialization(
    info: &vk::SpecializationInfo,
) -> std::result::Result<BTreeMap<u32, u64>, String> {
    let data = array(
        info.p_data.cast::<u8>(),
        info.data_size.try_into().unwrap_or(u32::MAX),
    );
    let read = |entry: &vk::SpecializationMapEntry| {
        let id = entry.constant_id;
        let bytes = data
            .get(entry.offset as usize..)
            .and_then(|rest| rest.get(..entry.size));
        let bytes =
            bytes.ok_or_else(|| format!("specialization constant {id} lies outside its data"))?;
        Ok((
            id,
            bytes
                .iter()
                .rev()
                .fold(0, |value, &byte| value << 8 | u64::from(byte)),
        ))
    };
    array(info.p_map_entries, info.map_entry_count)
        .iter()
        .map(read)
        .collect()
}
