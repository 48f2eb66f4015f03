//! `VkDescriptorSetLayout`: where each binding lies in a set.

use crate::{
    Result,
    boundary::{
        array::array,
        chain,
        handle::{Create, Object, object},
    },
    capabilities::limits::{MAX_DESCRIPTORS, MAX_INLINE_BLOCK_BYTES},
    device::Device,
    resource::sampler::Sampler,
};
use ash::vk::{self, DescriptorType};
use lanes::call::Descriptor;
use spirv_lower::Place;
use std::sync::Arc;

pub const DESCRIPTOR_BYTES: u32 = size_of::<Descriptor>() as u32;

/// Room for the per-set limit of every type of descriptor at once, well within a 32-bit offset.
const MAX_SET_BYTES: u64 = 16 * (MAX_DESCRIPTORS * DESCRIPTOR_BYTES) as u64;

/// Sets and pipeline layouts share the contents, since they may outlive the handle.
pub struct DescriptorSetLayout(pub Arc<SetLayout>);

object!(DescriptorSetLayout, vk::DescriptorSetLayout);

#[derive(Default)]
pub struct SetLayout {
    /// In order of number.
    pub bindings: Vec<Binding>,
}

pub struct Binding {
    pub number: u32,
    pub kind: DescriptorType,
    /// Descriptors, or the bytes of an inline uniform block.
    pub count: u32,
    /// In bytes from the start of the set.
    pub offset: u32,
    /// Each set chooses its own count, up to `count`.
    pub variable: bool,
    /// A descriptor that no shader reaches may be stale, or of another type.
    pub partially_bound: bool,
    pub immutable_samplers: Vec<Arc<texel::Sampler>>,
}

impl Binding {
    pub fn element_bytes(&self) -> u32 {
        match self.kind {
            DescriptorType::INLINE_UNIFORM_BLOCK => 1,
            _ => DESCRIPTOR_BYTES,
        }
    }

    pub fn is_dynamic(&self) -> bool {
        matches!(
            self.kind,
            DescriptorType::UNIFORM_BUFFER_DYNAMIC | DescriptorType::STORAGE_BUFFER_DYNAMIC
        )
    }

    /// Where the next binding could start, if this one had `count` elements.
    fn end(&self, count: u32) -> u64 {
        let bytes = u64::from(count) * u64::from(self.element_bytes());
        u64::from(self.offset) + bytes.next_multiple_of(DESCRIPTOR_BYTES.into())
    }
}

/// One descriptor, or one byte of an inline uniform block.
#[derive(Clone, Copy)]
pub struct Element<'a> {
    pub binding: &'a Binding,
    pub offset: u32,
}

impl SetLayout {
    /// `None` if a set would be too large.
    unsafe fn new(info: &vk::DescriptorSetLayoutCreateInfo) -> Option<Self> {
        let flags = chain::find::<vk::DescriptorSetLayoutBindingFlagsCreateInfo>(info.p_next)
            .map_or(&[][..], |flags| {
                array(flags.p_binding_flags, flags.binding_count)
            });
        let in_buffer = info
            .flags
            .contains(vk::DescriptorSetLayoutCreateFlags::DESCRIPTOR_BUFFER_EXT);
        let describe = |(index, binding): (usize, &vk::DescriptorSetLayoutBinding)| {
            let samplers = match binding.descriptor_type {
                DescriptorType::SAMPLER | DescriptorType::COMBINED_IMAGE_SAMPLER => {
                    array(binding.p_immutable_samplers, binding.descriptor_count)
                }
                _ => &[],
            };
            let flags = flags.get(index).copied().unwrap_or_default();
            Binding {
                number: binding.binding,
                kind: binding.descriptor_type,
                count: binding.descriptor_count,
                offset: 0,
                variable: flags.contains(vk::DescriptorBindingFlags::VARIABLE_DESCRIPTOR_COUNT),
                partially_bound: in_buffer
                    || binding.descriptor_type == DescriptorType::MUTABLE_EXT
                    || flags.contains(vk::DescriptorBindingFlags::PARTIALLY_BOUND),
                immutable_samplers: samplers
                    .iter()
                    .map(|&sampler| Sampler::get(sampler).0.clone())
                    .collect(),
            }
        };
        let mut bindings: Vec<_> = array(info.p_bindings, info.binding_count)
            .iter()
            .enumerate()
            .map(describe)
            .collect();
        bindings.sort_by_key(|binding| binding.number);
        let mut end = 0;
        for binding in &mut bindings {
            binding.offset = end as u32;
            end = Some(binding.end(binding.count)).filter(|&end| end <= MAX_SET_BYTES)?;
        }
        Some(Self { bindings })
    }

