//! The small promises of `VK_KHR_maintenance9` to `11`, and queue priorities. Those about resolves
//! are in `passes`, and bit instructions are in the compiler's tests.

use crate::{
    harness::{BLUE, CLEAR, COLUMNS, Color, GREEN, RED, TestDevice, device_with, driver, plain},
    passes::Newer,
    state_scene::Scene,
    views::view_of,
};
use anyhow::Result;
use client::{
    Attachment, Binding, Graphics, Image, ImageInfo, Instance, Pass,
    ash::{self, ext, khr},
    vk::{
        self, Format, ImageCreateFlags as Flags, ImageLayout as Layout, ImageUsageFlags as Usage,
    },
};
use std::{ffi::c_void, ptr};

pub fn device() -> Result<TestDevice> {
    device_with(
        &[
            c"VK_KHR_maintenance9",
            c"VK_KHR_maintenance10",
            c"VK_KHR_maintenance11",
            ext::image_2d_view_of_3d::NAME,
            ext::shader_object::NAME,
            khr::dynamic_rendering_local_read::NAME,
        ],
        &mut [
            &mut Newer::new(1_000_584_000, vk::TRUE),
            &mut Newer::new(1_000_630_000, vk::TRUE),
            &mut Newer::new(1_000_657_000, vk::TRUE),
            &mut vk::PhysicalDeviceImage2DViewOf3DFeaturesEXT::default()
                .image2_d_view_of3_d(true)
                .sampler2_d_view_of3_d(true),
            &mut vk::PhysicalDeviceShaderObjectFeaturesEXT::default().shader_object(true),
            &mut vk::PhysicalDeviceDynamicRenderingLocalReadFeaturesKHR::default()
                .dynamic_rendering_local_read(true),
        ],
    )
}

/// The members of a struct of properties. Those that the driver leaves alone are all ones.
pub fn properties<T: bytemuck::Pod>(device: &TestDevice, tag: i32) -> T {
    let unset = bytemuck::pod_read_unaligned(&vec![0xff; size_of::<T>()]);
    let (instance, mut found) = (&device.instance, Newer::<T>::new(tag, unset));
    let mut all = vk::PhysicalDeviceProperties2 {
        p_next: found.link(),
        ..Default::default()
    };
    // SAFETY: the physical device is this instance's.
    unsafe { (instance.raw).get_physical_device_properties2(instance.physical_device, &mut all) };
    found.members
}

fn queue_family(instance: &Instance, p_next: *mut c_void) -> vk::QueueFamilyProperties {
    let mut all = [vk::QueueFamilyProperties2 {
        p_next,
        ..Default::default()
    }];
    // SAFETY: the physical device is this instance's.
    unsafe {
        (instance.raw)
            .get_physical_device_queue_family_properties2(instance.physical_device, &mut all)
    };
    all[0].queue_family_properties
}

#[test]
fn a_queue_can_have_each_global_priority_that_its_family_lists() -> Result<()> {
    let instance = Instance::new(&driver()?)?;
    let mut listed = vk::QueueFamilyGlobalPriorityPropertiesKHR::default();
    let _ = queue_family(&instance, (&raw mut listed).cast());
    let priorities = listed.priorities_as_slice();
    assert!(priorities.is_sorted() && priorities.contains(&vk::QueueGlobalPriorityKHR::MEDIUM));
    let extensions =
        [ext::global_priority::NAME, ext::global_priority_query::NAME].map(|name| name.as_ptr());
    for &priority in priorities {
        let mut global =
            vk::DeviceQueueGlobalPriorityCreateInfoKHR::default().global_priority(priority);
        let queues = [vk::DeviceQueueCreateInfo::default()
            .queue_priorities(&[1.0])
            .push_next(&mut global)];
        let info = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_extension_names(&extensions);
        // SAFETY: the device is new, and idle when it is destroyed.
        unsafe {
            let device = (instance.raw).create_device(instance.physical_device, &info, None)?;
            device.queue_wait_idle(device.get_device_queue(0, 0))?;
            device.destroy_device(None);
        }
    }
    Ok(())
}

