//! Untyped pointers, which GLSL has no way to write.

use super::{assembler::assemble, *};
use client::Binding;

/// Four invocations, of which number `%i` gives the float `%result`. `%data` is a block of words.
pub(super) fn module(decorations: &str, declarations: &str, code: &str) -> Vec<u32> {
    assemble(&format!(
        r#"OpCapability Shader; OpCapability UntypedPointersKHR; OpCapability VariablePointers
        OpCapability Int8; OpCapability Int64; OpCapability PhysicalStorageBufferAddresses
        OpCapability WorkgroupMemoryExplicitLayoutKHR; OpCapability Shader64BitIndexingEXT
        OpCapability DescriptorHeapEXT; OpCapability AtomicFloat32AddEXT
        OpMemoryModel 5348 1
        OpEntryPoint GLCompute %main "main" %index %data %results
        OpExecutionMode %main LocalSize 4 1 1
        {decorations}
        OpDecorate %index BuiltIn LocalInvocationIndex
        OpDecorate %words ArrayStride 4; OpDecorate %block Block; OpMemberDecorate %block 0 Offset 0
        OpDecorate %bytes ArrayStride 1; OpDecorate %storage ArrayStride 4; OpDecorate %physical ArrayStride 8
        OpDecorate %four ArrayStride 4; OpDecorate %fixed Block; OpMemberDecorate %fixed 0 Offset 0
        OpDecorate %data DescriptorSet 0; OpDecorate %data Binding 0
        OpDecorate %results DescriptorSet 9; OpDecorate %results Binding 0
        %void = OpTypeVoid; %bool = OpTypeBool; %uint = OpTypeInt 32 0; %float = OpTypeFloat 32
        %byte = OpTypeInt 8 0; %long = OpTypeInt 64 0; %vec2 = OpTypeVector %float 2
        %procedure = OpTypeFunction %void
        %0 = OpConstant %uint 0; %1 = OpConstant %uint 1; %2 = OpConstant %uint 2; %4 = OpConstant %uint 4
        %words = OpTypeRuntimeArray %uint; %block = OpTypeStruct %words; %bytes = OpTypeRuntimeArray %byte
        %four = OpTypeArray %uint %4; %fixed = OpTypeStruct %four
        %storage = OpTypeUntypedPointerKHR StorageBuffer; %uniform = OpTypeUntypedPointerKHR Uniform
        %pushed = OpTypeUntypedPointerKHR PushConstant; %shared = OpTypeUntypedPointerKHR Workgroup
        %physical = OpTypeUntypedPointerKHR PhysicalStorageBuffer
        %input = OpTypePointer Input %uint; %index = OpVariable %input Input
        %data = OpUntypedVariableKHR %storage StorageBuffer %block
        %results = OpUntypedVariableKHR %storage StorageBuffer %block
        {declarations}
        %main = OpFunction %void None %procedure; %entry = OpLabel; %i = OpLoad %uint %index
        {code}
        %own = OpUntypedAccessChainKHR %storage %block %results %0 %i; OpStore %own %result
        OpReturn; OpFunctionEnd"#
    ))
}

const FLOATS: [f32; 8] = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0];

/// Puts `data` in slot 12, and maps the first three bindings there. Push data has its address, and then
/// the floats 9 and 10. Gives the results, and what is then in the buffer.
fn run<T: Pod>(code: &[u32], data: &[T]) -> Result<(Vec<f32>, Vec<T>)> {
    let rig = Rig::new()?;
    let buffer = Addressed::new(&rig, data)?;
    rig.put(
        12,
        rig.describe(Type::STORAGE_BUFFER, address(&buffer.range))?,
    )?;
    let mut mapping = map(0, CONSTANT_OFFSET, &[12 * SIZE, 0]);
    mapping.2.binding_count = 3;
    let pushed = [halves(buffer.range[0]), [9.0, 10.0].map(f32::to_bits)].concat();
    let results = rig.dispatch(rig.pipeline(code, &[mapping], 0)?, &pushed)?;
    Ok((results, rig.read(buffer.buffer)?))
}

