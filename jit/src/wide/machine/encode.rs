//! Lays out the blocks, and has `iced-x86` encode their instructions.
//!
//! A mnemonic has many encodings. The first time that it meets operands of some shape, each is
//! tried, and the shortest that fits is remembered. So no table of them is kept here.

use super::{
    Address, Assembly, Block, GENERAL, Instruction, Label, MASK, Operand, Purpose, Register, Size,
    assembly::Exit,
};
use iced_x86::{self as x86, Code, Mnemonic, OpKind};
use rustc_hash::FxHashMap;
use std::{mem, sync::LazyLock};

/// The first byte of every instruction that only AVX-512 can encode.
const EVEX_PREFIX: u8 = 0x62;
/// Stands for a label until it is placed. It is far enough to need a 32-bit distance.
const FAR_AWAY: u64 = 1 << 30;
const POOL_ALIGNMENT: usize = 64;
const BREAKPOINT: u8 = 0xcc;

static CODES: LazyLock<FxHashMap<Mnemonic, Vec<Code>>> = LazyLock::new(|| {
    let mut codes = FxHashMap::<_, Vec<_>>::default();
    // From there on come those of the Xeon Phi, which has its own for some common mnemonics.
    for code in Code::values().take_while(|&code| code != Code::VEX_KNC_Jkzd_kr_rel8_64) {
        codes.entry(code.mnemonic()).or_default().push(code);
    }
    codes
});

/// An encoding, and how it holds its immediate.
type Form = (Code, OpKind);

/// An instruction that names a label.
struct Reference {
    start: usize,
    encoded: x86::Instruction,
    label: Label,
}

pub struct Output {
    vectors: Size,
    encoder: x86::Encoder,
    forms: FxHashMap<(Mnemonic, u64), Form>,
    bytes: Vec<u8>,
    labels: FxHashMap<Label, usize>,
    /// Those of the current piece, and those to labels that were not yet placed at the end of theirs.
    references: Vec<Reference>,
    postponed: Vec<Reference>,
}

impl Output {
    pub fn new(vectors: Size) -> Self {
        Self {
            vectors,
            encoder: x86::Encoder::new(64),
            forms: FxHashMap::default(),
            bytes: Vec::new(),
            labels: FxHashMap::default(),
            references: Vec::new(),
            postponed: Vec::new(),
        }
    }

    /// Adds the hot blocks, then `after` at [`Label::Exit`] if there is any, then the other blocks.
    pub fn piece(
        &mut self,
        number: u32,
        assembly: &Assembly,
        after: Option<&[Instruction]>,
    ) -> Result<(), String> {
        let kept = assembly.order.iter().copied();
        let kept = kept.filter(|&block| assembly.destination(block) == block);
        let (aside, hot): (Vec<_>, Vec<_>) = kept.partition(|block| {
            let body = &assembly.bodies[block.index()];
            body.is_cold || body.is_edge
        });
        self.place(Label::Piece(number));
        self.blocks(assembly, &hot, after.map(|_| Label::Exit))?;
        if let Some(after) = after {
            self.place(Label::Exit);
            self.instructions(after)?;
        }
        self.blocks(assembly, &aside, None)?;

        for reference in mem::take(&mut self.references) {
            match self.labels.contains_key(&reference.label) {
                true => self.resolve(reference)?,
                false => self.postponed.push(reference),
            }
        }
        // The next piece numbers its blocks afresh.
        for &block in &assembly.order {
            self.labels.remove(&Label::Block(block));
        }
        Ok(())
    }

    fn place(&mut self, label: Label) {
        self.labels.insert(label, self.bytes.len());
    }

    fn blocks(
        &mut self,
        assembly: &Assembly,
        blocks: &[Block],
        following: Option<Label>,
    ) -> Result<(), String> {
        for (index, &block) in blocks.iter().enumerate() {
            let body = &assembly.bodies[block.index()];
            self.place(Label::Block(block));
            self.instructions(&body.instructions)?;
            let next = match body.exit {
                Exit::Return => Label::Exit,
                Exit::Piece(number) => Label::Piece(number),
                Exit::Jump(target, _) => Label::Block(target),
                Exit::Branch(condition, [taken, other]) => {
                    self.jump(condition.jump(), Label::Block(assembly.destination(taken)))?;
                    Label::Block(other)
                }
            };
            if Some(next)
                != blocks
                    .get(index + 1)
                    .copied()
                    .map(Label::Block)
                    .or(following)
            {
                self.jump(Mnemonic::Jmp, next)?;
            }
        }
        Ok(())
    }

    fn jump(&mut self, mnemonic: Mnemonic, target: Label) -> Result<(), String> {
        self.instructions(&[Instruction::effect(mnemonic, &[Operand::Target(target)])])
    }

    fn instructions(&mut self, instructions: &[Instruction]) -> Result<(), String> {
        for instruction in instructions {
            self.instructions(preparation(instruction).as_slice())?;
            match (instruction.purpose, instruction.operands.as_slice()) {
                (Purpose::Mark, &[Operand::Target(label)]) => self.place(label),
                _ => self
                    .instruction(instruction)
                    .ok_or_else(|| format!("{instruction:?} has no encoding"))?,
            }
        }
        Ok(())
    }