#[test]
fn the_family_takes_its_own_images_and_copies_single_texels() -> Result<()> {
    let device = device()?;
    let mut ownership = Newer::new(1_000_584_002, 0_u32);
    let mut optimal = Newer::new(1_000_657_001, [0_u32; 3]);
    let _ = queue_family(&device.instance, ownership.link());
    let least = queue_family(&device.instance, optimal.link()).min_image_transfer_granularity;
    assert_eq!(ownership.members, 1);
    assert_eq!(
        [optimal.members, [least.width, least.height, least.depth]],
        [[1; 3]; 2]
    );
    Ok(())
}

#[test]
fn a_device_with_no_queues_fills_a_pipeline_cache() -> Result<()> {
    let (user, code) = (device()?, glsl::compute("void main() {}"));
    let (instance, mut feature) = (&user.instance, Newer::new(1_000_584_000, vk::TRUE));
    let extensions = [c"VK_KHR_maintenance9".as_ptr()];
    let info = vk::DeviceCreateInfo::default()
        .enabled_extension_names(&extensions)
        .push_next(&mut feature);
    let compile = |device: &ash::Device, data: &[u8], flags| -> Result<Vec<u8>> {
        // SAFETY: each object is new, and is destroyed after its last use.
        unsafe {
            let cache = device.create_pipeline_cache(
                &vk::PipelineCacheCreateInfo::default().initial_data(data),
                None,
            )?;
            let module = device
                .create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&code), None)?;
            let layout = device.create_pipeline_layout(&Default::default(), None)?;
            let stage = vk::PipelineShaderStageCreateInfo::default()
                .stage(vk::ShaderStageFlags::COMPUTE)
                .module(module)
                .name(c"main");
            let info = vk::ComputePipelineCreateInfo::default()
                .flags(flags)
                .stage(stage)
                .layout(layout);
            let created = device.create_compute_pipelines(cache, &[info], None);
            device.destroy_pipeline(created.map_err(|(_, code)| code)?[0], None);
            let data = device.get_pipeline_cache_data(cache)?;
            device.destroy_pipeline_layout(layout, None);
            device.destroy_shader_module(module, None);
            device.destroy_pipeline_cache(cache, None);
            Ok(data)
        }
    };
    // SAFETY: the device is new, and has no objects left when it is destroyed.
    let data = unsafe {
        let compiler = (instance.raw).create_device(instance.physical_device, &info, None)?;
        let data = compile(&compiler, &[], Default::default())?;
        compiler.device_wait_idle()?;
        compiler.destroy_device(None);
        data
    };
    let no_compiling = vk::PipelineCreateFlags::FAIL_ON_PIPELINE_COMPILE_REQUIRED;
    assert_eq!(compile(&user.raw, &data, no_compiling)?, data);
    Ok(())
}

#[test]
fn an_event_can_be_set_with_only_a_stage_and_a_query_pool_can_start_reset() -> Result<()> {
    let device = device()?;
    let (raw, stage) = (&device.raw, vk::PipelineStageFlags2::ALL_COMMANDS);
    let [from, to] = [device.buffer(&[0_u32])?, device.buffer(&[0_u32])?];
    let set = [vk::MemoryBarrier2::default().src_stage_mask(stage)];
    let wait = [set[0]
        .src_access_mask(vk::AccessFlags2::MEMORY_WRITE)
        .dst_stage_mask(stage)
        .dst_access_mask(vk::AccessFlags2::MEMORY_READ)];
    let asymmetric =
        vk::DependencyInfo::default().dependency_flags(vk::DependencyFlags::from_raw(0x40));
    let queries = vk::QueryPoolCreateInfo::default()
        .flags(vk::QueryPoolCreateFlags::from_raw(1))
        .query_type(vk::QueryType::TIMESTAMP)
        .query_count(2);
    // SAFETY: both objects are new, and the event is set before it is waited for.
    unsafe {
        let event = device.own(
            raw.create_event(&Default::default(), None),
            ash::Device::destroy_event,
        )?;
        let pool = device.own(
            raw.create_query_pool(&queries, None),
            ash::Device::destroy_query_pool,
        )?;
        device.run(|commands| {
            raw.cmd_fill_buffer(commands.raw, from.raw, 0, 4, 7);
            raw.cmd_set_event2(commands.raw, event, &asymmetric.memory_barriers(&set));
            raw.cmd_wait_events2(commands.raw, &[event], &[asymmetric.memory_barriers(&wait)]);
            commands.copy_buffer((from, 0..4), (to, 0));
            commands.timestamp(pool, 0);
        })?;
        assert!(raw.get_event_status(event)?);
        let (mut results, flags) = ([[9_u32; 2]; 2], vk::QueryResultFlags::WITH_AVAILABILITY);
        assert_eq!(
            raw.get_query_pool_results(pool, 0, &mut results, flags),
            Err(vk::Result::NOT_READY)
        );
        assert_eq!(results.map(|[_, is_available]| is_available), [1, 0]);
    }
    assert_eq!(device.read::<u32>(to)?, [7]);
    Ok(())
}

