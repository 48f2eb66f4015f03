//! The mappings from a shader's sets and bindings to descriptor heaps, which are compiled into it.

use crate::{
    boundary::{
        array::array,
        chain,
        newer::{
            DescriptorSetAndBindingMapping, HeapSource, MappingSourceData,
            ShaderDescriptorSetAndBindingMappingInfo,
        },
    },
    pipeline::layout::ShaderLayout,
    resource::sampler::Sampler,
};
use ash::vk;
use spirv_lower::{
    Layout,
    mapping::{Descriptors, HeapArray, Location, Mapping, Source},
};
use std::ffi::c_void;

// `VkDescriptorMappingSourceEXT`.
const HEAP_WITH_CONSTANT_OFFSET: i32 = 0;
const HEAP_WITH_PUSH_INDEX: i32 = 1;
const HEAP_WITH_INDIRECT_INDEX: i32 = 2;
const HEAP_WITH_INDIRECT_INDEX_ARRAY: i32 = 3;
const RESOURCE_HEAP_DATA: i32 = 4;
const PUSH_DATA: i32 = 5;
const PUSH_ADDRESS: i32 = 6;
const INDIRECT_ADDRESS: i32 = 7;
const HEAP_WITH_SHADER_RECORD_INDEX: i32 = 8;
const SHADER_RECORD_DATA: i32 = 9;
const SHADER_RECORD_ADDRESS: i32 = 10;

/// The layout of a shader for descriptor heaps, from the chain of its create info.
pub unsafe fn layout(next: *const c_void) -> Result<ShaderLayout, String> {
    let given = chain::find::<ShaderDescriptorSetAndBindingMappingInfo>(next)
        .map_or(&[][..], |info| array(info.p_mappings, info.count));
    let mappings = given.iter().map(|given| mapping(given));
    Ok(ShaderLayout::new(Layout {
        mappings: Some(mappings.collect::<Result<_, _>>()?),
        ..Layout::default()
    }))
}

unsafe fn mapping(given: &DescriptorSetAndBindingMapping) -> Result<Mapping, String> {
    let (set, first) = (given.set, u64::from(given.first_binding));
    let source = source(given.source, &given.data).ok_or_else(|| {
        let source = given.source;
        format!("the mapping of set {set}, binding {first} has the unknown source {source}")
    })?;
    Ok(Mapping {
        set,
        bindings: first..first + u64::from(given.binding_count),
        declarations: given.resource_mask,
        source,
    })
}

unsafe fn source(kind: i32, data: &MappingSourceData) -> Option<Source> {
    let indirect = |push_offset, offset| Location::Indirect {
        push_offset,
        offset,
    };
    let array = |offset, index, index_stride, array_stride| HeapArray {
        offset,
        index,
        index_stride,
        array_stride,
    };
    Some(match kind {
        HEAP_WITH_CONSTANT_OFFSET => {
            let given = data.constant_offset;
            let [resource, sampler] = [given.resource, given.sampler]
                .map(|[offset, array_stride]| array(offset, None, 0, array_stride));
            Source::Descriptors(Descriptors {
                resource,
                sampler,
                has_packed_indices: false,
                has_index_array: false,
                embedded_sampler: embedded(given.p_embedded_sampler),
            })
        }
        HEAP_WITH_PUSH_INDEX | HEAP_WITH_SHADER_RECORD_INDEX => {
            let location: fn(u32) -> Location = match kind {
                HEAP_WITH_PUSH_INDEX => Location::PushData,
                _ => Location::ShaderRecord,
            };
            let read = |[offset, at, index_stride, array_stride]: [u32; 4]| {
                array(offset, Some(location(at)), index_stride, array_stride)
            };
            Source::Descriptors(indexed(data.index, read))
        }
        HEAP_WITH_INDIRECT_INDEX => {
            let read = |[offset, push, at, index_stride, array_stride]: [u32; 5]| {
                array(offset, Some(indirect(push, at)), index_stride, array_stride)
            };
            Source::Descriptors(indexed(data.indirect_index, read))
        }
        HEAP_WITH_INDIRECT_INDEX_ARRAY => {
            let read = |[offset, push, at, index_stride]: [u32; 4]| {
                array(offset, Some(indirect(push, at)), index_stride, 0)
            };
            Source::Descriptors(Descriptors {
                has_index_array: true,
                ..indexed(data.index, read)
            })
        }
        RESOURCE_HEAP_DATA => Source::HeapData {
            offset: data.offsets[0],
            push_offset: data.offsets[1],
        },
        PUSH_DATA => Source::Data(Location::PushData(data.offset)),
        SHADER_RECORD_DATA => Source::Data(Location::ShaderRecord(data.offset)),
        PUSH_ADDRESS => Source::Address(Location::PushData(data.offset)),
        SHADER_RECORD_ADDRESS => Source::Address(Location::ShaderRecord(data.offset)),
        INDIRECT_ADDRESS => Source::Address(indirect(data.offsets[0], data.offsets[1])),
        _ => return None,
    })
}

/// The sampler's words are `useCombinedImageSamplerIndex`, and then the same as the resource's.
unsafe fn indexed<const RESOURCE: usize, const SAMPLER: usize>(
    given: HeapSource<RESOURCE, SAMPLER>,
    read: impl Fn([u32; RESOURCE]) -> HeapArray,
) -> Descriptors {
    Descriptors {
        resource: read(given.resource),
        sampler: read(std::array::from_fn(|word| given.sampler[word + 1])),
        has_packed_indices: given.sampler[0] != vk::FALSE,
        has_index_array: false,
        embedded_sampler: embedded(given.p_embedded_sampler),
    }
}

unsafe fn embedded(sampler: *const vk::SamplerCreateInfo) -> Option<Vec<u32>> {
    sampler.as_ref().map(|info| Sampler::state(info).to_words())
}