    fn instruction(&mut self, instruction: &Instruction) -> Option<()> {
        let draft = Draft::of(instruction, self.vectors);
        let (key, start) = ((instruction.mnemonic, draft.shape), self.bytes.len());
        // A remembered form may be one that takes only a certain register or immediate.
        let known = self.forms.get(&key).copied();
        let encoded = known
            .and_then(|form| self.attempt(&draft, form))
            .or_else(|| {
                let form = self.shortest_form(instruction.mnemonic, &draft)?;
                self.forms.insert(key, form);
                self.attempt(&draft, form)
            })?;
        self.references.extend(draft.label.map(|label| Reference {
            start,
            encoded,
            label,
        }));
        Some(())
    }

    fn shortest_form(&mut self, mnemonic: Mnemonic, draft: &Draft) -> Option<Form> {
        let (start, kinds) = (self.bytes.len(), draft.immediate_kinds());
        let codes = CODES[&mnemonic].iter();
        let forms = codes.flat_map(|&code| kinds.iter().map(move |&kind| (code, kind)));
        let measured = forms.filter_map(|form| {
            self.attempt(draft, form)?;
            Some((self.bytes.drain(start..).len(), form))
        });
        Some(measured.min_by_key(|&(length, _)| length)?.1)
    }

    /// Appends the instruction in this form, if it has it.
    fn attempt(&mut self, draft: &Draft, form: Form) -> Option<x86::Instruction> {
        let encoded = draft.in_form(form)?;
        let result = self.encoder.encode(&encoded, self.bytes.len() as u64);
        let mut bytes = self.encoder.take_buffer();
        // The encoder drops a mask without complaint from a form that cannot hold one.
        let fits = match bytes.first() {
            _ if result.is_err() => false,
            Some(&EVEX_PREFIX) => self.vectors == Size::Zmm,
            _ => !encoded.has_op_mask(),
        };
        if fits {
            self.bytes.extend(&bytes);
        }
        bytes.clear();
        self.encoder.set_buffer(bytes);
        fits.then_some(encoded)
    }

    /// Gives `before`, which names no label, then the pieces, then the constants.
    pub fn finish(mut self, before: &[Instruction], constants: &[u8]) -> Result<Vec<u8>, String> {
        let pieces = mem::take(&mut self.bytes);
        self.instructions(before)?;
        let before = mem::replace(&mut self.bytes, pieces);
        let pool = (before.len() + self.bytes.len()).next_multiple_of(POOL_ALIGNMENT);
        self.bytes.resize(pool - before.len(), BREAKPOINT);
        self.place(Label::Pool);
        for reference in mem::take(&mut self.postponed) {
            self.resolve(reference)?;
        }
        Ok([&before[..], &self.bytes, constants].concat())
    }

    fn resolve(&mut self, reference: Reference) -> Result<(), String> {
        let Reference {
            start,
            mut encoded,
            label,
        } = reference;
        let target = self.labels.get(&label);
        let target = *target.ok_or_else(|| format!("{label:?} has no place"))? as u64;
        if encoded.op0_kind() == OpKind::NearBranch64 {
            encoded.set_near_branch64(target);
        } else {
            let offset = encoded.memory_displacement64() - FAR_AWAY;
            encoded.set_memory_displacement64(target + offset);
        }
        let length = self.encoder.encode(&encoded, start as u64);
        let length = length.map_err(|cause| cause.to_string())?;
        let mut bytes = self.encoder.take_buffer();
        self.bytes[start..][..length].copy_from_slice(&bytes);
        bytes.clear();
        self.encoder.set_buffer(bytes);
        Ok(())
    }
}

/// What must come just before an instruction, with no move between them.
fn preparation(instruction: &Instruction) -> Option<Instruction> {
    match (instruction.purpose, instruction.operands.first()) {
        // The callee may use SSE, which is slow while the upper halves are in use.
        (Purpose::Call, _) => Some(Instruction::effect(Mnemonic::Vzeroupper, &[])),
        (_, Some(&Operand::Cleared(register, _))) => Some(Instruction::effect(
            Mnemonic::Vxorps,
            &[Operand::Use(register, Size::Xmm); 3],
        )),
        _ => None,
    }
}

/// An instruction with its operands filled in, and no encoding yet.
#[derive(Default)]
struct Draft {
    encoded: x86::Instruction,
    operand_count: u32,
    /// Equal for operands that mostly take the same encoding.
    shape: u64,
    memory_bytes: Option<usize>,
    /// It is always the last operand.
    immediate: Option<i64>,
    label: Option<Label>,
}

