//! What a device has found, once for each place.
//!
//! A finding is told at the end of the submission in which it first came up. By then it has a count,
//! and the details of its first invocation, whichever thread was the quickest.

use super::report::{Kind, Report, ReportFile, Severity};
use crate::{
    cache::key_of,
    instance::messenger::{Messengers, Tone},
    text::printable,
};
use parking_lot::Mutex;
use std::{
    collections::BTreeMap,
    mem,
    path::PathBuf,
    sync::{
        Arc, Once,
        atomic::{AtomicBool, Ordering},
    },
};

/// What tells one finding from another.
#[derive(Clone, Copy, Hash)]
pub struct Spot {
    /// A shader's ID, or a hash of what else the finding is about.
    pub origin: u64,
    pub word: u32,
    pub kind: Kind,
    pub severity: Severity,
}

struct Finding {
    report: Report,
    /// The invocation whose details the report has, with its most significant word first.
    rank: [u32; 3],
    /// The count when it was told, and when the file last had it.
    told: u64,
    filed: u64,
}

type Order = (u64, u32, u8, u8);

pub struct Findings {
    all: Mutex<BTreeMap<Order, Finding>>,
    has_news: AtomicBool,
    file: Option<PathBuf>,
    complaint: Once,
    messengers: Arc<Messengers>,
}

impl Findings {
    /// The file exists from now on, so a run without faults leaves one too.
    pub fn new(file: Option<PathBuf>, messengers: Arc<Messengers>) -> Self {
        let findings = Self {
            all: Mutex::default(),
            has_news: AtomicBool::new(false),
            file,
            complaint: Once::new(),
            messengers,
        };
        findings.file(Vec::new());
        findings
    }

    /// `describe` is called only if its details are needed.
    pub fn add(&self, spot: Spot, count: u64, rank: [u32; 3], describe: impl FnOnce() -> Report) {
        let described = |count| {
            let id = u64::from_be_bytes(std::array::from_fn(|index| key_of(&spot)[index]));
            Report {
                id: format!("{id:016x}"),
                severity: spot.severity,
                kind: spot.kind,
                count,
                ..describe()
            }
        };
        let order = (spot.origin, spot.word, spot.kind as u8, spot.severity as u8);
        let mut all = self.all.lock();
        match all.get_mut(&order) {
            Some(known) if known.told == 0 && rank < known.rank => {
                (known.report, known.rank) = (described(known.report.count + count), rank);
            }
            Some(known) => known.report.count += count,
            None => {
                let finding = Finding {
                    report: described(count),
                    rank,
                    told: 0,
                    filed: 0,
                };
                all.insert(order, finding);
            }
        }
        self.has_news.store(true, Ordering::Release);
    }

    pub fn publish(&self) {
        if !self.has_news.load(Ordering::Acquire) {
            return;
        }
        let (mut fresh, mut grown) = (Vec::new(), Vec::new());
        let mut all = self.all.lock();
        self.has_news.store(false, Ordering::Relaxed);
        for finding in all.values_mut() {
            let (report, total) = (&finding.report, finding.report.count);
            if finding.told == 0 {
                finding.told = total;
                fresh.push(report.clone());
            }
            let count = total - mem::replace(&mut finding.filed, total);
            if count > 0 && self.file.is_some() {
                grown.push(Report {
                    count,
                    ..report.clone()
                });
            }
        }
        drop(all);
        // The file comes first, since a callback may end the process.
        self.file(grown);
        for report in fresh {
            let tone = match report.severity {
                Severity::Error => Tone::Error,
                Severity::Warning => Tone::Warning,
            };
            self.messengers.report(tone, &report.to_string());
        }
    }

    /// Gives the final count of each finding that has come up again since it was told.
    pub fn sum_up(&self) {
        self.publish();
        let all = mem::take(&mut *self.all.lock());
        for Finding { report, .. } in all.into_values().filter(|it| it.report.count > it.told) {
            let place = report.place().map(|place| format!(", at {place}"));
            let (count, message) = (report.count, report.message);
            let text = format!(
                "{count} times in all: {message}{}",
                place.unwrap_or_default()
            );
            self.messengers.report(Tone::Total, &printable(&text));
        }
    }

    fn file(&self, reports: Vec<Report>) {
        if let Some(path) = &self.file
            && let Err(cause) = ReportFile::add(path, reports)
        {
            let text = format!("cannot write the report to {}: {cause}", path.display());
            (self.complaint).call_once(|| self.messengers.report(Tone::Warning, &printable(&text)));
        }
    }
}
