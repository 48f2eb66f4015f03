//! Loads and stores of cooperative matrices.
//!
//! A matrix moves as whole words, whatever its numbers are, so that each row or column is one vector
//! access with one bounds check. A buffer's range may end within a word, and only for such a buffer
//! are the first three bytes of each word then moved again, one by one.

use super::{Memory, Pointer};
use crate::{
    error::{Error, Result, require},
    front::{
        Lowerer,
        cooperative::Arrangement,
        module::Instruction,
        term::Term,
        types::{Scalar, Type},
        values::Parts,
    },
    ir,
};
use lanes::LANES;
use rspirv::spirv::{CooperativeMatrixLayout, StorageClass};

const WORD_BYTES: u32 = 4;

/// A matrix in memory.
struct Tile<'a> {
    scalar: Scalar,
    /// For each 16 words of it, where each lane's word is.
    words: Vec<Memory<'a>>,
    arrangement: Arrangement,
    /// Whether the limit may lie within one of the words, and between two numbers.
    is_ragged: Term<'a>,
}

impl Tile<'_> {
    /// Where each number lies within a word.
    fn shifts(&self) -> impl Iterator<Item = u32> + use<> {
        (0..u32::BITS).step_by(self.scalar.bits() as usize)
    }
}

impl<'a> Lowerer<'a> {
    pub(in crate::front) fn cooperative_load(
        &mut self,
        instruction: Instruction,
    ) -> Result<Parts<'a>> {
        let pointer = self.accessed_pointer(instruction.word(0)?, instruction.words_from(3))?;
        let ty = self.ty(instruction.result_type)?;
        let (tile, emit) = (self.tile(&pointer, &ty, instruction.skip(1))?, self.emit);
        let stored = match tile.scalar.bytes() {
            WORD_BYTES => tile.scalar.stored(),
            _ => ir::Type::I32,
        };
        let registers = Vec::from_iter(tile.words.iter().map(|_| emit.register(stored)));
        for (memory, &register) in tile.words.iter().zip(&registers) {
            emit.set(register, memory.load(stored));
        }
        if tile.scalar.bytes() == WORD_BYTES {
            return Ok(tile.arrangement.apply(emit.get_all(&registers)));
        }
        emit.when(tile.is_ragged, || {
            for (&memory, &register) in tile.words.iter().zip(&registers) {
                let bytes = emit.load(memory, 1, stored, 3);
                let word = emit.get(register) | bytes[0] | bytes[1] << 8 | bytes[2] << 16;
                emit.set(register, word);
            }
        });
        let words = emit.get_all(&registers).into_iter();
        let unpack = |word: Term<'a>| tile.shifts().map(move |shift| word >> shift);
        let numbers = words.flat_map(unpack).collect();
        let (scalar, arranged) = (tile.scalar, tile.arrangement.apply(numbers).into_iter());
        Ok(arranged
            .map(|bits| scalar.decode(bits & scalar.mask() as u32))
            .collect())
    }

    pub(in crate::front) fn cooperative_store(&mut self, instruction: Instruction) -> Result<()> {
        let pointer = self.accessed_pointer(instruction.word(0)?, instruction.words_from(4))?;
        let matrix = self.operand(instruction, 1)?;
        let (tile, emit) = (
            self.tile(&pointer, &matrix.ty, instruction.skip(2))?,
            self.emit,
        );
        require(pointer.memory()?.is_writable, "a store to read-only memory")?;
        self.note_write(&pointer);
        let encoded = matrix.parts.iter().map(|&part| tile.scalar.encode(part));
        let numbers = tile.arrangement.inverse().apply(encoded.collect());
        let pack = |numbers: &[Term<'a>]| {
            let others = numbers.iter().zip(tile.shifts()).skip(1);
            others.fold(numbers[0], |word, (&number, shift)| word | number << shift)
        };
        let words = Vec::from_iter(numbers.chunks(tile.shifts().count()).map(pack));
        self.unless_helper(|| {
            for (memory, &word) in tile.words.iter().zip(&words) {
                memory.store(word);
            }
            if tile.scalar.bytes() < WORD_BYTES {
                emit.when(tile.is_ragged, || {
                    for (&memory, &word) in tile.words.iter().zip(&words) {
                        emit.store(memory, 1, &[word, word >> 8, word >> 16]);
                    }
                });
            }
        });
        Ok(())
    }

    /// `operands` are the layout and the stride, which counts what the pointer points to, or else bytes.
    fn tile(
        &mut self,
        pointer: &Pointer<'a>,
        ty: &Type,
        operands: Instruction,
    ) -> Result<Tile<'a>> {
        let (extent, scalar, emit) = (ty.cooperative_extent()?, ty.scalar()?, self.emit);
        let layout = CooperativeMatrixLayout::from_u32(self.constant(operands.word(0)?)? as u32);
        let (is_column_major, lines, line_length) = match layout {
            Some(CooperativeMatrixLayout::RowMajorKHR) => (false, extent.rows, extent.columns),
            Some(CooperativeMatrixLayout::ColumnMajorKHR) => (true, extent.columns, extent.rows),
            _ => return Err(Error::unsupported("layout of a cooperative matrix")),
        };
        let unit = match pointer.ty.is_untyped_pointer() {
            true => 1,
            false => pointer.pointee.size,
        };
        let is_far = self.is_far(pointer.memory()?);
        let stride = match operands.word(1) {
            Ok(id) if is_far => self.term(id)?.convert_unsigned(ir::Type::I64) * unit,
            Ok(id) => self.index(id)? * unit,
            Err(_) => emit.word(0),
        };

        // All lanes run, with the same operands. Reading one lane tells the passes so.
        let uniform = |term: Term<'a>| term.swizzle(|_| 0);
        let (mut start, stride) = (pointer.memory()?, uniform(stride));
        start.offset = uniform(start.offset);
        if start.limit.is_none() {
            start.base = uniform(start.base);
            start = self.tag_pointer(StorageClass::PhysicalStorageBuffer, start);
        }
        let per_word = (WORD_BYTES / scalar.bytes()) as usize;
        let (lane, line_words) = (emit.lane_index(), (line_length / per_word) as u32);
        let lines = (0..lines as u32).step_by(LANES / line_words as usize);
        let words = if stride.ty() == ir::Type::I64 {
            let distance =
                |line: u32| (lane / line_words + line).convert_unsigned(stride.ty()) * stride;
            let place = |line: u32| {
                start
                    .advance(distance(line), 1)
                    .at(lane % line_words * WORD_BYTES)
            };
            lines.map(place).collect()
        } else {
            let first = start.at(lane / line_words * stride + lane % line_words * WORD_BYTES);
            lines.map(|line| first.at(stride * line)).collect()
        };
        let is_ragged = |limit: Term<'a>| !(limit % WORD_BYTES).equals(0);
        Ok(Tile {
            scalar,
            words,
            arrangement: Arrangement::from_memory(extent, is_column_major, per_word),
            is_ragged: start.limit.map_or(emit.boolean(false), is_ragged),
        })
    }
}
