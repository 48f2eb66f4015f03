//! Runs the corpus on a build of the driver, such as one for another architecture.

use anyhow::{Context, Result, ensure};
use clap::Parser;
use client::Driver;
use corpus::{GROUPS, Group, ORDERED, Pins, Results, in_odd_float_mode};
use std::{
    env, fs,
    path::{Path, PathBuf},
};

/// Compare a driver's results with corpus/hashes.txt
#[derive(Parser)]
struct Arguments {
    /// The path of libvulkan_scoria.so
    library: PathBuf,
    /// The groups to run [default: all]
    groups: Vec<String>,
    /// A group to leave out
    #[arg(long, value_name = "GROUP", conflicts_with = "pin")]
    without: Option<String>,
    /// Call the driver from a thread that rounds towards zero and flushes denormals
    #[arg(long)]
    odd_float_mode: bool,
    /// Write each case's bytes to a file in this folder
    #[arg(long, value_name = "DIR")]
    dump: Option<PathBuf>,
    /// Pin the results to this output revision. Only a later one may change a hash
    #[arg(long, value_name = "REVISION", conflicts_with = "groups")]
    pin: Option<u32>,
}

fn main() -> Result<()> {
    let arguments = Arguments::parse();
    let mut pins = Pins::load()?;
    pins.raise_to(arguments.pin.unwrap_or(pins.revision))?;
    // SAFETY: the user names the library as a driver.
    let driver = unsafe { Driver::open(&arguments.library) }?;
    let mut failures = 0;
    for group in choose(&arguments.groups)? {
        if arguments.without.as_deref() == Some(group.name) {
            println!("{}: left out", group.name);
            continue;
        }
        let order = if group.name == ORDERED.name {
            "on"
        } else {
            "off"
        };
        // SAFETY: the driver has no threads while it has no device.
        unsafe { env::set_var("SCORIA_ORDERED", order) };
        let results = match arguments.odd_float_mode {
            true => in_odd_float_mode(|| group.run(&driver)),
            false => group.run(&driver),
        };
        let verdict = results.and_then(|results| {
            if let Some(folder) = &arguments.dump {
                dump(&results, folder)
                    .with_context(|| format!("cannot write to {}", folder.display()))?;
            }
            match arguments.pin {
                Some(_) => pins.pin(&results)?,
                None => pins.check(&results)?,
            }
            Ok(results.cases.len())
        });
        failures += usize::from(verdict.is_err());
        match verdict {
            Ok(count) => println!("{}: {count} cases match", group.name),
            Err(error) => println!("{}: {error:#}", group.name),
        }
    }
    ensure!(failures == 0, "groups that failed: {failures}");
    arguments.pin.map_or(Ok(()), |_| pins.save())
}

fn choose(names: &[String]) -> Result<Vec<&'static Group>> {
    let all = Vec::from_iter(GROUPS.iter().chain([&ORDERED]));
    let known = Vec::from_iter(all.iter().map(|group| group.name)).join(", ");
    let find = |name: &String| {
        let found = all.iter().copied().find(|group| group.name == name);
        found.with_context(|| format!("{name:?} is not a group; use one of {known}"))
    };
    match names {
        [] => Ok(all),
        _ => names.iter().map(find).collect(),
    }
}

fn dump(results: &Results, folder: &Path) -> std::io::Result<()> {
    fs::create_dir_all(folder)?;
    let write = |(name, bytes): (&String, _)| fs::write(folder.join(name.replace('/', ":")), bytes);
    results.cases.iter().try_for_each(write)
}
