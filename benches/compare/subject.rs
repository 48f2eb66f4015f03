//! A workload that is ready to be timed, on a driver or as hand-written code.

use crate::{
    output::{Contents, Output},
    usage,
    workloads::{Prepare, Workload},
};
use anyhow::{Result, anyhow, bail};
use bytemuck::Pod;
use client::{Commands, Device, Driver, vk};
use lanes::{Cpu, Workers};
use serde::{Deserialize, Serialize};
use std::{env, error::Error, fmt, path::Path, sync::Mutex, thread, time::Instant};

/// Stands in for a driver's library, to ask for a workload's hand-written form.
pub const NATIVE: &str = "native";

/// Frames run untimed for this long, and at least one does.
const WARM_UP_MILLISECONDS: f64 = 100.0;

pub trait Subject {
    /// Every frame gives the same output.
    fn frame(&mut self) -> Result<()>;

    fn output(&self) -> Result<Contents>;

    fn peak_bytes(&self) -> Result<u64> {
        usage::peak_bytes()
    }

    fn device(&self) -> Option<&Device> {
        None
    }
}

/// A frame's milliseconds.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Timing {
    pub elapsed: f64,
    pub cpu: f64,
}

pub fn time(subject: &mut dyn Subject) -> Result<Timing> {
    let (cpu, start) = (usage::cpu_milliseconds(), Instant::now());
    subject.frame()?;
    Ok(Timing {
        elapsed: 1e3 * start.elapsed().as_secs_f64(),
        cpu: usage::cpu_milliseconds() - cpu,
    })
}

/// Sets a workload up and warms it up. Memory that only the set-up took is left out of the peak.
pub fn prepare(workload: &Workload, library: &Path) -> Result<Box<dyn Subject>> {
    let mut subject = match (workload.prepare, library == NATIVE) {
        (Prepare::DeviceOrNative(_, prepare), true) => prepare(Native::new()?),
        (_, true) => bail!(Lacks("a hand-written form")),
        (Prepare::Library(prepare), false) => prepare(library),
        (Prepare::Rays(prepare), false) => on_device(library, open_with_rays, prepare)?,
        (Prepare::Device(prepare) | Prepare::DeviceOrNative(prepare, _), false) => {
            on_device(library, open, prepare)?
        }
    };
    usage::forget_peak()?;
    let mut spent = 0.0;
    while spent < WARM_UP_MILLISECONDS {
        spent += time(&mut *subject)?.elapsed;
    }
    Ok(subject)
}

fn on_device(
    library: &Path,
    open: fn(&Path) -> Result<Device>,
    prepare: fn(&Device) -> Result<Frame>,
) -> Result<Box<dyn Subject>> {
    let own_bytes = usage::own_bytes()?;
    let device = open(library)?;
    let frame = prepare(&device)?;
    Ok(Box::new(OnDevice {
        frame,
        device,
        own_bytes,
    }))
}

fn open_with_rays(library: &Path) -> Result<Device> {
    // SAFETY: the user names the library as a Vulkan driver.
    let driver = unsafe { Driver::open(library) }?;
    Ok(Device::with_rays(&driver).map_err(|_| Lacks("ray tracing"))?)
}

pub fn open(library: &Path) -> Result<Device> {
    // SAFETY: the user names the library as a Vulkan driver.
    Device::without_robustness(&unsafe { Driver::open(library) }?)
}

/// The error of a workload that needs what a driver does not have.
#[derive(Debug)]
pub struct Lacks(pub &'static str);

impl fmt::Display for Lacks {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "lacks {}", self.0)
    }
}

impl Error for Lacks {}

pub fn require(
    device: &Device,
    name: &'static str,
    feature: fn(vk::PhysicalDeviceFeatures) -> vk::Bool32,
) -> Result<(), Lacks> {
    let instance = &device.instance;
    // SAFETY: the physical device is this instance's.
    let features = unsafe {
        instance
            .raw
            .get_physical_device_features(instance.physical_device)
    };
    (feature(features) == vk::TRUE)
        .then_some(())
        .ok_or(Lacks(name))
}

type Run = dyn Fn(&Device) -> Result<()>;

/// What is timed on a device, and where it leaves its result.
pub struct Frame {
    run: Box<Run>,
    output: Output,
}

impl Frame {
    pub fn new(output: impl Into<Output>, run: impl Fn(&Device) -> Result<()> + 'static) -> Self {
        Self {
            run: Box::new(run),
            output: output.into(),
        }
    }

