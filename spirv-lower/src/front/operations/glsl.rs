//! The `GLSL.std.450` instruction set.

use super::{
    componentwise::Kernel::{self, *},
    conversion::regroup,
    look_up,
};
use crate::{
    error::{Error, Result, require},
    front::{
        Lowerer,
        math::{floats, geometry, integers, transcendental},
        module::Instruction,
        term::Term,
        types::Scalar,
        values::Parts,
    },
    ir::Type,
};
use rspirv::spirv::{Decoration, GlslStd450Op as Glsl};
use std::f64::consts::PI;

#[rustfmt::skip]
const COMPONENTWISE: &[(Glsl, Kernel)] = &[
    (Glsl::Round, Unary(|x| x.round_even())),
    (Glsl::RoundEven, Unary(|x| x.round_even())),
    (Glsl::Trunc, Unary(|x| x.trunc())),
    (Glsl::Floor, Unary(|x| x.floor())),
    (Glsl::Ceil, Unary(|x| x.ceil())),
    (Glsl::Fract, Unary(|x| x - x.floor())),
    (Glsl::FAbs, Unary(|x| x.abs())),
    (Glsl::FSign, Unary(floats::sign)),
    (Glsl::Sqrt, Unary(|x| x.sqrt())),
    (Glsl::InverseSqrt, Unary(|x| 1.0 / x.sqrt())),
    (Glsl::FMin, Binary(|x, y| x.min(y))),
    (Glsl::FMax, Binary(|x, y| x.max(y))),
    (Glsl::FClamp, Ternary(|x, low, high| x.max(low).min(high))),
    (Glsl::NMin, Binary(|x, y| x.min(y))),
    (Glsl::NMax, Binary(|x, y| x.max(y))),
    (Glsl::NClamp, Ternary(|x, low, high| x.max(low).min(high))),
    (Glsl::FMix, Ternary(floats::mix)),
    (Glsl::Step, Binary(|edge, x| x.less(edge).select(x.like(0.0), 1.0))),
    (Glsl::SmoothStep, Ternary(floats::smooth_step)),
    (Glsl::Fma, Ternary(|a, b, c| a.fma(b, c))),
    (Glsl::Ldexp, SignedBinary(floats::ldexp)),

    (Glsl::Sin, Unary(transcendental::sin)),
    (Glsl::Cos, Unary(transcendental::cos)),
    (Glsl::Tan, Unary(transcendental::tan)),
    (Glsl::Asin, Unary(transcendental::asin)),
    (Glsl::Acos, Unary(transcendental::acos)),
    (Glsl::Atan, Unary(transcendental::atan)),
    (Glsl::Atan2, Binary(transcendental::atan2)),
    (Glsl::Sinh, Unary(transcendental::sinh)),
    (Glsl::Cosh, Unary(transcendental::cosh)),
    (Glsl::Tanh, Unary(transcendental::tanh)),
    (Glsl::Asinh, Unary(transcendental::asinh)),
    (Glsl::Acosh, Unary(transcendental::acosh)),
    (Glsl::Atanh, Unary(transcendental::atanh)),
    (Glsl::Pow, Binary(transcendental::pow)),
    (Glsl::Exp, Unary(transcendental::exp)),
    (Glsl::Exp2, Unary(transcendental::exp2)),
    (Glsl::Log, Unary(transcendental::log)),
    (Glsl::Log2, Unary(transcendental::log2)),

    (Glsl::SAbs, SignedUnary(|x| x.signed_max(-x))),
    (Glsl::SSign, SignedUnary(|x| x.signed_min(1).signed_max(integers::all_ones(x)))),
    (Glsl::UMin, Binary(|x, y| x.min(y))),
    (Glsl::UMax, Binary(|x, y| x.max(y))),
    (Glsl::UClamp, Ternary(|x, low, high| x.max(low).min(high))),
    (Glsl::SMin, SignedBinary(|x, y| x.signed_min(y))),
    (Glsl::SMax, SignedBinary(|x, y| x.signed_max(y))),
    (Glsl::SClamp, SignedTernary(|x, low, high| x.signed_max(low).signed_min(high))),
    (Glsl::FindILsb, Unary(integers::lowest_bit)),
    (Glsl::FindUMsb, Unary(integers::highest_bit)),
    (Glsl::FindSMsb, SignedUnary(integers::highest_signed_bit)),
];

