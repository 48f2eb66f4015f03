//! A process that runs one workload on one driver, and the parent's end of it.
//!
//! They speak in lines of JSON. The worker sets up, and says whether it can run. Then it times a
//! frame for each line that it reads. At the end of its input it writes a [`Summary`], and then the
//! bytes of the workload's output.

use crate::{
    contender::Contender,
    subject::{self, Lacks, Timing},
    workloads::Workload,
};
use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use std::{
    env,
    io::{self, BufRead, BufReader, Read, Write},
    path::Path,
    process::{Child, ChildStdout, Command, Stdio},
};

#[derive(Default, Serialize, Deserialize)]
pub struct Summary {
    pub device: Option<String>,
    pub peak_bytes: u64,
    /// The workload's own buffers and images.
    pub allocated_bytes: u64,
}

pub fn serve(workload: &Workload, library: &Path) -> Result<()> {
    let mut subject = match subject::prepare(workload, library) {
        Ok(subject) => subject,
        Err(error) => return say(&Some(error.downcast::<Lacks>()?.to_string())),
    };
    say(&None::<String>)?;
    for request in io::stdin().lines() {
        request?;
        say(&subject::time(&mut *subject)?)?;
    }
    say(&Summary {
        device: subject.device().map(|device| device.instance.description()),
        peak_bytes: subject.peak_bytes()?,
        allocated_bytes: subject
            .device()
            .map_or(0, |device| device.allocated_bytes()),
    })?;
    io::stdout().write_all(&subject.output()?.bytes)?;
    Ok(io::stdout().flush()?)
}

fn say(message: &impl Serialize) -> Result<()> {
    Ok(writeln!(
        io::stdout(),
        "{}",
        serde_json::to_string(message)?
    )?)
}

pub struct Worker {
    name: &'static str,
    child: Child,
    replies: BufReader<ChildStdout>,
    /// What the driver lacks, if it cannot run the workload.
    pub lacks: Option<String>,
}

impl Worker {
    /// Returns once the worker is ready, so that its set-up disturbs no other's frame.
    pub fn start(contender: &Contender, workload: &Workload) -> Result<Self> {
        let mut child = Command::new(env::current_exe()?)
            .args(["--worker", workload.name, "--library"])
            .arg(&contender.library)
            .envs(contender.role.setting())
            // Each form of Scoria then compiles its own code, whatever ran before.
            .env("SCORIA_CACHE", "off")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        let mut worker = Self {
            name: contender.name,
            replies: BufReader::new(child.stdout.take().context("no output")?),
            child,
            lacks: None,
        };
        worker.lacks = worker.reply()?;
        Ok(worker)
    }

    pub fn time_frame(&mut self) -> Result<Timing> {
        writeln!(self.child.stdin.as_ref().context("no input")?)?;
        self.reply()
    }

    pub fn finish(mut self) -> Result<(Summary, Vec<u8>)> {
        self.child.stdin = None;
        let summary = if self.lacks.is_none() {
            self.reply()?
        } else {
            Summary::default()
        };
        let mut output = Vec::new();
        self.replies.read_to_end(&mut output)?;
        let status = self.child.wait()?;
        ensure!(status.success(), "{} ended with {status}", self.name);
        Ok((summary, output))
    }

    fn reply<T: DeserializeOwned>(&mut self) -> Result<T> {
        let mut line = String::new();
        let alive = self.replies.read_line(&mut line)? > 0;
        ensure!(alive, "{} ended with {}", self.name, self.child.wait()?);
        serde_json::from_str(&line).with_context(|| format!("{} printed {line:?}", self.name))
    }
}
