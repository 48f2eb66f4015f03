//! What lets a test be little more than its shaders, a draw and an assertion.

use anyhow::Result;
use bytemuck::Pod;
use client::{
    Attachment, Binding, Commands, Device, Driver, Features, Graphics, Image, ImageInfo, Pass,
    Pipeline, vk,
};
use std::{
    env,
    ffi::CStr,
    fs,
    ops::Deref,
    path::{Path, PathBuf},
    process::{Command, Output},
    sync::Once,
    thread,
};

/// Covers the target with 3 vertices, at the depth in the first push constant.
pub const FULL_SCREEN: &str = "
    layout(push_constant) uniform Constants { float depth; };
    layout(location = 0) out vec2 place;
    void main() {
        place = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 2;
        gl_Position = vec4(place * 2 - 1, depth, 1);
    }";

/// Passes on a position and a colour.
pub const PASS_THROUGH: &str = "
    layout(location = 0) in vec4 position;
    layout(location = 1) in vec4 color;
    layout(location = 0) out vec4 out_color;
    void main() { gl_Position = position; out_color = color; }";

pub const VERTEX_COLOR: &str = "
    layout(location = 0) in vec4 color;
    layout(location = 0) out vec4 out_color;
    void main() { out_color = color; }";

/// Long enough for any machine, and short enough that a lost signal fails the test.
pub const PATIENCE: u64 = 60_000_000_000;

/// Six vertices cover one column of a target 4 pixels wide. Instance 0 is red, 1 green and 2 blue.
pub const COLUMNS: &str = "
    layout(location = 0) out vec4 color;
    void main() {
        int corner = int[](0, 2, 3, 0, 3, 1)[gl_VertexIndex % 6];
        gl_Position = vec4((gl_VertexIndex / 6 + (corner & 1)) * 0.5 - 1, (corner & 2) - 1, 0.5, 1);
        color = vec4(equal(ivec3(gl_InstanceIndex), ivec3(0, 1, 2)), 1);
    }";

pub type Color = [f32; 4];
/// The input of [`PASS_THROUGH`].
pub type Vertex = [[f32; 4]; 2];

pub const CLEAR: Color = [0.0; 4];
pub const RED: Color = [1.0, 0.0, 0.0, 1.0];
pub const GREEN: Color = [0.0, 1.0, 0.0, 1.0];
pub const BLUE: Color = [0.0, 0.0, 1.0, 1.0];

/// A device that fails the test if it reports an error that nobody asked for.
pub struct TestDevice(pub Device);

pub fn driver() -> Result<Driver> {
    static KEEP_OFF_THE_DISK: Once = Once::new();
    KEEP_OFF_THE_DISK.call_once(|| {
        if env::var_os(CHILD).is_none() {
            // SAFETY: only Rust code reads the environment here, and that takes the same lock.
            unsafe { env::set_var("SCORIA_CACHE", "off") };
        }
    });
    // SAFETY: each is a Vulkan driver.
    Ok(unsafe {
        match env::var_os("TEST_DRIVER") {
            Some(library) => Driver::open(library.as_ref())?,
            None => Driver::new(vulkan_scoria::vk_icdGetInstanceProcAddr),
        }
    })
}

pub fn device() -> Result<TestDevice> {
    Ok(TestDevice(Device::new(&driver()?)?))
}

pub fn extended_device() -> Result<TestDevice> {
    Ok(TestDevice(Device::extended(&driver()?)?))
}

pub fn ray_device() -> Result<TestDevice> {
    Ok(TestDevice(Device::with_rays(&driver()?)?))
}

pub fn device_with(extensions: &[&CStr], features: &mut [Features]) -> Result<TestDevice> {
    Ok(TestDevice(Device::with_extensions(
        &driver()?,
        extensions,
        features,
    )?))
}

impl Deref for TestDevice {
    type Target = Device;

    fn deref(&self) -> &Device {
        &self.0
    }
}

impl Drop for TestDevice {
    fn drop(&mut self) {
        let messages = self.instance.take_messages();
        assert!(thread::panicking() || messages.is_empty(), "{messages:#?}");
    }
}