/// The dearer forms, for shaders that ask for the sign of zero to be kept.
const WITH_SIGNED_ZEROS: &[(Glsl, Kernel)] = &[
    (Glsl::FMin, Binary(floats::ordered_min)),
    (Glsl::NMin, Binary(floats::ordered_min)),
    (Glsl::FMax, Binary(floats::ordered_max)),
    (Glsl::NMax, Binary(floats::ordered_max)),
    (Glsl::FClamp, Ternary(floats::ordered_clamp)),
    (Glsl::NClamp, Ternary(floats::ordered_clamp)),
];

/// A function of whole operands.
#[derive(Clone, Copy)]
struct Whole {
    /// How many leading operands have the first one's size, and how many scalars follow.
    vectors: usize,
    scalars: usize,
    function: for<'a> fn(&[Parts<'a>]) -> Parts<'a>,
}

const fn whole(vectors: usize, function: for<'a> fn(&[Parts<'a>]) -> Parts<'a>) -> Whole {
    Whole {
        vectors,
        scalars: 0,
        function,
    }
}

const BYTE: Scalar = Scalar::Integer {
    bits: 8,
    signed: false,
};
const SIGNED_BYTE: Scalar = Scalar::Integer {
    bits: 8,
    signed: true,
};
const SHORT: Scalar = Scalar::Integer {
    bits: 16,
    signed: false,
};
const SIGNED_SHORT: Scalar = Scalar::Integer {
    bits: 16,
    signed: true,
};
const DOUBLE: Scalar = Scalar::Float { bits: 64 };

#[rustfmt::skip]
const WHOLE: &[(Glsl, Whole)] = &[
    (Glsl::Length, whole(1, |x| vec![geometry::length(&x[0])])),
    (Glsl::Distance, whole(2, |x| vec![geometry::distance(&x[0], &x[1])])),
    (Glsl::Cross, whole(2, |x| geometry::cross(&x[0], &x[1]))),
    (Glsl::Normalize, whole(1, |x| geometry::normalize(&x[0]))),
    (Glsl::FaceForward, whole(3, |x| geometry::face_forward(&x[0], &x[1], &x[2]))),
    (Glsl::Reflect, whole(2, |x| geometry::reflect(&x[0], &x[1]))),
    (Glsl::Refract, Whole { scalars: 1, ..whole(2, |x| geometry::refract(&x[0], &x[1], x[2][0])) }),
    (Glsl::Determinant, whole(1, |x| vec![geometry::determinant(&x[0])])),
    (Glsl::MatrixInverse, whole(1, |x| geometry::inverse(&x[0]))),

    (Glsl::PackUnorm4x8, whole(1, |x| pack_normalized(&x[0], BYTE))),
    (Glsl::PackSnorm4x8, whole(1, |x| pack_normalized(&x[0], SIGNED_BYTE))),
    (Glsl::PackUnorm2x16, whole(1, |x| pack_normalized(&x[0], SHORT))),
    (Glsl::PackSnorm2x16, whole(1, |x| pack_normalized(&x[0], SIGNED_SHORT))),
    (Glsl::PackHalf2x16, whole(1, |x| pack_halves(&x[0]))),
    (Glsl::PackDouble2x32, whole(1, |x| regroup(&x[0], Scalar::WORD, DOUBLE))),
    (Glsl::UnpackUnorm4x8, whole(1, |x| unpack_normalized(&x[0], BYTE))),
    (Glsl::UnpackSnorm4x8, whole(1, |x| unpack_normalized(&x[0], SIGNED_BYTE))),
    (Glsl::UnpackUnorm2x16, whole(1, |x| unpack_normalized(&x[0], SHORT))),
    (Glsl::UnpackSnorm2x16, whole(1, |x| unpack_normalized(&x[0], SIGNED_SHORT))),
    (Glsl::UnpackHalf2x16, whole(1, |x| regroup(&x[0], Scalar::WORD, Scalar::HALF))),
    (Glsl::UnpackDouble2x32, whole(1, |x| regroup(&x[0], DOUBLE, Scalar::WORD))),
];

/// The lowest value of a normalized field, and the integer that stands for 1.
fn normalized_range(field: Scalar) -> (f64, f64) {
    match field {
        Scalar::Integer { signed: true, .. } => (-1.0, (field.mask() >> 1) as f64),
        _ => (0.0, field.mask() as f64),
    }
}

fn pack_normalized<'a>(vector: &[Term<'a>], field: Scalar) -> Parts<'a> {
    let (lowest, scale) = normalized_range(field);
    let quantize = |&x: &Term<'a>| {
        field.narrow(
            (x.max(lowest).min(1.0) * scale)
                .round_even()
                .convert_signed(Type::I32),
        )
    };
    regroup(
        &vector.iter().map(quantize).collect::<Parts>(),
        field,
        Scalar::WORD,
    )
}

