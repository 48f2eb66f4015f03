//! How compile time grows from 10,000 instructions to 100,000, for each shape of shader.

use crate::shapes::{self, SHAPES};
use anyhow::{Result, ensure};
use jit::{Compiler, Executable, Widening};
use lanes::{Cpu, interface::Stage};
use spirv_lower::{Module, Options, passes};
use std::{env, sync::Arc};

const SIZES: [usize; 2] = [10_000, 100_000];
/// The sizes take turns, and the best round of each counts.
const ROUNDS: usize = 5;
const TARGET: f64 = 15.0;
const STEPS: [&str; 2] = ["Creation", "Wide code"];

/// Further arguments choose the shapes whose names they start.
pub fn report() -> Result<()> {
    let compiler = Arc::new(Compiler::new(Cpu::best())?);
    let words = env::args().skip_while(|word| word != "growth").skip(1);
    let words = Vec::from_iter(words.filter(|word| !word.starts_with('-')));
    let mut rows = Vec::from_iter(SHAPES.map(|(name, shape)| (name, vec![shape])));
    rows.push(("All of them", SHAPES.map(|(_, shape)| shape).into()));
    rows.retain(|row| words.is_empty() || words.iter().any(|word| row.0.starts_with(word)));

    println!("CPU time from SPIR-V to machine code\n");
    println!("| Shape | Step | 10,000, ms | 100,000, ms | Ratio | Target |");
    println!("|---|---|---|---|---|---|");
    let mut is_met = true;
    for (name, shapes) in rows {
        let modules = SIZES.map(|size| shapes::shader(&shapes, size).words);
        let [small, large] = best_times(&compiler, &modules)?;
        for ((step, small), large) in STEPS.iter().zip(small).zip(large) {
            let ratio = large / small;
            println!("| {name} | {step} | {small:.1} | {large:.0} | {ratio:.1} | {TARGET} |");
            is_met &= ratio <= TARGET;
        }
    }
    ensure!(is_met, "compile time grows too fast");
    Ok(())
}

/// For each module and step.
fn best_times(compiler: &Arc<Compiler>, modules: &[Vec<u32>; 2]) -> Result<[[f64; 2]; 2]> {
    let mut best = [[f64::INFINITY; 2]; 2];
    for _ in 0..ROUNDS {
        for (best, words) in best.iter_mut().zip(modules) {
            let times = times(compiler, words)?;
            *best = [0, 1].map(|step| best[step].min(times[step]));
        }
    }
    Ok(best)
}

/// What creating a pipeline does, and what follows if the shader turns out hot.
fn times(compiler: &Arc<Compiler>, words: &[u32]) -> Result<[f64; 2]> {
    let options = Options {
        stage: Stage::Compute,
        entry_point: "main",
        specialization: &Default::default(),
        layout: None,
    };
    let started = milliseconds();
    let lowered = spirv_lower::lower(&Module::parse(bytemuck::cast_slice(words))?, &options)?;
    let program = passes::optimize(passes::tally::run(lowered.function));
    let executable =
        Executable::compile(compiler, &program, lowered.interface, "", Widening::WhenHot)?;
    let created = milliseconds();
    executable.widen();
    Ok([created - started, milliseconds() - created])
}

fn milliseconds() -> f64 {
    let mut time = libc::timespec::default();
    // SAFETY: the pointer is to a struct of the right type.
    unsafe { libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut time) };
    time.tv_sec as f64 * 1e3 + time.tv_nsec as f64 * 1e-6
}