/// What a vertex shader reads at location 0, if the bytes 188, 0, 255, 51 are there in `attributes`.
fn attribute(device: &TestDevice, attributes: &[Format]) -> Result<Color> {
    let vertex = glsl::vertex(
        "layout(location = 0) in vec4 given;
        layout(location = 0) out vec4 passed;
        void main() {
            passed = given;
            gl_Position = vec4(vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 4 - 1, 0, 1);
        }",
    );
    let fragment = glsl::fragment(
        "layout(location = 0) flat in vec4 passed;
        layout(location = 0) out vec4 color;
        void main() { color = passed + 1; }",
    );
    let graphics = Graphics {
        attributes,
        ..Graphics::new(&vertex, &fragment)
    };
    let bytes = device.buffer(&[[188, 0, 255, 51_u8]; 3])?;
    let pixels = device.render([1, 1], graphics, |commands| {
        commands.vertices(bytes).draw(0..3, 0..1)
    })?;
    Ok(pixels[0].map(|channel| channel - 1.0))
}

#[test]
fn a_missing_attribute_reads_as_the_property_says() -> Result<()> {
    let device = device()?;
    let [_, last] = properties::<[u32; 2]>(&device, 1_000_584_001);
    assert_eq!(attribute(&device, &[])?, [0.0, 0.0, 0.0, last as f32]);
    Ok(())
}

/// No sRGB format is offered for vertices, but one that is used anyway follows the rule.
#[test]
fn an_srgb_attribute_is_made_linear() -> Result<()> {
    let actual = attribute(&device()?, &[Format::R8G8B8A8_SRGB])?;
    crate::harness::assert_close(&[actual], &[[0.5029, 0.0, 1.0, 0.2]], 1e-3);
    Ok(())
}

#[test]
fn opaque_black_is_black_in_the_formats_of_four_bits() -> Result<()> {
    let device = device()?;
    assert_eq!(properties::<[u32; 3]>(&device, 1_000_630_001)[0], vk::TRUE);
    let border = vk::SamplerCreateInfo::default()
        .address_mode_u(vk::SamplerAddressMode::CLAMP_TO_BORDER)
        .border_color(vk::BorderColor::FLOAT_OPAQUE_BLACK);
    let shader = "layout(binding = 0) uniform sampler2D image; void main() { color = texture(image, vec2(3)); }";
    for format in [Format::B4G4R4A4_UNORM_PACK16, Format::R4G4B4A4_UNORM_PACK16] {
        let image = device.image(ImageInfo::new(format, [1, 1]))?;
        let texture = Binding::Texture(image, device.create_sampler(&border)?);
        assert_eq!(
            device.shade([1, 1], shader, &[texture])?,
            [[0.0, 0.0, 0.0, 1.0]]
        );
    }
    Ok(())
}

/// An image of words in the general layout, and a view of one of its layers or slices. A sparse one
/// has no memory.
fn words(
    device: &TestDevice,
    described: vk::ImageCreateInfo,
    view_type: vk::ImageViewType,
    layer: u32,
) -> Result<Image> {
    let info = ImageInfo::new(
        Format::R32_UINT,
        [described.extent.width, described.extent.height],
    );
    let described = described
        .format(info.format)
        .mip_levels(1)
        .samples(info.samples)
        .usage(Usage::SAMPLED | Usage::STORAGE | Usage::TRANSFER_SRC | Usage::TRANSFER_DST);
    // SAFETY: the image is new, and is bound to new memory that meets its requirements.
    let raw = unsafe {
        let raw = device.own(
            device.raw.create_image(&described, None),
            ash::Device::destroy_image,
        )?;
        if !described.flags.contains(Flags::SPARSE_BINDING) {
            let needs = device.raw.get_image_memory_requirements(raw);
            (device.raw).bind_image_memory(raw, device.allocate(needs, Default::default())?, 0)?;
        }
        raw
    };
    let view = vk::ImageView::null();
    let whole = Image {
        raw,
        view,
        info: info.layers(vk::REMAINING_ARRAY_LAYERS),
    };
    device.run(|commands| commands.transition(whole, [Layout::UNDEFINED, Layout::GENERAL]))?;
    let part = vk::ImageViewCreateInfo::default()
        .view_type(view_type)
        .subresource_range(info.all_levels().base_array_layer(layer));
    view_of(device, Image { info, ..whole }, part)
}

