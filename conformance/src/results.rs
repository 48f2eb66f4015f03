//! What became of each case, and the results file: a line for each case, with its name, status and
//! detail separated by tabs.

use crate::pattern::full_name;
use anyhow::{Context, Result};
use std::{fmt, fs, path::Path};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Pass,
    /// A pass, of which the suite has something to say.
    Warning,
    NotSupported,
    Fail,
    InternalError,
    Crash,
    Timeout,
    /// The suite has no such case.
    Missing,
}

/// The suite's names for a status, and those that the results file adds.
const STATUS_NAMES: [(&str, Status); 16] = [
    ("Pass", Status::Pass),
    ("Warning", Status::Warning),
    ("QualityWarning", Status::Warning),
    ("CompatibilityWarning", Status::Warning),
    ("Waiver", Status::Warning),
    ("NotSupported", Status::NotSupported),
    ("EnforceDefaultContext", Status::NotSupported),
    ("EnforceDefaultInstance", Status::NotSupported),
    ("Fail", Status::Fail),
    ("Pending", Status::Fail),
    ("ResourceError", Status::Fail),
    ("InternalError", Status::InternalError),
    ("Crash", Status::Crash),
    ("DeviceLost", Status::Crash),
    ("Timeout", Status::Timeout),
    ("Missing", Status::Missing),
];

impl Status {
    pub fn named(name: &str) -> Option<Self> {
        let row = STATUS_NAMES.iter().find(|row| row.0 == name);
        row.map(|row| row.1)
    }

    pub fn is_pass(self) -> bool {
        matches!(self, Self::Pass | Self::Warning)
    }

    pub fn is_failure(self) -> bool {
        !self.is_pass() && self != Self::NotSupported
    }
}

#[derive(Clone, Debug)]
pub struct Outcome {
    pub case: String,
    pub status: Status,
    /// One line.
    pub detail: String,
}

impl Outcome {
    pub fn new(case: &str, status: Status, detail: &str) -> Self {
        let words: Vec<&str> = detail.split_whitespace().collect();
        Self {
            case: full_name(case),
            status,
            detail: words.join(" "),
        }
    }

    fn parse(line: &str) -> Option<Self> {
        let mut fields = line.splitn(3, '\t');
        let (case, status) = (fields.next()?, Status::named(fields.next()?)?);
        Some(Self::new(case, status, fields.next().unwrap_or_default()))
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "{}\t{:?}\t{}",
            self.case, self.status, self.detail
        )
    }
}

pub fn read_text(path: &Path) -> Result<String> {
    fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display()))
}

const BYTE_ORDER_MARK: char = '\u{feff}';

/// The lines that are neither blank nor comments, each with its number.
pub fn content_lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let text = text.trim_start_matches(BYTE_ORDER_MARK);
    let lines = (1..).zip(text.lines().map(str::trim));
    lines.filter(|(_, line)| !line.is_empty() && !line.starts_with('#'))
}

pub fn read(path: &Path) -> Result<Vec<Outcome>> {
    let parse = |(number, line)| {
        let place = || format!("{}:{number}: expected a case and a status", path.display());
        Outcome::parse(line).with_context(place)
    };
    content_lines(&read_text(path)?).map(parse).collect()
}

/// The cases of a results file or of a plain list.
pub fn read_names(path: &Path) -> Result<Vec<String>> {
    let text = read_text(path)?;
    let names = content_lines(&text).filter_map(|(_, line)| line.split_whitespace().next());
    Ok(names.map(full_name).collect())
}

pub fn write(path: &Path, outcomes: &[Outcome]) -> Result<()> {
    let lines = outcomes.iter().map(|outcome| format!("{outcome}\n"));
    fs::write(path, lines.collect::<String>())
        .with_context(|| format!("cannot write {}", path.display()))
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_list_saved_on_windows_reads_the_same() {
        let lines = super::content_lines("\u{feff}# note\r\n\r\napi.smoke\r\n");
        assert_eq!(Vec::from_iter(lines), [(3, "api.smoke")]);
    }
}
