//! Reach: of the cases that a peer passes, the share that this driver passes too.

use crate::{
    report::{self, GROUP_WIDTH},
    results::{Outcome, Status},
};
use std::collections::HashMap;

pub fn print(outcomes: &[Outcome], peer: &[Outcome], leave_out: &[String], show: usize) {
    let peer: HashMap<&str, Status> = (peer.iter())
        .map(|outcome| (outcome.case.as_str(), outcome.status))
        .collect();
    let peer_status = |outcome: &Outcome| peer.get(outcome.case.as_str());
    let compared = || {
        let passed_by_peer = |outcome: &&Outcome| peer_status(outcome).is_some_and(|s| s.is_pass());
        outcomes.iter().filter(passed_by_peer)
    };
    let left_out = |outcome: &Outcome| {
        // Some reasons name only a format or a stage's number, so the case's name counts too.
        reason(outcome).is_some_and(|reason| {
            let text = format!("{reason} {}", outcome.case).to_lowercase();
            let named = |word: &String| !word.is_empty() && text.contains(&word.to_lowercase());
            leave_out.iter().any(named)
        })
    };

    let headings = ["peer passes", "left out", "passed too", "reach"];
    let headings = headings.map(|heading| format!("{heading:>12}"));
    println!("\n{:GROUP_WIDTH$}{}", "group", headings.concat());
    for (group, members) in report::rows(compared()) {
        let total = members.len();
        let left = members.iter().filter(|found| left_out(found)).count();
        let passed = members
            .iter()
            .filter(|found| found.status.is_pass())
            .count();
        let reach = match total - left {
            0 => "-".into(),
            counted => format!("{:.1}%", 100.0 * passed as f64 / counted as f64),
        };
        println!("{group:GROUP_WIDTH$}{total:12}{left:12}{passed:12}{reach:>12}");
    }
    let unknown = outcomes.iter().filter(|found| peer_status(found).is_none());
    match unknown.count() {
        0 => {}
        count => println!("The peer has no result for {count} cases, which reach leaves out"),
    }

    let missed: Vec<_> = compared()
        .filter(|outcome| !left_out(outcome))
        .filter_map(|outcome| Some((reason(outcome)?.to_owned(), outcome)))
        .collect();
    report::print_commonest("Not supported, though the peer passes", &missed, show);
}

/// Why a case is not supported, without the place in the suite that says so.
fn reason(outcome: &Outcome) -> Option<&str> {
    let detail = outcome.detail.as_str();
    let reason = match detail.rsplit_once(" at ") {
        Some((reason, place)) if place.contains("pp:") => reason,
        _ => detail,
    };
    (outcome.status == Status::NotSupported).then_some(reason)
}
