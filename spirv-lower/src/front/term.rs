//! IR values with operators, so that a formula can be written as one.
//!
//! An operator picks its float or integer form from its left operand, and a literal takes the type of
//! the term beside it. Integers are unsigned unless a method says otherwise. Nothing is fused unless
//! it is written as [`Term::fma`].

use super::emitter::Emitter;
use crate::ir::{Binary, Compare, Conversion, Type, Unary, Value};
use lanes::LANES;
use std::ops;

#[derive(Clone, Copy)]
pub struct Term<'a> {
    emitter: &'a Emitter,
    value: Value,
    ty: Type,
}

/// A term, or a literal that can become one.
pub trait Operand<'a>: Copy {
    /// The type, unless it is up to the context.
    fn fixed_type(self) -> Option<Type> {
        None
    }

    fn to_term(self, emitter: &'a Emitter, context: Option<Type>) -> Term<'a>;
}

impl<'a> Operand<'a> for Term<'a> {
    fn fixed_type(self) -> Option<Type> {
        Some(self.ty)
    }

    fn to_term(self, _: &'a Emitter, _: Option<Type>) -> Self {
        self
    }
}

impl<'a> Operand<'a> for u32 {
    fn to_term(self, emitter: &'a Emitter, context: Option<Type>) -> Term<'a> {
        emitter.constant(context.unwrap_or(Type::I32), self.into())
    }
}

impl<'a> Operand<'a> for f64 {
    fn to_term(self, emitter: &'a Emitter, context: Option<Type>) -> Term<'a> {
        match context {
            Some(Type::F64) => emitter.constant(Type::F64, self.to_bits()),
            _ => emitter.constant(Type::F32, (self as f32).to_bits().into()),
        }
    }
}

macro_rules! unary {
    ($($name:ident: $op:ident,)*) => {
        $(pub fn $name(self) -> Self {
            self.unary(Unary::$op)
        })*
    };
}

/// Each row is a method, then its operator for integers and its operator for floats.
macro_rules! by_type {
    ($apply:ident, $kind:ident; $($name:ident: $integer:ident $float:ident,)*) => {
        $(pub fn $name(self, other: impl Operand<'a>) -> Self {
            self.$apply(if self.ty.is_float() { $kind::$float } else { $kind::$integer }, other)
        })*
    };
}

impl<'a> Term<'a> {
    pub fn new(emitter: &'a Emitter, value: Value, ty: Type) -> Self {
        Self { emitter, value, ty }
    }

    pub fn emitter(self) -> &'a Emitter {
        self.emitter
    }

    pub fn value(self) -> Value {
        self.value
    }

    pub fn ty(self) -> Type {
        self.ty
    }

    pub fn as_constant(self) -> Option<u64> {
        self.emitter.as_constant(self.value)
    }

    /// `operand` with this term's type.
    pub fn like(self, operand: impl Operand<'a>) -> Self {
        let term = operand.to_term(self.emitter, Some(self.ty));
        self.emitter.expect_types(term.ty == self.ty);
        term
    }

    /// A constant with this term's type.
    pub fn with_bits(self, bits: u64) -> Self {
        self.emitter.constant(self.ty, bits)
    }

    fn unary(self, op: Unary) -> Self {
        self.emitter.expect_types(op.accepts(self.ty));
        self.emitter.term(|builder| builder.unary(op, self.value))
    }

    pub fn binary(self, op: Binary, other: impl Operand<'a>) -> Self {
        let other = other.to_term(self.emitter, Some(self.ty));
        let agrees = other.ty == self.ty || (op.is_shift() && other.ty.is_integer());
        self.emitter.expect_types(agrees && op.accepts(self.ty));
        self.emitter
            .term(|builder| builder.binary(op, self.value, other.value))
    }

    pub fn compare(self, op: Compare, other: impl Operand<'a>) -> Self {
        let other = self.like(other);
        self.emitter.expect_types(op.accepts(self.ty));
        self.emitter
            .term(|builder| builder.compare(op, self.value, other.value))
    }

    unary! {
        abs: FAbs,
        sqrt: Sqrt,
        floor: Floor,
        ceil: Ceil,
        trunc: Trunc,
        round_even: RoundEven,
        count_ones: PopCount,
        leading_zeros: LeadingZeros,
        reverse_bits: BitReverse,
    }

    by_type! { binary, Binary;
        min: UMin FMin,
        max: UMax FMax,
        signed_min: SMin FMin,
        signed_max: SMax FMax,
        signed_divide: SDiv FDiv,
    }

    by_type! { compare, Compare;
        equals: Eq FEq,
        less: ULt FLt,
        at_most: ULe FLe,
        greater: UGt FGt,
        at_least: UGe FGe,
        signed_less: SLt FLt,
    }