#[test]
fn an_access_says_what_type_is_there() -> Result<()> {
    let as_vectors = module(
        "OpDecorate %vectors ArrayStride 8",
        "%vectors = OpTypeRuntimeArray %vec2",
        "%place = OpUntypedInBoundsAccessChainKHR %storage %vectors %data %i; %pair = OpLoad %vec2 %place
        %result = OpCompositeExtract %float %pair 1",
    );
    assert_eq!(run(&as_vectors, &FLOATS[..6])?.0, [2.0, 4.0, 6.0, 0.0]);
    let as_bytes = module(
        "",
        "",
        "%place = OpUntypedAccessChainKHR %storage %bytes %data %i; %old = OpLoad %byte %place
        %new = OpUConvert %byte %i; OpStore %place %new; %result = OpConvertUToF %float %old",
    );
    let expected = (vec![4.0, 5.0, 6.0, 7.0], vec![0x0302_0100, 9]);
    assert_eq!(run(&as_bytes, &[0x0706_0504_u32, 9])?, expected);
    Ok(())
}

#[test]
fn uniform_blocks_push_constants_and_addresses_can_be_untyped() -> Result<()> {
    let code = module(
        "OpDecorate %constants DescriptorSet 0; OpDecorate %constants Binding 1",
        "%constants = OpUntypedVariableKHR %uniform Uniform %fixed
        %push = OpUntypedVariableKHR %pushed PushConstant %fixed",
        "%in_block = OpUntypedAccessChainKHR %uniform %four %constants %i; %a = OpLoad %float %in_block
        %in_push = OpUntypedAccessChainKHR %pushed %four %push %2; %b = OpLoad %float %in_push
        %address = OpLoad %physical %push
        %in_memory = OpUntypedPtrAccessChainKHR %physical %vec2 %address %i %1; %c = OpLoad %float %in_memory 2 4
        %product = OpFMul %float %a %b; %result = OpFAdd %float %product %c",
    );
    assert_eq!(run(&code, &FLOATS)?.0, [11.0, 22.0, 33.0, 44.0]);
    Ok(())
}

#[test]
fn workgroup_blocks_alias_only_if_they_say_so() -> Result<()> {
    let code = module(
        "OpDecorate %first Aliased; OpDecorate %second Aliased",
        "%apart = OpUntypedVariableKHR %shared Workgroup %fixed; %first = OpUntypedVariableKHR %shared Workgroup %fixed
        %second = OpUntypedVariableKHR %shared Workgroup %fixed; %ten = OpConstant %float 10.0",
        "%a = OpUntypedAccessChainKHR %shared %fixed %apart %0 %i; OpStore %a %ten
        %b = OpUntypedAccessChainKHR %shared %fixed %first %0 %i; %own_number = OpConvertUToF %float %i; OpStore %b %own_number
        %c = OpUntypedAccessChainKHR %shared %four %second %i
        %kept = OpLoad %float %a; %aliased = OpLoad %float %c; %result = OpFAdd %float %kept %aliased",
    );
    assert_eq!(run(&code, &FLOATS)?.0, [10.0, 11.0, 12.0, 13.0]);
    Ok(())
}

#[test]
fn a_matrix_keeps_the_layout_of_its_member() -> Result<()> {
    let code = module(
        "OpMemberDecorate %holder 0 Offset 4; OpMemberDecorate %holder 0 RowMajor; OpMemberDecorate %holder 0 MatrixStride 16",
        "%mat2 = OpTypeMatrix %vec2 2; %holder = OpTypeStruct %mat2",
        "%matrix = OpUntypedAccessChainKHR %storage %holder %data %0; %whole = OpLoad %mat2 %matrix
        %which = OpBitwiseAnd %uint %i %1; %column = OpUntypedAccessChainKHR %storage %mat2 %matrix %which
        %pair = OpLoad %vec2 %column; %a = OpCompositeExtract %float %pair 1; %b = OpCompositeExtract %float %whole 1 0
        %result = OpFMul %float %a %b",
    );
    // Its rows are 2, 3 and 6, 7.
    assert_eq!(run(&code, &FLOATS)?.0, [18.0, 21.0, 18.0, 21.0]);
    Ok(())
}

#[test]
fn an_array_length_is_that_of_the_named_struct() -> Result<()> {
    let code = module(
        "OpDecorate %pairs ArrayStride 8; OpDecorate %other Block
        OpMemberDecorate %other 0 Offset 0; OpMemberDecorate %other 1 Offset 8",
        "%pairs = OpTypeRuntimeArray %vec2; %other = OpTypeStruct %uint %pairs",
        "%length = OpUntypedArrayLengthKHR %uint %other %data 1; %result = OpConvertUToF %float %length",
    );
    assert_eq!(run(&code, &FLOATS)?.0, [3.0; 4]);
    Ok(())
}

