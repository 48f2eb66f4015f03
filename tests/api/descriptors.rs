//! The ways to give a shader its resources, besides one plain write for each.

use crate::harness::{device, device_with, extended_device};
use anyhow::Result;
use client::{
    Binding, Buffer, Device, ImageInfo, Set,
    ash::{self, ext, khr},
    vk::{self, DescriptorType as Type},
};

const ADD: &str = "
    layout(binding = 0) buffer Sum { uint sum; };
    layout(binding = 1) uniform Term { uvec2 term; };
    void main() { sum += term.x + term.y; }";

/// A storage buffer at binding 0, and `count` descriptors of type `kind` at binding 1.
fn bindings(kind: Type, count: u32) -> [vk::DescriptorSetLayoutBinding<'static>; 2] {
    [(0, Type::STORAGE_BUFFER, 1), (1, kind, count)].map(|(number, kind, count)| {
        vk::DescriptorSetLayoutBinding::default()
            .binding(number)
            .descriptor_type(kind)
            .descriptor_count(count)
            .stage_flags(vk::ShaderStageFlags::COMPUTE)
    })
}

/// A layout, and no set as yet.
fn layout(device: &Device, info: vk::DescriptorSetLayoutCreateInfo) -> Result<Set> {
    // SAFETY: the layout is new.
    let layout = unsafe {
        device.own(
            device.raw.create_descriptor_set_layout(&info, None),
            ash::Device::destroy_descriptor_set_layout,
        )
    }?;
    Ok(Set {
        raw: vk::DescriptorSet::null(),
        layout,
        dynamic_offsets: 0,
    })
}

/// A set with the [`bindings`] of `kind` and `count`, of which the second has `flags`.
fn allocate(
    device: &Device,
    kind: Type,
    count: u32,
    flags: vk::DescriptorBindingFlags,
) -> Result<Set> {
    let (bindings, flags) = (bindings(kind, count), [Default::default(), flags]);
    let mut flags = vk::DescriptorSetLayoutBindingFlagsCreateInfo::default().binding_flags(&flags);
    let mut lists = [vk::MutableDescriptorTypeListEXT::default(); 2];
    if kind == Type::MUTABLE_EXT {
        lists[1] = lists[1].descriptor_types(&[Type::UNIFORM_BUFFER, Type::SAMPLED_IMAGE]);
    }
    let mut mutable =
        vk::MutableDescriptorTypeCreateInfoEXT::default().mutable_descriptor_type_lists(&lists);
    let set = layout(
        device,
        vk::DescriptorSetLayoutCreateInfo::default()
            .bindings(&bindings)
            .push_next(&mut mutable)
            .push_next(&mut flags),
    )?;
    let sizes = bindings.map(|binding| vk::DescriptorPoolSize {
        ty: binding.descriptor_type,
        descriptor_count: binding.descriptor_count,
    });
    let mut inline = vk::DescriptorPoolInlineUniformBlockCreateInfo::default()
        .max_inline_uniform_block_bindings(1);
    let pool = vk::DescriptorPoolCreateInfo::default()
        .max_sets(1)
        .pool_sizes(&sizes)
        .push_next(&mut inline);
    let (layouts, counts) = ([set.layout], [count]);
    let mut counts =
        vk::DescriptorSetVariableDescriptorCountAllocateInfo::default().descriptor_counts(&counts);
    // SAFETY: the pool is new, and has room for the set.
    let sets = unsafe {
        let pool = device.own(
            device.raw.create_descriptor_pool(&pool, None),
            ash::Device::destroy_descriptor_pool,
        )?;
        let info = vk::DescriptorSetAllocateInfo::default()
            .descriptor_pool(pool)
            .set_layouts(&layouts)
            .push_next(&mut counts);
        device.raw.allocate_descriptor_sets(&info)?
    };
    Ok(Set {
        raw: sets[0],
        ..set
    })
}

fn whole(buffer: Buffer) -> [vk::DescriptorBufferInfo; 1] {
    [vk::DescriptorBufferInfo::default()
        .buffer(buffer.raw)
        .range(vk::WHOLE_SIZE)]
}

