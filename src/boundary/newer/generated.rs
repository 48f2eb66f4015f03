//! `VK_EXT_device_generated_commands`, and the tokens that later extensions add.

#![allow(
    non_camel_case_types,
    reason = "prototypes are named as `ash` names them"
)]

use ash::vk::{self, Bool32, Flags, ShaderStageFlags, TaggedStructure};
use std::ffi::c_void;

/// `VkIndirectCommandsTokenTypeEXT`.
pub mod token_type {
    pub const EXECUTION_SET: i32 = 0;
    pub const PUSH_CONSTANT: i32 = 1;
    pub const SEQUENCE_INDEX: i32 = 2;
    pub const INDEX_BUFFER: i32 = 3;
    pub const VERTEX_BUFFER: i32 = 4;
    pub const DRAW_INDEXED: i32 = 5;
    pub const DRAW: i32 = 6;
    pub const DRAW_INDEXED_COUNT: i32 = 7;
    pub const DRAW_COUNT: i32 = 8;
    pub const DISPATCH: i32 = 9;
    pub const PUSH_DATA: i32 = 1_000_135_000;
    pub const PUSH_DATA_SEQUENCE_INDEX: i32 = 1_000_135_001;
    pub const DRAW_MESH_TASKS: i32 = 1_000_328_000;
    pub const DRAW_MESH_TASKS_COUNT: i32 = 1_000_328_001;
    pub const TRACE_RAYS2: i32 = 1_000_386_004;
}

pub const PUSH_DATA_TOKEN_NV: vk::IndirectCommandsTokenTypeNV =
    vk::IndirectCommandsTokenTypeNV::from_raw(1_000_135_000);

pub const VULKAN_INDEX_BUFFER: Flags = 1;
pub const DXGI_INDEX_BUFFER: Flags = 2;

pub type ExecutionSetType = i32;
pub const SET_OF_SHADER_OBJECTS: ExecutionSetType = 1;

macro_rules! handles {
    ($($name:ident = $object_type:literal),*) => {$(
        #[derive(Clone, Copy)]
        #[repr(transparent)]
        pub struct $name(u64);

        impl vk::Handle for $name {
            const TYPE: vk::ObjectType = vk::ObjectType::from_raw($object_type);

            fn as_raw(self) -> u64 {
                self.0
            }

            fn from_raw(raw: u64) -> Self {
                Self(raw)
            }
        }
    )*};
}

handles!(
    IndirectCommandsLayout = 1_000_572_000,
    IndirectExecutionSet = 1_000_572_001
);

tagged! {
    IndirectCommandsLayoutPushDataTokenNV = 1_000_135_012 { offset: u32, size: u32 }
    PhysicalDeviceDeviceGeneratedCommandsFeatures = 1_000_572_000 {
        device_generated_commands: Bool32,
        dynamic_generated_pipeline_layout: Bool32,
    }
    PhysicalDeviceDeviceGeneratedCommandsProperties = 1_000_572_001 {
        max_pipeline_count: u32,
        max_shader_object_count: u32,
        max_sequence_count: u32,
        max_token_count: u32,
        max_token_offset: u32,
        max_stride: u32,
        input_modes: Flags,
        stages: ShaderStageFlags,
        pipeline_binding_stages: ShaderStageFlags,
        shader_binding_stages: ShaderStageFlags,
        transform_feedback: Bool32,
        multi_draw_indirect_count: Bool32,
    }
    IndirectExecutionSetCreateInfo = 1_000_572_003 {
        kind: ExecutionSetType,
        contents: IndirectExecutionSetInfo,
    }
    GeneratedCommandsInfo = 1_000_572_004 {
        stages: ShaderStageFlags,
        execution_set: IndirectExecutionSet,
        layout: IndirectCommandsLayout,
        address: u64,
        size: u64,
        preprocess_address: u64,
        preprocess_size: u64,
        max_sequence_count: u32,
        sequence_count_address: u64,
        max_draw_count: u32,
    }
    IndirectCommandsLayoutCreateInfo = 1_000_572_006 {
        flags: Flags,
        stages: ShaderStageFlags,
        stride: u32,
        pipeline_layout: vk::PipelineLayout,
        token_count: u32,
        p_tokens: *const IndirectCommandsLayoutToken,
    }
    IndirectCommandsLayoutToken = 1_000_572_007 {
        kind: i32,
        data: IndirectCommandsTokenData,
        offset: u32,
    }
    WriteIndirectExecutionSetPipeline = 1_000_572_008 { index: u32, pipeline: vk::Pipeline }
    WriteIndirectExecutionSetShader = 1_000_572_009 { index: u32, shader: vk::ShaderEXT }
    IndirectExecutionSetPipelineInfo = 1_000_572_010 { initial: vk::Pipeline, max_count: u32 }
    IndirectExecutionSetShaderInfo = 1_000_572_011 {
        count: u32,
        p_initial: *const vk::ShaderEXT,
        p_set_layouts: *const c_void,
        max_count: u32,
        push_constant_range_count: u32,
        p_push_constant_ranges: *const vk::PushConstantRange,
    }
}

