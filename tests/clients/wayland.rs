//! Presentation to a Wayland surface. Weston's full-screen shell centres it on black.

use crate::{
    compositor::Compositor,
    display::{Pixel, SIDE},
    foreign::{call, symbol},
    frames::*,
};
use anyhow::{Context, Result, ensure};
use client::{Device, Swapchain, ash::khr, vk};
use std::{
    ffi::{CStr, CString, c_char, c_int, c_void},
    os::fd::IntoRawFd,
    ptr,
};

const WAYLAND: &str = "libwayland-client.so.0";
/// Rows of this width are padded in an image.
const SIZE: [u32; 2] = [301, 201];

type Proxy = *mut c_void;
type Globals = Vec<(CString, u32)>;

/// `wl_message`: a name, a signature, and the interface of each argument.
#[repr(C)]
struct Message(*const c_char, *const c_char, &'static [usize; 3]);

/// `wl_interface`.
#[repr(C)]
struct Interface {
    name: *const c_char,
    version: c_int,
    request_count: c_int,
    requests: &'static [Message; 2],
    event_count: c_int,
    events: &'static [Message; 1],
}

const fn message(name: &'static CStr, signature: &'static CStr) -> Message {
    Message(name.as_ptr(), signature.as_ptr(), &[0; 3])
}

const SHELL: &Interface = &Interface {
    name: c"zwp_fullscreen_shell_v1".as_ptr(),
    version: 1,
    request_count: 2,
    requests: &[
        message(c"release", c""),
        message(c"present_surface", c"?ou?o"),
    ],
    event_count: 1,
    events: &[message(c"capability", c"u")],
};

unsafe extern "C" fn note_global(
    globals: *mut Globals,
    _: Proxy,
    name: u32,
    interface: *const c_char,
) {
    // SAFETY: the list is the one that came with the listener.
    unsafe { (*globals).push((CStr::from_ptr(interface).into(), name)) };
}

/// Sends a request, which makes an object unless `interface` is null. Each argument is a word.
unsafe fn request(
    object: Proxy,
    number: u32,
    interface: *const Interface,
    version: u32,
    arguments: &mut [usize],
) -> Proxy {
    // SAFETY: the caller gives the request's arguments.
    unsafe {
        call!(WAYLAND, wl_proxy_marshal_array_constructor_versioned(
            object => Proxy, number => u32, arguments.as_mut_ptr() => *mut usize,
            interface => *const Interface, version => u32
        ) -> Proxy)
    }
}

/// A surface whose connection is never closed.
struct Window {
    compositor: Compositor,
    display: Proxy,
    surface: Proxy,
}

impl Window {
    /// `version` is that of `wl_surface`. A surface that is not shown has no role.
    fn open(compositor: Compositor, version: u32, is_shown: bool) -> Result<Self> {
        const CENTRED: usize = 1;
        type Listener = [unsafe extern "C" fn(*mut Globals, Proxy, u32, *const c_char); 1];
        static LISTENER: Listener = [note_global];
        let (socket, mut globals) = (compositor.connect()?.into_raw_fd(), Globals::new());
        // SAFETY: these are the library's functions and the protocol's requests, with their own types.
        unsafe {
            let core = |name| symbol::<*const Interface>(WAYLAND, name);
            let display = call!(WAYLAND, wl_display_connect_to_fd(socket => c_int) -> Proxy);
            let round_trip =
                || call!(WAYLAND, wl_display_roundtrip(display => Proxy) -> c_int) >= 0;
            let registry = request(display, 1, core("wl_registry_interface"), 1, &mut [0]);
            call!(WAYLAND, wl_proxy_add_listener(registry => Proxy, &LISTENER => &Listener, &mut globals => *mut Globals) -> c_int);
            ensure!(round_trip(), "cannot list the compositor's objects");
            let bind = |interface: *const Interface, version: u32| {
                let wanted = CStr::from_ptr((*interface).name);
                let global = globals.iter().find(|global| *global.0 == *wanted);
                let name = global
                    .with_context(|| format!("the compositor has no {wanted:?}"))?
                    .1;
                let arguments = &mut [name as usize, wanted.as_ptr() as usize, version as usize, 0];
                anyhow::Ok(request(registry, 0, interface, version, arguments))
            };
            let (factory, shell) = (
                bind(core("wl_compositor_interface"), version)?,
                bind(SHELL, 1)?,
            );
            call!(WAYLAND, wl_proxy_destroy(registry => Proxy));
            let surface = request(factory, 0, core("wl_surface_interface"), version, &mut [0]);
            if is_shown {
                request(
                    shell,
                    1,
                    ptr::null(),
                    1,
                    &mut [surface as usize, CENTRED, 0],
                );
            }
            ensure!(round_trip(), "cannot make a surface");
            Ok(Self {
                compositor,
                display,
                surface,
            })
        }
    }

    fn swapchain<'a>(&self, device: &'a Device) -> Result<Swapchain<'a>> {
        let functions =
            khr::wayland_surface::Instance::new(&device.instance.entry, &device.instance.raw);
        let info = vk::WaylandSurfaceCreateInfoKHR::default()
            .display(self.display)
            .surface(self.surface);
        // SAFETY: the connection stays open.
        unsafe { device.swapchain(functions.create_wayland_surface(&info, None)?, SIZE) }
    }

    fn sees(&self) -> impl Fn(&[Pixel], usize) -> Result<()> {
        |pixels, width| {
            let origin = [width, pixels.len() / width].map(|side| (SIDE - side) / 2);
            self.compositor
                .wait_for(|screen| holds_only((screen, SIDE), (pixels, width), origin))
        }
    }
}

