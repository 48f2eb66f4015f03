//! Splits a binary into instructions, and reads their operands with bounds checks.
//!
//! The opcodes, enumerants and grammar are rspirv's. Its parser is not used, because it asserts on
//! some malformed input.

use crate::{
    error::{Cause, Error, OrMalformed, Result},
    limits,
};
use rspirv::{
    grammar::{INSTRUCTION_TABLE, OperandKind},
    spirv::{MAGIC_NUMBER, Op},
};
use rustc_hash::FxHashMap;
use std::{ops::Range, sync::LazyLock};

pub type Id = u32;

const HEADER_WORDS: usize = 5;
const NEWEST_VERSION: (u8, u8) = (1, 6);

/// Which of its leading words an opcode has.
#[derive(Clone, Copy)]
struct Shape {
    op: Op,
    has_type: bool,
    has_result: bool,
}

static SHAPES: LazyLock<FxHashMap<u32, Shape>> = LazyLock::new(|| {
    let shapes = INSTRUCTION_TABLE.iter().map(|grammar| {
        let has = |kind| grammar.operands.iter().any(|operand| operand.kind == kind);
        let shape = Shape {
            op: grammar.opcode,
            has_type: has(OperandKind::IdResultType),
            has_result: has(OperandKind::IdResult),
        };
        (grammar.opcode as u32, shape)
    });
    shapes.collect()
});

/// An instruction that does not borrow the module's words.
#[derive(Clone, Debug)]
pub struct Record {
    op: Op,
    result_type: Id,
    result: Id,
    offset: usize,
    operands: Range<usize>,
}

impl Record {
    pub fn view<'a>(&self, words: &'a [u32]) -> Instruction<'a> {
        Instruction {
            op: self.op,
            result_type: self.result_type,
            result: self.result,
            operands: &words[self.operands.clone()],
            offset: self.offset,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Instruction<'a> {
    pub op: Op,
    /// Zero if it has none, as is `result`.
    pub result_type: Id,
    pub result: Id,
    /// The words after the result.
    pub operands: &'a [u32],
    offset: usize,
}

impl<'a> Instruction<'a> {
    pub fn word(&self, index: usize) -> Result<u32> {
        let word = self.operands.get(index).copied();
        word.or_malformed("an operand is missing")
    }

    pub fn words_from(&self, index: usize) -> &'a [u32] {
        self.operands.get(index..).unwrap_or_default()
    }

    /// Its first word in the module.
    pub fn offset(&self) -> u32 {
        self.offset as u32
    }

    /// The same instruction without its first `count` operands.
    pub fn skip(self, count: usize) -> Self {
        Self {
            operands: self.words_from(count),
            ..self
        }
    }

    /// The instruction that an `OpSpecConstantOp` wraps.
    pub fn wrapped(self) -> Result<Self> {
        let op = self.enumerant(0, Op::from_u32, "opcode")?;
        Ok(Self { op, ..self.skip(1) })
    }

    pub fn enumerant<T>(
        &self,
        index: usize,
        decode: fn(u32) -> Option<T>,
        kind: &str,
    ) -> Result<T> {
        let word = self.word(index)?;
        decode(word).ok_or_else(|| Error::unsupported(format!("{kind} {word}")))
    }

    /// The string that starts at `index`, and the operands after it.
    pub fn string(&self, index: usize) -> Result<(String, &'a [u32])> {
        let words = self.words_from(index);
        let bytes = || words.iter().flat_map(|word| word.to_le_bytes());
        let length = bytes().position(|byte| byte == 0);
        let length = length.or_malformed("a string has no end")?;
        let text: Vec<u8> = bytes().take(length).collect();
        let text = String::from_utf8_lossy(&text).into_owned();
        Ok((text, &words[length / 4 + 1..]))
    }

    /// Adds this instruction's name and place to an error.
    pub fn blame<T>(&self, result: Result<T>) -> Result<T> {
        result.map_err(|error| error.at(self.op, self.offset))
    }
}

/// Checks the header, and gives the words in the host's byte order.
pub fn decode_words(bytes: &[u8]) -> Result<Vec<u32>> {
    limits::MODULE_BYTES.check(bytes.len())?;
    let (chunks, remainder) = bytes.as_chunks::<4>();
    let decode = match chunks.first() {
        Some(&magic) if magic == MAGIC_NUMBER.to_le_bytes() => u32::from_le_bytes,
        Some(&magic) if magic == MAGIC_NUMBER.to_be_bytes() => u32::from_be_bytes,
        _ if bytes.is_empty() => return Err(Cause::Empty.into()),
        _ if is_text(bytes) => return Err(Cause::Text.into()),
        Some(_) => return Err(Cause::WrongMagic.into()),
        None => u32::from_le_bytes,
    };
    if chunks.len() < HEADER_WORDS {
        return Err(Cause::Truncated("it ends within the header").into());
    }
    if !remainder.is_empty() {
        return Err(Cause::Truncated("its length is not a multiple of 4 bytes").into());
    }
    let words: Vec<u32> = chunks.iter().copied().map(decode).collect();
    let [_, major, minor, _] = words[1].to_be_bytes();
    if !((1, 0)..=NEWEST_VERSION).contains(&(major, minor)) {
        return Err(Error::unsupported(format!(
            "SPIR-V version {major}.{minor}"
        )));
    }
    Ok(words)
}

/// Source code is mostly ASCII in any encoding, once the zero bytes of UTF-16 are left out.
fn is_text(bytes: &[u8]) -> bool {
    let count = |wanted: fn(&u8) -> bool| bytes.iter().filter(|byte| wanted(byte)).count();
    let plain = count(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace());
    let (zeros, high) = (count(|&byte| byte == 0), count(|byte| !byte.is_ascii()));
    plain + zeros + high == bytes.len() && plain > high && 2 * plain >= zeros
}

pub fn split(words: &[u32]) -> Result<Vec<Record>> {
    let mut records = Vec::new();
    let mut offset = HEADER_WORDS;
    while let Some(&first) = words.get(offset) {
        let (length, opcode) = (first as usize >> 16, first & 0xffff);
        let shape = SHAPES.get(&opcode);
        let shape = shape
            .ok_or_else(|| Error::malformed(format!("unknown opcode {opcode} at word {offset}")))?;
        let leading = 1 + usize::from(shape.has_type) + usize::from(shape.has_result);
        if length < leading {
            return Err(Error::malformed("the word count is too small").at(shape.op, offset));
        }
        if offset + length > words.len() {
            let cause = Cause::Truncated("it ends within an instruction");
            return Err(Error::from(cause).at(shape.op, offset));
        }
        let word_if = |present: bool, index: usize| if present { words[offset + index] } else { 0 };
        records.push(Record {
            op: shape.op,
            result_type: word_if(shape.has_type, 1),
            result: word_if(shape.has_result, leading - 1),
            offset,
            operands: offset + leading..offset + length,
        });
        limits::MODULE_INSTRUCTIONS.check(records.len())?;
        offset += length;
    }
    Ok(records)
}

#[cfg(test)]
mod tests {
    use super::is_text;

    #[test]
    fn source_text_is_recognized_in_common_encodings() {
        let source = "\u{feff}#version 450\r\n// caf\u{e9}\r\n";
        let utf16: Vec<u8> = source.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for text in [source.as_bytes(), &utf16, b"#version 450\n// caf\xe9\n"] {
            assert!(is_text(text));
        }
        for binary in [&[0; 8][..], &[0xef, 0xbe, 0xad, 0xde], b"\x7fELF\x02\x01"] {
            assert!(!is_text(binary));
        }
    }
}
