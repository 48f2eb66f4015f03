//! The time of each pipeline, summed over a run.

use super::events::Work;
use std::{cmp::Reverse, collections::BTreeMap, sync::Arc};

const ROWS_SHOWN: usize = 10;

#[derive(Default)]
pub struct Costs {
    pipelines: BTreeMap<(Arc<str>, Work), Cost>,
    /// All that the queues did, with transfers and the parts of passes that no draw accounts for.
    busy: u64,
    compiles: Cost,
}

#[derive(Clone, Copy, Default)]
struct Cost {
    count: u64,
    nanoseconds: u64,
}

impl Cost {
    fn add(&mut self, nanoseconds: u64) {
        self.count += 1;
        self.nanoseconds += nanoseconds;
    }
}

impl Costs {
    pub fn add_pipeline(&mut self, name: Arc<str>, work: Work, nanoseconds: u64) {
        let cost = self.pipelines.entry((name, work)).or_default();
        cost.add(nanoseconds);
    }

    pub fn add_busy(&mut self, nanoseconds: u64) {
        self.busy += nanoseconds;
    }

    pub fn add_compile(&mut self, nanoseconds: u64) {
        self.compiles.add(nanoseconds);
    }

    /// No lines if nothing was done.
    pub fn summary(&self) -> Vec<String> {
        if self.busy == 0 && self.compiles.count == 0 {
            return Vec::new();
        }
        let milliseconds = |nanoseconds: u64| nanoseconds as f64 / 1e6;
        let mut lines = vec![format!(
            "profile: {:.2} ms on queues, and {:.2} ms in {}",
            milliseconds(self.busy),
            milliseconds(self.compiles.nanoseconds),
            Work::Compile.counted(self.compiles.count),
        )];
        let mut rows = Vec::from_iter(&self.pipelines);
        rows.sort_by_key(|(_, cost)| Reverse(cost.nanoseconds));
        lines.extend(rows.iter().take(ROWS_SHOWN).map(|((name, work), cost)| {
            format!(
                "{:>10.2} ms {:>5.1}%  {name}, {}",
                milliseconds(cost.nanoseconds),
                100.0 * cost.nanoseconds as f64 / self.busy.max(1) as f64,
                work.counted(cost.count),
            )
        }));
        if rows.len() > ROWS_SHOWN {
            lines.push(format!("and {} more", rows.len() - ROWS_SHOWN));
        }
        lines
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pipelines_are_summed_and_the_costliest_comes_first() {
        let mut costs = Costs::default();
        assert!(costs.summary().is_empty());
        costs.add_busy(10_000_000);
        costs.add_compile(500_000);
        costs.add_pipeline("blur".into(), Work::Dispatch, 4_000_000);
        costs.add_pipeline("sky".into(), Work::Draw, 2_000_000);
        costs.add_pipeline("sky".into(), Work::Draw, 3_000_000);
        let expected = [
            "profile: 10.00 ms on queues, and 0.50 ms in 1 compile",
            "      5.00 ms  50.0%  sky, 2 draws",
            "      4.00 ms  40.0%  blur, 1 dispatch",
        ];
        assert_eq!(costs.summary(), expected);
    }
}
