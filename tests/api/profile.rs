//! `SCORIA_PROFILE`. Each test works in a process of its own, and then reads the trace.

use crate::harness::{TestDevice, device, is_rerun, printed, rerun, scoria, scratch};
use anyhow::Result;
use client::{Binding, Commands, Pipeline, ash::ext::debug_utils, vk};
use serde_json::Value;
use std::{ffi::CStr, fs, mem, path::Path};

struct Labels(debug_utils::Device);

fn label(name: &CStr) -> vk::DebugUtilsLabelEXT<'_> {
    vk::DebugUtilsLabelEXT::default().label_name(name)
}

impl Labels {
    fn new(device: &TestDevice) -> Self {
        Self(debug_utils::Device::new(&device.instance.raw, &device.raw))
    }

    fn begin(&self, commands: &Commands, name: &CStr) {
        // SAFETY: the buffer is being recorded.
        unsafe { (self.0).cmd_begin_debug_utils_label(commands.raw, &label(name)) }
    }

    fn end(&self, commands: &Commands) {
        // SAFETY: as above.
        unsafe { self.0.cmd_end_debug_utils_label(commands.raw) }
    }
}

/// A kernel that takes time in proportion to its workgroups.
fn busy_kernel(device: &TestDevice) -> Result<Pipeline> {
    let source = "layout(binding = 0) buffer Data { uint data; };
        void main() { uint x = data; for (int i = 0; i < 9999; i++) x = x * x + 1; data = x; }";
    let bindings = [Binding::Storage(device.buffer(&[0_u32])?)];
    device.compute(&glsl::compute(source), &bindings)
}

fn events(path: &Path) -> Result<Vec<Value>> {
    let trace: Value = serde_json::from_slice(&fs::read(path)?)?;
    assert_eq!(trace["metadata"]["scoria_trace_version"], 1);
    Ok(trace["traceEvents"].as_array().unwrap().clone())
}

/// The queue's slices in order, each as its path from the top of the track. They must nest.
fn outline(events: &[Value]) -> Vec<String> {
    let time = |value: &Value| (value.as_f64().unwrap() * 1000.0).round() as u64;
    let (mut slices, mut begun) = (Vec::new(), Vec::new());
    for event in events.iter().filter(|event| event["cat"] != "compile") {
        let name = event["name"].as_str().unwrap();
        match event["ph"].as_str().unwrap() {
            "X" => slices.push((
                name,
                time(&event["ts"]),
                time(&event["ts"]) + time(&event["dur"]),
            )),
            "B" => {
                begun.push(slices.len());
                slices.push((name, time(&event["ts"]), u64::MAX));
            }
            "E" => slices[begun.pop().unwrap()].2 = time(&event["ts"]),
            _ => {}
        }
    }
    let starts = slices.iter().map(|slice| slice.1);
    assert!(
        starts.is_sorted_by(|a, b| a < b),
        "Perfetto would reorder a tie"
    );
    let mut open: Vec<(&str, u64)> = Vec::new();
    let path = |(name, start, end)| {
        open.retain(|&(_, until)| until > start);
        assert!(
            open.iter().all(|&(_, until)| end <= until),
            "{name} sticks out"
        );
        open.push((name, end));
        Vec::from_iter(open.iter().map(|slice| slice.0)).join("/")
    };
    slices.into_iter().map(path).collect()
}

#[test]
fn work_lies_under_its_labels_and_the_costliest_pipeline_comes_first() -> Result<()> {
    if is_rerun() {
        let device = device()?;
        let labels = Labels::new(&device);
        let (_, pass, columns) = device.columns()?;
        device.name(columns.raw, "columns")?;
        let kernel = busy_kernel(&device)?;
        device.name(kernel.raw, "\"slow\"\n\x1b[2J")?;
        // SAFETY: only this thread uses the queue.
        unsafe { (labels.0).queue_begin_debug_utils_label(device.queue, &label(c"frame")) };
        return device.run(|commands| {
            labels.begin(commands, c"scene");
            commands.render(&pass, || {
                commands.bind(columns).draw(0..6, 0..1);
                labels.end(commands);
                labels.begin(commands, c"late");
                commands.draw(6..12, 0..2);
            });
            commands.bind(kernel).dispatch([10_000, 1, 1]);
            labels.end(commands);
        });
    }
    let path = scratch("labels.json");
    let log = rerun(&[("SCORIA_PROFILE", path.to_str().unwrap())]);
    let events = events(&path)?;
    let mut outline = outline(&events);
    outline.retain(|path| !path.ends_with("transfer"));
    let expected = [
        "frame",
        "frame/scene",
        "frame/scene/render pass 4x1",
        "frame/scene/render pass 4x1/columns",
        "frame/scene/render pass 4x1/late",
        "frame/scene/render pass 4x1/late/columns",
        "frame/late",
        "frame/late/\"slow\"\n\x1b[2J",
    ];
    assert_eq!(outline, expected);
    let of_kind = |kind| events.iter().filter(move |event| event["cat"] == kind);
    assert!(
        of_kind("draw")
            .map(|draw| &draw["args"]["instances"])
            .eq(&[1, 2].map(Value::from))
    );
    assert_eq!(of_kind("compile").count(), 3);

    let summary = Vec::from_iter(log.lines().skip_while(|line| !line.contains("profile:")));
    assert!(summary[0].ends_with("in 3 compiles"), "{log}");
    assert!(
        summary[1].ends_with(r#""slow"\n\u{1b}[2J, 1 dispatch"#),
        "{log}"
    );
    assert!(summary[2].ends_with("columns, 2 draws"), "{log}");
    Ok(())
}

#[test]
fn processes_that_never_destroy_their_device_share_a_trace_until_a_new_run() -> Result<()> {
    if is_rerun() {
        let device = device()?;
        let kernel = busy_kernel(&device)?;
        device.run(|commands| commands.bind(kernel).dispatch([1; 3]))?;
        mem::forget(device);
        return Ok(());
    }
    let path = scratch("shared.json");
    let name = path.to_str().unwrap();
    for runs in 1..=2 {
        let log = rerun(&[("SCORIA_PROFILE", name)]);
        assert!(
            log.contains("%  compute ") && log.contains(", 1 dispatch"),
            "{log}"
        );
        let events = events(&path)?;
        assert_eq!(
            events
                .iter()
                .filter(|event| event["cat"] == "dispatch")
                .count(),
            runs
        );
    }
    printed(&mut scoria(&["run", "--profile", name, "true"]));
    assert!(events(&path)?.is_empty());
    Ok(())
}

#[test]
fn a_file_that_is_not_a_trace_is_left_alone() -> Result<()> {
    let path = scratch("precious.json");
    fs::write(&path, "{}")?;
    let output = scoria(&["run", "--profile", path.to_str().unwrap(), "true"]).output()?;
    let log = String::from_utf8(output.stderr)?;
    assert!(
        !output.status.success() && log.contains("it holds something else"),
        "{log}"
    );
    assert_eq!(fs::read(&path)?, b"{}");
    Ok(())
}
