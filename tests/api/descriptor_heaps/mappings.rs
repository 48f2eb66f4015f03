//! Each source that a set and binding can be mapped to. The words of a source are in the order of
//! its struct's members.

use super::*;
use crate::structures::TRIANGLE;
use client::{RayShaders, Shape};

const BUFFERS: &str = "layout(binding = 0) buffer Data { float value; } buffers[3];";
const BUFFER_VALUE: &str = "buffers[nonuniformEXT(i)].value";
const BLOCK: &str = "layout(binding = 0) uniform Data { vec4 values; };";
const COMBINED: &str = "layout(binding = 0) uniform sampler2D images[2];";
const COMBINED_VALUE: &str = "textureLod(images[nonuniformEXT(i % 2)], outside, 0).r";

#[test]
fn a_constant_offset_counts_bindings_and_elements() -> Result<()> {
    let rig = Rig::new()?;
    let code = shader(&BUFFERS.replace("= 0", "= 5"), BUFFER_VALUE);
    let mut mapping = map(4, CONSTANT_OFFSET, &[SIZE, 2 * SIZE]);
    mapping.2.binding_count = u32::MAX;
    // The fourth element is past the array, though not past the heap.
    assert_eq!(
        rig.evaluate(&code, &[mapping], &[])?,
        [103.0, 105.0, 107.0, 0.0]
    );

    let grid = "layout(binding = 0) buffer Data { float value; } buffers[2][3];";
    let code = shader(
        grid,
        "buffers[nonuniformEXT(i / 2)][nonuniformEXT(i % 2)].value",
    );
    let mapping = map(0, CONSTANT_OFFSET, &[0, SIZE]);
    assert_eq!(
        rig.evaluate(&code, &[mapping], &[])?,
        [100.0, 101.0, 103.0, 104.0]
    );
    Ok(())
}

#[test]
fn an_index_comes_from_push_data() -> Result<()> {
    let (rig, code) = (Rig::new()?, shader(BUFFERS, BUFFER_VALUE));
    let mapping = [map(0, PUSH_INDEX, &[SIZE, 4, 2 * SIZE, SIZE])];
    assert_eq!(
        rig.evaluate(&code, &mapping, &[0, 2])?,
        [105.0, 106.0, 107.0, 0.0]
    );
    // In 32 bits, the last two would wrap to the start of the heap.
    for outside in [SLOTS as u32, 1 << 27, u32::MAX] {
        assert_eq!(rig.evaluate(&code, &mapping, &[0, outside])?, [0.0; 4]);
    }
    Ok(())
}

#[test]
fn indices_come_from_an_address_in_push_data() -> Result<()> {
    let (rig, code) = (Rig::new()?, shader(BUFFERS, BUFFER_VALUE));
    let [low, high] = halves(Addressed::new(&rig, &[9_u32, 2, 0, 3])?.range[0]);
    let one = [map(0, INDIRECT_INDEX, &[SIZE, 8, 4, 2 * SIZE, SIZE])];
    assert_eq!(
        rig.evaluate(&code, &one, &[0, 0, low, high])?,
        [105.0, 106.0, 107.0, 0.0]
    );
    let each = [map(0, INDIRECT_INDEX_ARRAY, &[SIZE, 8, 4, 2 * SIZE])];
    assert_eq!(
        rig.evaluate(&code, &each, &[0, 0, low, high])?,
        [105.0, 101.0, 107.0, 0.0]
    );
    Ok(())
}

#[test]
fn a_uniform_block_lies_in_the_heap_or_in_push_data() -> Result<()> {
    let (rig, code) = (Rig::new()?, shader(BLOCK, "values[i]"));
    let data = [1.0, 2.0, 3.0, 4.0_f32];
    rig.put(20, data.map(f32::to_bits))?;
    let in_heap = [map(0, HEAP_DATA, &[16 * SIZE, 4])];
    assert_eq!(rig.evaluate(&code, &in_heap, &[0, 4 * SIZE])?, data);
    assert_eq!(
        rig.evaluate(&code, &in_heap, &[0, (12 * SIZE).wrapping_neg()])?,
        [0.0; 4]
    );

    let pushed = [9.0, 1.0, 2.0, 3.0, 4.0].map(f32::to_bits);
    assert_eq!(
        rig.evaluate(&code, &[map(0, PUSH_DATA, &[4])], &pushed)?,
        data
    );
    assert_eq!(
        rig.evaluate(&code, &[map(0, PUSH_DATA, &[!3])], &pushed)?,
        [0.0; 4]
    );
    let constants = shader(
        "layout(push_constant) uniform Data { float values[5]; };",
        "values[i + 1]",
    );
    assert_eq!(rig.evaluate(&constants, &[], &pushed)?, data);
    Ok(())
}

