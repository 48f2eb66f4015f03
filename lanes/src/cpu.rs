//! The instruction set that kernels and shaders use, chosen at run time.

use std::{fmt, str::FromStr};

/// An instruction set. Each gives the same bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CpuLevel {
    Sse2,
    Sse42,
    /// AVX2 with FMA and F16C.
    Avx2,
    /// AVX-512 as of Ice Lake and Zen 4.
    Avx512,
    Neon,
}

impl CpuLevel {
    /// Every level, with the best of each architecture last.
    pub const ALL: [Self; 5] = [
        Self::Sse2,
        Self::Sse42,
        Self::Avx2,
        Self::Avx512,
        Self::Neon,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Sse2 => "sse2",
            Self::Sse42 => "sse4.2",
            Self::Avx2 => "avx2",
            Self::Avx512 => "avx512",
            Self::Neon => "neon",
        }
    }

    fn is_supported(self) -> bool {
        let host = fearless_simd::Level::new();
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Sse2 => host.as_sse2().is_some(),
            #[cfg(target_arch = "x86_64")]
            Self::Sse42 => host.as_sse4_2().is_some(),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => host.as_avx2().is_some(),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512 => host.as_avx512().is_some(),
            #[cfg(target_arch = "aarch64")]
            Self::Neon => host.as_neon().is_some(),
            _ => false,
        }
    }
}

impl fmt::Display for CpuLevel {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl FromStr for CpuLevel {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let named = |level: &Self| level.name().eq_ignore_ascii_case(text.trim());
        Self::ALL.into_iter().find(named).ok_or_else(|| {
            let names = Self::ALL.map(Self::name).join(", ");
            format!("{text:?} is not a CPU level; use one of {names}")
        })
    }
}

/// A [`CpuLevel`] that this machine is known to support.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Cpu(CpuLevel);

impl Cpu {
    /// `None` if this machine lacks the level.
    pub fn new(level: CpuLevel) -> Option<Self> {
        level.is_supported().then_some(Self(level))
    }

    /// Every level that this machine supports, with the best last.
    pub fn supported() -> impl Iterator<Item = Self> {
        CpuLevel::ALL.into_iter().filter_map(Self::new)
    }

    pub fn best() -> Self {
        let best = Self::supported().last();
        best.expect("x86-64 always has SSE2, and AArch64 always has NEON")
    }

    pub fn level(self) -> CpuLevel {
        self.0
    }
}

/// Compiles a body once for each CPU level, and returns the `fn` pointer for `$cpu`.
///
/// `kernel!(cpu, |simd, word: &mut Word| { double(simd, word) })` is a `fn(&mut Word)`. The body
/// captures nothing, but may use the generic parameters around it. Whatever it calls with `simd`
/// must be `#[inline(always)]`, closures included, or it is compiled for the baseline CPU.
#[macro_export]
macro_rules! kernel {
    ($cpu:expr, |$simd:ident $(, $name:ident : $type:ty)* $(,)?| $(-> $result:ty)? $body:block) => {{
        let kernel: fn($($type),*) $(-> $result)? = match $crate::Cpu::level($cpu) {
            #[cfg(target_arch = "x86_64")]
            $crate::CpuLevel::Avx512 => $crate::kernel!(@for Avx512, $simd, ($($name),*), $body),
            #[cfg(target_arch = "x86_64")]
            $crate::CpuLevel::Avx2 => $crate::kernel!(@for Avx2, $simd, ($($name),*), $body),
            #[cfg(target_arch = "x86_64")]
            $crate::CpuLevel::Sse42 => $crate::kernel!(@for Sse4_2, $simd, ($($name),*), $body),
            #[cfg(target_arch = "x86_64")]
            _ => $crate::kernel!(@for Sse2, $simd, ($($name),*), $body),
            #[cfg(target_arch = "aarch64")]
            _ => $crate::kernel!(@for Neon, $simd, ($($name),*), $body),
        };
        kernel
    }};
    (@for $token:ident, $simd:ident, ($($name:ident),*), $body:block) => {
        |$($name),*| {
            // SAFETY: a `Cpu` holds only a level that this machine supports.
            #[allow(unused_unsafe)]
            let $simd = unsafe { $crate::simd::$token::assume_supported() };
            $crate::simd::Simd::vectorize($simd, #[inline(always)] move || $body)
        }
    };
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_parse_back_and_others_list_the_choices() {
        for level in CpuLevel::ALL {
            assert_eq!(level.name().to_uppercase().parse(), Ok(level));
        }
        assert!("mmx".parse::<CpuLevel>().unwrap_err().contains("sse4.2"));
    }
}