impl TestDevice {
    /// Runs a compute shader on one storage buffer, and returns what it then holds.
    pub fn transform<T: Pod>(&self, shader: &str, data: &[T], groups: [u32; 3]) -> Result<Vec<T>> {
        let buffer = self.buffer(data)?;
        let pipeline = self.compute(&glsl::compute(shader), &[Binding::Storage(buffer)])?;
        self.run(|commands| commands.bind(pipeline).dispatch(groups))?;
        self.read(buffer)
    }

    /// An image whose texels are [`Color`]s.
    pub fn canvas(&self, size: [u32; 2]) -> Result<Image> {
        self.image(ImageInfo::new(vk::Format::R32G32B32A32_SFLOAT, size))
    }

    /// Clears a canvas, binds a pipeline, records `draws`, and returns the pixels.
    pub fn render(
        &self,
        size: [u32; 2],
        graphics: Graphics,
        draws: impl FnOnce(&Commands),
    ) -> Result<Vec<Color>> {
        let canvas = self.canvas(size)?;
        let pass = Pass::new(&[Attachment::color(canvas, CLEAR)]);
        let pipeline = self.graphics(&pass, graphics)?;
        self.run(|commands| {
            commands.render(&pass, || {
                draws(commands.bind(pipeline).push(pipeline, 0.0_f32))
            })
        })?;
        self.download(canvas)
    }

    /// Runs a pass that has one draw, of a pipeline whose vertex shader is [`FULL_SCREEN`].
    pub fn cover(&self, pass: &Pass, pipeline: Pipeline) -> Result<()> {
        self.run(|commands| {
            commands.render(pass, || {
                (commands.bind(pipeline).push(pipeline, 0.0_f32)).draw(0..3, 0..1)
            })
        })
    }

    /// Runs a fragment shader for each pixel of a canvas. It may use `place`, and must set `color`.
    pub fn shade(&self, size: [u32; 2], source: &str, bindings: &[Binding]) -> Result<Vec<Color>> {
        let ends = "layout(location = 0) in vec2 place; layout(location = 0) out vec4 color;";
        let (vertex, fragment) = (
            glsl::vertex(FULL_SCREEN),
            glsl::fragment(&format!("{ends}{source}")),
        );
        let graphics = Graphics {
            bindings,
            ..Graphics::new(&vertex, &fragment)
        };
        self.render(size, graphics, |commands| commands.draw(0..3, 0..1))
    }

    /// A cleared canvas of 4 by 1 pixels, its pass, and a pipeline that draws [`COLUMNS`] there.
    pub fn columns(&self) -> Result<(Image, Pass, Pipeline)> {
        let canvas = self.canvas([4, 1])?;
        let pass = Pass::new(&[Attachment::color(canvas, CLEAR)]);
        Ok((canvas, pass.clone(), self.column_pipeline(&pass, plain())?))
    }

    pub fn column_pipeline(&self, pass: &Pass, state: Graphics) -> Result<Pipeline> {
        let (vertex, fragment) = (&glsl::vertex(COLUMNS), &glsl::fragment(VERTEX_COLOR));
        self.graphics(
            pass,
            Graphics {
                vertex,
                fragment,
                ..state
            },
        )
    }

    /// The [`sketch`] of a canvas, with a space between rows.
    pub fn picture(&self, canvas: Image) -> Result<String> {
        Ok(sketch(&self.download(canvas)?, canvas.info.size[0] as usize).join(" "))
    }

    /// Draws each list of coloured triangles in turn, with the fixed-function state beside it.
    pub fn paint(&self, pass: &Pass, draws: &[(Graphics, &[Vertex])]) -> Result<()> {
        let mut prepared = Vec::new();
        for &(state, vertices) in draws {
            let pipeline = self.graphics(
                pass,
                Graphics {
                    vertex: &glsl::vertex(PASS_THROUGH),
                    fragment: &glsl::fragment(VERTEX_COLOR),
                    attributes: &[vk::Format::R32G32B32A32_SFLOAT; 2],
                    ..state
                },
            )?;
            prepared.push((pipeline, self.buffer(vertices)?, vertices.len() as u32));
        }
        self.run(|commands| {
            commands.render(pass, || {
                for (pipeline, buffer, count) in prepared {
                    commands
                        .bind(pipeline)
                        .vertices(buffer)
                        .draw(0..count, 0..1);
                }
            });
        })
    }
}

/// The state for [`TestDevice::paint`] that tests nothing and blends nothing.
pub fn plain() -> Graphics<'static> {
    Graphics::new(&[], &[])
}

