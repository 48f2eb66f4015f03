//! A small SPIR-V assembler, for what no GLSL compiler emits.

use rspirv::{
    grammar::{INSTRUCTION_TABLE, OperandKind},
    spirv::{self, Op},
};
use std::collections::HashMap;

/// Assembles one instruction per line or semicolon. Names may not contain spaces.
pub fn assemble(text: &str) -> Vec<u32> {
    let mut ids = HashMap::new();
    let mut id = |name| {
        let next = ids.len() as u32 + 1;
        *ids.entry(name).or_insert(next)
    };
    let mut words = vec![spirv::MAGIC_NUMBER, 0x0001_0600, 0, 0, 0];
    for line in text.split(['\n', ';']) {
        let tokens: Vec<&str> = line.split_whitespace().collect();
        let (result, name, operands) = match tokens[..] {
            [] => continue,
            [result, "=", name, ref operands @ ..] => (Some(result), name, operands),
            [name, ref operands @ ..] => (None, name, operands),
        };
        let grammar = INSTRUCTION_TABLE
            .iter()
            .find(|grammar| grammar.opname == &name[2..])
            .expect(name);
        let start = words.len();
        words.push(grammar.opcode as u32);
        for &token in operands {
            match token.as_bytes()[0] {
                b'%' => words.push(id(token)),
                b'"' => words.extend(string(token.trim_matches('"'))),
                _ => words.push(literal(grammar.opcode, token).expect(token)),
            }
        }
        if let Some(result) = result {
            let has_type = grammar.operands[0].kind == OperandKind::IdResultType;
            words.insert(start + 1 + usize::from(has_type), id(result));
        }
        words[start] |= ((words.len() - start) as u32) << 16;
    }
    words[3] = ids.len() as u32 + 1;
    glsl::noted(words)
}

fn string(text: &str) -> Vec<u32> {
    let mut bytes = text.as_bytes().to_vec();
    bytes.resize(text.len() / 4 * 4 + 4, 0);
    bytes
        .as_chunks()
        .0
        .iter()
        .copied()
        .map(u32::from_le_bytes)
        .collect()
}

fn literal(op: Op, token: &str) -> Option<u32> {
    macro_rules! enumerant {
        ($kind:ident) => {
            token.parse::<spirv::$kind>().ok().map(|value| value as u32)
        };
    }
    let number = token.parse::<i64>().ok().map(|number| number as u32);
    number.or_else(|| match op {
        _ if token == "None" => Some(0),
        Op::Constant => token.parse().ok().map(f32::to_bits),
        Op::Capability => enumerant!(Capability),
        Op::EntryPoint => enumerant!(ExecutionModel),
        Op::ExecutionMode | Op::ExecutionModeId => enumerant!(ExecutionMode),
        Op::Decorate | Op::DecorateId | Op::MemberDecorate => enumerant!(Decoration)
            .or(enumerant!(BuiltIn))
            .or(enumerant!(FPRoundingMode)),
        _ => enumerant!(StorageClass),
    })
}

/// A compute shader of 16 invocations. `code` follows the first label, and must end with a block
/// that defines `%result`. Invocation `%i` finds its word of buffer 0 in `%x`, and the result replaces it.
pub fn kernel(decorations: &str, declarations: &str, code: &str) -> Vec<u32> {
    assemble(&format!(
        r#"OpCapability Shader; OpCapability VariablePointers; OpCapability Float16; OpMemoryModel 0 1
        OpEntryPoint GLCompute %main "main" %index %data
        OpExecutionModeId %main LocalSizeId %16 %1 %1
        OpDecorate %index BuiltIn LocalInvocationIndex
        OpDecorate %words ArrayStride 4; OpDecorate %word_pointer ArrayStride 4
        OpDecorate %block Block; OpMemberDecorate %block 0 Offset 0
        OpDecorate %data DescriptorSet 0; OpDecorate %data Binding 0
        {decorations}
        %void = OpTypeVoid; %bool = OpTypeBool; %uint = OpTypeInt 32 0; %float = OpTypeFloat 32
        %procedure = OpTypeFunction %void
        %0 = OpConstant %uint 0; %1 = OpConstant %uint 1; %2 = OpConstant %uint 2
        %10 = OpConstant %uint 10; %16 = OpConstant %uint 16
        %words = OpTypeRuntimeArray %uint; %block = OpTypeStruct %words
        %block_pointer = OpTypePointer StorageBuffer %block; %word_pointer = OpTypePointer StorageBuffer %uint
        %input_pointer = OpTypePointer Input %uint
        %data = OpVariable %block_pointer StorageBuffer; %index = OpVariable %input_pointer Input
        {declarations}
        %main = OpFunction %void None %procedure; %entry = OpLabel
        %i = OpLoad %uint %index; %own = OpAccessChain %word_pointer %data %0 %i; %x = OpLoad %uint %own
        {code}
        OpStore %own %result; OpReturn; OpFunctionEnd"#
    ))
}
