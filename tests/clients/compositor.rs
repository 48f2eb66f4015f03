//! A Weston of a test's own.

use crate::{
    display::{Display, Pixel, SIDE},
    programs::{fresh_folder, transcript},
};
use anyhow::{Context, Result, bail, ensure};
use std::{
    fs::{self, File},
    io::BufReader,
    os::unix::net::UnixStream,
    path::PathBuf,
    process::{Child, Command, Stdio},
    thread,
    time::Duration,
};

const SOCKET: &str = "wayland";
const BLACK_DESKTOP: &str = "\
[shell]
background-color=0xff000000
panel-position=none
startup-animation=none
[input-method]
path=
";

pub struct Compositor {
    server: Child,
    folder: PathBuf,
    /// Where it shows its screen, unless it is headless.
    host: Option<Display>,
}

impl Compositor {
    /// `shell` is the name of one of Weston's modules.
    pub fn headless(test: &str, shell: &str) -> Result<Self> {
        Self::start(test, shell, None)
    }

    /// For pixels that Weston converts from another format, which its own screenshots lose.
    pub fn in_x11(test: &str, shell: &str) -> Result<Self> {
        Self::start(test, shell, Some(Display::start(&format!("{test}-host"))?))
    }

    fn start(test: &str, shell: &str, host: Option<Display>) -> Result<Self> {
        let folder = fresh_folder(test)?;
        let backend = if host.is_some() { "x11" } else { "headless" };
        let settings = folder.join("weston.ini");
        fs::write(&settings, BLACK_DESKTOP)?;
        // Only with `--debug` may any client take a screenshot.
        let server = Command::new("weston")
            .args([
                &format!("--backend={backend}-backend.so"),
                "--use-pixman",
                "--debug",
                "--idle-time=0",
            ])
            .args([
                format!("--shell={shell}-shell.so"),
                format!("--socket={SOCKET}"),
            ])
            .args([format!("--width={SIDE}"), format!("--height={SIDE}")])
            .arg(format!("--config={}", settings.display()))
            .env("XDG_RUNTIME_DIR", &folder)
            .envs(host.iter().map(|host| ("DISPLAY", &host.name)))
            .stdout(Stdio::null())
            .stderr(File::create(folder.join("log"))?)
            .spawn()
            .context("cannot start weston")?;
        let mut compositor = Self {
            server,
            folder,
            host,
        };
        while compositor.connect().is_err() {
            let status = compositor.server.try_wait()?;
            ensure!(
                status.is_none(),
                "weston ended: {}",
                fs::read_to_string(compositor.folder.join("log"))?
            );
            thread::sleep(Duration::from_millis(20));
        }
        Ok(compositor)
    }

    pub fn connect(&self) -> Result<UnixStream> {
        Ok(UnixStream::connect(self.folder.join(SOCKET))?)
    }

    pub fn process(&self) -> u32 {
        self.server.id()
    }

    pub fn shows(&self, mut command: Command) -> Command {
        command
            .env("XDG_RUNTIME_DIR", &self.folder)
            .env("WAYLAND_DISPLAY", SOCKET);
        command
    }

    fn screenshot(&self) -> Result<Vec<Pixel>> {
        let mut shooter = self.shows(Command::new("weston-screenshooter"));
        transcript(shooter.env("XDG_PICTURES_DIR", &self.folder))?;
        let mut paths = fs::read_dir(&self.folder)?
            .flatten()
            .map(|entry| entry.path());
        let path = paths.find(|path| path.to_string_lossy().contains("wayland-screenshot"));
        let last = self.folder.join("last.png");
        fs::rename(path.context("no screenshot was saved")?, &last)?;
        let mut reader = png::Decoder::new(BufReader::new(File::open(last)?)).read_info()?;
        let mut bytes = vec![0; 4 * SIDE * SIDE];
        let samples = reader.next_frame(&mut bytes)?.color_type.samples();
        let pixels = bytes.chunks(samples).take(SIDE * SIDE);
        // The tool takes the screen's unused byte for alpha, and divides the colours by it.
        let restore = |pixel: &[u8]| {
            let alpha = u32::from(pixel.get(3).copied().unwrap_or(255));
            [0, 1, 2].map(|channel| ((u32::from(pixel[channel]) * alpha + 127) / 255) as u8)
        };
        Ok(pixels.map(restore).collect())
    }

    /// Takes screenshots until one is `wanted`.
    pub fn wait_for(&self, wanted: impl Fn(&[Pixel]) -> bool) -> Result<()> {
        if let Some(host) = &self.host {
            return host.wait_for(wanted);
        }
        for _ in 0..100 {
            if wanted(&self.screenshot()?) {
                return Ok(());
            }
            thread::sleep(Duration::from_millis(200));
        }
        bail!(
            "the picture never appeared; the screen is saved in {}/last.png",
            self.folder.display()
        )
    }

    pub fn end(&mut self) {
        self.server.kill().ok();
        self.server.wait().ok();
    }
}

impl Drop for Compositor {
    fn drop(&mut self) {
        self.end();
    }
}