fn write(set: Set, binding: u32, kind: Type) -> vk::WriteDescriptorSet<'static> {
    vk::WriteDescriptorSet::default()
        .dst_set(set.raw)
        .dst_binding(binding)
        .descriptor_type(kind)
}

fn store(device: &Device, set: Set, [binding, element]: [u32; 2], buffer: Buffer) {
    let info = whole(buffer);
    let write = write(set, binding, Type::STORAGE_BUFFER)
        .dst_array_element(element)
        .buffer_info(&info);
    // SAFETY: the set has this descriptor, and is not in use.
    unsafe { device.raw.update_descriptor_sets(&[write], &[]) };
}

#[test]
fn a_push_keeps_the_descriptors_that_it_does_not_name() -> Result<()> {
    let device = extended_device()?;
    let (bindings, flags) = (
        bindings(Type::UNIFORM_BUFFER, 1),
        vk::DescriptorSetLayoutCreateFlags::PUSH_DESCRIPTOR_KHR,
    );
    let set = layout(
        &device,
        vk::DescriptorSetLayoutCreateInfo::default()
            .flags(flags)
            .bindings(&bindings),
    )?;
    let pipeline = device.compute_with_set(&glsl::compute(ADD), set)?;
    let (sum, terms) = (
        device.buffer(&[0])?,
        [device.buffer(&[1, 20])?, device.buffer(&[300, 4000])?],
    );
    let functions = khr::push_descriptor::Device::new(&device.instance.raw, &device.raw);
    device.run(|commands| {
        let push = |binding, kind, buffer| {
            let info = whole(buffer);
            let writes = [write(set, binding, kind).buffer_info(&info)];
            // SAFETY: the layout is for push descriptors, and has this binding.
            unsafe {
                functions.cmd_push_descriptor_set(
                    commands.raw,
                    pipeline.bind_point,
                    pipeline.layout,
                    0,
                    &writes,
                )
            };
        };
        push(0, Type::STORAGE_BUFFER, sum);
        for term in terms {
            push(1, Type::UNIFORM_BUFFER, term);
            commands.bind(pipeline).dispatch([1; 3]);
        }
    })?;
    assert_eq!(device.read::<u32>(sum)?, [4321]);
    Ok(())
}

#[test]
fn a_template_fills_a_descriptor_and_an_inline_block_that_a_write_then_patches() -> Result<()> {
    #[repr(C)]
    struct Data {
        term: [u32; 2],
        sum: [vk::DescriptorBufferInfo; 1],
    }
    let device = device()?;
    let set = allocate(&device, Type::INLINE_UNIFORM_BLOCK, 8, Default::default())?;
    let sum = device.buffer(&[300])?;
    let data = Data {
        term: [1, 9000],
        sum: whole(sum),
    };
    let entry = vk::DescriptorUpdateTemplateEntry::default();
    let entries = [
        entry
            .descriptor_type(Type::STORAGE_BUFFER)
            .descriptor_count(1)
            .offset(std::mem::offset_of!(Data, sum)),
        entry
            .dst_binding(1)
            .descriptor_type(Type::INLINE_UNIFORM_BLOCK)
            .descriptor_count(8),
    ];
    let info = vk::DescriptorUpdateTemplateCreateInfo::default()
        .descriptor_update_entries(&entries)
        .descriptor_set_layout(set.layout);
    let mut bytes =
        vk::WriteDescriptorSetInlineUniformBlock::default().data(bytemuck::bytes_of(&20_u32));
    let patch = write(set, 1, Type::INLINE_UNIFORM_BLOCK)
        .dst_array_element(4)
        .descriptor_count(4)
        .push_next(&mut bytes);
    // SAFETY: the template is new and describes `data`, and the patch lies within the block.
    unsafe {
        let template = device.own(
            device.raw.create_descriptor_update_template(&info, None),
            ash::Device::destroy_descriptor_update_template,
        )?;
        device
            .raw
            .update_descriptor_set_with_template(set.raw, template, (&raw const data).cast());
        device.raw.update_descriptor_sets(&[patch], &[]);
    }
    let pipeline = device.compute_with_set(&glsl::compute(ADD), set)?;
    device.run(|commands| commands.bind(pipeline).dispatch([1; 3]))?;
    assert_eq!(device.read::<u32>(sum)?, [321]);
    Ok(())
}

