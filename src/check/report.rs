//! A report, as text and as JSON. `docs/debugging.md` has the format.
//!
//! Any number of devices and processes may share one file. Each locks it, and adds its own counts to
//! what is there.

use crate::text::printable;
use serde::{Deserialize, Serialize};
use std::{
    fmt::{self, Write as _},
    fs::File,
    io::{self, Read, Seek, Write},
    path::Path,
};

const FORMAT_VERSION: u32 = 1;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    #[default]
    Error,
    Warning,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    #[default]
    BufferBounds,
    ImageBounds,
    ArrayBounds,
    SharedBounds,
    DescriptorBounds,
    StaleAddress,
    WildAddress,
    UnwrittenDescriptor,
    StaleDescriptor,
    UnwrittenBuffer,
    UnwrittenImage,
    UnwrittenAttachment,
    UnwrittenShared,
    Race,
    DivergentBarrier,
    NotFinite,
    Timeout,
}

/// One fault at one place. The details are those of one invocation.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Report {
    pub id: String,
    pub severity: Severity,
    pub kind: Kind,
    pub message: String,
    pub count: u64,
    pub pipeline: Option<String>,
    pub shader: Option<String>,
    pub stage: Option<String>,
    pub file: Option<String>,
    pub line: Option<u32>,
    pub word: Option<u32>,
    pub invocation: Option<String>,
    pub variable: Option<String>,
    pub set: Option<u32>,
    pub binding: Option<u32>,
    pub element: Option<u32>,
    pub resource_type: Option<String>,
    pub resource: Option<String>,
    pub offset: Option<i64>,
    pub size: Option<u64>,
}

impl Report {
    /// The source line, or else the place in the module.
    pub fn place(&self) -> Option<String> {
        let line = self.file.as_ref().zip(self.line);
        line.map(|(file, line)| format!("{file}:{line}"))
            .or(self.word.map(|word| format!("word {word} of the SPIR-V")))
    }

    pub fn shader_and_pipeline(&self) -> Option<String> {
        let mut text = self.shader.clone()?;
        if let Some(pipeline) = &self.pipeline {
            let _ = write!(text, " of pipeline {pipeline:?}");
        }
        Some(text)
    }

    fn binding(&self) -> Option<String> {
        let element = self.element.filter(|&element| element != 0);
        let parts = [
            self.variable.as_ref().map(|name| format!("{name:?}")),
            self.set.map(|set| format!("set {set}")),
            self.binding.map(|binding| format!("binding {binding}")),
            element.map(|element| format!("element {}", element as i32)),
        ];
        let parts = Vec::from_iter(parts.into_iter().flatten());
        (!parts.is_empty()).then(|| parts.join(", "))
    }
}

/// Several lines, each harmless for a terminal.
impl fmt::Display for Report {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let severity = match self.severity {
            Severity::Error => "error",
            Severity::Warning => "warning",
        };
        write!(out, "{severity}: {}", printable(&self.message))?;
        let resource = self.resource_type.as_ref().zip(self.resource.as_ref());
        let details = [
            ("at", self.place()),
            ("in", self.shader_and_pipeline()),
            ("by", self.invocation.clone()),
            ("variable", self.binding()),
            (
                "resource",
                resource.map(|(kind, name)| format!("{kind} {name:?}")),
            ),
            ("count", Some(self.count.to_string())),
        ];
        for (heading, text) in details {
            if let Some(text) = text {
                write!(out, "\n  {heading:>8}  {}", printable(&text))?;
            }
        }
        Ok(())
    }
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct ReportFile {
    pub version: u32,
    /// How many of the reports have each severity.
    pub errors: usize,
    pub warnings: usize,
    reports: Vec<Report>,
}

impl ReportFile {
    /// Leaves a file with no reports.
    pub fn clear(path: &Path) -> io::Result<()> {
        Self::update(path, |file| file.reports.clear())
    }

    pub fn read(path: &Path) -> io::Result<Self> {
        let file = File::open(path)?;
        file.lock_shared()?;
        Ok(serde_json::from_slice(&contents(&file)?)?)
    }

    /// The sum of the counts of the errors.
    pub fn error_count(&self) -> u64 {
        let errors = (self.reports.iter()).filter(|report| report.severity == Severity::Error);
        errors
            .map(|report| report.count)
            .fold(0, u64::saturating_add)
    }

    /// A report whose ID is there already adds only its count.
    pub(super) fn add(path: &Path, reports: Vec<Report>) -> io::Result<()> {
        Self::update(path, |file| {
            for report in reports {
                match file.reports.iter_mut().find(|known| known.id == report.id) {
                    Some(known) => known.count = known.count.saturating_add(report.count),
                    None => file.reports.push(report),
                }
            }
        })
    }

    fn update(path: &Path, change: impl FnOnce(&mut Self)) -> io::Result<()> {
        let mut options = File::options();
        let mut file = (options.read(true).write(true).create(true).truncate(false)).open(path)?;
        if !file.metadata()?.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        file.lock()?;
        let old = serde_json::from_slice::<Self>(&contents(&file)?).ok();
        let mut new = (old.filter(|old| old.version == FORMAT_VERSION)).unwrap_or_default();
        change(&mut new);
        let errors = (new.reports.iter()).filter(|report| report.severity == Severity::Error);
        (new.version, new.errors) = (FORMAT_VERSION, errors.count());
        new.warnings = new.reports.len() - new.errors;
        let text = serde_json::to_string_pretty(&new)? + "\n";
        file.rewind()?;
        file.write_all(text.as_bytes())?;
        file.set_len(text.len() as u64)
    }
}

fn contents(mut file: &File) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.read_to_end(&mut bytes)?;
    Ok(bytes)
}
