//! Writing descriptors, binding heaps, and shaders that index them with no mapping.

use super::*;

const BUFFERS: &str = "layout(descriptor_heap) buffer Data { float values[]; } buffers[];";
const TEXTURES: &str = "
    layout(descriptor_heap) uniform texture2D images[];
    layout(descriptor_heap) uniform sampler samplers[];";

#[test]
fn the_limits_meet_the_specification() -> Result<()> {
    let device = heap_device()?;
    let instance = &device.instance;
    let mut heaps = tagged(FIRST_TAG + 8, Pair([0_u64; 15], [0_u32; 4]));
    let mut properties = vk::PhysicalDeviceProperties2 {
        p_next: (&raw mut heaps).cast(),
        ..Default::default()
    };
    // SAFETY: the physical device is this instance's.
    unsafe {
        (instance.raw).get_physical_device_properties2(instance.physical_device, &mut properties)
    };
    let Pair(sizes, [embedded_samplers, conversion_count, ..]) = heaps.2;
    assert_eq!(sizes[7..13], [u64::from(SIZE); 6]);
    assert!(sizes[2] >= 4000 * sizes[7] + sizes[4] && sizes[3] >= (sizes[8] << 20) + sizes[6]);
    assert!(sizes[13] >= 256 && embedded_samplers >= 2032 && conversion_count == 1);

    type Size = unsafe extern "system" fn(vk::PhysicalDevice, Type) -> u64;
    let name = c"vkGetPhysicalDeviceDescriptorSizeEXT".as_ptr();
    // SAFETY: this is the prototype.
    let size = unsafe {
        let found = instance
            .entry
            .get_instance_proc_addr(instance.raw.handle(), name);
        mem::transmute_copy::<_, Size>(&found.unwrap())(instance.physical_device, Type::SAMPLER)
    };
    assert_eq!(size, sizes[7]);
    Ok(())
}

#[test]
fn buffers_are_read_written_and_measured() -> Result<()> {
    let rig = Rig::new()?;
    let data = Addressed::new(&rig, &[1.0, 2.0, 3.0, 4.0_f32])?;
    let three = [data.range[0], 12];
    rig.put(12, rig.describe(Type::STORAGE_BUFFER, address(&three))?)?;
    rig.put(
        13,
        rig.describe(Type::UNIFORM_BUFFER, address(&data.range))?,
    )?;
    rig.put(0, rig.describe(Type::STORAGE_BUFFER, ptr::null())?)?;
    let run = |declaration, value| rig.evaluate(&shader(declaration, value), &[], &[]);
    assert_eq!(
        run(BUFFERS, "buffers[i].values[0]")?,
        [0.0, 101.0, 102.0, 103.0]
    );
    assert_eq!(run(BUFFERS, "buffers[12].values[i]")?, [1.0, 2.0, 3.0, 0.0]);
    assert_eq!(
        run(BUFFERS, "buffers[6 * i].values.length()")?,
        [0.0, 1.0, 3.0, 0.0]
    );
    run(BUFFERS, "buffers[12].values[i] = 7")?;
    let blocks = "layout(descriptor_heap) uniform Data { vec4 values; } blocks[];";
    assert_eq!(run(blocks, "blocks[13].values[i]")?, [7.0, 7.0, 7.0, 4.0]);
    Ok(())
}

#[test]
fn any_image_goes_with_any_sampler() -> Result<()> {
    let rig = Rig::new()?;
    let code = shader(
        TEXTURES,
        "textureLod(sampler2D(images[8 + i], samplers[i % 3]), outside, 0).r",
    );
    assert_eq!(rig.evaluate(&code, &[], &[])?, [80.0, 91.0, 1.0, 110.0]);
    Ok(())
}

#[test]
fn storage_images_and_texel_buffers_take_stores_and_atomics() -> Result<()> {
    let (rig, format) = (Rig::new()?, vk::Format::R32_UINT);
    let image = rig.texture(ImageInfo::new(format, [2, 1]), &[10_u32, 20])?;
    let texels = Addressed::new(&rig, &[30_u32, 40])?;
    rig.put(
        12,
        rig.describe_image(Type::STORAGE_IMAGE, &view_info(image))?,
    )?;
    rig.put(
        13,
        rig.describe_texels(Type::STORAGE_TEXEL_BUFFER, format, texels)?,
    )?;
    rig.put(
        14,
        rig.describe_texels(Type::UNIFORM_TEXEL_BUFFER, format, texels)?,
    )?;
    let declarations = "
        layout(descriptor_heap, r32ui) uniform uimage2D images[];
        layout(descriptor_heap, r32ui) uniform uimageBuffer writable[];
        layout(descriptor_heap) uniform utextureBuffer readable[];
        float work(uint i) {
            imageStore(images[12], ivec2(0), uvec4(5));
            imageAtomicAdd(images[12], ivec2(1, 0), i);
            imageAtomicAdd(writable[13], 1, 2u);
            return texelFetch(readable[14], 0).r;
        }";
    let pipeline = rig.pipeline(&shader(declarations, "work(i)"), &[], 0)?;
    assert_eq!(rig.dispatch(pipeline, &[])?, [30.0; 4]);
    assert_eq!(rig.download::<u32>(image)?, [5, 26]);
    assert_eq!(rig.read::<u32>(texels.buffer)?, [30, 48]);
    Ok(())
}

