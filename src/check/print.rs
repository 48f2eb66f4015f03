//! The format strings of `debugPrintfEXT`: C's, with `vN` before the conversion for a vector.

use crate::text::printable;
use spirv_lower::check::Argument;
use std::ffi::CString;

/// A number that would be longer is cut short.
const MAX_NUMBER_BYTES: usize = 512;
/// The most digits in a width or a precision.
const MAX_DIGITS: usize = 3;

/// Lines that are harmless for a terminal. A conversion that is unknown, or that has no argument,
/// stays as it is.
pub fn format(
    format: &str,
    arguments: &[Argument],
    mut words: impl Iterator<Item = u32>,
) -> String {
    let (mut text, mut rest, mut arguments) = (String::new(), format, arguments.iter());
    while let Some((before, after)) = rest.split_once('%') {
        text += before;
        if let Some((conversion, after)) = Conversion::parse(after)
            && let Some(argument) = arguments.next()
        {
            let component = |_| {
                let mut word = || u64::from(words.next().unwrap_or(0));
                let bits = word() | if argument.is_wide { word() << 32 } else { 0 };
                conversion.apply(argument, bits)
            };
            text += &Vec::from_iter((0..argument.components).map(component)).join(", ");
            rest = after;
        } else {
            text.push('%');
            rest = after.strip_prefix('%').unwrap_or(after);
        }
    }
    text += rest;
    let text = text.strip_suffix('\n').unwrap_or(&text);
    let shown = |character| match character {
        '\n' | '\t' => character.to_string(),
        _ => printable(&character.to_string()),
    };
    text.chars().map(shown).collect()
}

struct Conversion<'a> {
    /// The flags, width and precision.
    style: &'a str,
    letter: char,
}

impl<'a> Conversion<'a> {
    /// Takes the text after a percent sign, and gives back what follows the conversion.
    fn parse(text: &'a str) -> Option<(Self, &'a str)> {
        let digits = |text: &'a str| {
            let rest = text.trim_start_matches(|it: char| it.is_ascii_digit());
            (text.len() - rest.len() <= MAX_DIGITS).then_some(rest)
        };
        let mut rest = digits(text.trim_start_matches(['-', '+', ' ', '#', '0']))?;
        if let Some(precision) = rest.strip_prefix('.') {
            rest = digits(precision)?;
        }
        let style = &text[..text.len() - rest.len()];
        // The argument's own type says how wide it is, and how many components it has.
        if let Some(count) = rest.strip_prefix('v') {
            rest = count.strip_prefix(['2', '3', '4'])?;
        }
        let mut rest = rest.trim_start_matches(['l', 'h']).chars();
        let letter = rest.next().filter(|&it| "diuoxXpaAeEfFgG".contains(it))?;
        let rest = match letter {
            'u' => rest.as_str().strip_prefix('l').unwrap_or(rest.as_str()),
            _ => rest.as_str(),
        };
        Some((Self { style, letter }, rest))
    }

    fn apply(&self, argument: &Argument, bits: u64) -> String {
        let signed = match argument.is_wide {
            true => bits as i64,
            false => (bits as i32).into(),
        };
        let float = match (argument.is_float, argument.is_wide) {
            (true, true) => f64::from_bits(bits),
            (true, false) => f32::from_bits(bits as u32).into(),
            (false, _) => signed as f64,
        };
        let Self { style, letter } = *self;
        let (integer, pattern) = match letter {
            'd' | 'i' => (Some(signed), format!("%{style}ll{letter}")),
            'u' | 'o' | 'x' | 'X' => (Some(bits as i64), format!("%{style}ll{letter}")),
            'p' => (Some(bits as i64), format!("%#{style}llx")),
            _ => (None, format!("%{style}{letter}")),
        };
        // The sign of a NaN depends on the CPU.
        let float = if float.is_nan() { f64::NAN } else { float };
        let pattern = CString::new(pattern).unwrap_or_default();
        let mut bytes = [0u8; MAX_NUMBER_BYTES];
        let (out, pattern) = (bytes.as_mut_ptr().cast(), pattern.as_ptr());
        // SAFETY: the pattern is one conversion, which takes the one argument, and the size is right.
        let length = unsafe {
            match integer {
                Some(integer) => libc::snprintf(out, MAX_NUMBER_BYTES, pattern, integer),
                None => libc::snprintf(out, MAX_NUMBER_BYTES, pattern, float),
            }
        };
        let length = (length.max(0) as usize).min(MAX_NUMBER_BYTES - 1);
        String::from_utf8_lossy(&bytes[..length]).into_owned()
    }
}
