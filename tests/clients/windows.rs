//! Presentation to an X11 window.

use crate::{
    display::{Display, Pixel, SIDE},
    foreign::call,
    frames::*,
};
use anyhow::{Result, ensure};
use client::{Device, Swapchain, ash::khr, vk};
use std::{
    ffi::{CString, c_char, c_int, c_void},
    fs::File,
    io,
    net::{Ipv4Addr, TcpListener, TcpStream},
    os::{
        fd::{IntoRawFd, OwnedFd},
        unix::net::UnixStream,
    },
    ptr, thread,
};

const XCB: &str = "libxcb.so.1";
const XLIB: &str = "libX11.so.6";
const WITHOUT_SHARING: &[&str] = &["-extension", "MIT-SHM"];
/// Rows of this width are padded in an image.
const SIZE: [u32; 2] = [301, 200];

type Connection = *mut c_void;

/// A window at the top left of the screen. Its connection is never closed.
struct Window {
    display: Display,
    connection: Connection,
    id: u32,
}

impl Window {
    fn open(test: &str, options: &[&str], [width, height]: [u32; 2]) -> Result<Self> {
        /// The start of `xcb_screen_iterator_t`, whose screen starts with its root window.
        #[repr(C)]
        struct Screens(*const u32, [c_int; 2]);
        const BACKGROUND_PIXEL: u32 = 2;
        let display = Display::start_with(test, options)?;
        let name = CString::new(display.name.as_str())?;
        // SAFETY: these are XCB's functions with their own types.
        unsafe {
            let connection = call!(XCB, xcb_connect(name.as_ptr() => *const c_char, ptr::null_mut() => *mut c_int) -> Connection);
            let setup = call!(XCB, xcb_get_setup(connection => Connection) -> *const c_void);
            ensure!(!setup.is_null(), "cannot open the display");
            let root = *call!(XCB, xcb_setup_roots_iterator(setup => *const c_void) -> Screens).0;
            let id = call!(XCB, xcb_generate_id(connection => Connection) -> u32);
            call!(XCB, xcb_create_window(
                connection => Connection, 0 => u8, id => u32, root => u32, 0 => i16, 0 => i16,
                width as u16 => u16, height as u16 => u16, 0 => u16, 0 => u16, 0 => u32,
                BACKGROUND_PIXEL => u32, &0 => *const u32
            ) -> u32);
            let window = Self {
                display,
                connection,
                id,
            };
            window.check(
                call!(XCB, xcb_map_window_checked(connection => Connection, id => u32) -> u32),
            );
            Ok(window)
        }
    }

    /// Waits for a request, which must succeed.
    fn check(&self, request: u32) {
        // SAFETY: this is XCB's function with its own type.
        let error = unsafe {
            call!(XCB, xcb_request_check(self.connection => Connection, request => u32) -> *mut c_void)
        };
        assert!(error.is_null());
    }

    fn resize(&self, size: [u32; 2]) {
        const WIDTH_AND_HEIGHT: u16 = 12;
        // SAFETY: this is XCB's function with its own type.
        self.check(unsafe {
            call!(XCB, xcb_configure_window_checked(
                self.connection => Connection, self.id => u32, WIDTH_AND_HEIGHT => u16, &size => *const [u32; 2]
            ) -> u32)
        });
    }

    fn destroy(&self) {
        // SAFETY: this is XCB's function with its own type.
        self.check(unsafe { call!(XCB, xcb_destroy_window_checked(self.connection => Connection, self.id => u32) -> u32) });
    }

    /// Whether an event or an error has been left for the application.
    fn has_event(&self) -> bool {
        // SAFETY: this is XCB's function with its own type.
        !unsafe { call!(XCB, xcb_poll_for_event(self.connection => Connection) -> *mut c_void) }
            .is_null()
    }

    fn swapchain<'a>(&self, device: &'a Device, size: [u32; 2]) -> Result<Swapchain<'a>> {
        let functions =
            khr::xcb_surface::Instance::new(&device.instance.entry, &device.instance.raw);
        let info = vk::XcbSurfaceCreateInfoKHR::default()
            .connection(self.connection)
            .window(self.id);
        // SAFETY: the connection stays open.
        unsafe { device.swapchain(functions.create_xcb_surface(&info, None)?, size) }
    }

    /// On a connection of its own, which is never closed.
    fn xlib_swapchain<'a>(&self, device: &'a Device) -> Result<Swapchain<'a>> {
        let name = CString::new(self.display.name.as_str())?;
        let functions =
            khr::xlib_surface::Instance::new(&device.instance.entry, &device.instance.raw);
        // SAFETY: these are Xlib's functions with their own types, and the display stays open.
        unsafe {
            call!(XLIB, XInitThreads() -> c_int);
            let display = call!(XLIB, XOpenDisplay(name.as_ptr() => *const c_char) -> *mut c_void);
            ensure!(!display.is_null(), "cannot open the display");
            let info = vk::XlibSurfaceCreateInfoKHR::default()
                .dpy(display)
                .window(self.id.into());
            device.swapchain(functions.create_xlib_surface(&info, None)?, SIZE)
        }
    }

    fn sees(&self) -> impl Fn(&[Pixel], usize) -> Result<()> {
        |pixels, width| {
            self.display
                .wait_for(|screen| holds_only((screen, SIDE), (pixels, width), [0; 2]))
        }
    }
}

