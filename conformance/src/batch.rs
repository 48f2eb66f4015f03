//! Runs a batch of cases, starting the suite again after each crash or time-out.
//!
//! The suite prints `Test case 'NAME'..` before a case and `  STATUS (DETAIL)` after it. Its output
//! and its errors share a pipe, so whatever the driver says in between belongs to that case.

use crate::{
    results::{Outcome, Status},
    suite::Suite,
};
use anyhow::{Context, Result, bail};
use std::{
    collections::BTreeSet,
    fs,
    io::{self, BufRead, BufReader},
    path::PathBuf,
    process::{Child, ExitStatus},
    sync::mpsc::{self, Receiver, RecvTimeoutError},
    thread,
    time::{Duration, Instant},
};

/// Between cases the suite sets up whole groups, which may take this many time-outs.
const SETUP_TIMEOUTS: u32 = 4;
/// How many lines of other output join a failure's detail.
const REMARK_LINES: usize = 3;

pub struct Runner<'a> {
    pub suite: &'a Suite,
    pub folder: PathBuf,
    pub timeout: Duration,
}

impl Runner<'_> {
    /// Reports each case exactly once.
    pub fn run(&self, cases: &[String], report: &dyn Fn(Outcome)) -> Result<()> {
        let mut remaining: BTreeSet<&str> = cases.iter().map(String::as_str).collect();
        while !remaining.is_empty() {
            let (mut child, lines) = self.start(&remaining)?;
            let mut transcript = Transcript::new(&mut remaining, report);
            let timed_out = self.follow(&lines, &mut transcript);
            if timed_out {
                child.kill()?;
            }
            transcript.end(child.wait()?, timed_out)?;
        }
        Ok(())
    }

    fn start(&self, cases: &BTreeSet<&str>) -> Result<(Child, Receiver<String>)> {
        let list: String = cases.iter().flat_map(|case| [case, "\n"]).collect();
        fs::write(self.folder.join("cases.txt"), list)?;

        let (reader, writer) = io::pipe()?;
        let mut command = self.suite.command(&self.folder);
        command.arg("--deqp-caselist-file=cases.txt");
        let child = command.stdout(writer.try_clone()?).stderr(writer).spawn();
        let child =
            child.with_context(|| format!("cannot run {}", self.suite.program.display()))?;

        let (sender, lines) = mpsc::channel();
        thread::spawn(move || {
            let mut lines = BufReader::new(reader).split(b'\n').map_while(Result::ok);
            lines.try_for_each(|line| sender.send(String::from_utf8_lossy(&line).into_owned()))
        });
        Ok((child, lines))
    }

    /// Reads until the suite ends, or else returns true when it has taken too long.
    fn follow(&self, lines: &Receiver<String>, transcript: &mut Transcript) -> bool {
        loop {
            let limit = match transcript.running {
                Some(_) => self.timeout,
                None => self.timeout.saturating_mul(SETUP_TIMEOUTS),
            };
            let Some(left) = limit.checked_sub(transcript.since.elapsed()) else {
                return true;
            };
            match lines.recv_timeout(left) {
                Ok(line) => transcript.read(&line),
                Err(error) => return error == RecvTimeoutError::Timeout,
            }
        }
    }
}

/// What one process of the suite has said so far.
struct Transcript<'a, 'cases> {
    remaining: &'a mut BTreeSet<&'cases str>,
    report: &'a dyn Fn(Outcome),
    running: Option<&'cases str>,
    /// The latest result, held back since a crash before the next case is blamed on it.
    latest: Option<Outcome>,
    remarks: Vec<String>,
    /// When a case last began or ended.
    since: Instant,
    finished: bool,
}

impl<'a, 'cases> Transcript<'a, 'cases> {
    fn new(remaining: &'a mut BTreeSet<&'cases str>, report: &'a dyn Fn(Outcome)) -> Self {
        Self {
            remaining,
            report,
            running: None,
            latest: None,
            remarks: Vec::new(),
            since: Instant::now(),
            finished: false,
        }
    }

    fn read(&mut self, line: &str) {
        if let Some(case) = parse_start(line) {
            self.conclude(Status::Fail, "the suite gave no result");
            self.running = self.remaining.take(case);
            self.latest.take().into_iter().for_each(self.report);
            self.remarks.clear();
            self.since = Instant::now();
        } else if let Some((status, detail)) = parse_result(line) {
            self.conclude(status, detail);
        } else if line == "DONE!" {
            self.finished = true;
        } else if !line.trim().is_empty() && !self.finished {
            // In a case the first remarks name the cause; outside of one, the last do.
            if self.running.is_none() && self.remarks.len() == REMARK_LINES {
                self.remarks.remove(0);
            }
            if self.remarks.len() < REMARK_LINES {
                self.remarks.push(line.into());
            }
        }
    }

    /// Ends the running case, if there is one.
    fn conclude(&mut self, status: Status, detail: &str) {
        if let Some(case) = self.running.take() {
            let outcome = if status.is_failure() && !self.remarks.is_empty() {
                Outcome::new(
                    case,
                    status,
                    &format!("{detail} | {}", self.remarks.join(" ")),
                )
            } else {
                Outcome::new(case, status, detail)
            };
            self.latest = Some(outcome);
            self.remarks.clear();
            self.since = Instant::now();
        }
    }

    fn end(mut self, exit: ExitStatus, timed_out: bool) -> Result<()> {
        let (status, cause) = if timed_out {
            (Status::Timeout, "stopped for taking too long".into())
        } else {
            (Status::Crash, exit.to_string())
        };
        self.conclude(status, &cause);
        match self.latest {
            // The suite exits with a code after a failure or a fatal error, but never by a signal.
            Some(latest) if exit.code().is_none() && !latest.status.is_failure() => {
                let detail = format!("after the case: {cause} {}", self.remarks.join(" "));
                (self.report)(Outcome::new(&latest.case, status, &detail));
            }
            Some(latest) => (self.report)(latest),
            None if self.finished => {
                while let Some(case) = self.remaining.pop_first() {
                    (self.report)(Outcome::new(case, Status::Missing, "not in the suite"));
                }
            }
            None => bail!(
                "the suite ran no case ({cause}): {}",
                self.remarks.join(" ")
            ),
        }
        Ok(())
    }
}

fn parse_start(line: &str) -> Option<&str> {
    line.strip_prefix("Test case '")?.strip_suffix("'..")
}

/// A detail of several lines is cut to its first. A case may leave a line of its own unfinished.
fn parse_result(line: &str) -> Option<(Status, &str)> {
    line.match_indices(" (").find_map(|(index, opening)| {
        let (_, name) = line[..index].rsplit_once("  ")?;
        let detail = &line[index + opening.len()..];
        Some((
            Status::named(name)?,
            detail.strip_suffix(')').unwrap_or(detail),
        ))
    })
}