#[test]
fn a_dynamic_offset_beyond_its_buffer_reads_zero() -> Result<()> {
    let device = device()?;
    let (sum, terms) = (
        device.buffer(&[0])?,
        device.buffer(&Vec::from_iter(0..128))?,
    );
    let pipeline = device.compute(
        &glsl::compute(ADD),
        &[Binding::Storage(sum), Binding::DynamicUniform(terms, 8)],
    )?;
    let set = pipeline.set.unwrap();
    device.run(|commands| {
        for offset in [256, 512, u32::MAX - 255] {
            commands
                .bind(pipeline)
                .bind_set(pipeline, set, &[offset])
                .dispatch([1; 3]);
        }
    })?;
    assert_eq!(device.read::<u32>(sum)?, [64 + 65]);
    Ok(())
}

#[test]
fn each_invocation_picks_its_own_of_a_million_descriptors_and_none_beyond() -> Result<()> {
    use vk::DescriptorBindingFlags as Flags;
    let shader = glsl::compute(
        "
        #extension GL_EXT_nonuniform_qualifier : require
        layout(local_size_x = 6) in;
        layout(binding = 0) buffer Data { uint data[]; };
        layout(binding = 1) buffer Source { uint value; } sources[];
        void main() {
            uint me = gl_LocalInvocationIndex;
            data[me] = sources[nonuniformEXT(data[me])].value;
        }",
    );
    let device = device()?;
    let set = allocate(
        &device,
        Type::STORAGE_BUFFER,
        1_000_000,
        Flags::VARIABLE_DESCRIPTOR_COUNT | Flags::PARTIALLY_BOUND,
    )?;
    let data = device.buffer(&[999_999, 0, 65_536, 0, 1_000_000, u32::MAX])?;
    store(&device, set, [0, 0], data);
    for (element, value) in [(0, 1), (65_536, 2), (999_999, 3)] {
        store(&device, set, [1, element], device.buffer(&[value])?);
    }
    let pipeline = device.compute_with_set(&shader, set)?;
    device.run(|commands| commands.bind(pipeline).dispatch([1; 3]))?;
    assert_eq!(device.read::<u32>(data)?, [3, 1, 2, 1, 0, 0]);
    Ok(())
}

#[test]
fn a_null_buffer_is_empty() -> Result<()> {
    let shader = glsl::compute(
        "
        layout(binding = 0) buffer Data { uvec2 data; };
        layout(binding = 1) buffer Null { uint nothing[]; };
        void main() { nothing[data.x] = 5; data = uvec2(nothing[data.y], nothing.length()); }",
    );
    let device = extended_device()?;
    let data = device.buffer(&[1, 1])?;
    let mut null = data;
    null.raw = vk::Buffer::null();
    let pipeline = device.compute(&shader, &[data, null].map(Binding::Storage))?;
    device.run(|commands| commands.bind(pipeline).dispatch([1; 3]))?;
    assert_eq!(device.read::<u32>(data)?, [0, 0]);
    Ok(())
}

#[test]
fn a_64_bit_image_has_an_alpha_of_one_unless_it_is_null() -> Result<()> {
    let shader = glsl::compute(
        "
        #extension GL_EXT_shader_explicit_arithmetic_types_int64 : require
        #extension GL_EXT_shader_image_int64 : require
        layout(binding = 0) buffer Data { u64vec4 texels[2]; };
        layout(binding = 1, r64ui) uniform u64image2D real;
        layout(binding = 2, r64ui) uniform u64image2D null;
        void main() {
            imageStore(real, ivec2(0), u64vec4(7ul << 32));
            texels[0] = imageLoad(real, ivec2(0));
            texels[1] = imageLoad(null, ivec2(0));
        }",
    );
    let device = extended_device()?;
    let texels = device.buffer(&[9_u64; 8])?;
    let real = device.image(ImageInfo::new(vk::Format::R64_UINT, [1, 1]))?;
    let null = client::Image {
        view: vk::ImageView::null(),
        ..real
    };
    let pipeline = device.compute(
        &shader,
        &[
            Binding::Storage(texels),
            Binding::StorageImage(real),
            Binding::StorageImage(null),
        ],
    )?;
    device.run(|commands| commands.bind(pipeline).dispatch([1; 3]))?;
    assert_eq!(
        device.read::<[u64; 4]>(texels)?,
        [[7 << 32, 0, 0, 1], [0; 4]]
    );
    Ok(())
}

