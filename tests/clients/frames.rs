//! What must hold of presentation on every window system.

use crate::display::Pixel;
use anyhow::{Result, bail, ensure};
use client::{
    Device, Driver, PresentOption, Swapchain,
    vk::{self, CompositeAlphaFlagsKHR as Alpha},
};
use std::{thread, time::Duration};

/// Long enough for any machine, and short enough that a lost signal fails the test.
pub const PATIENCE: u64 = 60_000_000_000;

/// Waits until the window holds these pixels, which are rows of this width.
pub type Sees<'a> = &'a dyn Fn(&[Pixel], usize) -> Result<()>;

pub fn device() -> Result<Device> {
    // SAFETY: this is Scoria's `vkGetInstanceProcAddr`.
    Device::for_presentation(&unsafe { Driver::new(vulkan_scoria::vk_icdGetInstanceProcAddr) })
}

/// Whether a screen is black but for a picture whose top left corner is at `origin`.
pub fn holds_only(
    screen: (&[Pixel], usize),
    picture: (&[Pixel], usize),
    origin: [usize; 2],
) -> bool {
    let mut expected = vec![[0; 3]; screen.0.len()];
    for (row, pixels) in expected
        .chunks_mut(screen.1)
        .skip(origin[1])
        .zip(picture.0.chunks(picture.1))
    {
        row[origin[0]..][..pixels.len()].copy_from_slice(pixels);
    }
    screen.0 == expected
}

fn size(swapchain: &Swapchain) -> [usize; 2] {
    let size = swapchain.images[0].info.size;
    [size[0] as usize, size[1] as usize]
}

/// A picture in which every pixel differs from its neighbours.
fn pattern(swapchain: &Swapchain, seed: u8) -> Vec<Pixel> {
    let [width, height] = size(swapchain);
    let pixel = |index| [(index % width) as u8, (index / width) as u8, seed];
    (0..width * height).map(pixel).collect()
}

/// True if the swapchain is suboptimal.
fn present(swapchain: &Swapchain, pixels: &[Pixel], options: &mut [PresentOption]) -> Result<bool> {
    use vk::Format;
    let widen = |value: u8| u32::from(value) << 2 | u32::from(value) >> 6;
    let pack = |channels: Pixel| {
        channels
            .into_iter()
            .fold(3, |word, value| word << 10 | widen(value))
    };
    let texel = |&[r, g, b]: &Pixel| match swapchain.images[0].info.format {
        Format::B8G8R8A8_UNORM | Format::B8G8R8A8_SRGB => [b, g, r, 255],
        Format::R8G8B8A8_UNORM | Format::R8G8B8A8_SRGB => [r, g, b, 255],
        Format::A2R10G10B10_UNORM_PACK32 => pack([r, g, b]).to_le_bytes(),
        Format::A2B10G10R10_UNORM_PACK32 => pack([b, g, r]).to_le_bytes(),
        other => panic!("the surface offers {other:?}"),
    };
    let buffer = swapchain
        .device
        .buffer(&Vec::from_iter(pixels.iter().map(texel)))?;
    swapchain.frame_with(options, |commands, image| {
        commands.copy_to_image(buffer, image, 0)
    })
}

/// Presents more frames than there are images, and sees the last arrive.
pub fn check_frames(swapchain: &Swapchain, seed: u8, sees: Sees) -> Result<()> {
    for frame in (0..=swapchain.images.len() as u8).rev() {
        let is_suboptimal = present(swapchain, &pattern(swapchain, seed + frame), &mut [])?;
        ensure!(
            !is_suboptimal,
            "a swapchain of the window's size is suboptimal"
        );
    }
    sees(&pattern(swapchain, seed), size(swapchain)[0])
}

pub fn check_every_mode_and_format(swapchain: &mut Swapchain, sees: Sees) -> Result<()> {
    let size = size(swapchain).map(|side| side as u32);
    let (modes, formats) = (swapchain.modes()?, swapchain.formats()?);
    ensure!(
        modes.contains(&vk::PresentModeKHR::FIFO) && modes.contains(&vk::PresentModeKHR::MAILBOX)
    );
    let alphas = [Alpha::OPAQUE, Alpha::PRE_MULTIPLIED];
    let offered = swapchain.limits()?.supported_composite_alpha;
    let alphas = Vec::from_iter(alphas.into_iter().filter(|&alpha| offered.contains(alpha)));
    for round in 0..modes.len().max(formats.len()) {
        let offer = formats[round % formats.len()];
        let settings = swapchain
            .settings(size)?
            .present_mode(modes[round % modes.len()]);
        swapchain.replace(
            &settings
                .composite_alpha(alphas[2 * round / formats.len() % alphas.len()])
                .image_format(offer.format)
                .image_color_space(offer.color_space),
        )?;
        check_frames(swapchain, 10 * round as u8, sees)?;
    }
    Ok(())
}