/// Runs a test with shared memory, and then on a server that has none.
fn on_both_paths(
    test: &str,
    check: impl Fn(&mut Window, &mut Swapchain) -> Result<()>,
) -> Result<()> {
    for (options, path) in [
        (&[][..], "through shared memory"),
        (WITHOUT_SHARING, "lacks MIT-SHM"),
    ] {
        let (mut window, device) = (Window::open(test, options, SIZE)?, device()?);
        let mut swapchain = window.swapchain(&device, SIZE)?;
        let notes = device.instance.take_notes();
        assert!(notes.iter().any(|note| note.contains(path)), "{notes:?}");
        check(&mut window, &mut swapchain)?;
        drop(swapchain);
        assert!(!window.has_event());
    }
    Ok(())
}

#[test]
fn frames_reach_the_window_in_every_mode_and_format() -> Result<()> {
    on_both_paths("x11-modes", |window, swapchain| {
        check_every_mode_and_format(swapchain, &window.sees())
    })
}

#[test]
fn frames_that_name_their_damage_reach_the_window() -> Result<()> {
    on_both_paths("x11-damage", |window, swapchain| {
        check_damage(swapchain, &window.sees())
    })
}

#[test]
fn frames_can_be_waited_for() -> Result<()> {
    on_both_paths("x11-waits", |window, swapchain| {
        check_waits(swapchain, &window.sees())
    })
}

#[test]
fn a_resized_window_shows_the_old_swapchain_as_suboptimal_and_then_a_new_one() -> Result<()> {
    on_both_paths("x11-resize", |window, swapchain| {
        for [width, height] in [[SIDE as u32; 2], [17, 33]] {
            window.resize([width, height]);
            assert_eq!(first_complaint(swapchain)?, vk::Result::SUBOPTIMAL_KHR);
            assert_eq!(
                swapchain.limits()?.current_extent,
                vk::Extent2D { width, height }
            );
            swapchain.replace(&swapchain.settings([width, height])?)?;
            check_frames(swapchain, 7, &window.sees())?;
        }
        Ok(())
    })
}

#[test]
fn an_image_that_is_smaller_than_the_window_covers_only_its_own_pixels() -> Result<()> {
    on_both_paths("x11-small", |window, swapchain| {
        const WHITE: u32 = 0xffffff;
        const BACKGROUND_PIXEL: u32 = 2;
        // SAFETY: this is XCB's function with its own type.
        window.check(unsafe {
            call!(XCB, xcb_change_window_attributes_checked(
                window.connection => Connection, window.id => u32, BACKGROUND_PIXEL => u32, &WHITE => *const u32
            ) -> u32)
        });
        window.resize([SIDE as u32; 2]);
        swapchain.frame(|commands, image| commands.clear_image(image, [1.0, 0.0, 0.0, 1.0]))?;
        let is_inside = |index| index % SIDE < SIZE[0] as usize && index / SIDE < SIZE[1] as usize;
        let expected = (0..SIDE * SIDE).map(|index| {
            if is_inside(index) {
                [255, 0, 0]
            } else {
                [255; 3]
            }
        });
        window
            .display
            .wait_for(|screen| expected.clone().eq(screen.iter().copied()))
    })
}

#[test]
fn a_window_takes_one_swapchain_at_a_time() -> Result<()> {
    let (window, device) = (Window::open("x11-in-use", &[], SIZE)?, device()?);
    let mut swapchain = window.swapchain(&device, SIZE)?;
    let second = swapchain
        .settings(SIZE)?
        .old_swapchain(vk::SwapchainKHR::null());
    let refusal = swapchain
        .replace(&second)
        .unwrap_err()
        .downcast::<vk::Result>()?;
    assert_eq!(refusal, vk::Result::ERROR_NATIVE_WINDOW_IN_USE_KHR);
    check_frames(&swapchain, 1, &window.sees())
}

