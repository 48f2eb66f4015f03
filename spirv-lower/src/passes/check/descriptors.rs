//! Descriptors. One that the driver refuses is replaced by the null descriptor, so nothing reaches
//! what it pointed to.

use super::{Accessed, Checker, any, compare};
use crate::{
    check::{APPROVAL_BITS, Claim, MIX, Origin, Question, Signals},
    ir::{Access, Address, Binary, Builder, Compare, Conversion, Op, Type, Value},
};
use std::mem::offset_of;

/// The entry of the approvals at the slot of `key`.
pub fn approval(builder: &mut Builder, key: Value) -> Value {
    let field = Address {
        base: builder.signals(),
        offset: builder.u32(offset_of!(Signals, approvals) as u32),
        limit: Some(builder.u32(size_of::<Signals>() as u32)),
    };
    let slot = builder.binary_constant(Binary::LShr, key, (64 - APPROVAL_BITS).into());
    let slot = builder.convert(Conversion::Unsigned, slot, Type::I32);
    let entry = Address {
        base: builder.load(field, 8, Type::I64, 1, Access::Invariant)[0],
        offset: builder.binary_constant(Binary::Mul, slot, 8),
        limit: None,
    };
    builder.load(entry, 8, Type::I64, 1, Access::Normal)[0]
}

/// Whether the driver has yet to approve a claim. It follows [`Claim::key`].
pub fn is_open(builder: &mut Builder, claim: Claim, [first, second]: [Value; 2]) -> Value {
    let product = builder.binary_constant(Binary::Mul, first, MIX);
    let sum = builder.binary(Binary::Add, product, second);
    let salted = builder.binary_constant(Binary::Add, sum, claim.salt());
    let key = builder.binary_constant(Binary::Mul, salted, MIX);
    let entry = approval(builder, key);
    builder.compare(Compare::Ne, entry, key)
}

/// A descriptor that is about to be used.
pub struct Guard<'a> {
    pub claim: Claim,
    pub halves: [Value; 2],
    pub accessed: &'a Accessed,
    pub is_uniform: bool,
}

impl Checker<'_> {
    /// An acceleration structure is checked where it is loaded. The rest are when they are used.
    pub(super) fn untag(&mut self, tag: Value) {
        let mut value = self.out.operands(tag)[0];
        if self.sources[tag.index()].is_some_and(|source| source.origin == Origin::Structure) {
            let guard = Guard {
                claim: Claim::Structure,
                halves: [value, self.out.builder.constant(Type::I64, 0)],
                accessed: &self.accessed(tag),
                is_uniform: self.shapes.is_uniform(tag),
            };
            value = self.guard(&guard, None, value);
        }
        self.out.replace(tag, value);
    }

    /// Gives `value`, or zero where the descriptor is refused. With a `view` that is null, the
    /// descriptor does not matter.
    pub(super) fn guard(&mut self, guard: &Guard, view: Option<Value>, value: Value) -> Value {
        let &Guard { claim, halves, .. } = guard;
        let key = (claim, [halves[0], view.unwrap_or(halves[1])]);
        let answer = match self.guarded.get(&key) {
            Some(&answer) if self.out.builder.in_scope(answer) => answer,
            _ => self.ask_about(guard, view),
        };
        self.guarded.insert(key, answer);
        let builder = &mut self.out.builder;
        let is_refused = match guard.is_uniform {
            true => compare(builder, Compare::Ne, answer, 0),
            false => builder.push(Op::FromMask, Type::Bool, &[answer]),
        };
        let zero = builder.constant(builder.type_of(value), 0);
        builder.select(is_refused, zero, value)
    }

    fn ask_about(&mut self, guard: &Guard, view: Option<Value>) -> Value {
        let builder = &mut self.out.builder;
        let [index, length] = (guard.accessed.element).unwrap_or([builder.u32(0), builder.u32(1)]);
        let doubts = [
            is_open(builder, guard.claim, guard.halves),
            builder.compare(Compare::UGe, index, length),
        ];
        let mut is_in_doubt = any(builder, &doubts);
        if let Some(view) = view {
            let matters = compare(builder, Compare::Ne, view, 0);
            is_in_doubt = builder.binary(Binary::And, is_in_doubt, matters);
        }
        let words = |_: &mut Builder| vec![guard.halves[0], guard.halves[1], length];
        let question = Question::Descriptor(guard.claim);
        self.ask(is_in_doubt, guard.accessed, question, words)
    }
}