#[test]
fn a_buffer_is_at_an_address() -> Result<()> {
    let (rig, data) = (Rig::new()?, [1.0, 2.0, 3.0, 4.0_f32]);
    let start = Addressed::new(&rig, &data)?.range[0];
    let list = Addressed::new(&rig, &[0, 0, start])?.range[0];
    let pushed = [halves(start), halves(list)].concat();
    for block in [
        BLOCK,
        "layout(binding = 0) buffer Data { float values[]; };",
    ] {
        for mapping in [
            map(0, PUSH_ADDRESS, &[0]),
            map(0, INDIRECT_ADDRESS, &[8, 16]),
        ] {
            assert_eq!(
                rig.evaluate(&shader(block, "values[i]"), &[mapping], &pushed)?,
                data
            );
        }
    }
    Ok(())
}

#[test]
fn a_combined_image_sampler_takes_a_descriptor_from_each_heap() -> Result<()> {
    let (rig, code) = (Rig::new()?, shader(COMBINED, COMBINED_VALUE));
    let packed = 1 | CLAMP << 20;
    let [low, high] = halves(
        Addressed::new(
            &rig,
            &[1, 2, CLAMP, WHITE_BORDER, packed, packed + 1 + (1 << 20)],
        )?
        .range[0],
    );
    let (first, pushed) = (FIRST_IMAGE * SIZE, [low, high, 1, CLAMP, packed]);
    let sources: [(i32, &[u32], &[u32]); 7] = [
        (
            CONSTANT_OFFSET,
            &[first + SIZE, SIZE],
            &[CLAMP * SIZE, SIZE],
        ),
        (PUSH_INDEX, &[first, 8, SIZE, SIZE], &[0, 0, 12, SIZE, SIZE]),
        (PUSH_INDEX, &[first, 16, SIZE, SIZE], &[1, 0, 0, SIZE, SIZE]),
        (
            INDIRECT_INDEX,
            &[first, 0, 0, SIZE, SIZE],
            &[0, 0, 0, 8, SIZE, SIZE],
        ),
        (
            INDIRECT_INDEX,
            &[first, 0, 16, SIZE, SIZE],
            &[1, 0, 0, 0, SIZE, SIZE],
        ),
        (
            INDIRECT_INDEX_ARRAY,
            &[first, 0, 0, SIZE],
            &[0, 0, 0, 8, SIZE],
        ),
        (
            INDIRECT_INDEX_ARRAY,
            &[first, 0, 16, SIZE],
            &[1, 0, 0, 0, SIZE],
        ),
    ];
    // Each has the second image with a clamp, and then the third with a border.
    for (source, image, sampler) in sources {
        let mapping = map_with_sampler(0, source, image, None, sampler);
        let results = rig.evaluate(&code, &[mapping], &pushed)?;
        assert_eq!(results, [91.0, 1.0, 91.0, 1.0], "{source} {sampler:?}");
    }
    let code = shader(
        COMBINED,
        "texelFetch(images[nonuniformEXT(i % 2)], ivec2(0), 0).r",
    );
    for (source, image, sampler) in sources {
        let mapping = map_with_sampler(0, source, image, None, sampler);
        assert_eq!(
            rig.evaluate(&code, &[mapping], &pushed)?,
            [90.0, 100.0, 90.0, 100.0]
        );
    }
    Ok(())
}