fn shaped(
    kind: vk::ImageType,
    [width, height, depth]: [u32; 3],
    flags: Flags,
) -> vk::ImageCreateInfo<'static> {
    vk::ImageCreateInfo::default()
        .flags(flags)
        .image_type(kind)
        .extent(vk::Extent3D {
            width,
            height,
            depth,
        })
        .array_layers(1)
}

/// Runs `body` with the image as `stored` and as `sampled`, and returns what it sets `result` to.
fn probe(device: &TestDevice, image: Image, shape: &str, body: &str) -> Result<[u32; 4]> {
    let shader = glsl::compute(&format!(
        "#extension GL_ARB_sparse_texture2 : require
        layout(binding = 0) buffer Result {{ uvec4 result; }};
        layout(binding = 1, r32ui) coherent uniform uimage{shape} stored;
        layout(binding = 2) uniform usampler{shape} sampled;
        void main() {{ {body} }}"
    ));
    let result = device.buffer(&[0_u32; 4])?;
    let sampler = device.sampler(vk::Filter::NEAREST, vk::SamplerAddressMode::REPEAT)?;
    let bindings = [
        Binding::Storage(result),
        Binding::StorageImage(image),
        Binding::Texture(image, sampler),
    ];
    let pipeline = device.compute(&shader, &bindings)?;
    device.run(|commands| commands.bind(pipeline).dispatch([1; 3]))?;
    Ok(device.read(result)?[0])
}

#[test]
fn a_view_of_one_layer_is_an_array_or_not_as_the_shader_likes() -> Result<()> {
    use vk::{ImageType as Kind, ImageViewType as Type};
    let device = device()?;
    // Each shape has the place of a texel, and a wrong layer where it can have one.
    for (kind, view_type, shape, texel, place) in [
        (
            Kind::TYPE_1D,
            Type::TYPE_1D,
            "1DArray",
            "ivec2(1, 0)",
            "vec2(0.75, 5)",
        ),
        (Kind::TYPE_1D, Type::TYPE_1D_ARRAY, "1D", "1", "0.75"),
        (
            Kind::TYPE_2D,
            Type::TYPE_2D,
            "2DArray",
            "ivec3(1, 0, 0)",
            "vec3(0.75, 0.5, 5)",
        ),
        (
            Kind::TYPE_2D,
            Type::TYPE_2D_ARRAY,
            "2D",
            "ivec2(1, 0)",
            "vec2(0.75, 0.5)",
        ),
    ] {
        let described = shaped(kind, [2, 1, 1], Flags::from_raw(1 << 22)).array_layers(3);
        let image = words(&device, described, view_type, 1)?;
        let layers = Image {
            info: image.info.layers(3),
            ..image
        };
        device.upload(layers, 0, &[0, 1, 2, 3, 4, 5_u32])?;
        let size = match shape {
            "1D" => "imageSize(stored) - 1",
            "2DArray" => "imageSize(stored).z",
            _ => "imageSize(stored).y",
        };
        let body = format!(
            "result = uvec4(textureLod(sampled, {place}, 0).x, texelFetch(sampled, {texel}, 0).x,
                imageLoad(stored, {texel}).x, {size});
            imageStore(stored, {texel}, uvec4(9));"
        );
        assert_eq!(
            probe(&device, image, shape, &body)?,
            [3, 3, 3, 1],
            "{shape}"
        );
        assert_eq!(device.download::<u32>(layers)?, [0, 1, 2, 9, 4, 5]);
    }
    Ok(())
}

