//! The speed-ups as an SVG bar chart. The scale is logarithmic, so a loss is a bar to the left.

use super::Report;
use crate::contender::Role;

const WIDTH: f64 = 760.0;
/// Where the scale starts and ends.
const SPAN: [f64; 2] = [150.0, 710.0];
const TOP: f64 = 80.0;
const ROW_HEIGHT: f64 = 24.0;
const BAR_HEIGHT: f64 = 9.0;
const COLORS: [(Role, &str); 2] = [(Role::Scoria, "#c2410c"), (Role::ScoriaAtAvx2, "#94a3b8")];

pub fn svg(report: &Report) -> String {
    let mut rows: Vec<_> = report
        .rows
        .iter()
        .map(|row| (row.workload.name, COLORS.map(|(role, _)| row.speedup(role))))
        .collect();
    rows.push((
        "geometric mean",
        COLORS.map(|(role, _)| report.mean_speedup(role)),
    ));
    let octaves = || rows.iter().flat_map(|row| row.1).flatten().map(f64::log2);
    let (low, high) = (
        octaves().fold(0.0, f64::min).floor(),
        octaves().fold(1.0, f64::max).ceil(),
    );
    let place = |ratio: f64| SPAN[0] + (SPAN[1] - SPAN[0]) * (ratio.log2() - low) / (high - low);
    let bottom = TOP + ROW_HEIGHT * rows.len() as f64;

    let title = "Scoria's speed, as a multiple of the faster of lavapipe and SwiftShader";
    let machine = format!("{} threads of {}", report.threads, report.processor);
    let mut parts = vec![
        rectangle([0.0; 2], [WIDTH, bottom + 10.0], "#fff"),
        text([12.0, 24.0], r#"font-size="16" font-weight="bold""#, title),
        text([12.0, 44.0], "", &machine),
    ];
    let levels = [report.level, "avx2"].into_iter().zip(COLORS);
    for (x, (level, (role, color))) in [WIDTH - 170.0, WIDTH - 90.0].into_iter().zip(levels) {
        if report.mean_speedup(role).is_some() {
            parts.push(rectangle([x, 35.0], [BAR_HEIGHT; 2], color));
            parts.push(text([x + 14.0, 44.0], "", level));
        }
    }
    for ratio in (low as i32..=high as i32).map(|octave| 2_f64.powi(octave)) {
        let color = if ratio == 1.0 { "#334155" } else { "#e2e8f0" };
        parts.push(rectangle(
            [place(ratio) - 0.5, TOP - 6.0],
            [1.0, bottom - TOP + 6.0],
            color,
        ));
        parts.push(text(
            [place(ratio), TOP - 12.0],
            r#"text-anchor="middle""#,
            &format!("{ratio}×"),
        ));
    }
    for (number, (name, ratios)) in rows.iter().enumerate() {
        let mut y = TOP + ROW_HEIGHT * number as f64;
        parts.push(text(
            [SPAN[0] - 10.0, y + 13.0],
            r#"text-anchor="end""#,
            name,
        ));
        for (&ratio, (_, color)) in ratios.iter().flatten().zip(COLORS) {
            let [left, right] = [ratio.min(1.0), ratio.max(1.0)].map(place);
            parts.push(rectangle([left, y], [right - left, BAR_HEIGHT], color));
            parts.push(text(
                [right + 4.0, y + 8.0],
                r#"font-size="10""#,
                &format!("{ratio:.1}"),
            ));
            y += BAR_HEIGHT + 1.0;
        }
    }
    let style = r##"font-family="sans-serif" font-size="13" fill="#0f172a""##;
    let size = format!(r#"width="{WIDTH}" height="{}""#, bottom + 10.0);
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" {size} {style}>\n{}\n</svg>\n",
        parts.join("\n")
    )
}

fn rectangle([x, y]: [f64; 2], [width, height]: [f64; 2], color: &str) -> String {
    format!(
        r#"<rect x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}" fill="{color}"/>"#
    )
}

fn text([x, y]: [f64; 2], style: &str, words: &str) -> String {
    let words = words.replace('&', "&amp;").replace('<', "&lt;");
    format!(r#"<text x="{x:.1}" y="{y:.1}" {style}>{words}</text>"#)
}
