//! The report in Markdown, as `docs/performance.md` holds it.

use super::{Report, Row};
use crate::contender::Role::{self, *};

const PEERS: [(Role, &str); 2] = [(Lavapipe, "lavapipe"), (SwiftShader, "SwiftShader")];

pub fn print(report: &Report) {
    println!(
        "{} threads of {} at {}.",
        report.threads, report.processor, report.level
    );
    for (role, name) in PEERS {
        if let Some(device) = report.device(role) {
            println!("{name} is {device}.");
        }
    }
    speed(report);
    limits(report);
    threads_and_memory(report);
    growth(report);
    agreement(report);
}

fn speed(report: &Report) {
    let row = |row: &Row| {
        let [scoria, avx2, lavapipe, swiftshader] =
            [Scoria, ScoriaAtAvx2, Lavapipe, SwiftShader].map(|role| time(row, role));
        let [speedup, at_avx2] = [Scoria, ScoriaAtAvx2].map(|role| ratio(row.speedup(role)));
        [
            row.workload.name.into(),
            scoria,
            avx2,
            lavapipe,
            swiftshader,
            speedup,
            at_avx2,
        ]
    };
    let [mean, at_avx2] = [Scoria, ScoriaAtAvx2].map(|role| ratio(report.mean_speedup(role)));
    let means = ["**Geometric mean**", "", "", "", "", &mean, &at_avx2].map(String::from);
    table(
        "Median milliseconds, their spread, and how many times as fast as the faster peer Scoria is:",
        [
            "Workload",
            "Scoria",
            "At AVX2",
            "lavapipe",
            "SwiftShader",
            "Speed-up",
            "At AVX2",
        ],
        report.rows.iter().map(row).chain([means]),
    );
}

fn limits(report: &Report) {
    let row = |row: &Row| {
        let slower = ratio(Some(row.ratio(Scoria, Native)?));
        Some([
            row.workload.name.into(),
            time(row, Scoria),
            time(row, Native),
            slower,
        ])
    };
    table(
        "Against the same algorithm in hand-vectorized Rust, on the same threads:",
        ["Workload", "Scoria", "Rust", "Times as long"],
        report.rows.iter().filter_map(row),
    );
}

fn threads_and_memory(report: &Report) {
    let row = |row: &Row| {
        let share = row.serial_share(report.threads);
        let implied = |cores: f64| {
            cell(share, |share| {
                format!("{:.0}", 1.0 / (share + (1.0 - share) / cores))
            })
        };
        let peak = |role| cell(row.ran(role), |ran| mebibytes(ran.summary.peak_bytes));
        [
            row.workload.name.into(),
            time(row, ScoriaOnOneThread),
            ratio(row.ratio(ScoriaOnOneThread, Scoria)),
            cell(share, |share| format!("{:.1}%", 100.0 * share)),
            implied(16.0),
            implied(64.0),
            peak(Scoria),
            peak(Lavapipe),
            peak(SwiftShader),
        ]
    };
    let gain = format!("Gain on {}", report.threads);
    table(
        "Threads, the gains that the serial share implies, and peak memory in MiB:",
        [
            "Workload",
            "1 thread",
            &gain,
            "Serial share",
            "On 16",
            "On 64",
            "Scoria's peak",
            "lavapipe's",
            "SwiftShader's",
        ],
        report.rows.iter().map(row),
    );
}

fn growth(report: &Report) {
    let rows = report.growths.iter().map(|growth| {
        let [before, after] = growth.times();
        let [small, large] = growth.working_bytes().map(mebibytes);
        [
            growth.description.into(),
            format!("{before:.1} to {after:.1}"),
            ratio(Some(after / before)),
            format!("{small} to {large}"),
        ]
    });
    table(
        "Scoria on larger work:",
        [
            "Work",
            "Milliseconds",
            "Times as long",
            "Working memory, MiB",
        ],
        rows,
    );
}

fn agreement(report: &Report) {
    let row = |row: &Row| {
        let difference = |role| {
            cell(
                row.ran(role).and_then(|ran| ran.difference.as_ref()),
                ToString::to_string,
            )
        };
        [
            row.workload.name.into(),
            row.workload.tolerance.to_string(),
            difference(Lavapipe),
            difference(SwiftShader),
        ]
    };
    table(
        "Differences from Scoria's output, of 255 for pictures:",
        ["Workload", "Allowed", "lavapipe", "SwiftShader"],
        report.rows.iter().map(row),
    );
}

fn time(row: &Row, role: Role) -> String {
    cell(row.find(role), |measurement| {
        let times = &measurement.milliseconds;
        let figures = || format!("{:.1} ±{:.0}%", times.median(), 50.0 * times.spread());
        measurement.lacks.clone().unwrap_or_else(figures)
    })
}

fn ratio(ratio: Option<f64>) -> String {
    cell(ratio, |ratio| format!("{ratio:.2}"))
}

fn mebibytes(bytes: u64) -> String {
    (bytes >> 20).to_string()
}

fn cell<T>(value: Option<T>, show: impl FnOnce(T) -> String) -> String {
    value.map(show).unwrap_or_default()
}

/// Columns are padded, so that it reads as well in a terminal. A table with no rows is left out.
fn table<const COLUMNS: usize>(
    title: &str,
    headings: [&str; COLUMNS],
    rows: impl Iterator<Item = [String; COLUMNS]>,
) {
    let lines: Vec<_> = [headings.map(String::from)]
        .into_iter()
        .chain(rows)
        .collect();
    if lines.len() == 1 {
        return;
    }
    let width = |column: usize| {
        lines
            .iter()
            .map(|line| line[column].chars().count())
            .fold(2, usize::max)
    };
    let print = |line: &[String; COLUMNS]| {
        print!("| {:1$} |", line[0], width(0));
        (1..COLUMNS).for_each(|column| print!(" {:>1$} |", line[column], width(column)));
        println!();
    };
    println!("\n{title}\n");
    print(&lines[0]);
    print(&std::array::from_fn(|column| {
        "-".repeat(width(column) - 1) + if column == 0 { "-" } else { ":" }
    }));
    lines[1..].iter().for_each(print);
}
