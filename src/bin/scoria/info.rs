//! `scoria info`: what the driver would be on this machine, with these settings.

use anyhow::Result;
use client::{Instance, vk};
use lanes::Cpu;
use std::io::Write;

pub fn main(out: &mut dyn Write) -> Result<()> {
    let settings = crate::settings()?;
    let instance = Instance::new(&crate::driver()?)?;
    let version = manifest::version_text(instance.properties().api_version);
    let levels: Vec<_> = Cpu::supported().map(|cpu| cpu.level().name()).collect();
    let (level, levels) = (settings.cpu.level(), levels.join(", "));

    writeln!(out, "Scoria {}", env!("CARGO_PKG_VERSION"))?;
    writeln!(out, "CPU level: {level} (this machine has {levels})")?;
    writeln!(out, "Threads: {}", settings.threads)?;
    writeln!(out, "Vulkan version: {version}")?;
    list(out, "Instance extensions", &instance.extensions)?;
    list(out, "Device extensions", &instance.device_extensions()?)?;
    crate::diagnosis::print(out)
}

fn list(out: &mut dyn Write, title: &str, extensions: &[vk::ExtensionProperties]) -> Result<()> {
    let names = extensions.iter().map(|row| row.extension_name_as_c_str());
    let mut names = names.collect::<Result<Vec<_>, _>>()?;
    names.sort_unstable();
    writeln!(out, "\n{title} ({}):", names.len())?;
    for name in names {
        writeln!(out, "  {}", name.to_string_lossy())?;
    }
    Ok(())
}