#[test]
fn a_heap_may_hold_structs_of_data_and_descriptors() -> Result<()> {
    let rig = Rig::new()?;
    let heap: Vec<Descriptor> = rig.read(rig.resources.buffer)?;
    for (slot, scale, image) in [(16, 2.0_f32, 9), (18, 3.0, 11)] {
        rig.put(slot, [scale.to_bits(); 4])?;
        rig.put(slot + 1, heap[image])?;
    }
    let materials = "
        struct Material { vec4 scale; texture2D image; };
        layout(heap_offset = 256) resourceheap Heap { Material materials[4]; } heap;";
    let value = "heap.materials[i].scale.y * texelFetch(heap.materials[i].image, ivec2(0), 0).r";
    assert_eq!(
        rig.evaluate(&shader(materials, value), &[], &[])?,
        [180.0, 330.0, 0.0, 0.0]
    );

    let scene = [mappings::scene(&rig)?, 0];
    rig.put(
        20,
        rig.describe(Type::ACCELERATION_STRUCTURE_KHR, address(&scene))?,
    )?;
    let code = mappings::query(
        "layout(descriptor_heap) uniform accelerationStructureEXT scenes[];\n#define scene scenes[20]\n",
    );
    assert_eq!(rig.evaluate(&code, &[], &[])?, [8.0, 9.0, 10.0, 11.0]);
    Ok(())
}

#[test]
fn a_descriptor_outside_the_bound_range_is_null() -> Result<()> {
    let rig = Rig::new()?;
    let indices = "layout(push_constant) uniform Indices { uint indices[4]; };";
    let buffers = shader(
        &[BUFFERS, indices].concat(),
        "buffers[indices[i]].values[0]",
    );
    let images = shader(
        &[TEXTURES, indices].concat(),
        "textureLod(sampler2D(images[8 + indices[i]], samplers[indices[i]]), outside, 0).r",
    );
    for (code, slots, expected) in [(buffers, 2, 101.0), (images, 10, 91.0)] {
        let pipeline = rig.pipeline(&code, &[], 0)?;
        // In 32 bits, the third offset would wrap to that of the first.
        let results = rig.outcome(|commands| {
            rig.prepare(commands, &[1, 2, (1 << 28) + 1, -9_i32 as u32]);
            rig.bind_resources(commands, [rig.resources.range[0], u64::from(slots * SIZE)]);
            commands.bind(pipeline).dispatch([1; 3]);
        })?;
        assert_eq!(results, [expected, 0.0, 0.0, 0.0]);
        let unbound = rig.outcome(|commands| {
            rig.push_data(commands, RESULTS_OFFSET, &halves(rig.results.range[0]));
            commands.bind(pipeline).dispatch([1; 3]);
        })?;
        assert_eq!(unbound, [0.0; 4]);
    }
    Ok(())
}

#[test]
fn a_slot_that_no_invocation_reaches_may_hold_anything() -> Result<()> {
    let rig = Rig::new()?;
    rig.put(20, [0x1230; 4])?;
    let declarations = format!(
        "{BUFFERS} {TEXTURES} layout(binding = 0) uniform Block {{ float mapped; }};
        layout(binding = 1) uniform texture2D image; layout(push_constant) uniform Data {{ uint is_due; }};"
    );
    let stale =
        "buffers[20].values[0] + textureSize(images[20], 0).x + mapped + textureSize(image, 0).x";
    let code = shader(&declarations, &format!("is_due != 0 ? {stale} : 1"));
    let mappings = [0, 1].map(|binding| map(binding, CONSTANT_OFFSET, &[20 * SIZE, 0]));
    assert_eq!(rig.evaluate(&code, &mappings, &[0])?, [1.0; 4]);
    Ok(())
}

#[test]
fn a_heap_may_be_sparse() -> Result<()> {
    let rig = Rig::new()?;
    let usage = HEAP_USAGE | vk::BufferUsageFlags::SHADER_DEVICE_ADDRESS;
    let (heap, needs) = rig.sparse_buffer(1 << 20, usage)?;
    let bind = vk::SparseMemoryBind::default().size(needs.alignment);
    rig.bind_blocks(heap, &[bind.memory(rig.sparse_memory(needs, 1)?)])?;
    let pipeline = rig.pipeline(&shader(BUFFERS, "buffers[1 + 20000 * i].values[0]"), &[], 0)?;
    let results = rig.outcome(|commands| {
        commands.copy_buffer((rig.resources.buffer, 0..64), (heap, 0));
        rig.prepare(commands, &[]);
        rig.bind_resources(commands, Addressed::of(&rig, heap).range);
        commands.bind(pipeline).dispatch([1; 3]);
    })?;
    assert_eq!(results, [101.0, 0.0, 0.0, 0.0]);
    Ok(())
}

