//! 64-bit indexing. Only a few pages of each large buffer are touched.

use super::{assembler::assemble, untyped_pointers::module, *};
use client::Binding;

const INDEXING_64_BIT: u64 = 1 << 43;
/// In floats: a little over 4 GiB. In 32 bits, the offset of the last few would wrap to the first.
const LENGTH: u64 = (1 << 30) + 4096;
const FAR: u32 = 1 << 30;

const DATA: &str = "
    layout(binding = 0) buffer Data { float values[]; };
    layout(push_constant) uniform Indices { int64_t indices[4]; };";

pub(super) fn wide_shader(pragma: &str, declarations: &str, result: &str) -> Vec<u32> {
    let extensions = "
        #extension GL_EXT_shader_64bit_indexing : require
        #extension GL_EXT_shader_explicit_arithmetic_types_int64 : require
        #extension GL_EXT_buffer_reference : require
        #extension GL_EXT_shader_atomic_float : require";
    shader(&format!("{extensions}\n{pragma}\n{declarations}"), result)
}

/// In slot 12. The floats at 1 and at `FAR + 1` are 5 and 6, and the last one is 7.
fn large_buffer(rig: &Rig) -> Result<Addressed> {
    let large = Addressed::blank(rig, 4 * LENGTH as usize)?;
    rig.run(|commands| {
        for (index, value) in [(1, 5.0_f32), (u64::from(FAR) + 1, 6.0), (LENGTH - 1, 7.0)] {
            commands.fill_buffer(large.buffer, 4 * index..4 * index + 4, value.to_bits());
        }
    })?;
    rig.put(
        12,
        rig.describe(Type::STORAGE_BUFFER, address(&large.range))?,
    )?;
    Ok(large)
}

fn indices(indices: [i64; 4]) -> [u32; 8] {
    bytemuck::cast(indices)
}

#[test]
fn a_flag_or_an_execution_mode_reaches_past_4_gib() -> Result<()> {
    let rig = Rig::new()?;
    large_buffer(&rig)?;
    let mapping = [map(0, CONSTANT_OFFSET, &[12 * SIZE, 0])];
    let (far, length) = (i64::from(FAR), LENGTH as i64);
    let (inside, expected) = (
        indices([1, far + 1, length - 1, length]),
        [5.0, 6.0, 7.0, 0.0],
    );
    let plain = wide_shader("", DATA, "values[indices[i]]");
    assert_eq!(
        rig.dispatch(rig.pipeline(&plain, &mapping, 0)?, &inside)?,
        [5.0, 0.0, 0.0, 0.0]
    );
    assert_eq!(
        rig.dispatch(rig.pipeline(&plain, &mapping, INDEXING_64_BIT)?, &inside)?,
        expected
    );
    assert_eq!(
        pipelines::as_objects(&rig, &plain, &mapping, 1 << 15, &inside)?,
        expected
    );

    let with_mode = |result| wide_shader("#pragma shader_64bit_indexing", DATA, result);
    let code = with_mode("values[indices[i]]");
    assert_eq!(rig.evaluate(&code, &mapping, &inside)?, expected);
    let outside = indices([-1, (1 << 32) + 1, (1 << 62) + 1, i64::MIN + 1]);
    assert_eq!(rig.evaluate(&code, &mapping, &outside)?, [0.0; 4]);
    let extra = with_mode("float(values.length64() - (1l << 30))");
    assert_eq!(rig.evaluate(&extra, &mapping, &[])?, [4096.0; 4]);

    rig.evaluate(
        &with_mode("atomicAdd(values[indices[i]], 1) * 0"),
        &mapping,
        &inside,
    )?;
    assert_eq!(
        rig.evaluate(&code, &mapping, &inside)?,
        [7.0, 8.0, 9.0, 0.0]
    );
    rig.evaluate(&with_mode("values[indices[i]] = 1 + i"), &mapping, &inside)?;
    assert_eq!(
        rig.evaluate(&code, &mapping, &inside)?,
        [1.0, 2.0, 3.0, 0.0]
    );
    Ok(())
}

#[test]
fn addresses_and_variable_pointers_reach_as_far() -> Result<()> {
    let rig = Rig::new()?;
    let start = halves(large_buffer(&rig)?.range[0]);
    let with_mode =
        |declarations, result| wide_shader("#pragma shader_64bit_indexing", declarations, result);
    let reference = "
        layout(buffer_reference) buffer Data { float values[]; };
        layout(push_constant) uniform Pushed { Data data; };";
    let code = with_mode(reference, "data.values[1 + (i % 2 << 30)]");
    assert_eq!(rig.evaluate(&code, &[], &start)?, [5.0, 6.0, 5.0, 6.0]);
    let code = with_mode(DATA, "values[1 + (i % 2 << 30)]");
    assert_eq!(
        rig.evaluate(&code, &[map(0, PUSH_ADDRESS, &[0])], &start)?,
        [5.0, 6.0, 5.0, 6.0]
    );

    // The first two invocations start at the far float and step back by 4 GiB. The others step on.
    let code = module(
        "OpExecutionMode %main Shader64BitIndexingEXT",
        &format!("%far = OpConstant %uint {FAR}; %beyond = OpConstant %uint {}; %back = OpConstant %uint -{FAR}", FAR + 1),
        "%near = OpUntypedAccessChainKHR %storage %block %data %0 %1
        %distant = OpUntypedAccessChainKHR %storage %block %data %0 %beyond
        %is_first = OpULessThan %bool %i %2
        %chosen = OpSelect %storage %is_first %distant %near; %step = OpSelect %uint %is_first %back %far
        %place = OpUntypedPtrAccessChainKHR %storage %float %chosen %step
        %result = OpLoad %float %place",
    );
    for mapping in [
        map(0, CONSTANT_OFFSET, &[12 * SIZE, 0]),
        map(0, PUSH_ADDRESS, &[0]),
    ] {
        assert_eq!(
            rig.evaluate(&code, &[mapping], &start)?,
            [5.0, 5.0, 6.0, 6.0]
        );
    }
    Ok(())
}