    pub fn signed_shift_right(self, count: impl Operand<'a>) -> Self {
        self.binary(Binary::AShr, count)
    }

    /// `self * factor + addend`, rounded once.
    pub fn fma(self, factor: impl Operand<'a>, addend: impl Operand<'a>) -> Self {
        let (factor, addend) = (self.like(factor), self.like(addend));
        self.emitter.expect_types(self.ty.is_float());
        self.emitter
            .term(|builder| builder.fma(self.value, factor.value, addend.value))
    }

    pub fn select(self, if_true: impl Operand<'a>, if_false: impl Operand<'a>) -> Self {
        let if_true = if_true.to_term(self.emitter, if_false.fixed_type());
        let if_false = if_true.like(if_false);
        self.emitter.expect_types(self.ty == Type::Bool);
        self.emitter
            .term(|builder| builder.select(self.value, if_true.value, if_false.value))
    }

    pub fn convert(self, conversion: Conversion, ty: Type) -> Self {
        if ty == self.ty {
            return self;
        }
        self.emitter
            .expect_types(self.ty != Type::Bool && ty != Type::Bool);
        self.emitter
            .term(|builder| builder.convert(conversion, self.value, ty))
    }

    pub fn convert_signed(self, ty: Type) -> Self {
        self.convert(Conversion::Signed, ty)
    }

    pub fn convert_unsigned(self, ty: Type) -> Self {
        self.convert(Conversion::Unsigned, ty)
    }

    pub fn bitcast(self, ty: Type) -> Self {
        if ty == self.ty {
            return self;
        }
        self.emitter.expect_types(self.ty.bits() == ty.bits());
        self.emitter.term(|builder| builder.bitcast(self.value, ty))
    }

    pub fn to_bits(self) -> Self {
        self.bitcast(if self.ty.bits() == 64 {
            Type::I64
        } else {
            Type::I32
        })
    }

    /// One `I32`, or the low and high halves of a 64-bit value.
    pub fn to_words(self) -> Vec<Self> {
        match self.ty {
            Type::Bool => vec![self.select(1, 0)],
            Type::I32 | Type::F32 => vec![self.to_bits()],
            Type::I64 | Type::F64 => {
                let halves = [self.to_bits(), self.to_bits() >> 32];
                halves.map(|half| half.convert_unsigned(Type::I32)).into()
            }
        }
    }

    /// The inverse of [`Term::to_words`].
    pub fn from_words(ty: Type, mut word: impl FnMut(u32) -> Self) -> Self {
        match ty {
            Type::Bool => !word(0).equals(0),
            Type::I32 | Type::F32 => word(0).bitcast(ty),
            Type::I64 | Type::F64 => {
                let [low, high] = [0, 1].map(|half| word(half).convert_unsigned(Type::I64));
                (high << 32 | low).bitcast(ty)
            }
        }
    }

    /// Gives each lane the value of the lane that `source` names for it.
    pub fn swizzle(self, source: impl Fn(usize) -> usize) -> Self {
        let sources = std::array::from_fn(|lane| (source(lane) % LANES) as u8);
        self.emitter
            .term(|builder| builder.swizzle(self.value, sources))
    }

    pub fn shuffle(self, lane: Self) -> Self {
        self.emitter
            .term(|builder| builder.shuffle(self.value, lane.value))
    }

    /// A bit for each active lane in which this is true.
    pub fn ballot(self) -> Self {
        self.emitter.expect_types(self.ty == Type::Bool);
        self.emitter.term(|builder| builder.ballot(self.value))
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident: $integer:ident $float:ident,)*) => {
        $(impl<'a, Other: Operand<'a>> ops::$operator<Other> for Term<'a> {
            type Output = Self;

            fn $method(self, other: Other) -> Self {
                self.binary(if self.ty.is_float() { Binary::$float } else { Binary::$integer }, other)
            }
        }

        impl<'a> ops::$operator<Term<'a>> for f64 {
            type Output = Term<'a>;

            fn $method(self, other: Term<'a>) -> Term<'a> {
                ops::$operator::$method(other.like(self), other)
            }
        })*
    };
}

operators! {
    Add add: Add FAdd,
    Sub sub: Sub FSub,
    Mul mul: Mul FMul,
    Div div: UDiv FDiv,
    Rem rem: URem URem,
    BitAnd bitand: And And,
    BitOr bitor: Or Or,
    BitXor bitxor: Xor Xor,
    Shl shl: Shl Shl,
    Shr shr: LShr LShr,
}

impl ops::Not for Term<'_> {
    type Output = Self;

    fn not(self) -> Self {
        self.unary(Unary::Not)
    }
}

impl ops::Neg for Term<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        if self.ty.is_float() {
            self.unary(Unary::FNeg)
        } else {
            self.like(0).binary(Binary::Sub, self)
        }
    }
}
