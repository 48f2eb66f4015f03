//! Types and operators. [`super::evaluate`] defines the result of each operator for every input.

/// Declares an enum whose variants have names in the text form.
macro_rules! named {
    ($(#[$doc:meta])* $name:ident { $($(#[$variant_doc:meta])* $variant:ident = $text:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
        pub enum $name {
            $($(#[$variant_doc])* $variant,)*
        }

        impl $name {
            /// Every variant, in the order of its discriminant.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $text,)*
                }
            }

            pub fn from_name(name: &str) -> Option<Self> {
                Self::ALL.iter().copied().find(|variant| variant.name() == name)
            }
        }
    };
}

named! {
    /// What each lane of a value holds. Narrower integers live in `I32`, and halves in `F32`.
    Type {
        Bool = "bool",
        I32 = "i32",
        I64 = "i64",
        F32 = "f32",
        F64 = "f64",
    }
}

impl Type {
    pub const fn bits(self) -> u32 {
        match self {
            Self::Bool => 1,
            Self::I32 | Self::F32 => 32,
            Self::I64 | Self::F64 => 64,
        }
    }

    /// The constant with every bit set.
    pub const fn ones(self) -> u64 {
        u64::MAX >> (64 - self.bits())
    }

    pub const fn is_integer(self) -> bool {
        matches!(self, Self::I32 | Self::I64)
    }

    pub const fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }
}

named! {
    /// The result has the operand's type.
    Unary {
        /// Of an integer or a Boolean.
        Not = "not",
        PopCount = "pop_count",
        /// The type's width for zero.
        LeadingZeros = "leading_zeros",
        BitReverse = "bit_reverse",
        FNeg = "fneg",
        FAbs = "fabs",
        Sqrt = "sqrt",
        Floor = "floor",
        Ceil = "ceil",
        Trunc = "trunc",
        RoundEven = "round_even",
    }
}

impl Unary {
    pub fn accepts(self, ty: Type) -> bool {
        match self {
            Self::Not => !ty.is_float(),
            Self::PopCount | Self::LeadingZeros | Self::BitReverse => ty.is_integer(),
            _ => ty.is_float(),
        }
    }
}

named! {
    /// Both operands and the result have one type. Integers wrap.
    Binary {
        Add = "add",
        Sub = "sub",
        Mul = "mul",
        SMulHigh = "smul_high",
        UMulHigh = "umul_high",
        /// Rounds toward zero. Division by zero gives all ones.
        SDiv = "sdiv",
        /// Division by zero gives all ones.
        UDiv = "udiv",
        /// Has the dividend's sign. Division by zero leaves the dividend.
        SRem = "srem",
        /// Division by zero leaves the dividend.
        URem = "urem",
        /// Of integers or Booleans, as are `Or` and `Xor`.
        And = "and",
        Or = "or",
        Xor = "xor",
        /// Shift counts are modulo the width. The builder takes a count of either integer type.
        Shl = "shl",
        LShr = "lshr",
        AShr = "ashr",
        SMin = "smin",
        SMax = "smax",
        UMin = "umin",
        UMax = "umax",
        /// Limits a signed `I32` index to plus or minus a constant, so that its offset cannot wrap.
        /// It is only for bounds-checked accesses: a lane near either limit may get any index there.
        ClampIndex = "clamp_index",
        FAdd = "fadd",
        FSub = "fsub",
        FMul = "fmul",
        FDiv = "fdiv",
        /// NaN loses to a number, and of two zeros the second wins. So too for `FMax`.
        FMin = "fmin",
        FMax = "fmax",
    }
}

impl Binary {
    pub fn accepts(self, ty: Type) -> bool {
        use Binary::*;
        match self {
            And | Or | Xor => !ty.is_float(),
            ClampIndex => ty == Type::I32,
            FAdd | FSub | FMul | FDiv | FMin | FMax => ty.is_float(),
            _ => ty.is_integer(),
        }
    }

