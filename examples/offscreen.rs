//! A rendering test to copy: it draws a triangle with no window, and checks the pixels.
//!
//! Scoria is linked in, so the test needs no loader, driver package or GPU. In another project, add
//! `anyhow`, `scoria-vk`, `scoria-client` and `scoria-glsl` as development dependencies. Code of your
//! own can skip the client and use `driver.entry`, which is an `ash::Entry`.

use anyhow::Result;
use client::{Attachment, Device, Driver, Graphics, ImageInfo, Pass, vk};

const SIDE: usize = 64;

const VERTEX: &str = "
    const vec2 CORNERS[] = { vec2(0, -0.8), vec2(-0.8, 0.8), vec2(0.8, 0.8) };
    void main() { gl_Position = vec4(CORNERS[gl_VertexIndex], 0, 1); }";

const FRAGMENT: &str = "
    layout(location = 0) out vec4 color;
    void main() { color = vec4(1, 0.4, 0, 1); }";

fn main() -> Result<()> {
    // SAFETY: this is Scoria's `vkGetInstanceProcAddr`.
    let driver = unsafe { Driver::new(vulkan_scoria::vk_icdGetInstanceProcAddr) };
    let device = Device::new(&driver)?;

    let image = device.image(ImageInfo::new(vk::Format::R8G8B8A8_UNORM, [SIDE as u32; 2]))?;
    let pass = Pass::new(&[Attachment::color(image, [0.0, 0.0, 0.0, 1.0])]);
    let (vertex, fragment) = (glsl::vertex(VERTEX), glsl::fragment(FRAGMENT));
    let pipeline = device.graphics(&pass, Graphics::new(&vertex, &fragment))?;
    device.run(|commands| commands.render(&pass, || commands.bind(pipeline).draw(0..3, 0..1)))?;

    // Scoria gives the same bits on every machine, so the comparison needs no tolerance.
    let pixels: Vec<[u8; 4]> = device.download(image)?;
    assert_eq!(pixels[SIDE / 2 * SIDE + SIDE / 2], [255, 102, 0, 255]);
    assert_eq!(pixels[0], [0, 0, 0, 255]);
    println!("The triangle is where it should be.");
    Ok(())
}

#[test]
fn the_triangle_covers_the_middle_and_not_the_corner() -> Result<()> {
    main()
}
