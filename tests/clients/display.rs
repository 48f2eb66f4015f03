//! An X server of a test's own.

use anyhow::{Context, Result, bail, ensure};
use std::{
    fs,
    io::{BufRead, BufReader},
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
    thread,
    time::Duration,
};

/// The side of the screen, which has room for vkcube's window.
pub const SIDE: usize = 601;

/// A pixel's red, green and blue.
pub type Pixel = [u8; 3];

pub struct Display {
    /// The value for `DISPLAY`.
    pub name: String,
    server: Child,
    folder: PathBuf,
}

impl Display {
    pub fn start(test: &str) -> Result<Self> {
        Self::start_with(test, &[])
    }

    /// `options` are Xvfb's, and override the usual ones.
    pub fn start_with(test: &str, options: &[&str]) -> Result<Self> {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(test);
        fs::create_dir_all(&folder)?;
        // The server picks a free display, prints its number, and keeps its screen in a file.
        let mut server = Command::new("Xvfb")
            .args([
                "-displayfd",
                "1",
                "-nolisten",
                "tcp",
                "-noreset",
                "-nocursor",
            ])
            .args(["-screen", "0", &format!("{SIDE}x{SIDE}x24"), "-fbdir"])
            .arg(&folder)
            .args(options)
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .context("cannot start Xvfb")?;
        let mut number = String::new();
        BufReader::new(server.stdout.take().unwrap()).read_line(&mut number)?;
        ensure!(!number.is_empty(), "Xvfb ended with {}", server.wait()?);
        let name = format!(":{}", number.trim());
        Ok(Self {
            name,
            server,
            folder,
        })
    }

    pub fn process(&self) -> u32 {
        self.server.id()
    }

    /// The screen as an X window dump, which ends with the pixels.
    pub fn dump(&self) -> Result<Vec<u8>> {
        Ok(fs::read(self.folder.join("Xvfb_screen0"))?)
    }

    /// Takes screenshots until one is `wanted`.
    pub fn wait_for(&self, wanted: impl Fn(&[Pixel]) -> bool) -> Result<()> {
        for _ in 0..600 {
            let dump = self.dump()?;
            let (pixels, _) = dump[dump.len() - 4 * SIDE * SIDE..].as_chunks();
            let pixels: Vec<Pixel> = pixels.iter().map(|&[b, g, r, _]| [r, g, b]).collect();
            if wanted(&pixels) {
                return Ok(());
            }
            thread::sleep(Duration::from_millis(50));
        }
        let kept = self.folder.join("last.xwd");
        fs::write(&kept, self.dump()?)?;
        bail!(
            "the picture never appeared; the screen is saved in {}",
            kept.display()
        )
    }

    pub fn end(&mut self) {
        if let Ok(None) = self.server.try_wait() {
            // SAFETY: the server is this test's child. Asked politely, it removes its socket.
            unsafe { libc::kill(self.server.id() as i32, libc::SIGTERM) };
            self.server.wait().ok();
        }
    }
}

impl Drop for Display {
    fn drop(&mut self) {
        self.end();
    }
}
