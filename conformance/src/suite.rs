//! The suite's program, set up to run on one driver.

use anyhow::{Context, Result, ensure};
use manifest::Manifest;
use std::{
    env, fs,
    path::{Path, PathBuf},
    process::{self, Command, Stdio},
};

/// For a manifest made here. The loader asks any driver of 1.1 or later for its real version.
const VULKAN_1_3: u32 = 1 << 22 | 3 << 12;

pub struct Suite {
    pub program: PathBuf,
    manifest: PathBuf,
    /// Holds case lists and whatever the suite writes, until the run ends.
    scratch: PathBuf,
}

impl Suite {
    pub fn new(program: &Path, driver: Option<&Path>) -> Result<Self> {
        let program = existing_file(program)?;
        let driver = match driver {
            Some(driver) => existing_file(driver)?,
            None => manifest::find_library(&env::current_exe()?)
                .context("build the driver, or name one with --driver")?,
        };
        let manifest = if driver.extension().is_some_and(|end| end == "json") {
            driver
        } else {
            let manifest = Manifest {
                library: driver,
                api_version: VULKAN_1_3,
            };
            manifest.write_private()?
        };
        let scratch = env::temp_dir().join(format!("scoria-conformance-{}", process::id()));
        fs::create_dir_all(&scratch)
            .with_context(|| format!("cannot create {}", scratch.display()))?;
        Ok(Self {
            program,
            manifest,
            scratch: std::path::absolute(scratch)?,
        })
    }

    /// A working folder of its own for one job.
    pub fn folder(&self, job: usize) -> Result<PathBuf> {
        let folder = self.scratch.join(job.to_string());
        fs::create_dir_all(&folder)?;
        Ok(folder)
    }

    pub fn command(&self, folder: &Path) -> Command {
        let resources = self.program.parent().unwrap_or(Path::new("."));
        let mut command = Command::new(&self.program);
        command
            .current_dir(folder)
            .stdin(Stdio::null())
            .arg(format!("--deqp-archive-dir={}", resources.display()))
            .args([
                "--deqp-log-filename=/dev/null",
                "--deqp-log-flush=disable",
                "--deqp-log-images=disable",
                "--deqp-log-shader-sources=disable",
                "--deqp-log-decompiled-spirv=disable",
            ]);
        manifest::select(&mut command, &self.manifest);
        // Mesa's implicit layer would stand between the suite and the driver.
        command.env("NODEVICE_SELECT", "1");
        // The driver's own account of an error joins the failed case's detail.
        if env::var_os("SCORIA_LOG").is_none() {
            command.env("SCORIA_LOG", "error");
        }
        command
    }
}

impl Drop for Suite {
    fn drop(&mut self) {
        fs::remove_dir_all(&self.scratch).ok();
    }
}

fn existing_file(path: &Path) -> Result<PathBuf> {
    ensure!(path.is_file(), "there is no file {}", path.display());
    Ok(std::path::absolute(path)?)
}
