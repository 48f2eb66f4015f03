//! A program with a bug for `SCORIA_CHECK=1` to find: see `docs/debugging.md`.
//!
//! It runs `sum.comp`, or the SPIR-V file that it is given, on the numbers from 1 to 64.

use anyhow::Result;
use client::{Binding, Device, Driver, ash};
use std::{env, fs::File};

fn main() -> Result<()> {
    let shader = match env::args_os().nth(1) {
        Some(path) => ash::util::read_spv(&mut File::open(path)?)?,
        None => glsl::compute(include_str!("sum.comp")),
    };
    // SAFETY: this is Scoria's `vkGetInstanceProcAddr`.
    let driver = unsafe { Driver::new(vulkan_scoria::vk_icdGetInstanceProcAddr) };
    let device = Device::new(&driver)?;
    let terms = device.buffer(&Vec::from_iter(1..=64_u32))?;
    let result = device.buffer(&[0_u32])?;
    let pipeline = device.compute(&shader, &[terms, result].map(Binding::Storage))?;
    device.name(pipeline.raw, "tree sum")?;

    device.run(|commands| commands.bind(pipeline).dispatch([1; 3]))?;
    println!("The sum is {}.", device.read::<u32>(result)?[0]);
    Ok(())
}
