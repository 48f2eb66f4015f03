//! All that decides one shader's code.
//!
//! Robustness and the subgroup size are not among it: every access is checked, and there is one size.

use super::{
    module::{ShaderModule, Source},
    stage_name, stage_of,
};
use crate::{
    boundary::{
        array::{array, bytes},
        chain,
        handle::Object,
        newer,
    },
    cache::{Key, key_of},
    descriptor::mapping,
    instance::messenger::object_name,
    pipeline::layout::ShaderLayout,
};
use ash::vk::{self, PipelineCreateFlags2KHR as Flags};
use lanes::interface::Stage;
use spirv_lower::{Error, Module, Options};
use std::{borrow::Cow, collections::BTreeMap};

pub struct Request<'a> {
    pub key: Key,
    /// How messages call it.
    pub name: String,
    pub stage: Stage,
    pub flags: Flags,
    source: Source<'a>,
    entry_point: Cow<'a, str>,
    specialization: BTreeMap<u32, u64>,
    layout: Cow<'a, ShaderLayout>,
}

impl<'a> Request<'a> {
    /// The shader of a pipeline's stage. The error names what is wrong with it.
    pub unsafe fn of_stage(
        info: &'a vk::PipelineShaderStageCreateInfo,
        layout: Option<&'a ShaderLayout>,
        flags: Flags,
    ) -> Result<Self, String> {
        let identified =
            chain::find::<vk::PipelineShaderStageModuleIdentifierCreateInfoEXT>(info.p_next)
                .map(|info| array(info.p_identifier, info.identifier_size))
                .filter(|identifier| !identifier.is_empty());
        let source = (ShaderModule::optional(info.module).map(Source::of))
            .or_else(|| identified.map(Source::identified_by))
            .or_else(|| chain::find(info.p_next).map(|info| Source::inline(info)))
            .ok_or_else(|| format!("the {:?} stage has no module", info.stage))?;
        Self::new(info, source, layout, flags)
    }

    pub unsafe fn new(
        info: &vk::PipelineShaderStageCreateInfo<'a>,
        source: Source<'a>,
        layout: Option<&'a ShaderLayout>,
        flags: Flags,
    ) -> Result<Self, String> {
        let stage = stage_of(info.stage)
            .ok_or_else(|| format!("the {:?} stage is not supported", info.stage))?;
        let entry_point = match info.p_name.is_null() {
            true => Cow::default(),
            false => std::ffi::CStr::from_ptr(info.p_name).to_string_lossy(),
        };
        let module =
            object_name(info.module).map_or_else(String::new, |name| format!(" of {name:?}"));
        let name = format!("{} shader {entry_point:?}{module}", stage_name(stage));
        let specialization = (info.p_specialization_info.as_ref())
            .map_or(Ok(BTreeMap::new()), |constants| specialization(constants))
            .map_err(|cause| format!("{name}: {cause}"))?;
        let layout = match flags.contains(newer::DESCRIPTOR_HEAP) {
            true => mapping::layout(info.p_next)
                .map(Cow::Owned)
                .map_err(|cause| format!("{name}: {cause}"))?,
            false => Cow::Borrowed(layout.ok_or("a pipeline with shaders needs a layout")?),
        };
        let compiled_flags = flags
            & (Flags::DISABLE_OPTIMIZATION
                | Flags::VIEW_INDEX_FROM_DEVICE_INDEX
                | newer::INDEXING_64_BIT);
        let code = (source.identifier, stage, &entry_point, &specialization);
        Ok(Self {
            key: key_of(&(code, layout.key, compiled_flags)),
            name,
            stage,
            flags,
            source,
            entry_point,
            specialization,
            layout,
        })
    }

    pub fn may_compile(&self) -> bool {
        self.source.code.is_some()
            && !self
                .flags
                .contains(Flags::FAIL_ON_PIPELINE_COMPILE_REQUIRED)
    }

    /// An application that captures binaries keeps them itself.
    pub fn belongs_on_disk(&self) -> bool {
        !self.flags.contains(newer::CAPTURE_DATA)
    }

    pub fn module_bytes(&self) -> usize {
        self.source.code.map_or(0, <[u8]>::len)
    }

    pub fn parse(&self) -> Result<Module, Error> {
        let mut module = Module::parse(self.source.code.unwrap_or_default())?;
        if self.flags.contains(Flags::VIEW_INDEX_FROM_DEVICE_INDEX) {
            module.take_view_index_from_device_index();
        }
        if self.flags.contains(newer::INDEXING_64_BIT) {
            module.use_64_bit_indexing();
        }
        Ok(module)
    }

    pub fn options(&self) -> Options<'_> {
        Options {
            stage: self.stage,
            entry_point: &self.entry_point,
            specialization: &self.specialization,
            layout: Some(&self.layout.bindings),
        }
    }
}

/// The zero-extended bytes of each constant, by its ID.
unsafe fn specialization(info: &vk::SpecializationInfo) -> Result<BTreeMap<u32, u64>, String> {
    let data = bytes(info.p_data, info.data_size);
    let read = |entry: &vk::SpecializationMapEntry| {
        let id = entry.constant_id;
        let bytes = (data.get(entry.offset as usize..))
            .and_then(|rest| rest.get(..entry.size))
            .ok_or_else(|| format!("specialization constant {id} lies outside its data"))?;
        let value = bytes
            .iter()
            .rfold(0, |value, &byte| value << 8 | u64::from(byte));
        Ok((id, value))
    };
    array(info.p_map_entries, info.map_entry_count)
        .iter()
        .map(read)
        .collect()
}