/// Two triangles that fill the target's height, from `left` to `right` in clip space.
pub fn band(left: f32, right: f32, depth: f32, color: Color) -> [Vertex; 6] {
    let corners = [
        (left, -1.0),
        (left, 1.0),
        (right, 1.0),
        (left, -1.0),
        (right, 1.0),
        (right, -1.0),
    ];
    corners.map(|(x, y)| [[x, y, depth, 1.0], color])
}

/// Pixels as rows of text: `R`, `G` or `B`, `.` where it is clear, and `?` for any other colour.
pub fn sketch(pixels: &[Color], width: usize) -> Vec<String> {
    let letter = |pixel: &Color| {
        let legend = [(CLEAR, '.'), (RED, 'R'), (GREEN, 'G'), (BLUE, 'B')];
        let close = |color: &Color| color.iter().zip(pixel).all(|(a, b)| (a - b).abs() < 1e-5);
        legend
            .iter()
            .find(|row| close(&row.0))
            .map_or('?', |row| row.1)
    };
    pixels
        .chunks(width)
        .map(|row| row.iter().map(letter).collect())
        .collect()
}

/// The value of `pixel(x, y)` for each pixel, row by row.
pub fn grid<T>([width, height]: [u32; 2], pixel: impl Fn(u32, u32) -> T) -> Vec<T> {
    (0..width * height)
        .map(|index| pixel(index % width, index / width))
        .collect()
}

#[track_caller]
pub fn assert_close(actual: &[Color], expected: &[Color], tolerance: f32) {
    assert_eq!(actual.len(), expected.len());
    for (index, (actual, expected)) in actual.iter().zip(expected).enumerate() {
        let close = actual
            .iter()
            .zip(expected)
            .all(|(a, b)| (a - b).abs() <= tolerance);
        assert!(close, "pixel {index} is {actual:?}, not {expected:?}");
    }
}

/// The same numbers on every run.
pub fn random_words(seed: u32) -> impl Iterator<Item = u32> {
    let mix = |state: u32| (state ^ state >> 15).wrapping_mul(0x9e37_79b1);
    (1..).map(move |index| mix(mix(mix(index) ^ seed)) >> 1)
}

/// A path for a file of one test's own, where nothing is yet.
pub fn scratch(name: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    fs::remove_file(&path).ok();
    fs::remove_dir_all(&path).ok();
    path
}

/// The command, with none of the settings of whoever runs the tests.
pub fn scoria(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_scoria"));
    for setting in vulkan_scoria::SETTINGS {
        command.env_remove(setting.variable);
    }
    command
        .env("SCORIA_CACHE", "off")
        .env("XDG_RUNTIME_DIR", env!("CARGO_TARGET_TMPDIR"))
        .args(arguments);
    command
}

const CHILD: &str = "IS_CHILD_OF_TEST";

/// Whether this process was started by [`rerun`].
pub fn is_rerun() -> bool {
    env::var_os(CHILD).is_some()
}

/// Runs the calling test again in a process of its own, with these settings. Gives the driver's log.
#[track_caller]
pub fn rerun(settings: &[(&str, &str)]) -> String {
    let output = rerun_command(settings).output().unwrap();
    let log = String::from_utf8_lossy(&output.stderr).into_owned();
    let ran = String::from_utf8_lossy(&output.stdout).contains("1 passed");
    assert!(output.status.success() && ran, "{}: {log}", output.status);
    log
}

pub fn rerun_command(settings: &[(&str, &str)]) -> Command {
    let mut command = Command::new(env::current_exe().unwrap());
    for setting in vulkan_scoria::SETTINGS {
        command.env_remove(setting.variable);
    }
    command
        .args(["--exact", "--nocapture", thread::current().name().unwrap()])
        .envs([
            (CHILD, "1"),
            ("SCORIA_LOG", "info"),
            ("SCORIA_CACHE", "off"),
        ])
        .envs(settings.iter().copied());
    command
}

/// What a command that must succeed prints.
#[track_caller]
pub fn printed(command: &mut Command) -> String {
    let Output {
        status,
        stdout,
        stderr,
    } = command.output().unwrap();
    assert!(
        status.success() && stderr.is_empty(),
        "{status}: {}",
        String::from_utf8_lossy(&stderr)
    );
    String::from_utf8(stdout).unwrap()
}