    /// Commands that are recorded once, and timed from submission to idle.
    pub fn replayed(
        device: &Device,
        output: impl Into<Output>,
        record: impl FnOnce(&Commands),
    ) -> Result<Self> {
        let commands = device.record(record)?;
        Ok(Self::new(output, move |device| device.submit(commands)))
    }

    /// Commands whose recording is timed too.
    pub fn recorded_each_time(
        device: &Device,
        output: impl Into<Output>,
        record: impl Fn(&Commands) + 'static,
    ) -> Result<Self> {
        let commands = device.record(|_| ())?;
        Ok(Self::new(output, move |device| {
            device.record_again(commands, &record)?;
            device.submit(commands)
        }))
    }
}

struct OnDevice {
    frame: Frame,
    device: Device,
    own_bytes: u64,
}

impl Subject for OnDevice {
    fn frame(&mut self) -> Result<()> {
        (self.frame.run)(&self.device)
    }

    fn output(&self) -> Result<Contents> {
        self.frame.output.read(&self.device)
    }

    fn peak_bytes(&self) -> Result<u64> {
        Ok(usage::peak_bytes()?.saturating_sub(self.own_bytes))
    }

    fn device(&self) -> Option<&Device> {
        Some(&self.device)
    }
}

/// The instruction set and threads that Scoria would use, for hand-written code.
pub struct Native {
    pub cpu: Cpu,
    pub threads: usize,
}

impl Native {
    const PARTS_PER_THREAD: usize = 16;

    pub fn new() -> Result<Self> {
        let setting = |name| env::var(name).ok().filter(|text| !text.trim().is_empty());
        let cpu = match setting("SCORIA_CPU") {
            Some(level) => level
                .parse()
                .ok()
                .and_then(Cpu::new)
                .ok_or_else(|| anyhow!("SCORIA_CPU: this CPU has no level {level:?}"))?,
            None => Cpu::best(),
        };
        let threads = match setting("SCORIA_THREADS") {
            Some(count) => count
                .trim()
                .parse()
                .ok()
                .filter(|&count| count > 0)
                .ok_or_else(|| anyhow!("SCORIA_THREADS: {count:?} is not a thread count"))?,
            None => thread::available_parallelism()?.into(),
        };
        Ok(Self { cpu, threads })
    }

    /// A frame fills an array in parallel. `fill` gets a part of it, after the part's first index.
    pub fn filling<T: Pod + Send>(
        self,
        length: usize,
        fill: impl Fn(usize, &mut [T]) + Sync + 'static,
    ) -> Box<dyn Subject> {
        Box::new(Filling {
            workers: Workers::new(self.threads).expect("threads start"),
            results: in_huge_pages(&vec![T::zeroed(); length]),
            fill,
        })
    }
}

/// A copy in the kind of memory that Scoria gives a large buffer, so that the limit is no lower.
pub fn in_huge_pages<T: Pod>(values: &[T]) -> Vec<T> {
    const PAGE_BYTES: usize = 64 << 10;
    let mut copy = Vec::<T>::with_capacity(values.len());
    let start = copy.as_mut_ptr().cast::<u8>();
    let skipped = start.align_offset(PAGE_BYTES);
    if let Some(length) = size_of_val(values).checked_sub(skipped) {
        // SAFETY: the range is the vector's, and the advice changes none of its contents.
        #[cfg(target_os = "linux")]
        unsafe {
            libc::madvise(start.add(skipped).cast(), length, libc::MADV_HUGEPAGE)
        };
    }
    copy.extend_from_slice(values);
    copy
}

struct Filling<T, F> {
    workers: Workers,
    results: Vec<T>,
    fill: F,
}

impl<T: Pod + Send, F: Fn(usize, &mut [T]) + Sync> Subject for Filling<T, F> {
    fn frame(&mut self) -> Result<()> {
        let count = self.workers.count() * Native::PARTS_PER_THREAD;
        let length = self
            .results
            .len()
            .div_ceil(count)
            .next_multiple_of(lanes::LANES);
        let parts: Vec<_> = self.results.chunks_mut(length).map(Mutex::new).collect();
        let fill = &self.fill;
        self.workers.for_each(parts.len(), |part| {
            fill(
                part * length,
                &mut parts[part].lock().expect("a part has one user"),
            );
        });
        Ok(())
    }

    fn output(&self) -> Result<Contents> {
        Ok(Contents {
            bytes: bytemuck::cast_slice(&self.results).to_vec(),
            size: None,
        })
    }
}