#[test]
fn a_slice_of_a_sparse_volume_has_the_residency_of_its_block() -> Result<()> {
    let device = device()?;
    assert_eq!(properties::<[u32; 2]>(&device, 1_000_584_001)[0], vk::TRUE);
    let flags =
        Flags::SPARSE_BINDING | Flags::SPARSE_RESIDENCY | Flags::TYPE_2D_VIEW_COMPATIBLE_EXT;
    let body = "imageStore(stored, ivec2(3, 4), uvec4(7));
        uvec4 texel;
        result.x = uint(sparseTexelsResidentARB(sparseImageLoadARB(stored, ivec2(3, 4), texel)));
        result.y = texel.x;
        result.z = uint(sparseTexelsResidentARB(sparseTextureLodARB(sampled, vec2(0.9), 0, texel)));";
    // A block is 16 slices deep, and only the second has memory.
    for (slice, expected) in [(15, [0; 4]), (17, [1, 7, 1, 0])] {
        let described = shaped(vk::ImageType::TYPE_3D, [32, 32, 32], flags);
        let image = words(&device, described, vk::ImageViewType::TYPE_2D, slice)?;
        // SAFETY: the image is this device's.
        let needs = unsafe { device.raw.get_image_memory_requirements(image.raw) };
        let block = [vk::SparseImageMemoryBind::default()
            .subresource(vk::ImageSubresource::default().aspect_mask(vk::ImageAspectFlags::COLOR))
            .offset(vk::Offset3D::default().z(16))
            .extent(described.extent.depth(16))
            .memory(device.sparse_memory(needs, 1)?)];
        let binds = [vk::SparseImageMemoryBindInfo::default()
            .image(image.raw)
            .binds(&block)];
        device.bind_sparse(vk::BindSparseInfo::default().image_binds(&binds))?;
        assert_eq!(probe(&device, image, "2D", body)?, expected);
    }
    Ok(())
}

#[test]
fn discarding_one_slice_keeps_the_others_and_copies_need_no_alignment() -> Result<()> {
    let device = device()?;
    let described = shaped(
        vk::ImageType::TYPE_3D,
        [1, 1, 2],
        Flags::TYPE_2D_ARRAY_COMPATIBLE,
    )
    .sharing_mode(vk::SharingMode::CONCURRENT)
    .queue_family_indices(&[0]);
    let volume = words(&device, described, vk::ImageViewType::TYPE_3D, 0)?;
    let bytes = device.image(ImageInfo::new(Format::R8_UINT, [3, 1]))?;
    let (from, to) = (
        device.buffer(&[1, 2, 3, 4, 5, 6, 7, 8_u8])?,
        device.buffer(&[0_u8; 8])?,
    );
    let copy = |image: Image, offset, z| {
        [vk::BufferImageCopy::default()
            .buffer_offset(offset)
            .image_subresource(image.info.level(0))
            .image_offset(vk::Offset3D::default().z(z))
            .image_extent(image.info.level_extent(0))]
    };
    // SAFETY: each region is inside its buffer and its image.
    device.run(|commands| unsafe {
        let (raw, general) = (&device.raw, Layout::GENERAL);
        raw.cmd_copy_buffer_to_image(
            commands.raw,
            from.raw,
            volume.raw,
            general,
            &copy(volume, 4, 1),
        );
        raw.cmd_copy_buffer_to_image(
            commands.raw,
            from.raw,
            bytes.raw,
            general,
            &copy(bytes, 1, 0),
        );
        commands.transition(volume, [Layout::UNDEFINED, general]);
        commands.barrier();
        raw.cmd_copy_image_to_buffer(
            commands.raw,
            volume.raw,
            general,
            to.raw,
            &copy(volume, 0, 1),
        );
        raw.cmd_copy_image_to_buffer(commands.raw, bytes.raw, general, to.raw, &copy(bytes, 5, 0));
        commands.barrier();
    })?;
    assert_eq!(device.read::<u8>(to)?, [5, 6, 7, 8, 0, 2, 3, 4]);
    Ok(())
}

#[test]
fn with_no_word_on_clipping_depth_is_clipped_unless_it_is_clamped() -> Result<()> {
    let (scene, state) = (Scene::new()?, [vk::DynamicState::DEPTH_CLAMP_ENABLE_EXT]);
    // SAFETY: the command buffer is recording.
    scene.assert_dynamic(plain(), &state, "?GBR", |commands| unsafe {
        scene.third.cmd_set_depth_clamp_enable(commands, true)
    });
    Ok(())
}

