//! What `--check` costs: each workload with it, against the same workload without.

use crate::{
    contender::{Contender, Role},
    measure,
    workloads::{self, Workload},
};
use anyhow::{Context, Result};
use std::{path::Path, process::ExitCode};

/// In the geometric mean.
const MOST_TIMES_AS_LONG: f64 = 5.0;

pub fn run(chosen: &[&'static Workload], library: &Path, seconds: f64) -> Result<ExitCode> {
    let forms = [
        (Role::Scoria, "Scoria"),
        (Role::ScoriaChecked, "Scoria with --check"),
    ];
    let contenders = forms.map(|(role, name)| Contender {
        role,
        name,
        library: library.to_owned(),
    });
    let (mut logarithms, mut misses) = (0.0, Vec::new());
    println!("| Workload | Unchecked, ms | Checked, ms | Times as long |\n|---|---|---|---|");
    for &workload in chosen {
        let (name, entries) = (
            workload.name,
            contenders.each_ref().map(|it| (it, workload)),
        );
        let measurements = measure::interleaved(&entries, seconds).context(name)?;
        let [plain, checked] = [0, 1].map(|index| measurements[index].milliseconds.median());
        println!(
            "| {name} | {plain:.1} | {checked:.1} | {:.2} |",
            checked / plain
        );
        logarithms += (checked / plain).ln();
        if !measurements[1].identical {
            misses.push(format!("{name}: the check changes the output"));
        }
    }
    let mean = (logarithms / chosen.len() as f64).exp();
    println!("| **Geometric mean** | | | {mean:.2} |\n");
    if chosen.len() == workloads::ALL.len() && mean > MOST_TIMES_AS_LONG {
        misses.push(format!(
            "the mean is {mean:.2}, over {MOST_TIMES_AS_LONG:.2}"
        ));
    }
    misses.iter().for_each(|miss| println!("MISSED: {miss}"));
    Ok(ExitCode::from(u8::from(!misses.is_empty())))
}