#[test]
fn a_sampler_is_in_its_heap_or_embedded() -> Result<()> {
    let rig = Rig::new()?;
    let apart = shader(
        "layout(binding = 0) uniform texture2D image; layout(binding = 1) uniform sampler edge;",
        "textureLod(sampler2D(image, edge), outside, 0).r",
    );
    let combined = shader(
        "layout(binding = 0) uniform sampler2D image;",
        "textureLod(image, outside, 0).r",
    );
    let place = [FIRST_IMAGE * SIZE, 0];
    let image = map(0, CONSTANT_OFFSET, &place);
    for (slot, edge, expected) in [
        (REPEAT, Edge::REPEAT, 80.0),
        (CLAMP, Edge::CLAMP_TO_EDGE, 81.0),
    ] {
        let from_heap = map(1, PUSH_INDEX, &[0, 0, SIZE, 0]);
        assert_eq!(
            rig.evaluate(&apart, &[image, from_heap], &[slot])?,
            [expected; 4]
        );
        // The rest of each mapping names the heap's border, or an address that push data lacks.
        let info = sampler_info(edge);
        let embedded = map_with_sampler(1, INDIRECT_INDEX, &[0; 5], Some(&info), &[]);
        assert_eq!(
            rig.evaluate(&apart, &[image, embedded], &[])?,
            [expected; 4]
        );
        let both = map_with_sampler(
            0,
            CONSTANT_OFFSET,
            &place,
            Some(&info),
            &[WHITE_BORDER * SIZE],
        );
        assert_eq!(rig.evaluate(&combined, &[both], &[])?, [expected; 4]);
    }
    Ok(())
}

#[test]
fn an_embedded_sampler_may_convert_from_ycbcr() -> Result<()> {
    let rig = Rig::new()?;
    let format = vk::Format::R8G8B8A8_UNORM;
    // Cr, Y' and Cb of a white texel.
    let image = rig.texture(ImageInfo::new(format, [1, 1]), &[[128_u8, 235, 128, 255]])?;
    let info = vk::SamplerYcbcrConversionCreateInfo::default()
        .format(format)
        .ycbcr_model(vk::SamplerYcbcrModelConversion::YCBCR_709)
        .ycbcr_range(vk::SamplerYcbcrRange::ITU_NARROW);
    // SAFETY: the conversion is new.
    let conversion = unsafe {
        let created = rig.raw.create_sampler_ycbcr_conversion(&info, None);
        rig.own(
            created,
            client::ash::Device::destroy_sampler_ycbcr_conversion,
        )?
    };
    let chained = vk::SamplerYcbcrConversionInfo::default().conversion(conversion);
    let (mut view, mut sampler) = (view_info(image), sampler_info(Edge::CLAMP_TO_EDGE));
    let plain = rig.describe_image(Type::SAMPLED_IMAGE, &view)?;
    (view.p_next, sampler.p_next) = (address(&chained), address(&chained));
    let converting = rig.describe_image(Type::SAMPLED_IMAGE, &view)?;
    assert_ne!(plain, converting);
    rig.put(FIRST_FREE, converting)?;
    let code = shader(
        "layout(binding = 0) uniform sampler2D image;",
        "round(100 * textureLod(image, outside, 0)[i])",
    );
    let mapping = map_with_sampler(
        0,
        CONSTANT_OFFSET,
        &[FIRST_FREE * SIZE, 0],
        Some(&sampler),
        &[],
    );
    assert_eq!(rig.evaluate(&code, &[mapping], &[])?, [100.0; 4]);
    Ok(())
}

const QUERY: &str = "
    float distance_to_scene(uint x) {
        rayQueryEXT query;
        rayQueryInitializeEXT(query, scene, 0, 0xff, vec3(0, 0, 8 + x), 0, vec3(0, 0, -1), 99);
        while (rayQueryProceedEXT(query)) {}
        return rayQueryGetIntersectionTEXT(query, true);
    }";

pub(super) fn scene(rig: &Rig) -> Result<u64> {
    let placement = rig.structure(TRIANGLE)?.moved_by([0.0; 3]);
    Ok(rig.structure(Shape::Instances(&[placement]))?.address)
}

pub(super) fn query(declaration: &str) -> Vec<u32> {
    shader(&format!("{declaration}{QUERY}"), "distance_to_scene(i)")
}