impl Draft {
    fn of(instruction: &Instruction, vectors: Size) -> Self {
        let mut draft = Self::default();
        for &operand in &instruction.operands {
            let is_repeat = matches!(operand, Operand::Again);
            match if is_repeat {
                instruction.operands[0]
            } else {
                operand
            } {
                Operand::Under(mask) | Operand::Update(mask, _, Size::Mask) => {
                    draft.encoded.set_op_mask(name(mask, Size::Mask));
                    draft.shape = draft.shape << 8 | 37;
                }
                Operand::Def(register, size)
                | Operand::Cleared(register, size)
                | Operand::Use(register, size)
                | Operand::Any(register, size)
                | Operand::Update(register, _, size) => {
                    let position = draft.operand_count;
                    draft
                        .encoded
                        .set_op_register(position, name(register, size));
                    draft.add(
                        OpKind::Register,
                        2 * size as u8 + register.vreg() as u8 / 16,
                    );
                }
                Operand::Memory(address, size) | Operand::Broadcast(address, size) => {
                    let is_broadcast = matches!(operand, Operand::Broadcast(..));
                    draft.encoded.set_is_broadcast(is_broadcast);
                    draft.memory_bytes = Some(size.bytes() as usize);
                    draft.set_address(address, vectors);
                    draft.add(OpKind::Memory, 16 + 2 * size as u8 + u8::from(is_broadcast));
                }
                Operand::Effective(address) => {
                    draft.set_address(address, vectors);
                    draft.add(OpKind::Memory, 32);
                }
                Operand::Target(label) if instruction.mnemonic == Mnemonic::Lea => {
                    draft.set_relative(label, 0);
                    draft.add(OpKind::Memory, 32);
                }
                Operand::Target(label) => {
                    draft.label = Some(label);
                    draft.encoded.set_near_branch64(FAR_AWAY);
                    draft.add(OpKind::NearBranch64, 33);
                }
                Operand::Immediate(value) => {
                    draft.immediate = Some(value);
                    let fits = [i8::try_from(value).is_ok(), i32::try_from(value).is_ok()];
                    draft.add(
                        OpKind::Immediate8,
                        34 + u8::from(fits[0]) + u8::from(fits[1]),
                    );
                }
                Operand::Zeroing => draft.encoded.set_zeroing_masking(true),
                Operand::Lock => draft.encoded.set_has_lock_prefix(true),
                _ => {}
            }
        }
        draft
    }

    fn add(&mut self, kind: OpKind, shape: u8) {
        self.encoded.set_op_kind(self.operand_count, kind);
        self.operand_count += 1;
        self.shape = self.shape << 8 | u64::from(shape);
    }

    fn set_address(&mut self, address: Address, vectors: Size) {
        let Some(base) = address.base else {
            return self.set_relative(Label::Pool, address.displacement as u64);
        };
        let encoded = &mut self.encoded;
        encoded.set_memory_base(name(base, Size::Qword));
        if let Some((index, scale)) = address.index {
            encoded.set_memory_index(name(index, Size::whole(index.class(), vectors)));
            encoded.set_memory_index_scale(scale.into());
        }
        encoded.set_memory_displacement64(address.displacement as u64);
        // The encoder widens a displacement that one byte cannot hold.
        encoded.set_memory_displ_size((address.displacement != 0).into());
    }

    fn set_relative(&mut self, label: Label, offset: u64) {
        self.label = Some(label);
        self.encoded.set_memory_base(x86::Register::RIP);
        self.encoded.set_memory_displacement64(FAR_AWAY + offset);
        self.encoded.set_memory_displ_size(8);
    }

    /// The ways in which an encoding could hold the immediate.
    fn immediate_kinds(&self) -> &'static [OpKind] {
        use OpKind::*;
        const KINDS: &[OpKind] = &[
            Immediate8to32,
            Immediate8to64,
            Immediate8,
            Immediate32,
            Immediate32to64,
            Immediate64,
        ];
        match self.immediate {
            None => &[Register],
            Some(-0x80..0x80) => KINDS,
            Some(0x80..0x100) => &KINDS[2..],
            Some(-0x8000_0000..0x8000_0000) => &KINDS[3..],
            Some(_) => &KINDS[5..],
        }
    }

    fn in_form(&self, (code, kind): Form) -> Option<x86::Instruction> {
        let mut encoded = self.encoded;
        encoded.set_code(code);
        if let Some(value) = self.immediate {
            self.immediate_kinds().contains(&kind).then_some(())?;
            encoded.set_op_kind(self.operand_count - 1, kind);
            encoded.set_immediate_i64(self.operand_count - 1, value);
        }
        let bytes = encoded.memory_size().size();
        let fits = encoded.op_count() == self.operand_count
            && self.memory_bytes.is_none_or(|wanted| wanted == bytes);
        fits.then_some(encoded)
    }
}

fn name(register: Register, size: Size) -> x86::Register {
    use x86::Register::*;
    let number = register.vreg() as u32;
    match (register.class(), size) {
        (MASK, _) => K0 + number,
        (GENERAL, Size::Byte) if number >= 4 => SPL + (number - 4),
        _ => [AL, AX, EAX, RAX, XMM0, YMM0, ZMM0][size as usize] + number,
    }
}
