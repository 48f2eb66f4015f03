//! Small additions to SPIR-V, and the features that announce them.

use crate::harness::{TestDevice, device_with};
use anyhow::Result;
use client::{
    Binding,
    ash::{google, khr},
    vk,
};
use std::ffi::CStr;

const HEADER_WORDS: usize = 5;
const OP_EXTENSION: u32 = 10;
const OP_EXT_INST_IMPORT: u32 = 11;
const OP_TYPE_VOID: u32 = 19;
const OP_FUNCTION: u32 = 54;
const OP_COMPOSITE_REPLICATE: [u32; 2] = [4461, 4463];
const OP_EXT_INST_WITH_FORWARD_REFS: u32 = 4433;
const OP_DECORATE_STRING: u32 = 5632;

/// A device with an extension that is newer than `ash`, and the first feature of its struct.
pub fn device_with_newer(extension: &CStr, tag: i32) -> Result<TestDevice> {
    // Any struct of two features has the right layout.
    let mut features = vk::PhysicalDeviceVariablePointersFeatures {
        s_type: vk::StructureType::from_raw(tag),
        variable_pointers_storage_buffer: vk::TRUE,
        ..Default::default()
    };
    let device = device_with(&[extension], &mut [&mut features])?;
    (features.p_next, features.variable_pointers_storage_buffer) =
        (std::ptr::null_mut(), vk::FALSE);
    let mut query = vk::PhysicalDeviceFeatures2::default().push_next(&mut features);
    let instance = &device.instance;
    // SAFETY: the physical device is this instance's.
    unsafe { (instance.raw).get_physical_device_features2(instance.physical_device, &mut query) };
    assert_eq!(features.variable_pointers_storage_buffer, vk::TRUE);
    Ok(device)
}

/// Where the first instruction with an opcode starts.
fn find(module: &[u32], opcode: u32) -> Option<usize> {
    let mut at = HEADER_WORDS;
    while module.get(at)? & 0xffff != opcode {
        at += module[at] as usize >> 16;
    }
    Some(at)
}

fn insert_before(module: &mut Vec<u32>, next: u32, opcode: u32, operands: &[u32], text: &str) {
    let at = find(module, next).unwrap();
    let mut bytes = text.as_bytes().to_vec();
    if !text.is_empty() {
        bytes.resize((text.len() + 1).next_multiple_of(4), 0);
    }
    let mut words = [&[opcode], operands].concat();
    words.extend(bytes.as_chunks().0.iter().copied().map(u32::from_le_bytes));
    words[0] |= (words.len() as u32) << 16;
    module.splice(at..at, words);
}

fn run(device: &TestDevice, module: &[u32], data: [u32; 4]) -> Result<Vec<u32>> {
    let buffer = device.buffer(&data)?;
    let pipeline = device.compute(module, &[Binding::Storage(buffer)])?;
    device.run(|commands| commands.bind(pipeline).dispatch([1, 1, 1]))?;
    device.read(buffer)
}

#[test]
fn decorations_with_strings_change_nothing() -> Result<()> {
    let names = [
        google::decorate_string::NAME,
        google::hlsl_functionality1::NAME,
        google::user_type::NAME,
    ];
    let module = glsl::compute(
        r#"#extension GL_EXT_spirv_intrinsics : require
        spirv_decorate_string(extensions = ["SPV_GOOGLE_decorate_string", "SPV_GOOGLE_user_type"], 5636, "rwbuffer")
        layout(binding = 0) buffer Data {
            spirv_decorate_string(extensions = ["SPV_GOOGLE_hlsl_functionality1"], 5635, "COLOR0") uvec4 data;
        };
        void main() { data = data.wzyx; }"#,
    );
    assert!(find(&module, OP_DECORATE_STRING).is_some());
    assert_eq!(
        run(&device_with(&names, &mut [])?, &module, [1, 2, 3, 4])?,
        [4, 3, 2, 1]
    );
    Ok(())
}

#[test]
fn a_replicated_composite_has_its_value_in_every_place() -> Result<()> {
    let device = device_with_newer(c"VK_EXT_shader_replicated_composites", 1_000_564_000)?;
    let module = glsl::compute(
        "#pragma use_replicated_composites
        layout(binding = 0) buffer Data { uvec4 data; };
        void main() { data = data * uvec4(data.y) + uvec4(100); }",
    );
    assert!(
        OP_COMPOSITE_REPLICATE
            .iter()
            .all(|&opcode| find(&module, opcode).is_some())
    );
    assert_eq!(run(&device, &module, [1, 2, 3, 4])?, [102, 104, 106, 108]);
    Ok(())
}

#[test]
fn debug_information_may_name_what_is_defined_later() -> Result<()> {
    let device = device_with_newer(c"VK_KHR_shader_relaxed_extended_instruction", 1_000_558_000)?;
    let mut module = glsl::compute(
        "layout(binding = 0) buffer Data { uvec4 data; }; void main() { data += 5; }",
    );
    let [set, first, second] = [0, 1, 2].map(|index| module[3] + index);
    module[3] += 3;
    let void = module[find(&module, OP_TYPE_VOID).unwrap() + 1];
    for name in [
        "SPV_KHR_non_semantic_info",
        "SPV_KHR_relaxed_extended_instruction",
    ] {
        insert_before(&mut module, OP_EXT_INST_IMPORT, OP_EXTENSION, &[], name);
    }
    insert_before(
        &mut module,
        OP_EXT_INST_IMPORT,
        OP_EXT_INST_IMPORT,
        &[set],
        "NonSemantic.Notes",
    );
    for operands in [
        [void, first, set, 1, second],
        [void, second, set, 1, second],
    ] {
        insert_before(
            &mut module,
            OP_FUNCTION,
            OP_EXT_INST_WITH_FORWARD_REFS,
            &operands,
            "",
        );
    }
    assert_eq!(run(&device, &module, [1, 2, 3, 4])?, [6, 7, 8, 9]);
    Ok(())
}

#[test]
fn quads_are_whole_and_vote_apart() -> Result<()> {
    let device = device_with(
        &[
            khr::shader_quad_control::NAME,
            khr::shader_maximal_reconvergence::NAME,
        ],
        &mut [
            &mut vk::PhysicalDeviceShaderQuadControlFeaturesKHR::default()
                .shader_quad_control(true),
        ],
    )?;
    let (vertex, fragment) = (
        glsl::vertex(crate::harness::FULL_SCREEN),
        glsl::fragment(
            "#extension GL_KHR_shader_subgroup_vote : require
            #extension GL_EXT_shader_quad_control : require
            layout(full_quads) in;
            layout(quad_derivatives) in;
            layout(location = 0) out vec4 color;
            void main() {
                float x = gl_FragCoord.x, slope = 0;
                if (subgroupQuadAny(x > 3)) slope = dFdx(x * x);
                color = vec4(subgroupQuadAny(x < 1), subgroupQuadAll(x < 3), slope, subgroupQuadAny(x > 5));
            }",
        ),
    );
    let graphics = client::Graphics::new(&vertex, &fragment);
    let pixels = device.render([5, 1], graphics, |commands| commands.draw(0..3, 0..1))?;
    // The last pixel's neighbour is a helper, outside the canvas.
    let quads = [
        [1.0, 1.0, 0.0, 0.0],
        [0.0, 0.0, 6.0, 0.0],
        [0.0, 0.0, 10.0, 1.0],
    ];
    assert_eq!(pixels, [0, 0, 1, 1, 2].map(|quad| quads[quad]));
    Ok(())
}
