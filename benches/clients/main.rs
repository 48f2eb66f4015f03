//! The speed of other people's programs on Scoria, as ratios to lavapipe in the same run.
//!
//! `cargo bench --bench clients [-- WORDS]` runs the clients whose names hold one of the words.

mod ffmpeg;
mod glmark2;

#[path = "../../tests/clients/display.rs"]
#[allow(dead_code, reason = "the tests use the rest")]
mod display;
#[path = "../../tests/clients/programs.rs"]
#[allow(dead_code, reason = "the tests use the rest")]
mod programs;

use anyhow::{Context, Result, ensure};
use std::{env, process::Command};

const ROUNDS: usize = 3;
const TARGET: f64 = 1.5;

#[derive(Clone, Copy, Debug)]
enum Driver {
    Scoria,
    Lavapipe,
}

impl Driver {
    fn command(self, program: &[&str]) -> Result<Command> {
        match self {
            Self::Scoria => Ok(programs::on_scoria(program)),
            Self::Lavapipe => programs::on_lavapipe(program),
        }
    }

    /// Part of the name of its device.
    fn device(self) -> &'static str {
        match self {
            Self::Scoria => "Scoria",
            Self::Lavapipe => "llvmpipe",
        }
    }
}

struct Client {
    name: &'static str,
    /// A short run, which fills the shader caches of the program and the driver.
    warm_up: fn(Driver) -> Result<()>,
    /// In frames a second.
    rate: fn(Driver) -> Result<f64>,
}

const CLIENTS: [Client; 3] = [glmark2::IN_A_WINDOW, glmark2::OFF_SCREEN, ffmpeg::CHAIN];

/// The rates of each round, on Scoria and on lavapipe. The drivers take turns to go first.
fn measure(client: &Client) -> Result<[[f64; 2]; ROUNDS]> {
    let mut order = [Driver::Scoria, Driver::Lavapipe];
    let failure = |driver| format!("{} failed on {driver:?}", client.name);
    for driver in order {
        (client.warm_up)(driver).with_context(|| failure(driver))?;
    }
    let mut rounds = [[0.0; 2]; ROUNDS];
    for rates in &mut rounds {
        for driver in order {
            rates[driver as usize] = (client.rate)(driver).with_context(|| failure(driver))?;
        }
        order.reverse();
    }
    Ok(rounds)
}

fn median(mut values: [f64; ROUNDS]) -> f64 {
    values.sort_by(f64::total_cmp);
    values[ROUNDS / 2]
}

fn main() -> Result<()> {
    let words = Vec::from_iter(env::args().skip(1).filter(|word| word != "--bench"));
    let is_wanted =
        |client: &&Client| words.is_empty() || words.iter().any(|word| client.name.contains(word));
    let clients = Vec::from_iter(CLIENTS.iter().filter(is_wanted));
    let names = CLIENTS.map(|client| client.name).join(", ");
    ensure!(!clients.is_empty(), "no such client; there are {names}");

    println!("Median frames a second, over {ROUNDS} rounds:\n");
    println!("| Client | Scoria | lavapipe | Speed-up | In each round | Target |");
    println!("| --- | ---: | ---: | ---: | ---: | ---: |");
    let mut missed = Vec::new();
    for client in clients {
        let rounds = measure(client)?;
        let [ours, theirs] = [0, 1].map(|driver| median(rounds.map(|rates| rates[driver])));
        let each = rounds.map(|[ours, theirs]| format!("{:.2}", ours / theirs));
        let (name, ratio, each) = (client.name, ours / theirs, each.join(", "));
        println!("| {name} | {ours:.1} | {theirs:.1} | {ratio:.2} | {each} | {TARGET} |");
        if ratio < TARGET {
            missed.push(name);
        }
    }
    ensure!(missed.is_empty(), "missed targets: {}", missed.join(", "));
    Ok(())
}
