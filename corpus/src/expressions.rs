//! Operators and built-in functions, for each type. A shader is a list of `CASE(expression)` lines.

use crate::{
    Results,
    inputs::{DOUBLE, Float, HALF, SINGLE},
    with_device,
};
use anyhow::{Result, ensure};
use client::{Binding, Device, Driver};

/// A few Booleans give no more.
const LEAST_VARIETY: usize = 3;
const GROUP_SIZE: u32 = 16;

struct List<'a> {
    name: &'a str,
    code: &'a [u32],
    /// The text of the files that hold its cases, in order.
    sources: &'a [&'a str],
    operands: Float,
}

macro_rules! list {
    ($name:literal, $operands:expr, $($source:literal),+) => {
        List {
            name: $name,
            code: shader!(concat!($name, ".comp")),
            sources: &[$(include_str!(concat!("../shaders/", $source))),+],
            operands: $operands,
        }
    };
}

pub fn run(driver: &Driver, results: &mut Results) -> Result<()> {
    let within_a_lane = [
        list!("half", HALF, "floats.glsl", "transcendental.glsl"),
        list!("float", SINGLE, "floats.glsl", "transcendental.glsl"),
        list!("double", DOUBLE, "floats.glsl"),
        list!("int8", HALF, "integers.glsl"),
        list!("int16", HALF, "integers.glsl"),
        list!("int32", SINGLE, "integers.glsl"),
        list!("int64", DOUBLE, "integers.glsl"),
        list!("words", SINGLE, "words.comp"),
        list!("dots", DOUBLE, "dots.comp"),
    ];
    let across_lanes = [
        list!("subgroups", SINGLE, "subgroups.comp"),
        list!("memory", SINGLE, "memory.comp"),
        list!("half_atomics", HALF, "half_atomics.comp"),
        list!("matrices", SINGLE, "matrices.comp"),
    ];
    with_device(driver, |device| {
        for list in &within_a_lane {
            let (varying, uniform) = (list.evaluate(device, false)?, list.evaluate(device, true)?);
            let pairs = varying.iter().zip(&uniform);
            let unlike = Vec::from_iter(pairs.filter(|(a, b)| a != b).map(|(a, _)| &a.0));
            ensure!(unlike.is_empty(), "uniform operands change {unlike:?}");
            add(results, varying)?;
        }
        (across_lanes.iter()).try_for_each(|list| add(results, list.evaluate(device, false)?))
    })
}

fn add(results: &mut Results, cases: Vec<(String, Vec<u8>)>) -> Result<()> {
    (cases.into_iter())
        .try_for_each(|(name, bytes)| results.add_with_variety(&name, bytes, LEAST_VARIETY))
}

impl List<'_> {
    /// The name of each case, and a word for each set of operands.
    fn evaluate(&self, device: &Device, is_uniform: bool) -> Result<Vec<(String, Vec<u8>)>> {
        let lines = self.sources.iter().flat_map(|source| source.lines());
        let expressions = lines.filter_map(|line| line.strip_prefix("CASE(")?.strip_suffix(')'));
        let names = Vec::from_iter(expressions.map(|text| format!("{}/{text}", self.name)));
        let operands = self.operands.operands();
        let outputs = device.buffer(&vec![0_u32; names.len() * operands.len()])?;
        let bindings = [device.buffer(&operands)?, outputs].map(Binding::Storage);
        let pipeline = device.specialized_compute(self.code, &bindings, &[is_uniform.into()])?;
        let groups = operands.len() as u32 / if is_uniform { 1 } else { GROUP_SIZE };
        device.run(|commands| commands.bind(pipeline).dispatch([groups, 1, 1]))?;
        let bytes = device.read::<u8>(outputs)?;
        let cases = bytes.chunks(4 * operands.len()).map(Vec::from);
        Ok(names.into_iter().zip(cases).collect())
    }
}
