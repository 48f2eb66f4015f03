//! Runs a program under `--check`, and waits for it, since its errors must show in the exit status.
//!
//! Each process of the program adds to one report file, which is how they are counted here.

use anyhow::{Context, Result, bail};
use std::{
    fs, io, mem,
    os::unix::process::{CommandExt, ExitStatusExt},
    path::PathBuf,
    process::{self, Child, Command, ExitStatus},
    ptr,
};
use vulkan_scoria::ReportFile;

/// What is passed on to the program.
const SIGNALS: [libc::c_int; 7] = [
    libc::SIGHUP,
    libc::SIGINT,
    libc::SIGQUIT,
    libc::SIGTERM,
    libc::SIGUSR1,
    libc::SIGUSR2,
    libc::SIGALRM,
];

pub struct Tally {
    path: PathBuf,
    is_temporary: bool,
    earlier_errors: u64,
}

impl Tally {
    /// A file that the environment names may be that of an outer run, so it is only added to.
    pub fn new(path: PathBuf, is_inherited: bool, is_temporary: bool) -> Result<Self> {
        let earlier = ReportFile::read(&path).ok().filter(|_| is_inherited);
        if earlier.is_none() {
            ReportFile::clear(&path)
                .with_context(|| format!("cannot write the report to {}", path.display()))?;
        }
        Ok(Self {
            path,
            is_temporary,
            earlier_errors: earlier.map_or(0, |file| file.error_count()),
        })
    }

    fn verdict(self) -> Result<()> {
        let file = ReportFile::read(&self.path)
            .with_context(|| format!("cannot read the report in {}", self.path.display()))?;
        if file.error_count() > self.earlier_errors {
            let plural = if file.errors == 1 { "" } else { "s" };
            bail!("the check found {} error{plural}", file.errors);
        }
        Ok(())
    }
}

impl Drop for Tally {
    fn drop(&mut self) {
        if self.is_temporary {
            fs::remove_file(&self.path).ok();
        }
    }
}

/// The program, with the signals that are held back for it.
pub struct Program {
    child: Child,
    held: libc::sigset_t,
}

impl Program {
    pub fn start(command: &mut Command) -> io::Result<Self> {
        // SAFETY: the sets are plain data that the calls fill, and the closure makes only calls that
        // are allowed after a fork.
        unsafe {
            let [mut held, mut original]: [libc::sigset_t; 2] = mem::zeroed();
            libc::sigemptyset(&mut held);
            for signal in SIGNALS.into_iter().chain([libc::SIGCHLD]) {
                libc::sigaddset(&mut held, signal);
            }
            // If that signal were ignored, the program's status would be lost.
            libc::signal(libc::SIGCHLD, libc::SIG_DFL);
            libc::sigprocmask(libc::SIG_BLOCK, &held, &mut original);
            command.pre_exec(move || {
                libc::sigprocmask(libc::SIG_SETMASK, &original, ptr::null_mut());
                // The one signal that cannot be passed on.
                libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL as libc::c_ulong);
                Ok(())
            });
            let child = command.spawn()?;
            Ok(Self { child, held })
        }
    }

    /// Returns only if the program succeeds. Otherwise this process ends as the program did.
    pub fn finish(mut self, tally: Tally) -> Result<()> {
        let status = self.wait()?;
        let verdict = tally.verdict();
        if status.success() {
            return verdict;
        }
        if let Err(error) = verdict {
            eprintln!("scoria: {error:#}");
        }
        let signal = status.signal().unwrap_or(0);
        if signal != 0 {
            let no_core = libc::rlimit {
                rlim_cur: 0,
                rlim_max: 0,
            };
            // SAFETY: the pointers are to values of the right types.
            unsafe {
                libc::setrlimit(libc::RLIMIT_CORE, &no_core);
                libc::signal(signal, libc::SIG_DFL);
                libc::sigprocmask(libc::SIG_UNBLOCK, &self.held, ptr::null_mut());
                libc::raise(signal);
            }
        }
        process::exit(status.code().unwrap_or(128 + signal))
    }

    fn wait(&mut self) -> io::Result<ExitStatus> {
        loop {
            if let Some(status) = self.child.try_wait()? {
                return Ok(status);
            }
            // SAFETY: the call fills the struct, and the child has not been reaped, so the ID is its.
            unsafe {
                let mut info: libc::siginfo_t = mem::zeroed();
                let signal = libc::sigwaitinfo(&self.held, &mut info);
                // What a terminal sends goes to the program as well.
                if SIGNALS.contains(&signal) && info.si_code != libc::SI_KERNEL {
                    libc::kill(self.child.id() as libc::pid_t, signal);
                }
            }
        }
    }
}
