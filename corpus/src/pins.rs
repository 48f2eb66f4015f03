//! The file of hashes: a line with the revision, and then a hash and a name for each case.

use crate::Results;
use anyhow::{Context, Result, ensure};
use std::{collections::BTreeMap, fmt, fs};

const PATH: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/hashes.txt");

const ADVICE: &str = "\
If this happens only with some settings or on some machines, it is a bug. If the output has changed
everywhere, and on purpose, raise OUTPUT_REVISION in src/lib.rs and pin the corpus again.
docs/determinism.md has the rule, and the commands that pin cases and show their bytes.";

pub struct Pins {
    pub revision: u32,
    hashes: BTreeMap<String, String>,
}

impl Pins {
    pub fn load() -> Result<Self> {
        let text = fs::read_to_string(PATH).with_context(|| format!("cannot read {PATH}"))?;
        Self::parse(&text).with_context(|| format!("{PATH} is not a file of hashes"))
    }

    fn parse(text: &str) -> Option<Self> {
        let mut lines = text.lines();
        let revision = lines
            .next()?
            .strip_prefix("output revision ")?
            .parse()
            .ok()?;
        let pin = |line: &str| {
            line.split_once(' ')
                .map(|(hash, name)| (name.into(), hash.into()))
        };
        let hashes = lines.map(pin).collect::<Option<_>>()?;
        Some(Self { revision, hashes })
    }

    pub fn save(&self) -> Result<()> {
        fs::write(PATH, self.to_string()).with_context(|| format!("cannot write {PATH}"))
    }

    /// The error names each case that has changed, is new, or is gone.
    pub fn check(&self, results: &Results) -> Result<()> {
        let mut faults = Vec::new();
        for (name, hash) in results.hashes() {
            match self.hashes.get(name) {
                Some(pinned) if *pinned == hash => {}
                Some(_) => faults.push(format!("differs: {name}")),
                None => faults.push(format!("not pinned: {name}")),
            }
        }
        let is_gone = |name: &&String| is_in(results, name) && !results.cases.contains_key(*name);
        let gone = self.hashes.keys().filter(is_gone);
        faults.extend(gone.map(|name| format!("did not run: {name}")));
        ensure!(
            faults.is_empty(),
            "the output is not that of revision {}:\n  {}\n{ADVICE}",
            self.revision,
            faults.join("\n  ")
        );
        Ok(())
    }

    /// Starts afresh for a later revision.
    pub fn raise_to(&mut self, revision: u32) -> Result<()> {
        ensure!(
            revision >= self.revision,
            "revision {} is pinned already",
            self.revision
        );
        if revision > self.revision {
            (self.revision, self.hashes) = (revision, BTreeMap::new());
        }
        Ok(())
    }

    /// Adds new cases and drops those that are gone. It never changes a hash.
    pub fn pin(&mut self, results: &Results) -> Result<()> {
        self.hashes
            .retain(|name, _| !is_in(results, name) || results.cases.contains_key(name));
        for (name, hash) in results.hashes() {
            self.hashes.entry(name.clone()).or_insert(hash);
        }
        self.check(results)
    }
}

fn is_in(results: &Results, name: &str) -> bool {
    name.split('/').next() == Some(results.group)
}

impl fmt::Display for Pins {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "output revision {}", self.revision)?;
        (self.hashes.iter()).try_for_each(|(name, hash)| writeln!(out, "{hash} {name}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn results(name: &str, first: u8) -> Results {
        let mut results = Results::new("group");
        results.add(name, (first..first + 100).collect()).unwrap();
        results
    }

    #[test]
    fn a_hash_changes_only_with_the_revision() -> Result<()> {
        let mut pins = Pins::parse("output revision 3\n").unwrap();
        pins.pin(&results("a + b", 0))?;
        let mut pins = Pins::parse(&pins.to_string()).unwrap();
        pins.check(&results("a + b", 0))?;
        pins.raise_to(3)?;
        let refusal = pins.pin(&results("a + b", 1)).unwrap_err().to_string();
        assert!(refusal.contains("differs: group/a + b") && refusal.contains("OUTPUT_REVISION"));
        let renamed = pins.check(&results("c", 0)).unwrap_err().to_string();
        assert!(
            renamed.contains("not pinned: group/c") && renamed.contains("did not run: group/a")
        );
        assert!(pins.raise_to(2).is_err());
        pins.raise_to(4)?;
        pins.pin(&results("a + b", 1))
    }

    #[test]
    fn a_blank_case_is_refused() {
        assert!(Results::new("group").add("blank", vec![0; 4096]).is_err());
    }
}