#[test]
fn a_null_sample_mask_keeps_every_sample() -> Result<()> {
    let device = device()?;
    let (canvas, pass, _) = device.columns()?;
    let state = Graphics {
        dynamic_states: &[vk::DynamicState::SAMPLE_MASK_EXT],
        ..plain()
    };
    let pipeline = device.column_pipeline(&pass, state)?;
    let functions = ext::shader_object::Device::new(&device.instance.raw, &device.raw);
    device.run(|commands| {
        commands.bind(pipeline).render(&pass, || {
            for (first, mask) in [(0, ptr::from_ref(&0)), (6, ptr::null())] {
                // SAFETY: the command buffer is recording.
                unsafe {
                    (functions.fp().cmd_set_sample_mask_ext)(
                        commands.raw,
                        vk::SampleCountFlags::TYPE_1,
                        mask,
                    )
                };
                commands.draw(first..first + 6, 0..1);
            }
        })
    })?;
    assert_eq!(device.picture(canvas)?, ".R..");
    Ok(())
}

#[test]
fn shader_objects_with_independent_sets_each_name_only_their_own() -> Result<()> {
    use vk::ShaderStageFlags as Stage;
    let device = device()?;
    let colors = device.buffer(&[[RED; 16], [GREEN; 16], [BLUE; 16]])?;
    let sets = [device.set(&[Binding::DynamicUniform(colors, 16)])?; 2];
    let vertex = glsl::vertex(
        &COLUMNS
            .replace(
                "void main() {",
                "layout(set = 0, binding = 0) uniform Own { vec4 own; }; void main() {",
            )
            .replace(
                "color = vec4(equal(ivec3(gl_InstanceIndex), ivec3(0, 1, 2)), 1)",
                "color = own",
            ),
    );
    let fragment = glsl::fragment(
        "layout(set = 1, binding = 0) uniform Own { vec4 own; };
        layout(location = 0) in vec4 given;
        layout(location = 0) out vec4 color;
        void main() { color = gl_FragCoord.x < 1 ? given : own; }",
    );
    let (layouts, none) = (sets.map(|set| set.layout), vk::DescriptorSetLayout::null());
    let own_layouts = [[layouts[0], none], [none, layouts[1]]];
    let stages = [Stage::VERTEX, Stage::FRAGMENT];
    let infos = [0, 1].map(|index| {
        vk::ShaderCreateInfoEXT::default()
            .flags(vk::ShaderCreateFlagsEXT::from_raw(1 << 18))
            .stage(stages[index])
            .code_type(vk::ShaderCodeTypeEXT::SPIRV)
            .code(bytemuck::cast_slice([&vertex, &fragment][index]))
            .name(c"main")
            .set_layouts(&own_layouts[index])
    });
    let whole = vk::PipelineLayoutCreateInfo::default()
        .flags(vk::PipelineLayoutCreateFlags::INDEPENDENT_SETS_EXT)
        .set_layouts(&layouts);
    let canvas = device.canvas([4, 1])?;
    let pass = Pass::new(&[Attachment::color(canvas, CLEAR)]);
    let functions = ext::shader_object::Device::new(&device.instance.raw, &device.raw);
    let viewport = vk::Viewport::default().width(4.0).height(1.0);
    // SAFETY: the objects are new, and the shaders are destroyed once the queue is idle.
    unsafe {
        let layout = device.own(
            device.raw.create_pipeline_layout(&whole, None),
            ash::Device::destroy_pipeline_layout,
        )?;
        let shaders = functions
            .create_shaders(&infos, None)
            .map_err(|(_, code)| code)?;
        device.run(|commands| {
            commands.render(&pass, || {
                let (raw, point) = (commands.raw, vk::PipelineBindPoint::GRAPHICS);
                functions.cmd_bind_shaders(raw, &stages, &shaders);
                (device.raw).cmd_bind_descriptor_sets(
                    raw,
                    point,
                    layout,
                    0,
                    &sets.map(|set| set.raw),
                    &[256, 512],
                );
                functions.cmd_set_viewport_with_count(raw, &[viewport]);
                functions.cmd_set_scissor_with_count(raw, &[pass.area()]);
                functions.cmd_set_primitive_topology(raw, vk::PrimitiveTopology::TRIANGLE_LIST);
                functions.cmd_set_color_write_mask(raw, 0, &[vk::ColorComponentFlags::RGBA]);
                commands.draw(0..12, 0..1);
            })
        })?;
        shaders
            .iter()
            .for_each(|&shader| functions.destroy_shader(shader, None));
    }
    assert_eq!(device.picture(canvas)?, "GB..");
    Ok(())
}