#[test]
fn an_atomic_has_the_type_of_its_value() -> Result<()> {
    let code = module(
        "",
        "%half = OpConstant %float 0.5; %wide = OpConstant %long 7 8",
        "%old = OpAtomicIAdd %uint %data %1 %0 %i
        %second = OpUntypedAccessChainKHR %storage %words %data %1; %result = OpAtomicFAddEXT %float %second %1 %0 %half
        %third = OpUntypedAccessChainKHR %storage %words %data %2; OpAtomicStore %third %1 %0 %wide",
    );
    let (mut results, data) = run(&code, &[10_u32, 0, 0, 0])?;
    results.sort_by(f32::total_cmp);
    assert_eq!(
        (results, data),
        (vec![0.0, 0.5, 1.0, 1.5], vec![16, 2f32.to_bits(), 7, 8])
    );
    Ok(())
}

#[test]
fn a_copy_takes_its_size_from_a_typed_pointer_or_an_operand() -> Result<()> {
    let typed = module(
        "",
        "%private = OpTypePointer Private %vec2; %kept = OpVariable %private Private",
        "%last = OpUntypedAccessChainKHR %storage %words %data %4
        OpCopyMemory %kept %data; OpCopyMemory %last %kept; %result = OpLoad %float %last",
    );
    assert_eq!(
        run(&typed, &FLOATS[..7])?.1,
        [1.0, 2.0, 3.0, 4.0, 1.0, 2.0, 7.0]
    );

    // Invocation i copies its own number of bytes from the start to byte 32 (i + 1).
    let sized = module(
        "",
        "%32 = OpConstant %uint 32",
        "%size_place = OpUntypedAccessChainKHR %storage %bytes %data %i; %size = OpLoad %byte %size_place
        %next = OpIAdd %uint %i %1; %start = OpIMul %uint %next %32
        %to = OpUntypedAccessChainKHR %storage %bytes %data %start
        OpCopyMemorySized %to %data %size; %result = OpUndef %float",
    );
    let mut data = [0_u8; 140];
    (0..32).for_each(|index| data[index] = 100 + index as u8);
    data[..4].copy_from_slice(&[0, 3, 23, 255]);
    let mut expected = data;
    for (start, size) in [(64, 3), (96, 23), (128, 12)] {
        expected.copy_within(..size, start);
    }
    assert_eq!(run(&sized, &data)?.1, expected);
    Ok(())
}

#[test]
fn variable_pointers_are_chosen_kept_stepped_and_compared() -> Result<()> {
    let code = module(
        "",
        "%holder = OpTypePointer Private %storage; %kept = OpVariable %holder Private
        %typed = OpTypePointer StorageBuffer %float; %null = OpConstantNull %storage; %3 = OpConstant %uint 3",
        "%fifth = OpUntypedAccessChainKHR %storage %words %data %4
        %is_first = OpULessThan %bool %i %2; %is_last = OpIEqual %bool %i %3
        %some = OpSelect %storage %is_first %data %fifth; %chosen = OpSelect %storage %is_last %null %some
        OpStore %kept %chosen; %again = OpLoad %storage %kept
        %place = OpUntypedPtrAccessChainKHR %storage %vec2 %again %i
        %cast = OpBitcast %typed %place; %value = OpLoad %float %cast
        %distance = OpPtrDiff %uint %some %data; %is_same = OpPtrEqual %bool %some %fifth
        %counted = OpSelect %uint %is_same %distance %4; %extra = OpConvertUToF %float %counted
        %result = OpFAdd %float %value %extra",
    );
    // A step is the pointer type's stride of 4, and a difference is in bytes.
    assert_eq!(run(&code, &FLOATS)?.0, [5.0, 6.0, 23.0, 16.0]);
    Ok(())
}

#[test]
fn an_array_of_buffers_works_in_a_descriptor_set() -> Result<()> {
    let code = assemble(
        r#"OpCapability Shader; OpCapability UntypedPointersKHR; OpMemoryModel 0 1
        OpEntryPoint GLCompute %main "main" %buffers; OpExecutionMode %main LocalSize 1 1 1
        OpDecorate %block Block; OpMemberDecorate %block 0 Offset 0; OpMemberDecorate %block 1 Offset 4
        OpDecorate %buffers DescriptorSet 0; OpDecorate %buffers Binding 0
        %void = OpTypeVoid; %procedure = OpTypeFunction %void; %uint = OpTypeInt 32 0
        %0 = OpConstant %uint 0; %1 = OpConstant %uint 1; %block = OpTypeStruct %uint %uint
        %array = OpTypeArray %block %1; %storage = OpTypeUntypedPointerKHR StorageBuffer
        %buffers = OpUntypedVariableKHR %storage StorageBuffer %array
        %main = OpFunction %void None %procedure; %entry = OpLabel
        %first = OpLoad %uint %buffers
        %second = OpUntypedAccessChainKHR %storage %array %buffers %0 %1; OpStore %second %first
        OpReturn; OpFunctionEnd"#,
    );
    let device = heap_device()?;
    let buffer = device.buffer(&[5_u32, 0])?;
    let pipeline = device.compute(&code, &[Binding::Storage(buffer)])?;
    device.run(|commands| commands.bind(pipeline).dispatch([1; 3]))?;
    assert_eq!(device.read::<u32>(buffer)?, [5, 5]);
    Ok(())
}