fn on_a_surface(
    test: &str,
    check: impl Fn(&mut Window, &mut Swapchain) -> Result<()>,
) -> Result<()> {
    let (mut window, device) = (
        Window::open(Compositor::headless(test, "fullscreen")?, 4, true)?,
        device()?,
    );
    let mut swapchain = window.swapchain(&device)?;
    check(&mut window, &mut swapchain)
}

#[test]
fn frames_reach_the_surface_in_every_mode_and_format() -> Result<()> {
    let compositor = Compositor::in_x11("wl-modes", "fullscreen")?;
    let (window, device) = (Window::open(compositor, 4, true)?, device()?);
    check_every_mode_and_format(&mut window.swapchain(&device)?, &window.sees())
}

#[test]
fn frames_that_name_their_damage_reach_a_surface_of_any_version() -> Result<()> {
    for version in [1, 4] {
        let (window, device) = (
            Window::open(
                Compositor::headless("wl-damage", "fullscreen")?,
                version,
                true,
            )?,
            device()?,
        );
        check_damage(&window.swapchain(&device)?, &window.sees())?;
    }
    Ok(())
}

#[test]
fn frames_can_be_waited_for() -> Result<()> {
    on_a_surface("wl-waits", |window, swapchain| {
        check_waits(swapchain, &window.sees())
    })
}

#[test]
fn the_surface_takes_the_size_of_each_new_swapchain() -> Result<()> {
    on_a_surface("wl-resize", |window, swapchain| {
        for size in [[SIDE as u32; 2], [17, 33]] {
            swapchain.replace(&swapchain.settings(size)?)?;
            check_frames(swapchain, 7, &window.sees())?;
            assert_eq!(swapchain.limits()?.current_extent.width, u32::MAX);
        }
        Ok(())
    })
}

#[test]
fn frames_go_on_while_the_surface_is_hidden() -> Result<()> {
    let (window, device) = (
        Window::open(Compositor::headless("wl-hidden", "fullscreen")?, 4, false)?,
        device()?,
    );
    check_frames(&window.swapchain(&device)?, 1, &|_, _| {
        window
            .compositor
            .wait_for(|screen| screen.iter().all(|&pixel| pixel == [0; 3]))
    })
}

#[test]
fn a_compositor_that_ends_loses_the_surface() -> Result<()> {
    on_a_surface("wl-ended", |window, swapchain| {
        let settings = swapchain.settings(SIZE)?;
        check_frames(swapchain, 1, &window.sees())?;
        window.compositor.end();
        check_lost(swapchain, settings)
    })
}

#[test]
fn a_destroyed_surface_is_lost() -> Result<()> {
    on_a_surface("wl-destroyed", |window, swapchain| {
        let settings = swapchain.settings(SIZE)?;
        check_frames(swapchain, 1, &window.sees())?;
        // SAFETY: this is `wl_surface.destroy`, and the test never uses the surface again.
        unsafe {
            request(window.surface, 0, ptr::null(), 1, &mut []);
            call!(WAYLAND, wl_proxy_destroy(window.surface => Proxy));
        }
        check_lost(swapchain, settings)
    })
}

#[test]
fn a_compositor_that_dies_ends_the_wait_for_an_image() -> Result<()> {
    on_a_surface("wl-killed", |window, swapchain| {
        check_death_during_a_wait(swapchain, window.compositor.process())
    })
}
