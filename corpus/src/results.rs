//! What the cases of one group gave.

use anyhow::{Result, ensure};
use std::collections::{BTreeMap, HashSet};

/// A case with fewer different words than this would prove little.
const LEAST_VARIETY: usize = 16;

pub struct Results {
    pub group: &'static str,
    /// By full name, which starts with the group's.
    pub cases: BTreeMap<String, Vec<u8>>,
}

impl Results {
    pub(crate) fn new(group: &'static str) -> Self {
        let cases = BTreeMap::new();
        Self { group, cases }
    }

    pub(crate) fn add(&mut self, name: &str, bytes: Vec<u8>) -> Result<()> {
        self.add_with_variety(name, bytes, LEAST_VARIETY)
    }

    /// For a case that can have only a few different words.
    pub(crate) fn add_with_variety(
        &mut self,
        name: &str,
        bytes: Vec<u8>,
        least: usize,
    ) -> Result<()> {
        let (name, mut words) = (format!("{}/{name}", self.group), HashSet::new());
        let varies = bytes
            .chunks(4)
            .any(|word| words.insert(word) && words.len() >= least);
        ensure!(varies, "{name} has only {} different words", words.len());
        ensure!(
            !self.cases.contains_key(&name),
            "{name} is the name of two cases"
        );
        self.cases.insert(name, bytes);
        Ok(())
    }

    pub(crate) fn hashes(&self) -> impl Iterator<Item = (&String, String)> {
        let hash = |bytes| blake3::hash(bytes).to_hex()[..16].to_owned();
        self.cases
            .iter()
            .map(move |(name, bytes)| (name, hash(bytes)))
    }
}