fn unpack_normalized<'a>(packed: &[Term<'a>], field: Scalar) -> Parts<'a> {
    let (lowest, scale) = normalized_range(field);
    let fields = regroup(packed, Scalar::WORD, field).into_iter();
    fields
        .map(|bits| (field.widen(bits).convert_signed(Type::F32) / scale).max(lowest))
        .collect()
}

fn pack_halves<'a>(vector: &[Term<'a>]) -> Parts<'a> {
    let halves: Parts = vector
        .iter()
        .map(|&component| Scalar::HALF.narrow(component))
        .collect();
    regroup(&halves, Scalar::HALF, Scalar::WORD)
}

impl<'a> Lowerer<'a> {
    pub(super) fn glsl_function(&mut self, instruction: Instruction) -> Result<Parts<'a>> {
        let function = instruction.enumerant(1, Glsl::from_u32, "GLSL.std.450 instruction")?;
        let instruction = instruction.skip(2);
        let is_strict = self.has_float_controls
            || self
                .decorations(instruction.result)
                .has(Decoration::FPFastMathMode);
        let strict = look_up(WITH_SIGNED_ZEROS, function).filter(|_| is_strict);
        if let Some(kernel) = strict.or_else(|| look_up(COMPONENTWISE, function)) {
            return self.apply(instruction, kernel);
        }
        if let Some(whole) = look_up(WHOLE, function) {
            return self.apply_whole(instruction, function, whole);
        }
        match function {
            Glsl::Radians => self.scale(instruction, PI / 180.0),
            Glsl::Degrees => self.scale(instruction, 180.0 / PI),
            Glsl::Modf | Glsl::ModfStruct => self.split_float(instruction, floats::modf),
            Glsl::Frexp | Glsl::FrexpStruct => self.split_float(instruction, floats::frexp),
            Glsl::InterpolateAtCentroid | Glsl::InterpolateAtSample | Glsl::InterpolateAtOffset => {
                self.interpolate(instruction, function)
            }
            _ => Err(Error::unsupported(format!(
                "GLSL.std.450 instruction {function:?}"
            ))),
        }
    }

    /// Vulkan defines the product with the factor first rounded to the operand's type.
    fn scale(&mut self, instruction: Instruction, factor: f64) -> Result<Parts<'a>> {
        let (operand, scalar) = (
            self.operand(instruction, 0)?,
            self.result_scalar(instruction)?,
        );
        let scaled = |&part: &Term<'a>| scalar.narrow(part * scalar.narrow(part.like(factor)));
        Ok(operand.parts.iter().map(scaled).collect())
    }

    fn apply_whole(
        &mut self,
        instruction: Instruction,
        function: Glsl,
        whole: Whole,
    ) -> Result<Parts<'a>> {
        let mut operands = Vec::new();
        for index in 0..whole.vectors + whole.scalars {
            let operand = self.operand(instruction, index)?;
            operand.ty.scalar()?;
            operands.push(operand.parts.to_vec());
        }
        let size = operands[0].len();
        let needs_square = matches!(function, Glsl::Determinant | Glsl::MatrixInverse);
        require(
            !needs_square || [4, 9, 16].contains(&size),
            "a square matrix is expected",
        )?;
        let agree = operands[..whole.vectors]
            .iter()
            .all(|operand| operand.len() == size);
        require(agree, "operands differ in their number of components")?;
        self.narrowed(instruction, (whole.function)(&operands))
    }

    /// The second halves go through the pointer operand if there is one, and else into the result.
    fn split_float(
        &mut self,
        instruction: Instruction,
        split: fn(Term) -> [Term; 2],
    ) -> Result<Parts<'a>> {
        let operand = self.operand(instruction, 0)?;
        let (mut first, second): (Parts, Parts) = operand
            .parts
            .iter()
            .map(|&part| <(_, _)>::from(split(part)))
            .unzip();
        let pointer = instruction
            .word(1)
            .ok()
            .map(|id| self.pointer(id))
            .transpose()?;
        let scalar = match (&pointer, self.ty(instruction.result_type)?.child(1)) {
            (Some(pointer), _) => pointer.pointee.scalar()?,
            (None, Some((member, _))) => member.scalar()?,
            (None, None) => return Err(Error::malformed("a struct of two members is expected")),
        };
        let second = second
            .into_iter()
            .map(|part| scalar.narrow(part.convert_signed(scalar.ir())));
        match pointer {
            Some(pointer) => self.write(&pointer, &second.collect::<Parts>())?,
            None => first.extend(second),
        }
        Ok(first)
    }
}