const HEAP_DECORATIONS: &str =
    "OpDecorate %heap BuiltIn ResourceHeapEXT; OpDecorateId %slots ArrayStrideIdEXT %size";
const HEAP: &str = "
    %in_heap = OpTypeUntypedPointerKHR UniformConstant; %heap = OpUntypedVariableKHR %in_heap UniformConstant
    %buffer = OpTypeBufferEXT StorageBuffer; %slots = OpTypeRuntimeArray %buffer; %size = OpConstantSizeOfEXT %uint %buffer";

#[test]
fn a_heap_gives_untyped_pointers_to_its_buffers() -> Result<()> {
    let code = module(
        HEAP_DECORATIONS,
        HEAP,
        "%slot = OpUntypedAccessChainKHR %in_heap %slots %heap %i
        %start = OpBufferPointerEXT %storage %slot; %result = OpLoad %float %start",
    );
    assert_eq!(run(&code, &FLOATS)?.0, [100.0, 101.0, 102.0, 103.0]);
    Ok(())
}

#[test]
fn a_variable_pointer_into_a_mapped_address_is_not_followed_by_inactive_invocations() -> Result<()>
{
    let code = module(
        "",
        "%far = OpConstant %uint 100000000",
        "%is_first = OpIEqual %bool %i %0; %chosen = OpSelect %storage %is_first %data %results
        %element = OpIMul %uint %i %far; %place = OpUntypedPtrAccessChainKHR %storage %float %chosen %element
        %nothing = OpUndef %float; OpSelectionMerge %merge None; OpBranchConditional %is_first %then %merge
        %then = OpLabel; %value = OpLoad %float %place; OpBranch %merge
        %merge = OpLabel; %result = OpPhi %float %value %then %nothing %entry",
    );
    let rig = Rig::new()?;
    let start = halves(Addressed::new(&rig, &FLOATS)?.range[0]);
    assert_eq!(
        rig.evaluate(&code, &[map(0, PUSH_ADDRESS, &[0])], &start)?,
        [1.0, 0.0, 0.0, 0.0]
    );
    Ok(())
}

#[test]
fn a_misuse_is_refused_with_its_cause() -> Result<()> {
    let rig = Rig::new()?;
    let private = "%private = OpTypePointer Private %uint; %kept = OpVariable %private Private";
    let push = "%push = OpUntypedVariableKHR %pushed PushConstant %fixed";
    for (declarations, code, cause) in [
        (
            "%bad = OpTypeUntypedPointerKHR Private",
            "",
            "untyped pointer to Private",
        ),
        (
            "%bad = OpVariable %storage StorageBuffer",
            "",
            "wrong kind of pointer type",
        ),
        (
            "%bad = OpConstantSizeOfEXT %uint %float",
            "",
            "only a descriptor",
        ),
        ("", "OpCopyMemory %data %results", "needs a size"),
        (push, "OpCopyMemorySized %push %data %4", "read-only"),
        (
            private,
            "OpCopyMemorySized %kept %data %2",
            "part of a variable",
        ),
        (
            private,
            "%bad = OpUntypedAccessChainKHR %storage %bytes %kept %0",
            "no explicit layout",
        ),
        (
            "",
            "%bad = OpBufferPointerEXT %storage %data",
            "a pointer into a heap",
        ),
        (
            "",
            "%bad = OpLoad %buffer %data",
            "cannot be kept in memory",
        ),
        ("", "OpStore %heap %i", "a store to a descriptor"),
        ("", "%bad = OpBitcast %uniform %data", "wrong storage class"),
    ] {
        let code = format!("{code}; %result = OpUndef %float");
        let code = module(HEAP_DECORATIONS, &format!("{HEAP}; {declarations}"), &code);
        assert_fails(
            rig.pipeline(&code, &[map(0, CONSTANT_OFFSET, &[0, 0])], 0),
            cause,
        );
    }
    Ok(())
}