#[test]
fn an_acceleration_structure_is_a_descriptor_or_an_address() -> Result<()> {
    let rig = Rig::new()?;
    let scene = scene(&rig)?;
    rig.put(
        FIRST_FREE,
        rig.describe(Type::ACCELERATION_STRUCTURE_KHR, address(&[scene, 0]))?,
    )?;
    let pushed = [
        halves(scene),
        halves(Addressed::new(&rig, &[0, scene])?.range[0]),
    ]
    .concat();
    let code = query("layout(binding = 0) uniform accelerationStructureEXT scene;");
    for mut mapping in [
        map(0, CONSTANT_OFFSET, &[FIRST_FREE * SIZE, 0]),
        map(0, PUSH_ADDRESS, &[0]),
        map(0, INDIRECT_ADDRESS, &[8, 8]),
    ] {
        mapping.2.resource_mask = 1 << 8;
        assert_eq!(
            rig.evaluate(&code, &[mapping], &pushed)?,
            [8.0, 9.0, 10.0, 11.0]
        );
    }
    Ok(())
}

#[test]
fn the_resource_mask_picks_among_mappings_of_one_binding() -> Result<()> {
    let rig = Rig::new()?;
    let storage = rig.two_texels([50.0, 51.0])?;
    rig.put(
        FIRST_FREE,
        rig.describe_image(Type::STORAGE_IMAGE, &view_info(storage))?,
    )?;
    let texels = Addressed::new(&rig, &[60.0_f32])?;
    for (slot, ty) in [
        (13, Type::UNIFORM_TEXEL_BUFFER),
        (14, Type::STORAGE_TEXEL_BUFFER),
    ] {
        rig.put(
            slot,
            rig.describe_texels(ty, vk::Format::R32_SFLOAT, texels)?,
        )?;
    }
    let cases = [
        (
            1,
            9,
            ") uniform texture2D it",
            "texelFetch(it, ivec2(0), 0).r",
            90.0,
        ),
        (
            1,
            13,
            ") uniform textureBuffer it",
            "texelFetch(it, 0).r",
            60.0,
        ),
        (
            2,
            12,
            ", r32f) readonly uniform image2D it",
            "imageLoad(it, ivec2(0)).r",
            50.0,
        ),
        (
            3,
            12,
            ", r32f) uniform image2D it",
            "imageLoad(it, ivec2(1, 0)).r",
            51.0,
        ),
        (
            3,
            14,
            ", r32f) uniform imageBuffer it",
            "imageLoad(it, 0).r",
            60.0,
        ),
        (
            4,
            10,
            ") uniform sampler2D it",
            "texelFetch(it, ivec2(0), 0).r",
            100.0,
        ),
        (5, 1, ") uniform Data { float it; }", "it", 101.0),
        (6, 2, ") readonly buffer Data { float it; }", "it", 102.0),
        (7, 3, ") buffer Data { float it; }", "it", 103.0),
    ];
    for (bit, slot, declaration, value, expected) in cases {
        let mut null = map(0, CONSTANT_OFFSET, &[20 * SIZE, 0]);
        let mut wanted = map(0, CONSTANT_OFFSET, &[slot * SIZE, 0]);
        (null.2.resource_mask, wanted.2.resource_mask) = (0x1ff ^ 1 << bit, 1 << bit);
        let code = shader(&format!("layout(binding = 0{declaration};"), value);
        assert_eq!(
            rig.evaluate(&code, &[null, wanted], &[])?,
            [expected; 4],
            "{declaration}"
        );
    }
    Ok(())
}

