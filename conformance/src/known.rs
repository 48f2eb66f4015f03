//! The list of known failures, whose format `known-failures.txt` describes.

use crate::{pattern::Pattern, results};
use anyhow::{Context, Result};
use std::path::Path;

const CHECKED_IN: &str = include_str!("../known-failures.txt");

pub struct KnownFailure {
    pub pattern: Pattern,
    /// The fault is not the driver's, so it does not count against a clean run.
    pub excused: bool,
    pub cause: String,
}

pub fn load(path: Option<&Path>) -> Result<Vec<KnownFailure>> {
    let text = path.map_or(Ok(CHECKED_IN.into()), results::read_text)?;
    let parse = |(number, line)| {
        parse_line(line).with_context(|| {
            format!("known failures, line {number}: expected fault, identity or suite, a pattern and a cause")
        })
    };
    results::content_lines(&text).map(parse).collect()
}

fn parse_line(line: &str) -> Option<KnownFailure> {
    let (kind, rest) = line.split_once(char::is_whitespace)?;
    let (pattern, cause) = rest.trim().split_once(char::is_whitespace)?;
    let excused = match kind {
        "fault" => false,
        "identity" | "suite" => true,
        _ => return None,
    };
    Some(KnownFailure {
        pattern: pattern.parse().ok()?,
        excused,
        cause: cause.trim().into(),
    })
}