/// Changes two parts of a picture, and names them along with an empty one.
pub fn check_damage(swapchain: &Swapchain, sees: Sees) -> Result<()> {
    let (mut pixels, [width, height]) = (pattern(swapchain, 200), size(swapchain));
    let parts = [[3, 5, 20, 10], [width - 7, height - 9, 7, 9], [1, 1, 0, 0]];
    let rectangles = parts.map(|[x, y, width, height]| vk::RectLayerKHR {
        offset: vk::Offset2D::default().x(x as i32).y(y as i32),
        extent: vk::Extent2D::default()
            .width(width as u32)
            .height(height as u32),
        layer: 0,
    });
    let regions = [vk::PresentRegionKHR::default().rectangles(&rectangles)];
    // The first frame must be shown whole, whatever it says has changed.
    for paint in [[255, 0, 0], [0, 255, 0]] {
        for [x, y, part_width, part_height] in parts {
            for row in pixels.chunks_mut(width).skip(y).take(part_height) {
                row[x..x + part_width].fill(paint);
            }
        }
        present(
            swapchain,
            &pixels,
            &mut [&mut vk::PresentRegionsKHR::default().regions(&regions)],
        )?;
        sees(&pixels, width)?;
    }
    Ok(())
}

/// Switches among the modes, with an ID and a fence on each frame.
pub fn check_waits(swapchain: &mut Swapchain, sees: Sees) -> Result<()> {
    let (modes, size) = (swapchain.modes()?, size(swapchain));
    let mut allowed = vk::SwapchainPresentModesCreateInfoEXT::default().present_modes(&modes);
    swapchain.replace(
        &swapchain
            .settings(size.map(|side| side as u32))?
            .push_next(&mut allowed),
    )?;
    for (id, mode) in (1..).zip(modes.chunks(1)) {
        let (ids, fences, pixels) = (
            [id],
            [swapchain.device.fence()?],
            pattern(swapchain, id as u8),
        );
        present(
            swapchain,
            &pixels,
            &mut [
                &mut vk::PresentIdKHR::default().present_ids(&ids),
                &mut vk::SwapchainPresentFenceInfoEXT::default().fences(&fences),
                &mut vk::SwapchainPresentModeInfoEXT::default().present_modes(mode),
            ],
        )?;
        swapchain.wait_until_shown(id, if id == 1 { u64::MAX } else { PATIENCE })?;
        assert_eq!(
            swapchain.wait_until_shown(id + 1, 1_000_000),
            Err(vk::Result::TIMEOUT)
        );
        // SAFETY: the fence is the device's.
        unsafe {
            swapchain
                .device
                .raw
                .wait_for_fences(&fences, true, PATIENCE)
        }?;
        sees(&pixels, size[0])?;
    }
    Ok(())
}

/// The result of the first frame that is not a plain success. It comes before the images go round.
pub fn first_complaint(swapchain: &Swapchain) -> Result<vk::Result> {
    for _ in 0..=swapchain.images.len() {
        match swapchain.frame(|_, _| {}) {
            Ok(false) => {}
            Ok(true) => return Ok(vk::Result::SUBOPTIMAL_KHR),
            Err(error) => return error.downcast(),
        }
    }
    bail!("every frame succeeds")
}

/// Every command that can report a lost surface does, and says why.
pub fn check_lost(swapchain: &mut Swapchain, settings: vk::SwapchainCreateInfoKHR) -> Result<()> {
    const LOST: vk::Result = vk::Result::ERROR_SURFACE_LOST_KHR;
    assert_eq!(first_complaint(swapchain)?, LOST);
    assert_eq!(swapchain.acquire(u64::MAX), Err(LOST));
    assert_eq!(swapchain.wait_until_shown(1, u64::MAX), Err(LOST));
    let errors = [
        swapchain.limits().err(),
        swapchain.formats().err(),
        swapchain.replace(&settings).err(),
    ];
    for error in errors {
        let error = error.expect("the command fails");
        assert!(error.to_string().contains("is gone") && error.downcast::<vk::Result>()? == LOST);
    }
    Ok(())
}

/// Stops a server, so that an acquisition has to wait for it, and has it die during that wait.
pub fn check_death_during_a_wait(swapchain: &Swapchain, server: u32) -> Result<()> {
    // SAFETY: the server is the test's child, and has not been waited for.
    let signal = move |signal| unsafe { libc::kill(server as i32, signal) };
    signal(libc::SIGSTOP);
    let frames = swapchain
        .images
        .iter()
        .try_for_each(|_| swapchain.frame(|_, _| {}).map(drop));
    let impatient = [0, 5_000_000].map(|timeout| swapchain.acquire(timeout));
    let killer = thread::spawn(move || {
        thread::sleep(Duration::from_millis(50));
        signal(libc::SIGKILL)
    });
    let patient = swapchain.acquire(u64::MAX);
    killer.join().unwrap();
    assert_eq!(
        impatient,
        [Err(vk::Result::NOT_READY), Err(vk::Result::TIMEOUT)]
    );
    assert_eq!(patient, Err(vk::Result::ERROR_SURFACE_LOST_KHR));
    frames
}
