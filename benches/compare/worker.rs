//! A process that runs one workload on one driver, and the parent's end of it.
//!
//! The worker sets up, runs a first frame to warm up, and writes the device's name. Then it runs a
//! frame for each line that it reads, and writes its time. At the end of its input it writes the
//! bytes of the workload's output.

use crate::{
    contender::{Contender, Role},
    report::Measurement,
    workloads::{self, Workload},
};
use anyhow::{Context, Result, ensure};
use client::{Device, Driver};
use std::{
    env,
    io::{self, BufRead, BufReader, Read, Write},
    process::{Child, ChildStdin, ChildStdout, Command, Stdio},
    time::Instant,
};

/// Followed by the workload's name and, for a peer, its library.
pub const FLAG: &str = "--worker";

pub fn serve(arguments: &[String]) -> Result<()> {
    let named = |workload: &&Workload| arguments.first().is_some_and(|name| name == workload.name);
    let workload = workloads::ALL
        .iter()
        .find(named)
        .context("no such workload")?;
    // SAFETY: each is a Vulkan driver.
    let driver = unsafe {
        match arguments.get(1) {
            Some(library) => Driver::open(library.as_ref())?,
            None => Driver::new(vulkan_scoria::vk_icdGetInstanceProcAddr),
        }
    };
    let device = Device::without_robustness(&driver)?;
    let frame = (workload.prepare)(&device)?;
    device.submit(frame.commands)?;

    let mut out = io::stdout().lock();
    writeln!(out, "{}", device.instance.description())?;
    for request in io::stdin().lines() {
        request?;
        let start = Instant::now();
        device.submit(frame.commands)?;
        writeln!(out, "{}", start.elapsed().as_secs_f64() * 1000.0)?;
    }
    out.write_all(&frame.output.read(&device)?)?;
    Ok(out.flush()?)
}

pub struct Worker<'a> {
    child: Child,
    requests: ChildStdin,
    replies: BufReader<ChildStdout>,
    measurement: Measurement<'a>,
}

impl<'a> Worker<'a> {
    /// Returns once the worker is ready, so that its set-up disturbs no other's frame.
    pub fn start(contender: &'a Contender, workload: &Workload) -> Result<Self> {
        let mut command = Command::new(env::current_exe()?);
        command.args([FLAG, workload.name]).args(&contender.library);
        if contender.role == Role::ScoriaOnOneThread {
            command.env("SCORIA_THREADS", "1");
        }
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        let mut worker = Self {
            requests: child.stdin.take().context("no input")?,
            replies: BufReader::new(child.stdout.take().context("no output")?),
            child,
            measurement: Measurement {
                contender,
                device: String::new(),
                milliseconds: Vec::new(),
                output: Vec::new(),
            },
        };
        worker.measurement.device = worker.reply()?;
        Ok(worker)
    }

    pub fn time_frame(&mut self) -> Result<()> {
        writeln!(self.requests)?;
        let milliseconds = self.reply()?.parse()?;
        self.measurement.milliseconds.push(milliseconds);
        Ok(())
    }

    pub fn finish(mut self) -> Result<Measurement<'a>> {
        drop(self.requests);
        self.replies.read_to_end(&mut self.measurement.output)?;
        let (name, status) = (&self.measurement.contender.name, self.child.wait()?);
        ensure!(status.success(), "{name} ended with {status}");
        Ok(self.measurement)
    }

    fn reply(&mut self) -> Result<String> {
        let (name, mut line) = (&self.measurement.contender.name, String::new());
        let alive = self.replies.read_line(&mut line)? > 0;
        ensure!(alive, "{name} ended with {}", self.child.wait()?);
        Ok(line.trim().into())
    }
}