    pub fn is_shift(self) -> bool {
        matches!(self, Self::Shl | Self::LShr | Self::AShr)
    }

    pub fn is_commutative(self) -> bool {
        self.is_associative()
            || matches!(
                self,
                Self::SMulHigh | Self::UMulHigh | Self::FAdd | Self::FMul
            )
    }

    pub fn is_associative(self) -> bool {
        use Binary::*;
        matches!(self, Add | Mul | And | Or | Xor | SMin | SMax | UMin | UMax)
    }
}

named! {
    /// With a NaN, `FNe` is true and the other float comparisons are false. The remaining unordered
    /// comparisons are negations of these, and ordered inequality is `FLt` or `FGt`.
    Compare {
        /// Of integers or Booleans, as is `Ne`.
        Eq = "eq",
        Ne = "ne",
        SLt = "slt",
        SLe = "sle",
        SGt = "sgt",
        SGe = "sge",
        ULt = "ult",
        ULe = "ule",
        UGt = "ugt",
        UGe = "uge",
        FEq = "feq",
        FNe = "fne",
        FLt = "flt",
        FLe = "fle",
        FGt = "fgt",
        FGe = "fge",
    }
}

impl Compare {
    pub fn accepts(self, ty: Type) -> bool {
        use Compare::*;
        match self {
            Eq | Ne => !ty.is_float(),
            FEq | FNe | FLt | FLe | FGt | FGe => ty.is_float(),
            _ => ty.is_integer(),
        }
    }

    /// The comparison that is true exactly when this one is false, if there is one.
    pub fn negated(self) -> Option<Self> {
        use Compare::*;
        let pairs = [
            (Eq, Ne),
            (SLt, SGe),
            (SLe, SGt),
            (ULt, UGe),
            (ULe, UGt),
            (FEq, FNe),
        ];
        let mut both_ways = pairs.into_iter().flat_map(|(a, b)| [(a, b), (b, a)]);
        both_ways.find_map(|(from, to)| (from == self).then_some(to))
    }
}

named! {
    /// How a conversion reads or writes its integer side. Between floats, either will do.
    ///
    /// A float becomes an integer by rounding toward zero and saturating, with NaN as zero. A float
    /// result is rounded to nearest even. A narrower integer keeps the low bits.
    Conversion {
        Signed = "convert_signed",
        Unsigned = "convert_unsigned",
    }
}

named! {
    /// What may change the memory that a load reads.
    Access {
        /// Nothing during the call, so the load may be hoisted and merged.
        Invariant = "invariant",
        Normal = "normal",
        /// The load happens even if its result is unused.
        Volatile = "volatile",
    }
}

named! {
    /// A sequentially consistent operation that gives the old value.
    Atomic {
        Load = "load",
        Exchange = "exchange",
        /// Stores the value if memory has the comparand's bits.
        CompareExchange = "compare_exchange",
        Add = "add",
        Sub = "sub",
        And = "and",
        Or = "or",
        Xor = "xor",
        SMin = "smin",
        SMax = "smax",
        UMin = "umin",
        UMax = "umax",
        FAdd = "fadd",
        FMin = "fmin",
        FMax = "fmax",
    }
}

impl Atomic {
    /// The operator that combines the old value with the new.
    pub fn operator(self) -> Option<Binary> {
        Some(match self {
            Self::Load | Self::Exchange | Self::CompareExchange => return None,
            Self::Add => Binary::Add,
            Self::Sub => Binary::Sub,
            Self::And => Binary::And,
            Self::Or => Binary::Or,
            Self::Xor => Binary::Xor,
            Self::SMin => Binary::SMin,
            Self::SMax => Binary::SMax,
            Self::UMin => Binary::UMin,
            Self::UMax => Binary::UMax,
            Self::FAdd => Binary::FAdd,
            Self::FMin => Binary::FMin,
            Self::FMax => Binary::FMax,
        })
    }
}