#[test]
fn a_descriptor_set_keeps_the_whole_range_with_or_without_a_dynamic_offset() -> Result<()> {
    let rig = Rig::new()?;
    let large = large_buffer(&rig)?.buffer;
    let code = glsl::compute(
        "#extension GL_EXT_shader_64bit_indexing : require
        #pragma shader_64bit_indexing
        layout(binding = 0) buffer Data { float values[]; };
        layout(binding = 1) buffer Results { vec4 results; };
        void main() {
            int far = 1 << 30;
            results = vec4(values[far + 1], values[far - 15], values[far + 4079], values.length() - far);
        }",
    );
    let results = rig.results.buffer;
    let plain = rig.compute(&code, &[Binding::Storage(large), Binding::Storage(results)])?;
    assert_eq!(
        rig.outcome(|commands| commands.bind(plain).dispatch([1; 3]))?,
        [6.0, 0.0, 0.0, 4096.0]
    );

    let bindings = [
        Binding::DynamicStorage(large, 4 * LENGTH - 64),
        Binding::Storage(results),
    ];
    let dynamic = rig.compute(&code, &bindings)?;
    let with_offset = |offset| {
        rig.outcome(|commands| {
            commands
                .bind(dynamic)
                .bind_set(dynamic, dynamic.set.unwrap(), &[offset])
                .dispatch([1; 3]);
        })
    };
    assert_eq!(with_offset(0)?, [6.0, 0.0, 0.0, 4080.0]);
    assert_eq!(with_offset(64)?, [0.0, 6.0, 7.0, 4080.0]);
    // This one would take the range past the end of the buffer.
    assert_eq!(with_offset(128)?, [0.0, 0.0, 0.0, 4064.0]);
    Ok(())
}

#[test]
fn the_rows_of_a_cooperative_matrix_may_lie_far_apart() -> Result<()> {
    // Through untyped pointers, strides are in bytes. The ninth row starts at 4 GiB.
    let code = assemble(&format!(
        r#"OpCapability Shader; OpCapability UntypedPointersKHR; OpCapability CooperativeMatrixKHR
        OpCapability VulkanMemoryModel; OpMemoryModel 0 3
        OpEntryPoint GLCompute %main "main" %from %to; OpExecutionMode %main LocalSize 16 1 1
        OpDecorate %floats ArrayStride 4; OpDecorate %block Block; OpMemberDecorate %block 0 Offset 0
        OpDecorate %from DescriptorSet 0; OpDecorate %from Binding 0
        OpDecorate %to DescriptorSet 0; OpDecorate %to Binding 1
        %void = OpTypeVoid; %procedure = OpTypeFunction %void; %uint = OpTypeInt 32 0; %float = OpTypeFloat 32
        %0 = OpConstant %uint 0; %2 = OpConstant %uint 2; %3 = OpConstant %uint 3; %16 = OpConstant %uint 16
        %64 = OpConstant %uint 64; %stride = OpConstant %uint {}
        %matrix = OpTypeCooperativeMatrixKHR %float %3 %16 %16 %2
        %floats = OpTypeRuntimeArray %float; %block = OpTypeStruct %floats
        %storage = OpTypeUntypedPointerKHR StorageBuffer
        %from = OpUntypedVariableKHR %storage StorageBuffer %block; %to = OpUntypedVariableKHR %storage StorageBuffer %block
        %main = OpFunction %void None %procedure; %entry = OpLabel
        %loaded = OpCooperativeMatrixLoadKHR %matrix %from %0 %stride; OpCooperativeMatrixStoreKHR %to %loaded %0 %64
        OpReturn; OpFunctionEnd"#,
        FAR / 2
    ));
    let rig = Rig::new()?;
    large_buffer(&rig)?;
    let copy = Addressed::new(&rig, &[-1.0_f32; 256])?;
    rig.put(
        13,
        rig.describe(Type::STORAGE_BUFFER, address(&copy.range))?,
    )?;
    let mappings = [0, 1].map(|binding| map(binding, CONSTANT_OFFSET, &[(12 + binding) * SIZE, 0]));
    // Without the flag, that row's offset wraps to the first one's.
    for (flags, ninth) in [(0, 5.0), (INDEXING_64_BIT, 6.0)] {
        rig.dispatch(rig.pipeline(&code, &mappings, flags)?, &[])?;
        let mut expected = [0.0_f32; 256];
        (expected[1], expected[8 * 16 + 1]) = (5.0, ninth);
        assert_eq!(rig.read::<f32>(copy.buffer)?, expected);
    }
    Ok(())
}
