//! Sums up a run, and says whether it is clean.
//!
//! A clean run has no crash or time-out, and at most 1 failure per 1,000 supported cases, each of
//! them known. Failures that the list excuses are shown but not counted.

use crate::{
    known::{self, KnownFailure},
    pattern::top_level_group,
    reach,
    results::{self, Outcome, Status},
};
use anyhow::Result;
use clap::Args;
use std::{cmp::Reverse, collections::BTreeMap, path::PathBuf};

const SUPPORTED_CASES_PER_FAILURE: usize = 1000;
/// The width of a table's first column.
pub const GROUP_WIDTH: usize = 34;

#[derive(Args)]
pub struct Options {
    /// A list of known failures [default: conformance/known-failures.txt, as it was built in]
    #[arg(long, value_name = "FILE")]
    known: Option<PathBuf>,
    /// Another driver's results for the same sample, to measure reach against
    #[arg(long, value_name = "FILE")]
    peer: Option<PathBuf>,
    /// Leave a case out of reach if it is not supported, and its name or reason holds one of these words
    #[arg(long, value_name = "WORDS", value_delimiter = ',', requires = "peer")]
    leave_out: Vec<String>,
    /// How many kinds of failure, and reasons for missing a case, to show
    #[arg(long, value_name = "N", default_value_t = 25)]
    show: usize,
}

pub struct Judge<'a> {
    options: &'a Options,
    known: Vec<KnownFailure>,
    peer: Option<Vec<Outcome>>,
}

impl<'a> Judge<'a> {
    /// Reads its files now, so that a mistake in them does not waste a run.
    pub fn new(options: &'a Options) -> Result<Self> {
        Ok(Self {
            options,
            known: known::load(options.known.as_deref())?,
            peer: options.peer.as_deref().map(results::read).transpose()?,
        })
    }

    /// Returns whether the run is clean.
    pub fn print(&self, outcomes: &[Outcome]) -> bool {
        let (leave_out, show) = (&self.options.leave_out, self.options.show);
        print_groups(outcomes);
        if let Some(peer) = &self.peer {
            reach::print(outcomes, peer, leave_out, show);
        }

        let failures = outcomes.iter().filter(|found| found.status.is_failure());
        let (mut listed, mut unlisted) = (Vec::new(), Vec::new());
        let mut counted = 0;
        for failure in failures {
            let mut entries = self.known.iter();
            let entry = entries.find(|entry| entry.pattern.matches(&failure.case));
            counted += usize::from(!entry.is_some_and(|entry| entry.excused));
            match entry {
                Some(entry) => listed.push((entry.cause.clone(), failure)),
                None => unlisted.push((kind_of_failure(failure), failure)),
            }
        }
        print_commonest("Known failures", &listed, usize::MAX);
        print_commonest("New failures", &unlisted, show);

        let fatal = count(outcomes, &[Status::Crash, Status::Timeout]);
        let supported = outcomes.len() - count(outcomes, &[Status::NotSupported]);
        let clean =
            fatal == 0 && unlisted.is_empty() && counted <= supported / SUPPORTED_CASES_PER_FAILURE;
        println!(
            "\n{}: {counted} failures count in {supported} supported cases; {} new; {fatal} crashed or timed out",
            if clean { "Clean" } else { "Not clean" },
            unlisted.len(),
        );
        clean
    }
}

fn count<'a>(outcomes: impl IntoIterator<Item = &'a Outcome>, statuses: &[Status]) -> usize {
    let wanted = |outcome: &&Outcome| statuses.contains(&outcome.status);
    outcomes.into_iter().filter(wanted).count()
}

/// The outcomes of each top-level group, and then all of them.
pub fn rows<'a>(outcomes: impl Iterator<Item = &'a Outcome>) -> Vec<(&'a str, Vec<&'a Outcome>)> {
    let all: Vec<&Outcome> = outcomes.collect();
    let mut groups: BTreeMap<&str, Vec<&Outcome>> = BTreeMap::new();
    for outcome in &all {
        let group = groups.entry(top_level_group(&outcome.case));
        group.or_default().push(outcome);
    }
    groups.into_iter().chain([("total", all)]).collect()
}

fn print_groups(outcomes: &[Outcome]) {
    const COLUMNS: [(&str, &[Status]); 5] = [
        ("pass", &[Status::Pass, Status::Warning]),
        ("unsupported", &[Status::NotSupported]),
        (
            "fail",
            &[Status::Fail, Status::InternalError, Status::Missing],
        ),
        ("crash", &[Status::Crash]),
        ("time-out", &[Status::Timeout]),
    ];
    let headings = COLUMNS.map(|(heading, _)| format!("{heading:>12}"));
    println!("{:GROUP_WIDTH$}{}", "group", headings.concat());
    for (group, members) in rows(outcomes.iter()) {
        let cell = |(_, statuses)| format!("{:12}", count(members.iter().copied(), statuses));
        println!("{group:GROUP_WIDTH$}{}", COLUMNS.map(cell).concat());
    }
}

/// Failures in one group whose details differ only in their numbers are likely to share a cause.
fn kind_of_failure(failure: &Outcome) -> String {
    let masked = |word: &str| match word.trim_start_matches(|c: char| !c.is_alphanumeric()) {
        number if number.starts_with(|c: char| c.is_ascii_digit()) => "#".to_owned(),
        _ => word.to_owned(),
    };
    let words: Vec<String> = failure.detail.split(' ').map(masked).collect();
    let group = top_level_group(&failure.case);
    format!("{:?} in {group}: {:.240}", failure.status, words.join(" "))
}

/// Prints the commonest labels, each with its count and one of its cases.
pub fn print_commonest(title: &str, labelled: &[(String, &Outcome)], limit: usize) {
    let mut tallies: BTreeMap<&str, (usize, &str)> = BTreeMap::new();
    for (label, outcome) in labelled {
        tallies.entry(label).or_insert((0, &outcome.case)).0 += 1;
    }
    let mut tallies: Vec<_> = tallies.into_iter().collect();
    tallies.sort_by_key(|(_, (count, _))| Reverse(*count));
    if !tallies.is_empty() {
        println!("\n{title}:");
    }
    for (label, (count, example)) in tallies.iter().take(limit) {
        println!("{count:7}  {label}\n{:9}{example}", "");
    }
    if tallies.len() > limit {
        println!("{:9}and {} more kinds", "", tallies.len() - limit);
    }
}