#[test]
fn equal_create_infos_give_equal_bits() -> Result<()> {
    let rig = Rig::new()?;
    let samplers = rig
        .describe_samplers(&[Edge::REPEAT, Edge::CLAMP_TO_EDGE, Edge::REPEAT].map(sampler_info))?;
    assert!(samplers[0] == samplers[2] && samplers[0] != samplers[1]);
    let plain = view_info(rig.two_texels([5.0, 6.0])?);
    let mut swizzled = plain;
    swizzled.components.r = vk::ComponentSwizzle::ONE;
    for (slot, view) in (12..).zip([plain, swizzled, plain]) {
        rig.put(slot, rig.describe_image(Type::SAMPLED_IMAGE, &view)?)?;
    }
    let heap: Vec<Descriptor> = rig.read(rig.resources.buffer)?;
    assert_eq!(heap[12], heap[14]);
    let code = shader(TEXTURES, "texelFetch(images[12 + i], ivec2(0), 0).r");
    assert_eq!(rig.evaluate(&code, &[], &[])?, [5.0, 1.0, 5.0, 0.0]);
    Ok(())
}

#[test]
fn a_custom_border_colour_is_registered_and_sampled() -> Result<()> {
    let rig = Rig::new()?;
    let mut color = vk::SamplerCustomBorderColorCreateInfoEXT::default()
        .format(vk::Format::R32_SFLOAT)
        .custom_border_color(vk::ClearColorValue { float32: [7.0; 4] });
    type Register = unsafe extern "system" fn(vk::Device, Pointer, u32, *mut u32) -> vk::Result;
    type Unregister = unsafe extern "system" fn(vk::Device, u32);
    let (device, color_address) = (rig.raw.handle(), address(&color));
    let register = |wanted: Option<u32>| {
        let (is_requested, mut index) = (wanted.is_some().into(), wanted.unwrap_or(0));
        // SAFETY: this is the prototype.
        let code = unsafe {
            let function = entry_point::<Register>(&rig, c"vkRegisterCustomBorderColorEXT");
            function(device, color_address, is_requested, &mut index)
        };
        rig.check(code.result_with_success(index))
    };
    let (first, second) = (register(None)?, register(None)?);
    assert_ne!(first, second);
    assert_fails(
        register(Some(first)),
        "ERROR_INVALID_OPAQUE_CAPTURE_ADDRESS",
    );
    assert_fails(register(Some(u32::MAX)), "is not free");
    // SAFETY: this is the prototype.
    unsafe { entry_point::<Unregister>(&rig, c"vkUnregisterCustomBorderColorEXT")(device, first) };
    assert_eq!(register(Some(first))?, first);

    let index = tagged(FIRST_TAG + 11, first);
    color.p_next = address(&index);
    let mut info =
        sampler_info(Edge::CLAMP_TO_BORDER).border_color(vk::BorderColor::FLOAT_CUSTOM_EXT);
    info.p_next = address(&color);
    rig.write(rig.samplers.buffer, &rig.describe_samplers(&[info])?)?;
    let code = shader(
        TEXTURES,
        "textureLod(sampler2D(images[8], samplers[0]), outside, 0).r",
    );
    assert_eq!(rig.evaluate(&code, &[], &[])?, [7.0; 4]);
    Ok(())
}

#[test]
fn bad_descriptors_heaps_and_push_data_are_refused() -> Result<()> {
    let rig = Rig::new()?;
    let [start, size] = rig.resources.range;
    assert_fails(
        rig.describe(Type::SAMPLER, address(&[start, size])),
        "no descriptors of type SAMPLER",
    );
    assert_fails(
        rig.describe_image(Type::SAMPLED_IMAGE, &Default::default()),
        "needs an image",
    );
    let info = [sampler_info(Edge::REPEAT)];
    assert_fails(
        rig.write_descriptors(c"vkWriteSamplerDescriptorsEXT", &info, 8),
        "does not fit in 8 bytes",
    );
    for (range, cause) in [
        ([start, size + 16], "is not within a buffer"),
        ([64, 64], "is not within a buffer"),
        ([start, u64::MAX], "larger than the limit"),
    ] {
        assert_fails(
            rig.record(|commands| rig.bind_resources(commands, range)),
            cause,
        );
    }
    assert_fails(
        rig.record(|commands| rig.push_data(commands, 252, &[0; 2])),
        "maxPushDataSize",
    );
    let without_results = glsl::compute(&format!(
        "{PRELUDE}{BUFFERS} void main() {{ buffers[0].values[0] = 1; }}"
    ));
    assert_fails(
        rig.compute(&without_results, &[]),
        "without the DESCRIPTOR_HEAP flag",
    );
    Ok(())
}