#[test]
fn screens_of_16_and_30_bits_have_formats_of_their_own() -> Result<()> {
    let red_565 = &0xf800_u16.to_le_bytes()[..];
    let red_101010 = &0x3ff0_0000_u32.to_le_bytes()[..];
    // Rows of an odd number of 16-bit pixels need padding that the image lacks.
    for (depth, width, red) in [(16, 8, red_565), (16, 7, red_565), (30, 7, red_101010)] {
        let screen = format!("8x8x{depth}");
        let window = Window::open("x11-depths", &["-screen", "0", &screen], [width, 8])?;
        let device = device()?;
        let swapchain = window.swapchain(&device, [width, 8])?;
        let mut options = vk::PresentIdKHR::default().present_ids(&[1]);
        swapchain.frame_with(&mut [&mut options], |commands, image| {
            commands.clear_image(image, [1.0, 0.0, 0.0, 0.0])
        })?;
        swapchain.wait_until_shown(1, PATIENCE)?;
        let mut row = red.repeat(width as usize);
        row.resize(8 * red.len(), 0);
        assert!(
            window.display.dump()?.ends_with(&row.repeat(8)),
            "depth {depth}, width {width}"
        );
    }
    Ok(())
}

#[test]
fn a_destroyed_window_loses_the_surface() -> Result<()> {
    on_both_paths("x11-destroyed", |window, swapchain| {
        let settings = swapchain.settings(SIZE)?;
        check_frames(swapchain, 1, &window.sees())?;
        window.destroy();
        check_lost(swapchain, settings)
    })
}

#[test]
fn a_server_that_ends_loses_the_surface() -> Result<()> {
    on_both_paths("x11-ended", |window, swapchain| {
        let settings = swapchain.settings(SIZE)?;
        check_frames(swapchain, 1, &window.sees())?;
        window.display.end();
        check_lost(swapchain, settings)
    })
}

#[test]
fn a_server_that_dies_ends_the_wait_for_an_image() -> Result<()> {
    let (window, device) = (Window::open("x11-killed", &[], SIZE)?, device()?);
    check_death_during_a_wait(&window.swapchain(&device, SIZE)?, window.display.process())
}

/// By default, Xlib ends the program at any error, and when it finds its connection broken.
#[test]
fn an_xlib_program_sees_its_frames_and_outlives_its_window_or_its_server() -> Result<()> {
    for loses_server in [false, true] {
        let (mut window, device) = (Window::open("xlib", &[], SIZE)?, device()?);
        let mut swapchain = window.xlib_swapchain(&device)?;
        let settings = swapchain.settings(SIZE)?;
        check_frames(&swapchain, 1, &window.sees())?;
        match loses_server {
            true => window.display.end(),
            false => window.destroy(),
        }
        check_lost(&mut swapchain, settings)?;
    }
    Ok(())
}

/// Passes bytes, and no descriptors, between a socket and the server, as `ssh` does.
fn forward(socket: OwnedFd, display: &Display) -> Result<()> {
    let server = UnixStream::connect(format!("/tmp/.X11-unix/X{}", &display.name[1..]))?;
    let ends = [socket, server.into()].map(File::from);
    for (from, to) in [(0, 1), (1, 0)] {
        let (mut from, mut to) = (ends[from].try_clone()?, ends[to].try_clone()?);
        thread::spawn(move || io::copy(&mut from, &mut to));
    }
    Ok(())
}

#[test]
fn frames_reach_a_forwarded_display_whose_server_has_shared_memory() -> Result<()> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    let remote = TcpStream::connect(listener.local_addr()?)?;
    let local = UnixStream::pair()?;
    let routes: [(OwnedFd, OwnedFd, _); 2] = [
        (
            remote.into(),
            listener.accept()?.0.into(),
            "across a network",
        ),
        (local.0.into(), local.1.into(), "refuses to map"),
    ];
    for (near, far, cause) in routes {
        let (mut window, device) = (Window::open("x11-forwarded", &[], SIZE)?, device()?);
        forward(far, &window.display)?;
        // SAFETY: this is XCB's function with its own type, and it takes the socket.
        window.connection = unsafe {
            call!(XCB, xcb_connect_to_fd(near.into_raw_fd() => c_int, ptr::null() => *const c_void) -> Connection)
        };
        check_frames(&window.swapchain(&device, SIZE)?, 1, &window.sees())?;
        let notes = device.instance.take_notes();
        assert!(notes.iter().any(|note| note.contains(cause)), "{notes:?}");
    }
    Ok(())
}