    /// The size of a set whose variable binding, if it has one, has `variable_count` elements.
    pub fn size(&self, variable_count: u32) -> u64 {
        self.bindings.last().map_or(0, |last| match last.variable {
            true => last.end(variable_count.min(last.count)),
            false => last.end(last.count),
        })
    }

    /// The elements from one onwards. An update that overruns a binding goes on into the next.
    pub fn elements(&self, number: u32, first: u32) -> impl Iterator<Item = Element<'_>> {
        let start = self
            .bindings
            .partition_point(|binding| binding.number < number);
        let mut to_skip = first;
        self.bindings[start..].iter().flat_map(move |binding| {
            let skipped = to_skip.min(binding.count);
            to_skip -= skipped;
            (skipped..binding.count).map(move |index| Element {
                binding,
                offset: binding.offset + index * binding.element_bytes(),
            })
        })
    }

    /// Each binding's number, and where a shader finds it.
    pub fn shader_bindings(&self) -> impl Iterator<Item = (u32, spirv_lower::Binding)> {
        let mut dynamic_end = 0;
        self.bindings.iter().map(move |binding| {
            let (place, offset) = if binding.is_dynamic() {
                let offset = dynamic_end;
                dynamic_end += binding.count * DESCRIPTOR_BYTES;
                (Place::Dynamic, offset)
            } else if binding.kind == DescriptorType::INLINE_UNIFORM_BLOCK {
                (Place::Inline, binding.offset)
            } else {
                (Place::Set, binding.offset)
            };
            (
                binding.number,
                spirv_lower::Binding {
                    place,
                    offset,
                    count: binding.count,
                    partially_bound: binding.partially_bound,
                },
            )
        })
    }
}

impl Create for DescriptorSetLayout {
    type Info = vk::DescriptorSetLayoutCreateInfo<'static>;

    unsafe fn new(device: &Device, info: &Self::Info) -> Result<Self> {
        let too_large = || {
            device.fail(
                vk::Result::ERROR_OUT_OF_DEVICE_MEMORY,
                "a descriptor set layout has too many descriptors",
            )
        };
        Ok(Self(Arc::new(SetLayout::new(info).ok_or_else(too_large)?)))
    }
}

pub unsafe fn support(
    _device: vk::Device,
    info: &vk::DescriptorSetLayoutCreateInfo,
    out: &mut vk::DescriptorSetLayoutSupport,
) {
    let layout = SetLayout::new(info);
    out.supported = layout.is_some().into();
    if let Some(variable) =
        chain::find_mut::<vk::DescriptorSetVariableDescriptorCountLayoutSupport>(out.p_next)
    {
        let binding = layout
            .iter()
            .flat_map(|layout| &layout.bindings)
            .find(|binding| binding.variable);
        variable.max_variable_descriptor_count = binding.map_or(0, |binding| match binding.kind {
            DescriptorType::INLINE_UNIFORM_BLOCK => MAX_INLINE_BLOCK_BYTES,
            _ => MAX_DESCRIPTORS.min((MAX_SET_BYTES as u32 - binding.offset) / DESCRIPTOR_BYTES),
        });
    }
}