#[test]
fn a_storage_buffer_can_span_a_gibibyte() -> Result<()> {
    let shader = glsl::compute(
        "
        layout(binding = 0) buffer Data { uint data[]; };
        void main() { data[data.length() - 1] = data.length(); }",
    );
    let (device, size) = (device()?, 1 << 30);
    let (large, last) = (
        device.blank_buffer(size as usize, Default::default())?,
        device.buffer(&[0])?,
    );
    let pipeline = device.compute(&shader, &[Binding::Storage(large)])?;
    device.run(|commands| {
        commands.bind(pipeline).dispatch([1; 3]);
        commands.copy_buffer((large, size - 4..size), (last, 0));
    })?;
    assert_eq!(device.read::<u32>(last)?, [1 << 28]);
    Ok(())
}

#[test]
fn a_shader_follows_device_addresses_from_buffer_to_buffer() -> Result<()> {
    let shader = glsl::compute(
        "
        #extension GL_EXT_buffer_reference : require
        layout(buffer_reference) buffer Node;
        layout(buffer_reference, std430) buffer Node { Node next; uint value; };
        layout(push_constant) uniform Constants { Node head; };
        void main() { head.next.value += head.value; }",
    );
    let device = device()?;
    let node = || device.blank_buffer(16, vk::BufferUsageFlags::SHADER_DEVICE_ADDRESS);
    // SAFETY: each buffer was made to have an address.
    let address = |buffer: Buffer| unsafe {
        device
            .raw
            .get_buffer_device_address(&vk::BufferDeviceAddressInfo::default().buffer(buffer.raw))
    };
    let (head, tail) = (node()?, node()?);
    device.write(head, &[address(tail), 40])?;
    device.write(tail, &[0_u64, 2])?;
    let pipeline = device.compute(&shader, &[])?;
    device.run(|commands| {
        commands
            .bind(pipeline)
            .push(pipeline, address(head))
            .dispatch([1; 3])
    })?;
    assert_eq!(device.read::<u64>(tail)?, [0, 42]);
    Ok(())
}

#[test]
fn a_mutable_descriptor_has_the_type_that_it_was_last_given() -> Result<()> {
    let mut feature =
        vk::PhysicalDeviceMutableDescriptorTypeFeaturesEXT::default().mutable_descriptor_type(true);
    let device = device_with(&[ext::mutable_descriptor_type::NAME], &mut [&mut feature])?;
    let set = allocate(&device, Type::MUTABLE_EXT, 1, Default::default())?;
    let (sum, term) = (device.buffer(&[0])?, device.buffer(&[1, 20])?);
    let image = device.image(ImageInfo::new(vk::Format::R8_UNORM, [300, 1]))?;
    let measure = "
        layout(binding = 0) buffer Sum { uint sum; };
        layout(binding = 1) uniform texture2D image;
        void main() { sum += textureSize(image, 0).x; }";
    let measure = format!("#extension GL_EXT_samplerless_texture_functions : require{measure}");
    let buffer_info = whole(term);
    let image_info = [vk::DescriptorImageInfo::default()
        .image_view(image.view)
        .image_layout(vk::ImageLayout::GENERAL)];
    store(&device, set, [0, 0], sum);
    for (shader, write) in [
        (
            ADD,
            write(set, 1, Type::UNIFORM_BUFFER).buffer_info(&buffer_info),
        ),
        (
            &measure,
            write(set, 1, Type::SAMPLED_IMAGE).image_info(&image_info),
        ),
    ] {
        // SAFETY: the binding may have either type, and the set is not in use.
        unsafe { device.raw.update_descriptor_sets(&[write], &[]) };
        let pipeline = device.compute_with_set(&glsl::compute(shader), set)?;
        device.run(|commands| commands.bind(pipeline).dispatch([1; 3]))?;
    }
    assert_eq!(device.read::<u32>(sum)?, [321]);
    Ok(())
}