#[test]
fn each_shader_record_has_its_own_index_data_and_address() -> Result<()> {
    let rig = Rig::new()?;
    let generation = glsl::ray_generation(&format!(
        "#extension GL_EXT_ray_tracing : require
        {PRELUDE} layout(location = 0) callableDataEXT float value;
        void main() {{ executeCallableEXT(gl_LaunchIDEXT.x % 2, 0); results[gl_LaunchIDEXT.x] = value; }}"
    ));
    let callable = glsl::callable(&format!(
        "#extension GL_EXT_ray_tracing : require
        {PRELUDE} layout(location = 0) callableDataInEXT float value;
        layout(binding = 0) buffer Indexed {{ float indexed; }};
        layout(binding = 1) uniform Inline {{ float inlined; }};
        layout(binding = 2) buffer Addressed {{ float addressed; }};
        layout(binding = 3) uniform sampler2D image;
        void main() {{ value = indexed + inlined + addressed + textureLod(image, outside, 0).r / 128; }}"
    ));
    let mappings = with_results(&[
        map(0, RECORD_INDEX, &[SIZE, 0, SIZE, 0]),
        map(1, RECORD_DATA, &[4]),
        map(2, RECORD_ADDRESS, &[8]),
        map_with_sampler(
            3,
            RECORD_INDEX,
            &[FIRST_IMAGE * SIZE, 0, SIZE, 0],
            None,
            &[0, 0, 16, SIZE, 0],
        ),
    ]);
    let (chained, flags) = (mapping_info(&mappings), flags_info(FOR_HEAPS));
    let shaders = RayShaders {
        generation: &generation,
        callables: &[&callable, &callable],
        recursion: 1,
        ..Default::default()
    };
    let pipeline = rig.ray_pipeline_by(shaders, |mut info| {
        // SAFETY: the info has this many stages, and all that it points to is alive.
        let created = unsafe {
            let mut stages = std::slice::from_raw_parts(info.p_stages, 3).to_vec();
            stages
                .iter_mut()
                .for_each(|stage| stage.p_next = address(&chained));
            (info.p_stages, info.p_next) = (stages.as_ptr(), address(&flags));
            let infos = [info.layout(vk::PipelineLayout::null())];
            let (operation, cache) = Default::default();
            (rig.ray_pipelines()).create_ray_tracing_pipelines(operation, cache, &infos, None)
        };
        created.map(|all| all[0]).map_err(|(_, code)| code)
    })?;
    let rays = rig.with_tables(pipeline, [1, 0, 0, 2])?;
    let mut records: Vec<[u32; 16]> = rig.read(rays.records)?;
    for (group, index, inlined, addressed, sampler) in
        [(1, 2, 1e3_f32, 1e4_f32, REPEAT), (2, 3, 2e3, 2e4, CLAMP)]
    {
        let [low, high] = halves(Addressed::new(&rig, &[addressed])?.range[0]);
        records[group][8..13].copy_from_slice(&[index, inlined.to_bits(), low, high, sampler]);
    }
    rig.write(rays.records, &records)?;
    let results = rig.outcome(|commands| {
        rig.prepare(commands, &[]);
        rig.trace(commands, &rays, [4, 1, 1]);
    })?;
    assert_eq!(
        results,
        [11_103.0 + 100.0 / 128.0, 22_104.0 + 111.0 / 128.0].repeat(2)
    );
    Ok(())
}

#[test]
fn a_mapping_that_cannot_work_is_refused_with_its_cause() -> Result<()> {
    let rig = Rig::new()?;
    let (buffers, images) = (
        shader(BUFFERS, BUFFER_VALUE),
        shader(COMBINED, COMBINED_VALUE),
    );
    let length = shader(
        "layout(binding = 0) buffer Data { float all[]; };",
        "all.length()",
    );
    let mut for_samplers = map(0, CONSTANT_OFFSET, &[0, 0]);
    for_samplers.2.resource_mask = 1;
    for (code, mapping, cause) in [
        (
            &buffers,
            map(1, CONSTANT_OFFSET, &[0, 0]),
            "set 0, binding 0, which has no mapping",
        ),
        (&buffers, for_samplers, "no mapping for its type"),
        (&buffers, map(0, 11, &[]), "unknown source 11"),
        (&buffers, map(0, PUSH_ADDRESS, &[0]), "is not one buffer"),
        (&images, map(0, PUSH_ADDRESS, &[0]), "is not one buffer"),
        (
            &length,
            map(0, PUSH_DATA, &[0]),
            "is not one uniform buffer",
        ),
        (
            &length,
            map(0, PUSH_ADDRESS, &[0]),
            "in a buffer descriptor",
        ),
        (
            &buffers,
            map(0, RECORD_INDEX, &[0; 4]),
            "only a ray tracing stage has a shader record",
        ),
    ] {
        assert_fails(rig.pipeline(code, &[mapping], 0), cause);
    }
    Ok(())
}