#[repr(C)]
pub union IndirectExecutionSetInfo {
    pub p_pipelines: *const IndirectExecutionSetPipelineInfo,
    pub p_shaders: *const IndirectExecutionSetShaderInfo,
}

/// A struct of one member is given as that member.
#[repr(C)]
pub union IndirectCommandsTokenData {
    pub p_push_constants: *const vk::PushConstantRange,
    pub p_vertex_binding: *const u32,
    pub p_index_mode: *const Flags,
    pub p_execution_set: *const IndirectCommandsExecutionSetToken,
}

#[repr(C)]
pub struct IndirectCommandsExecutionSetToken {
    pub kind: ExecutionSetType,
    pub stages: ShaderStageFlags,
}

type Callbacks = *const vk::AllocationCallbacks<'static>;
type Create<Info, Handle> =
    unsafe extern "system" fn(vk::Device, *const Info, Callbacks, *mut Handle) -> vk::Result;
type Destroy<Handle> = unsafe extern "system" fn(vk::Device, Handle, Callbacks);
type Update<Write> = unsafe extern "system" fn(vk::Device, IndirectExecutionSet, u32, *const Write);

pub type PFN_vkCreateIndirectCommandsLayoutEXT =
    Create<IndirectCommandsLayoutCreateInfo, IndirectCommandsLayout>;
pub type PFN_vkDestroyIndirectCommandsLayoutEXT = Destroy<IndirectCommandsLayout>;
pub type PFN_vkCreateIndirectExecutionSetEXT =
    Create<IndirectExecutionSetCreateInfo, IndirectExecutionSet>;
pub type PFN_vkDestroyIndirectExecutionSetEXT = Destroy<IndirectExecutionSet>;
pub type PFN_vkUpdateIndirectExecutionSetPipelineEXT = Update<WriteIndirectExecutionSetPipeline>;
pub type PFN_vkUpdateIndirectExecutionSetShaderEXT = Update<WriteIndirectExecutionSetShader>;
pub type PFN_vkGetGeneratedCommandsMemoryRequirementsEXT =
    unsafe extern "system" fn(vk::Device, *const c_void, *mut vk::MemoryRequirements2<'static>);
pub type PFN_vkCmdPreprocessGeneratedCommandsEXT =
    unsafe extern "system" fn(vk::CommandBuffer, *const GeneratedCommandsInfo, vk::CommandBuffer);
pub type PFN_vkCmdExecuteGeneratedCommandsEXT =
    unsafe extern "system" fn(vk::CommandBuffer, Bool32, *const GeneratedCommandsInfo);

#[cfg(test)]
mod tests {
    use super::*;
    use std::mem::offset_of;

    #[test]
    fn layouts_match_the_c_header() {
        // A 16-byte header, and then each member padded to 8 bytes.
        assert_eq!(
            offset_of!(GeneratedCommandsInfo, max_draw_count),
            16 + 9 * 8
        );
        assert_eq!(offset_of!(IndirectCommandsLayoutToken, offset), 16 + 2 * 8);
        assert_eq!(
            offset_of!(IndirectCommandsLayoutCreateInfo, p_tokens),
            16 + 16 + 2 * 8
        );
    }
}
